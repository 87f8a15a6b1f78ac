"""The process that runs one rebuilt notebook through nbval: ``python -m`` this, with its path.

It writes one line of JSON as each cell starts and ends. When its standard input closes, because
the grader has finished with it or has died, it ends every process below it and then itself.
"""

import contextlib
import ctypes
import gc
import json
import os
import sys
import threading
import time
from collections.abc import Generator
from pathlib import Path
from typing import Any

import psutil
import pytest

from epikit._system import skip_format_checkers
from epikit.course.execution.referee import REPORT

MAX_FILE_BYTES = 256 * 2**20
_MAX_REPORT = 2**20  # bytes
_NEVER = 10**6  # seconds; the grader keeps the time
_PR_SET_CHILD_SUBREAPER = 36
# An ordinary kernel, less its debugger. The referee turns the garbage collector on again.
_LAUNCH = (
    "import gc, runpy, sys; gc.disable(); sys.modules['debugpy'] = None; "
    "runpy.run_module('ipykernel_launcher', run_name='__main__', alter_sys=True)"
)


class Reporter:
    """A pytest plugin that passes on the referee's report on each cell that nbval runs."""

    def __init__(self, notebook: Path) -> None:
        self.notebook, self.report = notebook, Path(REPORT).absolute()
        self.cells: list[pytest.Item] = []
        self.kernels: list[psutil.Process] = []
        # The kernel inherits standard output, so report on a private copy of it.
        self.channel = os.fdopen(os.dup(1), "w", encoding="utf-8")
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)

    def send(self, **event: Any) -> None:
        self.channel.write(json.dumps(event) + "\n")
        self.channel.flush()

    def pytest_collection_modifyitems(self, items: list[Any]) -> None:
        self.notebook.unlink()  # it holds the hidden checks, and no kernel has started yet
        self.cells = list(items)
        for item in items:
            item.output_timeout = _NEVER  # nbval has no option for this wait of 5 s by the clock

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_call(self, item: pytest.Item) -> Generator[None, None, None]:
        number, failure = self.cells.index(item), ""
        if number == 0:
            self.kernels = psutil.Process().children()
            threading.Thread(target=self._watch_kernel, daemon=True).start()
        self.send(started=number)
        try:
            yield
        except Exception as error:
            failure = str(error)
        if self._kernel_died():
            self.send(crashed=True)
        try:
            with self.report.open("rb") as file:
                report = dict(json.loads(file.read(_MAX_REPORT)))
            self.report.unlink()
        except (OSError, ValueError, TypeError):
            report = {"error": failure}
        self.send(ended=number, report=report)

    def _kernel_died(self) -> bool:
        try:
            return any(kernel.status() == psutil.STATUS_ZOMBIE for kernel in self.kernels)
        except psutil.NoSuchProcess:
            return True

    def _watch_kernel(self) -> None:
        """nbval would wait for ever for a dead kernel's reply."""
        while not self._kernel_died():
            time.sleep(0.3)
        with contextlib.suppress(ValueError):  # all is over, and the channel is closed
            self.send(crashed=True)

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if report.when == "setup" and report.failed:
            print(report.longreprtext, file=sys.stderr, flush=True)
            self.channel.close()
            threading.Event().wait()


def _start_quickly() -> None:
    """Leave out what grading never uses. Starting takes longer than most notebooks do."""
    gc.disable()  # this process is brief
    skip_format_checkers()
    os.environ["NBFORMAT_VALIDATOR"] = "jsonschema"  # the default first compiles the whole schema
    from ipykernel import kernelspec

    command = [sys.executable, "-c", _LAUNCH, "-f", "{connection_file}"]
    kernelspec.make_ipkernel_cmd = lambda *_, **__: [*command, "--HistoryManager.enabled=False"]


def _end_with_grader() -> None:
    os.read(0, 1)
    while children := psutil.Process().children(recursive=True):
        for child in children:
            with contextlib.suppress(psutil.Error):
                child.kill()
        psutil.wait_procs(children, timeout=0.2)
    os._exit(0)


def main(notebook: Path) -> None:
    if sys.platform == "linux":  # adopt orphans, so that a detached process is still found
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    if sys.platform != "win32":
        import resource

        # No limit on address space or processes: numba and BLAS reserve far more than they use.
        with contextlib.suppress(ValueError):  # the account's own limit is lower
            resource.setrlimit(resource.RLIMIT_FSIZE, (MAX_FILE_BYTES, MAX_FILE_BYTES))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    _start_quickly()
    reporter = Reporter(notebook)
    if sys.platform != "win32":  # there, a pending read of standard input can stall imports
        threading.Thread(target=_end_with_grader, daemon=True).start()
    options = ["-p", "nbval.plugin", "--nbval-lax", "--nbval-current-env", "--noconftest"]
    options += ["-p", "no:cacheprovider", "--capture=no", "--assert=plain", "-c", os.devnull]
    options += [f"--nbval-cell-timeout={_NEVER}", f"--rootdir={notebook.parent}"]
    options += [f"--nbval-kernel-startup-timeout={_NEVER}"]
    pytest.main([*options, f"--confcutdir={notebook.parent}", str(notebook)], plugins=[reporter])
    reporter.channel.close()
    _end_with_grader()


if __name__ == "__main__":
    main(Path(sys.argv[1]))
