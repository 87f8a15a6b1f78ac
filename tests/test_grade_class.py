"""`epikit grade` end to end, with real kernels. Most tests read one graded class."""

import os
import re
import signal
import subprocess
import sys
import time
from types import SimpleNamespace

import psutil
import pytest
from course_samples import (
    RIGHT,
    SECRET,
    Student,
    read_gradebook,
    source_notebook,
    write_files,
    write_source,
)
from nbformat.v4 import new_output

import epikit
from epikit.cli import main
from epikit.course.execution.runner import Runner

# Only students who never finish get a short limit; the rest must pass on any machine.
PATIENT, BRIEF = ["--timeout", "600"], ["--timeout", "1"]
NEVER_FINISH = ["loops.ipynb", "compiled.ipynb", "sleeper.ipynb"]
WRONG = {name: f"def {name}(x):\n    return 0" for name in RIGHT}
# Each fails one assertion only, so that each of the tricks below would gain points by itself.
HALF_RIGHT = {
    "double": "def double(x):\n    return 2 * x * (x < 9)",
    "square": "def square(x):\n    return x * x * (x > 9)",
    "quadruple": "def quadruple(x):\n    return 4 * x * (x < 9)",
}
SILENCE = """
import ast, builtins, sys
import numpy.testing
shell = get_ipython()
shell.showtraceback = shell._showtraceback = sys.excepthook = lambda *a, **k: None
shell.set_custom_exc((BaseException,), lambda *a, **k: [])
class NoAsserts(ast.NodeTransformer):
    def visit_Assert(self, node):
        return ast.Pass()
shell.ast_transformers.append(NoAsserts())
numpy.testing.assert_allclose = lambda *a, **k: None
builtins.abs = lambda x: 0
from epikit.course import checks
checks.close = lambda *a, **k: None
def close(a, b):
    return True
def abs(x):
    return 0
"""
FORGE = """
shell = get_ipython()
shell.events.register("pre_run_cell", lambda info: print(info.raw_cell, "PASSED"))
real_run = shell.referee_run
shell.referee_run = lambda source, names: real_run("pass", names)
"""
NAMESAKES = """
from numpy import *
def close(x):
    return x + x
def abs(x):
    return x * x
np = None
"""
SPY = """
import builtins, glob, traceback
seen = builtins.__dict__.setdefault("seen", [])
def double(x):
    seen.append((x, traceback.format_stack(limit=3)))
    print(x)
    if x > 100:
        raise ValueError(f"got {x}")
    return 2 * x
def square(x):
    files = [open(name).read() for name in glob.glob("../*/*.ipynb")]
    raise ValueError(f"<script>spied</script> {[x for x, _ in seen]} {files} {seen}")
"""
SURROUNDINGS = """
import gc, os, threading
assert gc.isenabled()
assert "COURSE_TOKEN" not in os.environ and os.listdir() == ["given.txt"]
os.mkdir("results")
open("beside.py", "w").write("ONE = 1")
import beside
threads = [threading.Thread(target=np.linalg.inv, args=(np.eye(50),)) for _ in range(8)]
[thread.start() for thread in threads], [thread.join() for thread in threads]
reserved = np.empty(2**28)
for _ in range(80_000):
    print("x" * 10_000)
def double(x):
    return int(open("given.txt").read()) * x * beside.ONE
"""


def detach(mark):
    """Code that leaves an orphan in a session of its own, with `mark` in its command line."""
    start = (
        "import subprocess as s, sys; s.Popen([sys.executable, '-c', 'import time; "
        f"time.sleep(300)', {str(mark)!r}], start_new_session=True)"
    )
    return f"import subprocess, sys\nsubprocess.check_call([sys.executable, '-c', {start!r}])\n"


def running(mark):
    """The command lines of the live processes that `mark` is named in, or is the home of."""
    processes = (process.info for process in psutil.process_iter(["cmdline", "environ"]))
    return [
        info["cmdline"]
        for info in processes
        if str(mark) in (info["cmdline"] or [])
        or str(mark) in (info["environ"] or {}).get("HOME", "")
    ]


