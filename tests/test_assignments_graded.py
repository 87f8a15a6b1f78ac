"""Through `epikit release` and `epikit grade`, each assignment's own answers earn full marks."""

import csv

import nbformat
import pytest

from epikit.cli import main
from epikit.course.assignment import stock_assignments


@pytest.mark.parametrize("source", stock_assignments(), ids=lambda path: path.name[:2])
def test_the_source_earns_full_marks_and_the_blank_student_version_none(source, tmp_path):
    submissions, out = tmp_path / "submissions", tmp_path / "graded"
    assert main(["release", str(source), "--out", str(submissions)]) == 0
    (submissions / source.name).rename(submissions / "blank.ipynb")
    nbformat.write(nbformat.read(source, 4), submissions / "solved.ipynb")
    assert main(["grade", str(source), str(submissions), "--out", str(out), "--timeout=600"]) == 0
    with (out / "gradebook.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = {r["student_id"]: (r["score"], r["max_score"]) for r in csv.DictReader(file)}
    assert rows == {"blank": ("0", "20"), "solved": ("20", "20")}
