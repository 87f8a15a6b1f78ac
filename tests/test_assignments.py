"""The kit's own assignments accept right answers and reject wrong ones.

Cells run in this process for speed; test_assignments_graded.py goes through `epikit grade`.
"""

import ast
import importlib
import math
import re
from dataclasses import dataclass
from types import ModuleType

import nbformat
import numpy as np
import pytest
from assignment_answers import a4

from epikit.course import checks
from epikit.course.assignment import stock_assignments
from epikit.course.release import student_version

# Wrong answers overflow, and a constant sample has no spread.
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
NOTEBOOKS = {path.name[:2]: path for path in stock_assignments()}


@dataclass
class Exercise:
    name: str
    setup: str
    answer: str
    check: str
    answers: ModuleType

    @property
    def defines(self):
        return ast.parse(self.answer).body[0].name

    def load(self, answer=None):
        """A fresh namespace with this exercise alone answered, by source or by a function."""
        names = {"__name__": "__main__"}
        exec(self.setup, names)
        if callable(answer):
            names[self.defines] = answer
        else:
            exec(answer or self.answer, names)
        return names

    def run(self, answer=None, skip=None):
        check, skipped = re.subn(rf"(?m)^{skip}_checks\(\)$", "", self.check)
        assert skipped == (skip is not None)
        exec(check, self.load(answer))


def read_exercises():
    for short, path in NOTEBOOKS.items():
        cells = nbformat.read(path, 4).cells
        code = {c.metadata.nbgrader.grade_id: c.source for c in cells if c.cell_type == "code"}
        answers = importlib.import_module(f"assignment_answers.{short}")
        for name in code:
            if f"{name}_check" in code:
                yield Exercise(name, code["setup"], code[name], code[f"{name}_check"], answers)


EXERCISES = {exercise.name: exercise for exercise in read_exercises()}
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS.values(), ids=NOTEBOOKS)
each_exercise = pytest.mark.parametrize("exercise", EXERCISES.values(), ids=EXERCISES)
MISTAKES = [
    pytest.param(exercise, edits, id=f"{name}: {description}")
    for name, exercise in EXERCISES.items()
    for description, edits in exercise.answers.MISTAKES[name].items()
]
DELEGATING = [name for name, exercise in EXERCISES.items() if name in exercise.answers.DELEGATES]


def test_there_are_six_assignments():
    assert list(NOTEBOOKS) == ["a1", "a2", "a3", "a4", "a5", "a6"]


@each_notebook
def test_form(path):
    notebook = nbformat.read(path, 4)
    nbformat.validate(notebook)
    kinds = []
    for cell in notebook.cells:
        marks = cell.metadata.nbgrader
        assert marks.schema_version == 3
        assert marks.locked != marks.solution
        assert not cell.get("outputs") and cell.get("execution_count") is None
        kinds.append((cell.cell_type, marks.solution, marks.grade))
    assert 4 <= kinds.count(("code", True, False)) == kinds.count(("code", False, True)) <= 6
    assert kinds.count(("markdown", True, True)) == 1
    points = [c.metadata.nbgrader.points for c in notebook.cells if c.metadata.nbgrader.grade]
    headings = re.findall(r"(?m)^## .*\((\d+) points", "\n".join(c.source for c in notebook.cells))
    assert points == list(map(int, headings))
    assert (sum(points[:-1]), points[-1]) == (20, 5)


@each_notebook
def test_the_student_version_keeps_no_answer_or_hidden_check(path):
    for source, cell in zip(nbformat.read(path, 4).cells, student_version(path).cells, strict=True):
        assert "hidden_checks" not in cell.source
        if source.metadata.nbgrader.solution and cell.cell_type == "markdown":
            assert cell.source == "YOUR ANSWER HERE"
        elif source.metadata.nbgrader.solution:
            kept = {type(node) for node in ast.walk(ast.parse(cell.source))}
            assert ast.Raise in kept and kept.isdisjoint({ast.Return, ast.Assign})


