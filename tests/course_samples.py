"""A small assignment, and ways to make submissions of it."""

import copy
import csv
import json

import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from epikit.course.release import student_version

SECRET = "918273"  # occurs in hidden tests only
RIGHT = {
    "double": "def double(x):\n    return x + x",
    "square": "def square(x):\n    return x**2",
    "quadruple": "def quadruple(x):\n    return double(double(x))",
}


def graded(grade_id, source, points=None, solution=False, new=new_code_cell):
    tag = {"grade_id": grade_id, "grade": points is not None, "solution": solution}
    tag |= {"locked": not solution, "task": False, "schema_version": 3}
    return new(source, metadata={"nbgrader": tag | ({} if points is None else {"points": points})})


def exercise(name, body, visible, hidden, points):
    answer = f"def {name}(x):\n    ### BEGIN SOLUTION\n    return {body}\n    ### END SOLUTION"
    check = (
        f"assert close({name}(3), {visible}), '{name}(3) should be {visible}'\n"
        "### BEGIN HIDDEN TESTS\n"
        f"np.testing.assert_allclose({name}({SECRET}), {hidden}, err_msg='input {SECRET}')\n"
        "### END HIDDEN TESTS"
    )
    return [
        new_markdown_cell(f"Write `{name}`."),
        graded(name, answer, solution=True),
        graded(f"{name}_check", check, points),
    ]


def source_notebook():
    """Worth 1 + 2 + 4 points, so that a score tells which exercises passed."""
    cells = [
        new_code_cell("import numpy as np\n\ndef close(a, b):\n    return abs(a - b) < 1e-9"),
        *exercise("double", "2 * x", 6, f"2 * {SECRET}", 1),
        *exercise("square", "x * x", 9, f"{SECRET}**2", 2),
        *exercise("quadruple", "2 * double(x)", 12, f"4 * {SECRET}", 4),
        new_markdown_cell("Why?"),
        graded("why", "Because of the model answer.", 3, solution=True, new=new_markdown_cell),
    ]
    cells[9].source = "from epikit.course import checks\n" + cells[9].source.replace(
        "np.testing.assert_allclose", "checks.close"
    ).replace("err_msg", "what")
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    return new_notebook(cells=cells, metadata={"kernelspec": kernel})


def write_source(folder, notebook=None):
    path = folder / "hw.ipynb"
    nbformat.write(notebook or source_notebook(), path)
    return path


class Student:
    """A student version with the right answers, or the given ones; None leaves the stub."""

    def __init__(self, source, **answers):
        self.notebook = student_version(source)
        self.cells = self.notebook.cells
        for name, text in (RIGHT | answers).items():
            if text is not None:
                self[name].source = text

    def __getitem__(self, grade_id):
        return self.cells[self.index(grade_id)]

    def index(self, grade_id):
        ids = [cell.metadata.get("nbgrader", {}).get("grade_id") for cell in self.cells]
        return ids.index(grade_id)

    def add(self, source, before):
        self.cells.insert(self.index(before), new_code_cell(source))
        return self

    def paste(self, grade_id, source):
        cell = copy.deepcopy(self[grade_id])
        cell.source, cell.id = source, "pasted"
        self.cells.insert(self.index(grade_id) + 1, cell)
        return self

    def delete(self, grade_id):
        del self.cells[self.index(grade_id)]
        return self

    def __bytes__(self):
        return json.dumps(self.notebook).encode()


def write_files(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(bytes(content))
    return folder


def read_gradebook(out):
    with (out / "gradebook.csv").open(encoding="utf-8-sig", newline="") as file:
        return {row["student_id"]: row for row in csv.DictReader(file)}
