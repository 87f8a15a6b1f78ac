"""Panels in real JupyterLab, driven by a real mouse pointer."""

import importlib.util
import io
import os
import runpy
from collections import defaultdict
from pathlib import Path
from types import SimpleNamespace

import nbformat
import pytest
from PIL import Image

import epikit as ek
from epikit.course.lessons import student_lesson

ROOT = Path(__file__).parent.parent
sliders = SimpleNamespace(**runpy.run_path(str(ROOT / "benchmarks" / "sliders.py")))

STILL_PICTURES = ".jp-OutputArea img:not([hidden]):visible"  # an animation's frames come and go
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


def save(page):
    page.evaluate("jupyterapp.shell.currentWidget.context.save()")


def type_into(slider, text):
    readout = slider.locator(".widget-readout")
    readout.fill(text)
    readout.press("Enter")
    return readout


def accessible(page):
    """The names that a screen reader is given, by role, from the browser's own tree."""
    names = defaultdict(list)
    for node in page.context.new_cdp_session(page).send("Accessibility.getFullAXTree")["nodes"]:
        names[node.get("role", {}).get("value")].append(node.get("name", {}).get("value"))
    return names


def test_a_lessons_sliders_work_and_leave_their_last_picture(lab):
    lesson = student_lesson(ROOT / "notebooks" / "00_start_here.ipynb")
    with lab.running("lesson.ipynb", lesson) as page:
        panels = page.locator(".epikit-panel").all()
        panel, explorer = panels[0], page.locator(".epikit-panel", has_text="horizon").last
        pictures = page.locator(STILL_PICTURES).count()
        before = panel.locator("img").screenshot()
        sliders.drag(page, panel, panel.locator(".widget-slider").first, 0.25)
        sliders.redraw_time(page)
        assert panel.locator("img").screenshot() != before
        assert page.locator(STILL_PICTURES).count() == pictures  # none stacked below

        # Choosing a model refills the explorer's other controls.
        model, _, parameter = explorer.locator("select").all()
        before = explorer.locator("img").get_attribute("src")
        model.select_option(label="walkers")
        explorer.locator(f"img:not([src='{before}'])").wait_for()
        assert parameter.input_value() == "walkers"
        assert explorer.locator(".widget-readout").nth(1).inner_text() == "2 – 200"
        assert not explorer.locator("code").count()

        # A log slider takes a typed value, whether or not it has a stop there.
        runs = explorer.locator(".widget-slider", has_text="runs")
        for typed, used in [("20", 20), ("7", 7), ("13", 13), ("many", 13), ("-4", 2), ("11", 11)]:
            readout = type_into(runs, typed)
            explorer.locator(f"img[alt*='mean of {used} runs']").wait_for()
            assert readout.inner_text() == str(used)
        names = accessible(page)
        assert {"runs", "horizon", "range, from", "range, to"} <= set(names["slider"])
        assert all(names["slider"])
        alt = explorer.locator("img").get_attribute("alt")
        assert alt in names["image"]
        described = page.locator(STILL_PICTURES).evaluate_all("all => all.map(one => one.alt)")
        assert all(described) and any("against time (days)" in text for text in described)

        page.locator(".epikit-copy", has_text="runs = 11").wait_for(state="attached")
        assert not page.locator(".epikit-copy:visible").count()
        save(page)

    with lab.opened("lesson.ipynb", reload=True) as page:
        page.get_by_text("model not found").first.wait_for(state="attached")
        assert "Error displaying" not in page.locator(".jp-Notebook").inner_text()
        assert page.locator(".epikit-copy:visible img").count() == len(panels)
        last = page.locator(".epikit-copy", has_text="runs = 11")
        assert "Run All" in last.inner_text() and last.locator("img").get_attribute("alt") == alt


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


def test_an_animation_can_be_paused_with_no_kernel(lab):
    runs = ek.Walkers(ek.graphs.ring(5), 10).simulate(10, seed=1, infected=5, log=True)
    film = ek.display.animate(runs, frames=4)
    page = lab.browser.new_page()
    page.set_content(film._repr_html_())
    assert accessible(page)["image"] == [film.alt]
    states = "[...new Set(document.getAnimations().map(one => one.playState))]"
    assert page.evaluate(states) == ["running"]
    page.get_by_label("Pause").check()
    assert page.evaluate(states) == ["paused"]
    stored = Image.open(io.BytesIO(film.png))
    for frame in range(4):
        page.evaluate(f"document.getAnimations().forEach(a => a.currentTime = {250 * frame + 99})")
        stored.seek(frame)
        seen = Image.open(io.BytesIO(page.locator("img").first.screenshot()))
        assert seen.convert("RGB").tobytes() == stored.convert("RGB").tobytes()
    page.close()
