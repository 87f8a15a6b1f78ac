"""Time the lessons' sliders in real JupyterLab, from release to the new picture.

    python benchmarks/sliders.py [LESSON ...] [--screenshots FOLDER] [--drags 6]

A lesson is a path or the start of a name, such as 03; all by default. The student's copy of each
is opened and run, and each slider is dragged a little way from its default and back. Needs
playwright, and Chromium or Chrome on PATH. The exit status is 1 if a median passes 300 ms or a
panel fails.
"""

import argparse
import json
import os
import secrets
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import nbformat

from epikit.course.lessons import student_lesson

NOTEBOOKS = Path(__file__).resolve().parent.parent / "notebooks"
BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome")
SLOW_MILLISECONDS = 300
PATIENCE_MILLISECONDS = 240_000  # the first run of a lesson compiles the engine
_NBGRADER = ("formgrader", "validate_assignment", "assignment_list", "course_list")
_UNUSED = ["jupyter_lsp", "notebook", *(f"nbgrader.server_extensions.{n}" for n in _NBGRADER)]
SETTINGS = {
    # Every cell stays in the page, so that panels can be found without scrolling.
    "@jupyterlab/notebook-extension/tracker.jupyterlab-settings": {"windowingMode": "none"},
    "@jupyterlab/apputils-extension/notification.jupyterlab-settings": {"fetchNews": "false"},
    # These, and the check for a build, would add seconds to each page.
    "labconfig/page_config.json": {
        "buildAvailable": False,
        "disabledExtensions": {"@jupyter/nbgrader": True, "@jupyter-notebook/lab-extension": True},
    },
    "jupyter_server_config.json": {
        "ServerApp": {"jpserver_extensions": dict.fromkeys(_UNUSED, False)}
    },
}
# Timed inside the page: from the button's release until the new picture has been decoded.
STOPWATCH = """image => {
    window.redraw = null;
    let released;
    document.addEventListener("mouseup", e => released = e.timeStamp, {once: true, capture: true});
    image.onload = () => window.redraw ??= performance.now() - released;
}"""


def find_browser() -> str | None:
    return next(filter(None, map(shutil.which, BROWSERS)), None)


@contextmanager
def jupyterlab(folder: Path) -> Iterator[tuple[str, str]]:
    """The address and token of a server on loopback, kept apart from the user's own settings."""
    home, token = folder / ".jupyter", secrets.token_hex(16)
    for name, values in SETTINGS.items():
        file = home / "settings" / name
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps(values), encoding="utf-8")
    kernel = home / "path" / "kernels" / "python3" / "kernel.json"
    kernel.parent.mkdir(parents=True)
    command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    spec = {"argv": command, "display_name": "Python 3", "language": "python"}
    kernel.write_text(json.dumps(spec), encoding="utf-8")
    environment = os.environ | {
        "JUPYTER_TOKEN": token,
        "JUPYTER_PATH": str(home / "path"),
        "JUPYTER_CONFIG_DIR": str(home / "settings"),
        "JUPYTER_RUNTIME_DIR": str(home / "runtime"),
        "JUPYTERLAB_SETTINGS_DIR": str(home / "settings"),
        "JUPYTERLAB_WORKSPACES_DIR": str(home / "workspaces"),
        "IPYTHONDIR": str(home / "ipython"),
    }
    flags = [
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
        "--port=0",
        "--expose-app-in-browser",
        "--LabApp.extension_manager=readonly",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]
    with open(home / "log", "wb") as log:
        server = subprocess.Popen(
            [sys.executable, "-m", "jupyterlab", *flags],
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
        )
    try:
        yield f"http://127.0.0.1:{_port(server, home)}", token
    finally:
        server.terminate()  # it shuts its kernels down
        try:
            server.wait(20)
        except subprocess.TimeoutExpired:
            server.kill()
            server.wait()


def _port(server: subprocess.Popen[bytes], home: Path) -> int:
    end = time.monotonic() + 120
    while server.poll() is None and time.monotonic() < end:
        time.sleep(0.2)
        for file in (home / "runtime").glob("jpserver-*.json"):
            if (text := file.read_text(encoding="utf-8")).endswith("}"):
                return json.loads(text)["port"]
    raise RuntimeError(f"JupyterLab did not start:\n{(home / 'log').read_text(encoding='utf-8')}")


class Lab:
    """A browser, and a JupyterLab that serves `folder`."""

    def __init__(self, browser: Any, folder: Path, address: str, token: str) -> None:
        self.browser, self.folder, self.address, self.token = browser, folder, address, token
        self._page: Any = None

    @contextmanager
    def opened(self, name: str, reload: bool = False) -> Iterator[Any]:
        """A page that shows a notebook of the folder. Its kernel is shut down afterwards.

        JupyterLab takes seconds to load, so the last page is used again unless `reload` is true.
        """
        page, self._page = self._page or self.browser.new_page(), None
        page.set_default_timeout(PATIENCE_MILLISECONDS)
        shown = "window.jupyterapp?.shell.currentWidget"
        try:
            if reload or page.url == "about:blank":
                page.goto(f"{self.address}/lab/tree/{name}?reset&token={self.token}")
            else:
                page.evaluate(
                    "path => void jupyterapp.commands.execute('docmanager:open', {path})", name
                )
            page.wait_for_function(f"{shown}?.sessionContext?.session?.kernel?.status === 'idle'")
            yield page
            page.evaluate(f"{shown}.sessionContext.shutdown()")
            page.evaluate(f"{shown}.dispose()")
        except BaseException:
            page.close()
            raise
        self._page = page

    @contextmanager
    def running(self, name: str, notebook: nbformat.NotebookNode) -> Iterator[Any]:
        """A page on which a notebook that has no outputs has been run from top to bottom."""
        spec = {"name": "python3", "display_name": "Python 3", "language": "python"}
        notebook.metadata["kernelspec"] = spec
        nbformat.write(notebook, self.folder / name)
        with self.opened(name) as page:
            page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")
            errors = page.locator("[data-mime-type='application/vnd.jupyter.stderr']")
            if errors.count():
                raise RuntimeError(f"{name} did not run cleanly:\n{errors.first.inner_text()}")
            page.wait_for_function(
                """() => [...jupyterapp.shell.currentWidget.model.cells]
                    .flatMap(cell => cell.outputs?.toJSON() ?? [])
                    .filter(out => String(out.data?.["text/plain"]).startsWith("<Panel")).length
                    <= document.querySelectorAll(".epikit-panel img").length"""
            )
            yield page