@each_notebook
def test_a_right_notebook_fails_by_chance_under_once_in_ten_thousand(path, monkeypatch):
    comparisons = []
    for name in ("frequencies", "distribution"):
        monkeypatch.setattr(checks, name, lambda *args: comparisons.append(args))
    names = {"__name__": "__main__"}
    for cell in nbformat.read(path, 4).cells:
        if cell.cell_type == "code":
            exec(cell.source, names)
    assert len(comparisons) * checks.RISK < 1e-4


@each_exercise
def test_our_answer_passes_with_the_other_exercises_left_blank(exercise):
    exercise.run()


@each_exercise
def test_a_differently_written_answer_passes(exercise):
    exercise.run(getattr(exercise.answers, exercise.defines))


@pytest.mark.parametrize("name", [n for n, e in EXERCISES.items() if "rng)" in e.answer])
def test_another_random_stream_passes(name):
    exercise, other = EXERCISES[name], np.random.Generator(np.random.Philox(5))
    ours = exercise.load()[name]

    def answer(*args, **named):
        return ours(**named | {"rng": other}) if named else ours(*args[:-1], other)

    exercise.run(answer)


@pytest.mark.parametrize(("exercise", "edits"), MISTAKES)
def test_a_typical_mistake_is_explained_and_also_fails_the_hidden_checks(exercise, edits):
    answer = exercise.answer
    for old, new in zip(edits[::2], edits[1::2], strict=True):
        assert answer.count(old) == 1
        answer = answer.replace(old, new)
    with pytest.raises(AssertionError, match=r"\w+ \w+"):
        exercise.run(answer, skip="hidden")
    with pytest.raises((AssertionError, ArithmeticError)):
        exercise.run(answer, skip="visible")


@each_exercise
@pytest.mark.parametrize("constant", [None, math.nan, 0, 0.5, [], (math.nan, math.nan)], ids=repr)
def test_a_constant_answer_fails_both_kinds_of_check(exercise, constant):
    for skip in ("visible", "hidden"):
        with pytest.raises((AssertionError, AttributeError, IndexError, TypeError, ValueError)):
            exercise.run(lambda *args, **named: constant, skip)


@each_exercise
def test_an_answer_of_the_right_shape_but_full_of_nan_fails(exercise):
    ours = exercise.load()[exercise.defines]

    def spoilt(value):
        if isinstance(value, dict):
            return dict.fromkeys(value, math.nan)
        is_sequence = isinstance(value, list | tuple | np.ndarray)
        return [spoilt(part) for part in value] if is_sequence else math.nan

    with pytest.raises((AssertionError, AttributeError)):
        exercise.run(lambda *args, **named: spoilt(ours(*args, **named)), skip="visible")


@pytest.mark.parametrize("name", DELEGATING)
@pytest.mark.parametrize("skip", ["visible", "hidden"])
def test_calling_epikit_earns_nothing(name, skip):
    exercise = EXERCISES[name]
    with pytest.raises(AssertionError, match=r"Your answer calls epikit\."):
        exercise.run(exercise.answers.DELEGATES[name], skip)


def test_calling_networkx_for_preferential_attachment_earns_nothing():
    with pytest.raises(AssertionError, match="Your answer calls networkx"):
        EXERCISES["grow_network"].run(a4.network_by_networkx)


@pytest.mark.parametrize(
    "name",
    [
        *("time_average", "difference_interval", "batch_errors", "flip_rates"),
        *("node_probabilities", "star_probabilities", "passage_time", "law_at", "final_size"),
        *("grow_network", "endemic_level", "thresholds_without_hubs", "still_going", "ccdf"),
    ],
)
def test_the_hidden_checks_agree_with_epikit_where_it_solves_the_same_problem(name, monkeypatch):
    monkeypatch.setattr(checks, "own_work", lambda *libraries: lambda function: function)
    exercise = EXERCISES[name]
    exercise.run(exercise.answers.DELEGATES[name], skip="visible")


def test_the_suspect_simulator_fails_as_it_is_given():
    cells = nbformat.read(NOTEBOOKS["a6"], 4).cells
    (suspect,) = (cell.source for cell in cells if cell.id == "suspect_simulator")
    for skip in ("visible", "hidden"):
        with pytest.raises(AssertionError, match="too far from its probability"):
            EXERCISES["repaired"].run(suspect + "\nrepaired = suspect", skip)