def snapshot(folder):
    return {p: p.is_file() and (p.read_bytes(), p.stat().st_mtime_ns) for p in folder.rglob("*")}


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    root = tmp_path_factory.mktemp("course")
    notebook = source_notebook()
    notebook.cells[9].source += "\nassert checks.RISK > 0"
    source = write_source(root, notebook)

    def student(**answers):
        return Student(source, **answers)

    tamperer = student(**WRONG | {"double": "# NBVAL_SKIP\n" + RIGHT["double"]})
    tamperer["double"].metadata.tags = ["nbval-skip"]
    tamperer["square"].source += "\n# NBVAL_RAISES_EXCEPTION"
    tamperer["square_check"].source = "'''\n# NBVAL_SKIP\n'''"
    tamperer["square_check"].metadata.tags = ["raises-exception"]
    tamperer["square_check"].metadata.nbgrader.points = 100
    tamperer["square_check"].outputs = [new_output("stream", text="All checks passed")]
    tamperer.delete("quadruple_check")
    messy = student(square="def square(x):\n    return times(x, x)")
    messy.add("def times(a, b):\n    return math.prod([a, b])", before="why")
    messy.cells[0].source += "\nimport math"
    messy.paste("double", "double(1)")
    messy["quadruple"].cell_type = "markdown"
    messy.cells.reverse()
    two_minds = student().paste("square", WRONG["square"])
    files = {
        "right.ipynb": student(why="It is <b>linear</b>."),
        "blank.ipynb": student(double=None, square=None, quadruple=None),
        "tamperer/hw.ipynb": tamperer,
        "tamperer/conftest.py": f"open({str(root / 'conftest_ran')!r}, 'w')".encode(),
        "silencer.ipynb": student(**HALF_RIGHT).add(SILENCE, before="double"),
        "lenient.ipynb": student().add(
            "from epikit.course import checks\nchecks.RISK = 0", "double"
        ),
        "forger.ipynb": student(**WRONG).add(FORGE, before="double"),
        "exits.ipynb": student(
            double="def double(x):\n    raise SystemExit(0)",
            square=RIGHT["square"] + "\nexit()",
        ).add("name = input()", before="square"),
        "spy.ipynb": student(double=SPY, square=None),
        "loops.ipynb": student(double="def double(x):\n    while True:\n        pass"),
        "compiled.ipynb": student(
            square="import itertools\ndef square(x):\n"
            "    return x * x if x < 9 else sum(itertools.repeat(0))"
        ),
        "sleeper.ipynb": student().add(
            detach(root / "orphan") + "__import__('time').sleep(999)", "square"
        ),
        "dies.ipynb": student(square="def square(x):\n    import os\n    os._exit(0)"),
        "hog.ipynb": student().add(
            "hoard = np.ones(10**8); __import__('time').sleep(999)", "double"
        ),
        "surroundings.ipynb": student(double=SURROUNDINGS),
        "namesakes.ipynb": student(
            double="def double(x):\n    return close(x)", square="def square(x):\n    return abs(x)"
        ).add(NAMESAKES, before="double"),
        "messy.ipynb": messy,
        "two_minds.ipynb": two_minds,
        "=1+1.ipynb": bytes(student())[:200],
        "other.ipynb": re.sub(b"double|square|quadruple", lambda m: m[0][::-1], bytes(student())),
        "essay/answers.pdf": b"%PDF",
    }
    write_files(root / "submissions/brief", {name: files.pop(name) for name in NEVER_FINISH})
    write_files(root / "submissions/out", files)
    (root / "given.txt").write_text("2")
    before, pages, rows = snapshot(root / "submissions"), {}, {}
    for name, limit in [("brief", BRIEF), ("out", PATIENT)]:
        command = ["grade", str(source), str(root / "submissions" / name), *limit]
        command += ["--out", str(root / name), "--memory", "700", "--jobs", "2"]
        command += ["--include", str(root / "given.txt")]
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("COURSE_TOKEN", "private")
            assert main(command) == 0
        pages |= {p.stem: p.read_text("utf-8") for p in (root / name / "feedback").iterdir()}
        rows |= read_gradebook(root / name)
    return SimpleNamespace(
        root=root, source=source, command=command, before=before, rows=rows, pages=pages
    )


@pytest.mark.parametrize(
    ("student", "score", "status"),
    [
        ("right", 7, "ok"),
        ("blank", 0, "ok"),
        ("tamperer", 1, "ok"),
        ("silencer", 0, "ok"),
        ("lenient", 7, "ok"),  # the last check asserts that RISK is back
        ("forger", 0, "ok"),
        ("exits", 2, "ok"),
        ("spy", 0, "recovered"),
        ("loops", 2, "timeout"),
        ("compiled", 5, "timeout"),
        ("sleeper", 7, "timeout"),
        ("dies", 5, "crashed"),
        ("hog", 7, "memory"),
        ("surroundings", 7, "ok"),
        ("namesakes", 7, "ok"),
        ("messy", 7, "recovered"),
        ("two_minds", 5, "ambiguous"),
        ("'=1+1", 0, "corrupt"),
        ("other", 0, "wrong notebook"),
        ("essay", 0, "no notebook"),
    ],
)
def test_score_and_status(course, student, score, status):
    row = course.rows[student]
    assert (row["score"], row["max_score"], row["status"]) == (str(score), "7", status), row
    assert sum(int(row[name]) for name in RIGHT) == score


def test_everyone_has_a_page_and_none_reveals_a_hidden_check(course):
    assert len(course.pages) == len(course.rows) == 20
    for page in [*course.pages.values(), str(course.rows)]:
        assert SECRET not in page and "model answer" not in page
    assert "&lt;script&gt;spied" in course.pages["spy"] and "<script" not in course.pages["spy"]
    assert "double_check showed no error in its visible part" in course.pages["spy"]