@contextmanager
def open_lab(folder: Path, executable: str) -> Iterator[Lab]:
    from playwright.sync_api import sync_playwright

    with jupyterlab(folder) as (address, token), sync_playwright() as playwright:
        # Pages share a profile, and so its cache of JupyterLab's compiled scripts.
        browser = playwright.chromium.launch_persistent_context(
            folder / ".browser",
            executable_path=executable,
            viewport={"width": 1400, "height": 1000},
            args=["--disable-gpu"],
        )
        try:
            yield Lab(browser, folder, address, token)
        finally:
            browser.close()


def drag(page: Any, panel: Any, slider: Any, share: float) -> None:
    """Drag a slider's first handle by a share of its track, and start the stopwatch."""
    panel.evaluate("panel => panel.scrollIntoView({block: 'center'})")
    handle = slider.locator(".noUi-handle").first
    handle.hover()
    box, track = handle.bounding_box(), slider.locator(".noUi-base").bounding_box()
    panel.locator("img").evaluate(STOPWATCH)
    page.mouse.down()
    x = box["x"] + box["width"] / 2 + share * track["width"]
    page.mouse.move(x, box["y"] + box["height"] / 2, steps=3)
    page.wait_for_timeout(50)
    page.mouse.up()


def redraw_time(page: Any, patience: float = 30_000) -> float:
    """Milliseconds from the last release to its picture."""
    return page.wait_for_function("window.redraw", polling=100, timeout=patience).json_value()


def _position(handle: Any) -> float:
    """How far along its track a handle is, from 0 to 1."""
    return handle.evaluate(
        """handle => {
            const track = handle.closest(".noUi-base").getBoundingClientRect();
            const box = handle.getBoundingClientRect();
            return (box.x + box.width / 2 - track.x) / track.width;
        }"""
    )


def time_slider(page: Any, panel: Any, slider: Any, drags: int) -> list[float]:
    """Drag away from the default and back, by the smallest of a few distances that moves it."""
    readout, handle = slider.locator(".widget-readout"), slider.locator(".noUi-handle").first
    default = readout.inner_text()
    start = _position(handle)
    for size in (0.06, 0.15, 0.3, 0.6):
        share = -size if start + size > 1 else size
        drag(page, panel, slider, share)
        if readout.inner_text() != default:
            break
    times = [redraw_time(page)]
    share = _position(handle) - start
    for turn in range(1, drags + drags % 2):  # an even number, to end at the default
        drag(page, panel, slider, share * (-1) ** turn)
        times.append(redraw_time(page))
    return times


def time_lesson(lab: Lab, path: Path, drags: int, screenshots: Path | None) -> bool:
    from playwright.sync_api import TimeoutError as NoPicture

    with lab.running(path.name, student_lesson(path)) as page:
        panels = page.locator(".epikit-panel").all()
        passed = bool(panels)
        if not panels:
            print(f"{path.stem:28} has no panel")
        for number, panel in enumerate(panels, start=1):
            if screenshots:
                panel.evaluate("panel => panel.scrollIntoView({block: 'center'})")
                page.screenshot(path=screenshots / f"{path.stem}_{number}.png")
            for slider in panel.locator(".widget-slider").all():
                name = slider.locator(".widget-label").inner_text()
                try:
                    times = time_slider(page, panel, slider, drags)
                except NoPicture:
                    said = " ".join(panel.locator("code").all_inner_texts())
                    passed, result = False, f"no new picture. {said}"
                else:
                    median = statistics.median(times)
                    slow = median > SLOW_MILLISECONDS
                    passed &= not slow
                    result = f"{median:9.0f} {max(times):9.0f}{'  SLOW' * slow}"
                print(f"{path.stem:28} {number:5} {name:20} {result}", flush=True)
    return passed


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("lessons", nargs="*", default=[""], metavar="LESSON")
    parser.add_argument("--screenshots", type=Path, metavar="FOLDER")
    parser.add_argument("--drags", type=int, default=6, help="for each slider")
    options = parser.parse_args()
    paths = []
    for name in options.lessons:
        found = [Path(name)] if Path(name).is_file() else sorted(NOTEBOOKS.glob("*.ipynb"))
        found = [path for path in found if path == Path(name) or path.name.startswith(name)]
        if not found:
            parser.error(f"no lesson's name starts with {name!r}")
        paths += found
    executable = find_browser()
    if executable is None:
        parser.error(f"no browser on PATH; looked for {', '.join(BROWSERS)}")
    if options.screenshots:
        options.screenshots.mkdir(parents=True, exist_ok=True)

    print(f"{'lesson':28} panel {'slider':20} median ms  worst ms")
    passed = True
    with tempfile.TemporaryDirectory() as folder, open_lab(Path(folder), executable) as lab:
        for path in paths:
            try:
                passed &= time_lesson(lab, path, options.drags, options.screenshots)
            except RuntimeError as why:
                print(why)
                passed = False
    return int(not passed)


if __name__ == "__main__":
    sys.exit(main())
