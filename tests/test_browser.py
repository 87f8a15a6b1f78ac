"""Panels in real JupyterLab, driven by a real mouse pointer."""

import importlib.util
import os
import runpy
from pathlib import Path
from types import SimpleNamespace

import nbformat
import pytest

ROOT = Path(__file__).parent.parent
sliders = SimpleNamespace(**runpy.run_path(str(ROOT / "benchmarks" / "sliders.py")))

SLOW_AND_FUSSY = """
import epikit as ek

def draw(ax, mode):
    if mode == 0:
        raise ValueError("<b>no</b> $x$")
    places = ek.graphs.complete(5)
    result = ek.sweep(
        lambda walkers: ek.Walkers(places, walkers),
        {"walkers": range(50, 53 if mode == 1 else 5000)},
        horizon=10 if mode == 1 else 5000,
        infected=25,
        seed=1,
    )
    ek.plot(result, ax)

ek.panel(draw, mode=(0, 2, 1))
"""


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    executable = sliders.find_browser()
    if executable is None or importlib.util.find_spec("playwright") is None:
        why = "no browser: this test needs Chromium or Chrome on PATH, and playwright"
        (pytest.fail if os.environ.get("CI", "").lower() == "true" else pytest.skip)(why)
    with sliders.open_lab(tmp_path_factory.mktemp("lab"), executable) as opened:
        yield opened


def test_dragging_a_lesson_slider_changes_the_picture(lab):
    lesson = nbformat.read(ROOT / "notebooks" / "00_start_here.ipynb", as_version=4)
    with lab.running("lesson.ipynb", lesson) as page:
        panel, explorer = page.locator(".epikit-panel").all()
        pictures = page.locator(".jp-OutputArea img").count()
        before = panel.locator("img").screenshot()
        sliders.drag(page, panel, panel.locator(".widget-slider").first, 0.25)
        sliders.redraw_time(page)
        assert panel.locator("img").screenshot() != before
        assert page.locator(".jp-OutputArea img").count() == pictures  # none stacked below

        # Choosing a model refills the explorer's other controls.
        model, _, parameter = explorer.locator("select").all()
        before = explorer.locator("img").get_attribute("src")
        model.select_option(label="walkers")
        explorer.locator(f"img:not([src='{before}'])").wait_for()
        assert parameter.input_value() == "walkers"
        assert explorer.locator(".widget-readout").nth(1).inner_text() == "2 – 200"
        assert not explorer.locator("code").count()


def test_a_long_sweep_can_be_stopped_and_an_error_is_text(lab):
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(SLOW_AND_FUSSY)])
    with lab.running("slow.ipynb", notebook) as page:
        panel = page.locator(".epikit-panel")
        slider, stop = panel.locator(".widget-slider"), panel.locator("button")
        assert not stop.is_visible()
        sliders.drag(page, panel, slider, 0.5)
        panel.get_by_text("of 4950").wait_for()
        stop.click()
        panel.get_by_text("Stopped.").wait_for()
        stop.wait_for(state="hidden")

        sliders.drag(page, panel, slider, -1)
        panel.get_by_text("ValueError: <b>no</b> $x$").wait_for()
        sliders.drag(page, panel, slider, 0.5)
        panel.locator("code").wait_for(state="detached")
        panel.locator("img").wait_for(state="visible")