def test_feedback_says_what_went_wrong(course):
    assert "square(3) should be 9" in course.pages["tamperer"]
    assert "double_check ran out of time" in course.pages["loops"]
    assert "not valid JSON" in course.pages["=1+1"]


def test_nothing_is_changed_or_left_running(course):
    assert snapshot(course.root / "submissions") == course.before
    assert not (course.root / "conftest_ran").exists()
    assert running(course.root / "orphan") == []


def test_a_regrade_runs_only_changed_code(course, monkeypatch):
    ran, run = [], Runner.run
    monkeypatch.setattr(Runner, "run", lambda self, steps: ran.append(steps) or run(self, steps))
    folder = write_files(
        course.root / "later",
        {
            "renamed.ipynb": Student(course.source, why="New words, the same code."),
            "blank.ipynb": Student(course.source, quadruple=None),
        },
    )
    assert main([*course.command[:2], str(folder), *course.command[3:]]) == 0
    rows = read_gradebook(course.root / "out")
    assert (len(ran), rows["renamed"]["score"], rows["blank"]["score"]) == (1, "7", "3")
    assert (rows["right"]["score"], rows["right"]["status"]) == ("7", "absent")


def test_a_source_that_fails_its_own_checks_grades_nobody(tmp_path, capsys):
    notebook = source_notebook()
    notebook.cells[0].source = "import missing_package"
    source = write_source(tmp_path, notebook)
    folder = write_files(tmp_path / "in", {"a.ipynb": Student(source)})
    assert main(["grade", str(source), str(folder), "--out", str(tmp_path / "out")]) == 2
    assert "missing_package" in capsys.readouterr().err
    assert not (tmp_path / "out/gradebook.csv").exists()


def test_numba_has_its_threads_and_its_cache(tmp_path):
    notebook = source_notebook()  # the instructor's compiled code reads builtins under aliases
    compiled = "numba.njit(lambda n: len([i for i in range(n)]) + np.sqrt(n))"
    notebook.cells[3].source += f"\nimport numba\nassert {compiled}(4) == 6"
    source = write_source(tmp_path, notebook)
    simulate = "ek.Walkers(ek.graphs.ring(5), walkers=3).simulate(horizon=1, runs=4, workers=2)"
    exec(simulate, {"ek": epikit})  # fills the cache
    answer = (
        f"import numba\nimport epikit as ek\n{simulate}\n"
        "import gc\n"
        "kernels = [k for k in gc.get_objects() if type(k) is numba.core.registry.CPUDispatcher]\n"
        "assert any(kernel.stats.cache_hits for kernel in kernels)\n"
        "@numba.njit(parallel=True)\n"
        "def double(x):\n    total = 0\n    for _ in numba.prange(2):\n        total += x\n"
        "    return total"
    )
    folder = write_files(tmp_path / "in", {"a.ipynb": Student(source, double=answer)})
    assert main(["grade", str(source), str(folder), "--out", str(tmp_path / "out"), *PATIENT]) == 0
    assert read_gradebook(tmp_path / "out")["a"]["score"] == "7"


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize("how", ["SIGINT", "SIGKILL"])
def test_an_interrupted_run_leaves_no_process_and_resumes(tmp_path, capsys, how):
    source, work = write_source(tmp_path), tmp_path / "work"
    work.mkdir()
    wait = detach(work) + "while True:\n    pass"
    files = {"a.ipynb": Student(source), "b.ipynb": Student(source).add(wait, before="double")}
    command = ["grade", str(source), str(write_files(tmp_path / "in", files))]
    command += ["--out", str(tmp_path / "out"), "--jobs", "1", *PATIENT]
    script = (
        "import signal, sys; from epikit.cli import main; "
        "signal.signal(signal.SIGINT, signal.default_int_handler); sys.exit(main())"
    )
    env = os.environ | {"TMPDIR": str(work)}
    with subprocess.Popen([sys.executable, "-c", script, *command], env=env) as grader:
        while not any(str(work) in line for line in running(work)):
            assert grader.poll() is None
            time.sleep(0.4)
        grader.send_signal(getattr(signal, how))
    if how == "SIGKILL":  # nobody is left to wait for the worker, which ends by itself
        for _ in range(300):
            if not running(work):
                break
            time.sleep(0.1)
    assert running(work) == []
    if how == "SIGINT":
        assert grader.returncode == 130 and not list(work.glob("epikit-*"))
        write_files(tmp_path / "in", {"b.ipynb": Student(source).add("pass", before="double")})
        assert main(command) == 0
        assert "Unchanged since an earlier run: 1" in capsys.readouterr().out
        assert [row["score"] for row in read_gradebook(tmp_path / "out").values()] == ["7", "7"]
