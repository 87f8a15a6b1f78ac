"""The kit's assignments work in the real nbgrader, and its student versions equal ours."""

import os
import shutil
import sqlite3
import subprocess
import sys

import nbformat
import pytest

from epikit.course.assignment import read_assignment, stock_assignments
from epikit.course.release import student_version


def nbgrader(course, *arguments):
    done = subprocess.run(
        [sys.executable, "-m", "nbgrader", *arguments],
        cwd=course,
        env=os.environ | {"HOME": str(course), "JUPYTER_PREFER_ENV_PATH": "1"},
        capture_output=True,
        encoding="utf-8",
        errors="replace",
    )
    assert done.returncode == 0, done.stderr


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    pytest.importorskip("nbgrader", reason="nbgrader is a development dependency")
    root = tmp_path_factory.mktemp("nbgrader")
    (root / "source/kit").mkdir(parents=True)
    for path in stock_assignments():
        shutil.copy(path, root / "source/kit")
    nbgrader(root, "generate_assignment", "kit")
    return root


@pytest.mark.parametrize("path", stock_assignments(), ids=lambda path: path.stem)
def test_both_tools_release_the_same_text(course, path):
    theirs = nbformat.read(course / "release/kit" / path.name, as_version=4)
    ours = student_version(path)
    assert [cell.source for cell in ours.cells] == [cell.source for cell in theirs.cells]


def test_autograde_scores_our_student_versions(course):
    """Every answer is right but the last of each assignment, which is left as released."""
    (folder := course / "submitted/student_a/kit").mkdir(parents=True)
    expected = {}
    for path in stock_assignments():
        assignment, notebook = read_assignment(path), student_version(path)
        *solved, unsolved = assignment.exercises
        for cell, model in zip(notebook.cells, assignment.cells, strict=True):
            if model.grade_id in solved:
                cell.source = model.source
        nbformat.write(notebook, folder / path.name)
        for name, checks in assignment.exercises.items():
            expected |= {check.grade_id: check.points * (name != unsolved) for check in checks}
    nbgrader(course, "autograde", "kit")
    database = sqlite3.connect(course / "gradebook.db")
    query = "SELECT name, auto_score FROM grade JOIN base_cell ON cell_id = base_cell.id"
    scores = dict(database.execute(query))
    database.close()
    assert expected and {name: scores[name] for name in expected} == expected
