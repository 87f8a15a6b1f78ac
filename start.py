#!/usr/bin/env python3
"""Set up the course and open it.

    python3 start.py [FLAG ...]         open my-course/ in JupyterLab; flags go to JupyterLab
    python3 start.py install            set up .venv/ and my-course/, and open nothing
    python3 start.py test [FLAG ...]    run the tests and every lesson; flags go to pytest
    python3 start.py site               build the website into site/; needs npm

The first start installs into .venv/ and needs the network. Later ones do not.
"""

# Standard library only, in syntax that Python 3.6 can parse, so that it can say it is too old.

import contextlib
import hashlib
import importlib.util
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

OLDEST_PYTHON = (3, 11)
ROOT = Path(__file__).resolve().parent
COURSE = ROOT / "my-course"
FIRST_LESSON = "00_start_here.ipynb"
SITE_BUILDER = ROOT / "tools" / "site" / "build.py"
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
RECORD = VENV / "start.json"  # what is installed, and for which folder
LOCK = VENV / "start.lock"
UNFINISHED = {"version": 1, "root": None}
EXTRAS = {"test": "tests", "site": "site"}  # each one's key in the record
MOST_WORKERS = 8  # each may hold a kernel or a browser
TEST_VARIABLES = {
    "PYTHONPATH": str(ROOT / "tests" / "harness"),
    "PYTHONDONTWRITEBYTECODE": "",  # or hundreds of processes would each compile the package
    "OPENBLAS_NUM_THREADS": "1",  # its idle threads spin, on cores that other tests need
}

CAN_INSTALL = f"import sys, pip; sys.exit(sys.version_info < {OLDEST_PYTHON})"
CAN_RUN = """
import importlib.util, sys
sys.exit(not all(map(importlib.util.find_spec, ["epikit", "ipykernel", "jupyterlab", "numba"])))
"""
COMPILE = """
import epikit as ek, matplotlib.font_manager
for graph in ek.graphs.complete(9), ek.graphs.barabasi_albert(9, 2, seed=1):
    {}
"""
# Two halves of the work, which share no simulator.
SIMULATORS = (
    """ek.SIS(graph, exogenous=1, endogenous=1.1).simulate(1)
    ek.SIS(graph, exogenous=0, endogenous=1, coupling="additive").simulate(1)
    ek.DiscreteSIS(graph, infection_prob=0.5, recovery_prob=0.5).simulate(1)
    ek.SIR(graph, infection_rate=1).simulate(1)""",
    """ek.Walkers(graph, walkers=9).simulate(1)
    ek.Walkers(graph, walkers=9).simulate(1, log=True)""",
)


class SetupError(Exception):
    """Something that the user must put right; the message says how."""


def say(message: str) -> None:
    print(f"start.py: {message}", flush=True)


def environment() -> "dict[str, str]":
    """As if .venv were activated, with no other Python's packages or kernels in front of it."""
    env = {key: text for key, text in os.environ.items() if key not in ("PYTHONHOME", "PYTHONPATH")}
    for name, folder in ("PATH", PYTHON.parent), ("JUPYTER_PATH", VENV / "share" / "jupyter"):
        env[name] = os.pathsep.join(filter(None, [str(folder), env.get(name)]))
    env.update(VIRTUAL_ENV=str(VENV), PIP_USER="0", PIP_DISABLE_PIP_VERSION_CHECK="1")
    return env


def succeeds(code: str) -> bool:
    """Whether .venv's Python exists and runs this code without error."""
    command = [str(PYTHON), "-P", "-c", code]  # -P: the current folder is not searched
    try:
        return subprocess.run(command, env=environment(), capture_output=True).returncode == 0
    except OSError:
        return False


