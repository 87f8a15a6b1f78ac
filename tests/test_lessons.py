"""What every lesson offers a student, and how the student's copy is made."""

import re
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook

import epikit as ek
from epikit.course.lessons import student_lesson

LESSONS = sorted((Path(__file__).parent.parent / "notebooks").glob("[0-9][0-9]_*.ipynb"))
TURN = """def double(x):
    ### BEGIN SOLUTION
    return 2 * x
    ### END SOLUTION


with ek.your_turn("double"):
    assert double(3) == 6, "double(3) should be 6."
"""


def is_turn(cell):
    return "your-turn" in cell.metadata.get("tags", [])


@pytest.mark.parametrize("path", LESSONS[1:], ids=lambda path: path.stem)
def test_a_lesson_has_cells_to_fill_few_predicts_and_further_reading(path):
    cells = nbformat.read(path, as_version=4).cells
    turns = [number for number, cell in enumerate(cells) if is_turn(cell)]
    assert len(turns) in (2, 3)
    for number in turns:
        assert "<summary>Hint" in cells[number - 1].source
        assert " is right." in cells[number].outputs[0].text
    prose = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    assert len(re.findall(r"\*\*Predict", prose)) in (3, 4)
    assert "Read further" in prose and "glossary.md" in prose


@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_pictures_are_described_and_the_students_copy_shows_no_answer(path):
    for cell in nbformat.read(path, as_version=4).cells:
        if any("image/png" in output.get("data", {}) for output in cell.get("outputs", [])):
            assert len(cell.metadata.get("alt", "").split()) >= 5, cell.source
    copy = student_lesson(path)
    assert any("use_style(alt_text=True)" in cell.source for cell in copy.cells)
    nbformat.validate(copy)
    for cell, following in zip(copy.cells, copy.cells[1:] + [None], strict=True):
        assert not cell.get("outputs") and not cell.get("execution_count")
        assert "BEGIN SOLUTION" not in cell.source
        if is_turn(cell):
            assert "NotImplementedError" in cell.source
            assert following.metadata.jupyter.source_hidden


def copy_of(source, folder):
    cell = new_code_cell(source, metadata={"tags": ["your-turn"]})
    nbformat.write(new_notebook(cells=[cell]), folder / "lesson.ipynb")
    return [cell.source for cell in student_lesson(folder / "lesson.ipynb").cells]


@pytest.mark.parametrize(
    ("typed", "reply", "kept"),
    [
        ("raise NotImplementedError()", "not yet", 10),
        ("return x * x", "not quite. double(3) should be 6.", 10),
        ("return x / 0", "not quite. ZeroDivisionError: division by zero\n    line 3", 10),
        ("return x + 3", "double is right", 8),
    ],
)
def test_the_solution_stands_in_until_the_students_function_passes(
    typed, reply, kept, tmp_path, capsys
):
    blank, solution = copy_of(TURN, tmp_path)
    assert "2 * x" not in blank
    names = {"ek": ek}
    exec(blank.replace("raise NotImplementedError()", typed), names)
    exec(solution, names)
    assert reply in capsys.readouterr().out and names["double"](5) == kept


def test_a_check_lets_an_interrupt_through():
    with pytest.raises(KeyboardInterrupt), ek.your_turn("endless"):
        raise KeyboardInterrupt
    assert not ek.your_turn.solved("endless")


@pytest.mark.parametrize("source", [TURN.split("with")[0], re.sub("###.*", "", TURN)])
def test_a_cell_without_its_region_or_its_check_is_refused(source, tmp_path):
    with pytest.raises(ValueError, match="lesson.ipynb, cell 1: a your-turn cell needs"):
        copy_of(source, tmp_path)
