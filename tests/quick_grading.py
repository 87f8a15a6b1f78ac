"""`epikit grade` with the rebuilt cells run in this process, as kernels are slow to start.

test_grade_class.py covers the kernels. Importing `quick_source` gives the fixture `source`.
"""

import csv
import io
import shutil
import zipfile

import pytest
from course_samples import read_gradebook, write_files, write_source

from epikit.cli import main
from epikit.course.execution.outcome import Outcome
from epikit.course.execution.runner import Runner

WRONG_SQUARE = "def square(x):\n    return 0"


def run_here(self, steps):
    outcome, namespace = Outcome(), {}
    for step in steps:
        try:
            exec(step.source, namespace)
        except Exception as error:
            if step.kind == "check":
                outcome.reasons[step.label] = f"{type(error).__name__}: {error}".strip()
            continue
        outcome.passed.append(step.label)
    return outcome


@pytest.fixture(name="source")
def quick_source(tmp_path, monkeypatch):
    monkeypatch.setattr(Runner, "run", run_here)
    monkeypatch.setattr(Runner, "_confine", lambda *_: None)  # trying it starts a process too
    return write_source(tmp_path)


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, bytes(content))
    return buffer.getvalue()


def command(source, path, *options):
    return ["grade", str(source), str(path), "--out", str(source.parent / "out"), *options]


def grade(source, files, as_zip=False, options=()):
    path = source.parent / "class"
    if as_zip:
        path.write_bytes(zipped(files))
    else:
        shutil.rmtree(path, ignore_errors=True)
        write_files(path, files)
    assert main(command(source, path, *options)) == 0
    return read_gradebook(source.parent / "out")


def summary(rows):
    return {student: (int(row["score"]), row["status"]) for student, row in rows.items()}


def save_as_spreadsheet(source, rows, encoding="utf-8", delimiter=",", title=""):
    with (source.parent / "out/gradebook.csv").open(
        "w", encoding=encoding, errors="replace", newline=""
    ) as file:
        file.write(title)
        columns = list({name: None for row in rows.values() for name in row})
        writer = csv.DictWriter(file, columns, delimiter=delimiter)
        writer.writeheader()
        writer.writerows(reversed(rows.values()))


def page(source, name):
    return (source.parent / "out" / name).read_text(encoding="utf-8")
