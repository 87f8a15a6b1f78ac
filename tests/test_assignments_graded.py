"""Through `epikit release` and `epikit grade`, each assignment's own answers earn full marks."""

import ast
import csv
import shutil
import tarfile
from pathlib import Path

import nbformat
import pytest

from epikit.cli import main
from epikit.course.assignment import read_assignment, stock_assignments

SOURCES = {path.name: path for path in stock_assignments()}
with tarfile.open(Path(__file__).parent / "assignment_answers/handouts_0.1.0.tar.xz") as archive:
    EARLIER = {file.name: archive.extractfile(file).read().decode() for file in archive}


def signatures(source):
    functions = (node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.FunctionDef))
    return {(function.name, ast.unparse(function.args)) for function in functions}


@pytest.mark.parametrize("name", EARLIER)
def test_an_earlier_handout_has_the_same_exercises_and_points(name):
    """So the columns of an existing gradebook, and the marks typed into them, keep their sense."""
    assignment = read_assignment(SOURCES[name])
    now = {cell.grade_id: cell for cell in assignment.cells}
    points = {}
    for cell in nbformat.reads(EARLIER[name], 4).cells:
        tag = cell.metadata.nbgrader
        if tag.grade:
            points[tag.grade_id.removesuffix("_check")] = tag.points
        elif tag.solution:
            assert signatures(cell.source) == signatures(now[tag.grade_id].released)
    columns = assignment.exercises | {cell.grade_id: [cell] for cell in assignment.questions}
    assert points == {name: sum(cell.points for cell in cells) for name, cells in columns.items()}


@pytest.mark.parametrize("name", SOURCES)
def test_right_answers_earn_full_marks_on_either_handout_and_a_blank_one_none(name, tmp_path):
    source, submissions, out = SOURCES[name], tmp_path / "submissions", tmp_path / "graded"
    assert main(["release", str(source), "--out", str(submissions)]) == 0
    (submissions / name).rename(submissions / "blank.ipynb")
    answers = {cell.id: cell.source for cell in nbformat.read(source, 4).cells}
    handouts = {"solved": nbformat.read(submissions / "blank.ipynb", 4)}
    if name in EARLIER:
        handouts["earlier"] = nbformat.reads(EARLIER[name], 4)
    for who, handout in handouts.items():
        for cell in handout.cells:
            if cell.metadata.nbgrader.solution:
                cell.source = answers[cell.id] if cell.cell_type == "code" else f"Written {who}."
        nbformat.write(handout, submissions / f"{who}.ipynb")
    expected = {"blank": ("0", "20", "ok")} | dict.fromkeys(handouts, ("20", "20", "ok"))
    # The handouts share the run of the solutions. The key needs its own, so it is tried once.
    if name.startswith("a1"):
        shutil.copy(source, submissions / "key.ipynb")
        expected["key"] = expected["solved"]

    assert main(["grade", str(source), str(submissions), "--out", str(out), "--timeout=600"]) == 0
    with (out / "gradebook.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = {row["student_id"]: row for row in csv.DictReader(file)}
    assert {who: (r["score"], r["max_score"], r["status"]) for who, r in rows.items()} == expected
    if name in EARLIER:
        assert "edited" not in rows["earlier"]["notes"]
        (sheet,) = (page.read_text(encoding="utf-8") for page in out.glob("written/*.html"))
        assert "Written earlier." in sheet
        # Only the earlier questions ask for 150 words, so the marker is shown which was answered.
        assert "150 words" in sheet
