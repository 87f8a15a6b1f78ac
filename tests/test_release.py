"""Student versions hold no secrets, and a malformed source is an error."""

import nbformat
import pytest
from course_samples import SECRET, graded, source_notebook, write_source
from hypothesis import given
from hypothesis import strategies as st
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from epikit.cli import main
from epikit.course import markers
from epikit.course.release import student_version


def test_no_solution_hidden_check_or_output_is_released(tmp_path):
    notebook = source_notebook()
    notebook.metadata.widgets = {"state": SECRET}
    notebook.cells[2].outputs = [new_output("stream", text=SECRET)]
    notebook.cells[2].metadata.note = SECRET
    notebook.cells[-1].attachments = {"answer.png": {"image/png": SECRET}}
    task = graded("task", f"Draw.\n=== BEGIN MARK SCHEME ===\n{SECRET}\n=== END MARK SCHEME ===")
    task = new_markdown_cell(task.source, metadata=task.metadata)
    task.metadata.nbgrader.update(task=True, points=1)
    notebook.cells.append(task)
    released = student_version(write_source(tmp_path, notebook))
    nbformat.validate(released)
    for secret in (SECRET, "2 * x", "model answer", "BEGIN"):
        assert secret not in nbformat.writes(released)
    stub = "def double(x):\n    # YOUR CODE HERE\n    raise NotImplementedError()"
    assert released.cells[2].source == stub
    assert released.cells[3].source == "assert close(double(3), 6), 'double(3) should be 6'"


def answer(begin, end):
    return graded("q", f"{begin}\nx = 1\n{end}", solution=True)


@pytest.mark.parametrize(
    "cell",
    [
        answer("### BEGIN SOLUTION", ""),
        answer("", "### END SOLUTION"),
        answer("### END SOLUTION", "### BEGIN SOLUTION"),
        answer("### BEGIN SOLUTION\n### BEGIN SOLUTION", "### END SOLUTION"),
        answer("### BEGIN SOLUTION", "### END HIDDEN TESTS"),
        answer("y = 2  ### BEGIN SOLUTION", "### END SOLUTION"),
        answer("### BEGIN HIDDEN TESTS", "### END HIDDEN TESTS"),
        new_code_cell("### BEGIN SOLUTION\nx = 1\n### END SOLUTION"),
        new_markdown_cell("=== BEGIN SOLUTION ===\nx\n=== END SOLUTION ==="),
        new_markdown_cell("<!-- begin solution -->\nx\n<!-- end solution -->"),
        new_code_cell("### BEGIN HIDDEN TESTS\nassert 1\n### END HIDDEN TESTS"),
        graded("q", "### BEGIN SOLUTION\nx = 1\n### END SOLUTION", points=1),
        graded("q", "if x:\n    ### BEGIN HIDDEN TESTS\n    f()\n    ### END HIDDEN TESTS", 1),
        graded("q", "### HASHED AUTOTEST f(1)", points=1),
        graded("double", "x = 1", solution=True),
        graded("../q", "x = 1", solution=True),
        graded("q", "assert x", points=-1),
        new_code_cell("x = 1", metadata={"nbgrader": {"grade_id": "q", "soluton": True}}),
        *[
            graded("q", f"{line.format('BEGIN')}\nassert x\n{line.format('END')}", points=1)
            for line in [
                "### {} HIDDEN TEST",
                "### {} HIDEN TESTS",
                "### {}  HIDDEN TESTS",
                "### {}_HIDDEN_TESTS",
                "###{}HIDDENTESTS",
                "### HIDDEN TESTS {}",
                "### {} TESTS",
                "# {} hidden tests for the first exercise",
                "### {} SOLUTON",
                "{} HIDDEN TEST",
            ]
        ],
    ],
    ids=lambda cell: cell.source[:30],
)
def test_a_malformed_cell_is_named(tmp_path, cell):
    notebook = source_notebook()
    notebook.cells.append(cell)
    with pytest.raises(ValueError, match=r"hw.ipynb, cell 13: "):
        student_version(write_source(tmp_path, notebook))


@given(st.integers(0, 17), st.integers(0, 1), st.sampled_from(["", "x", "E", " ", "_"]))
def test_no_slip_of_one_key_leaks(position, removed, inserted):
    begin, end = (
        "### " + text[:position] + inserted + text[position + removed :]
        for text in ("BEGIN HIDDEN TESTS", "END HIDDEN TESTS")
    )
    try:
        text, _ = markers.cut_regions(f"{begin}\n{SECRET}\n{end}", True, {markers.HIDDEN})
    except ValueError:
        return
    assert SECRET not in text


@pytest.mark.parametrize(
    "line", ["## Solution", "# Hidden tests use other inputs", "# start at 0", "# end of the loop"]
)
@pytest.mark.parametrize("is_code", [True, False])
def test_ordinary_lines_are_not_taken_for_markers(line, is_code):
    assert markers.cut_regions(line, is_code, set()) == (line, set())


def test_release_never_overwrites_unasked(tmp_path, capsys):
    source, out = write_source(tmp_path), tmp_path / "out"
    command = ["release", str(source), "--out", str(out)]
    assert main(command) == main(command) == 0
    (out / "hw.ipynb").write_text("my work")
    assert main(command) == 2 and "--force" in capsys.readouterr().err
    assert (out / "hw.ipynb").read_text() == "my work"
    assert main([*command, "--force"]) == 0
    assert "YOUR CODE HERE" in (out / "hw.ipynb").read_text()
    assert main(["release", str(source), "--out", str(tmp_path), "--force"]) == 2
    assert SECRET in source.read_text()


def test_one_bad_source_releases_nothing(tmp_path):
    write_source(tmp_path)
    nbformat.write(new_notebook(cells=[new_code_cell("x = 1")]), tmp_path / "unmarked.ipynb")
    assert main(["release", str(tmp_path), "--out", str(tmp_path / "out")]) == 2
    assert not (tmp_path / "out").exists()