def try_lock(descriptor: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    except OSError:
        pass  # some network drives have no locks; go on without one
    return True


@contextlib.contextmanager
def install_lock() -> "Iterator[int]":
    """One set-up at a time. The system drops the lock however its holder ends."""
    VENV.mkdir(exist_ok=True)
    with LOCK.open("ab") as lock:
        if not try_lock(lock.fileno()):
            say("waiting for another start.py to finish installing")
            while not try_lock(lock.fileno()):
                time.sleep(0.2)
        yield lock.fileno()


def run_locked(command: "list[str]", lock: int) -> int:
    # The child shares the lock, so it stays held if we are killed while pip goes on.
    shared = () if os.name == "nt" else (lock,)
    return subprocess.call(command, cwd=ROOT, env=environment(), pass_fds=shared)


def read_record() -> dict:
    try:
        return json.loads(RECORD.read_text(encoding="utf-8"))
    except FileNotFoundError:
        return {}
    except ValueError:
        return UNFINISHED


def write_record(record: dict) -> None:
    RECORD.write_text(json.dumps(record), encoding="utf-8")


def make_venv(lock: int) -> None:
    if not all(importlib.util.find_spec(name) for name in ("venv", "ensurepip")):
        raise SetupError(
            "this Python lacks its venv module. On Debian or Ubuntu run "
            "`sudo apt install python3-venv`, then start again."
        )
    leftovers = set(VENV.iterdir()) - {LOCK, RECORD}
    if leftovers:
        if VENV.is_symlink():
            raise SetupError(f"{VENV} links to an unusable environment; remove the link.")
        say(".venv is unfinished, damaged or was made in another folder: making it again")
    write_record(UNFINISHED)
    for path in leftovers:
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
        else:
            path.unlink()
    # If started from .venv itself, our own executable has just been removed.
    base_python = getattr(sys, "_base_executable", sys.executable)
    if run_locked([base_python, "-m", "venv", str(VENV)], lock) != 0:
        raise SetupError(f"could not make {VENV}; the reason is above.")


def pip_install(extra: str, lock: int) -> int:
    say("installing into .venv; this takes a few minutes, once")
    target = f".[{extra}]" if extra else "."
    return run_locked([str(PYTHON), "-m", "pip", "install", "--editable", target], lock)


def set_up(extra: str = "") -> bool:
    """Bring .venv up to date, and return whether anything had to be installed."""
    project = hashlib.sha256((ROOT / "pyproject.toml").read_bytes()).hexdigest()
    with install_lock() as lock:
        record = read_record()
        works = record.get("root") == str(ROOT) and succeeds(CAN_RUN)
        enough = works and (not extra or record.get(EXTRAS[extra]))
        if enough and record["project"] == project:
            return False
        made_by_user = not record and succeeds(CAN_INSTALL)
        if not (works or made_by_user):
            make_venv(lock)
        # A pip that is cut short can leave half a package that it later takes for a whole one.
        write_record(UNFINISHED)
        status = pip_install(extra, lock)
        if status == 0:
            kept = record if works and record["project"] == project else {}
            extras = {key: name == extra or kept.get(key, False) for name, key in EXTRAS.items()}
            write_record({"version": 1, "root": str(ROOT), "project": project, **extras})
            return True
        if status > 0 and (works or made_by_user):  # pip gave up, and was not killed
            write_record(record)
            if enough:
                say("could not update .venv; going on with what is installed")
                return False
        raise SetupError("pip could not install; see above. Check the network, then start again.")


def compile_simulators() -> None:
    with ThreadPoolExecutor() as pool:
        compiled = list(pool.map(succeeds, map(COMPILE.format, SIMULATORS)))
    if not all(compiled):
        say("could not compile the simulators now; their first use will show why")


def lab_arguments(flags: "list[str]") -> "list[str]":
    """Token and address are left at Jupyter's defaults, and the user's flags win over ours."""

    def given(*names: str) -> bool:
        return any(flag.split("=")[0].replace("_", "-").endswith(names) for flag in flags)

    ours = []
    if not given("root-dir", "notebook-dir"):
        ours.append(f"--ServerApp.root_dir={COURSE}")
        if not given("default-url"):
            ours.append(f"--LabApp.default_url=/lab/tree/{FIRST_LESSON}")
    if hasattr(os, "geteuid") and os.geteuid() == 0 and not given("allow-root"):
        ours.append("--allow-root")
    return ["-P", "-m", "jupyterlab", *ours, *flags]


def pytest_arguments(flags: "list[str]") -> "list[str]":
    # As a setting, these folders give way to any paths among the flags.
    where = ["-o", "testpaths=tests notebooks", "--ignore=notebooks/assignments"]
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    # A notebook's cells must run in order on one worker. A later -n, the user's, wins over ours.
    parallel = ["-n", str(min(cores or 1, MOST_WORKERS)), "--dist", "loadfile"]
    parallel += ["--no-loadscope-reorder", "-p", "parallel_run"]
    if any(flag.endswith(("no:xdist", "--pdb", "--trace")) for flag in flags):
        parallel = []
    lessons = ["--nbval", "--nbval-current-env", "-p", "lesson_run"]
    return ["-m", "pytest", *lessons, *where, *parallel, *flags]


def hand_over(arguments: "list[str]", **variables: str) -> int:
    """Let .venv's Python take our place, so that Ctrl-C and the exit status are its own."""
    command, env = [str(PYTHON), *arguments], {**environment(), **variables}
    if os.name != "nt":
        os.execve(PYTHON, command, env)
    child = subprocess.Popen(command, env=env)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    return child.wait()


def start(arguments: "list[str]") -> int:
    if sys.version_info < OLDEST_PYTHON:
        raise SetupError(
            f"the course needs Python {OLDEST_PYTHON[0]}.{OLDEST_PYTHON[1]} or later, and this is "
            f"{sys.version.split()[0]}. Get one from python.org, or use conda with environment.yml."
        )
    first = arguments[0] if arguments else "--"
    if first in ("-h", "--help"):
        print(__doc__)
        return 0
    if first == "test":
        if not (ROOT / "tests").is_dir():
            raise SetupError("the students' edition has no tests; they come with the whole kit.")
        set_up("test")
        compile_simulators()  # or else every worker would
        os.chdir(ROOT)
        return hand_over(pytest_arguments(arguments[1:]), **TEST_VARIABLES)
    if arguments == ["site"]:
        if not SITE_BUILDER.is_file():
            raise SetupError("the students' edition has no website; it comes with the whole kit.")
        set_up("site")
        return hand_over([str(SITE_BUILDER)])
    if not first.startswith("-") and arguments != ["install"]:
        got = " ".join(arguments)
        raise SetupError(f"expected install, test, site or JupyterLab flags; got {got!r}.")
    if set_up():
        say("compiling the simulators, once")
        compile_simulators()
    init = [str(PYTHON), "-P", "-m", "epikit", "init", str(COURSE)]
    if subprocess.call(init, env=environment()) != 0:
        raise SetupError(f"could not lay out {COURSE}; the reason is above.")
    if first == "install":
        say(f"ready. Open {ROOT} in your editor, and choose {PYTHON} as the notebooks' kernel.")
        return 0
    say("opening JupyterLab. If no browser appears, use the link below. Ctrl-C twice stops it.")
    return hand_over(lab_arguments(arguments))


def main(arguments: "list[str]") -> int:
    try:
        return start(arguments)
    except (SetupError, OSError) as error:
        print(f"start.py: error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        say("interrupted; run the same command to start again")
        return 130


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
