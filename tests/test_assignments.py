"""The kit's own assignments accept right answers and reject wrong ones.

Cells run in this process for speed; test_assignments_graded.py goes through `epikit grade`.
"""

import ast
import contextlib
import importlib
import itertools
import math
import re
from dataclasses import dataclass
from types import ModuleType
from unittest.mock import Mock

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pandas as pd
import pytest
from assignment_answers import a4

from epikit.course import checks
from epikit.course.assignment import Cell, read_assignment, stock_assignments
from epikit.course.release import student_version

# Wrong answers overflow, and a constant sample has no spread.
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
NOTEBOOKS = {path.name[:2]: path for path in stock_assignments()}


@dataclass
class Exercise:
    name: str
    setup: str
    answer: str
    checks: list[Cell]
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

    def run(self, answer=None, skip=None, only=None):
        names = self.load(answer)
        for check in [only] if only else self.checks:
            source, skipped = re.subn(rf"(?m)^{skip}_checks\(\)$", "", check.source)
            assert skipped == (skip is not None)
            exec(source, names)

    def mistaken(self, description):
        answer, edits = self.answer, self.answers.MISTAKES[self.name][description]
        for old, new in zip(edits[::2], edits[1::2], strict=True):
            assert answer.count(old) == 1
            answer = answer.replace(old, new)
        return answer


def answers_to(path):
    return importlib.import_module(f"assignment_answers.{path.name[:2]}")


def read_exercises():
    for path in NOTEBOOKS.values():
        assignment = read_assignment(path)
        code = {cell.grade_id: cell.source for cell in assignment.cells}
        for name, its_checks in assignment.exercises.items():
            setup = code["setup"] + "\n" + code.get(f"{name}_helper", "")
            yield Exercise(name, setup, code[name], its_checks, answers_to(path))


EXERCISES = {exercise.name: exercise for exercise in read_exercises()}
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS.values(), ids=NOTEBOOKS)
each_exercise = pytest.mark.parametrize("exercise", EXERCISES.values(), ids=EXERCISES)
MISTAKES = [(name, slip) for name, e in EXERCISES.items() for slip in e.answers.MISTAKES[name]]
PARTIAL = [(*key, n) for path in NOTEBOOKS.values() for key, n in answers_to(path).PARTIAL.items()]
DELEGATING = [name for name, exercise in EXERCISES.items() if name in exercise.answers.DELEGATES]


@pytest.fixture
def unwatched(monkeypatch):
    """`own_work` watches every call, which makes a check several times slower."""
    monkeypatch.setattr(checks, "own_work", lambda *libraries: lambda function: function)


def test_there_are_seven_assignments():
    assert list(NOTEBOOKS) == ["a1", "a2", "a3", "a4", "a5", "a6", "a7"]


@each_notebook
def test_form(path):
    notebook, assignment = nbformat.read(path, 4), read_assignment(path)
    nbformat.validate(notebook)
    for cell in notebook.cells:
        marks = cell.metadata.nbgrader
        assert marks.schema_version == 3
        assert marks.locked != (marks.solution or cell.id == "study_run")
        assert not cell.get("outputs") and cell.get("execution_count") is None
        assert ("alt" in cell.metadata) == ("plt.show()" in cell.source)
        assert ("alt" in cell.metadata) == ("use_style(alt_text=True)" in cell.source)
    for check in (cell for cell in assignment.cells if cell.is_check):
        assert 0 < check.points <= 3 and check.source.startswith(f"# {check.points:g} point")
    (question,) = assignment.questions
    points = [sum(check.points for check in cells) for cells in assignment.exercises.values()]
    headings = re.findall(r"(?m)^## .*\((\d+) points", "\n".join(c.source for c in notebook.cells))
    assert [*points, question.points] == list(map(int, headings))
    assert (sum(points), question.points) == (20, 5)
    for scheme in question.source.split("\n---\n"):  # the second is for the earlier question
        assert sum(map(int, re.findall(r"\((\d)\)[;,.]", scheme))) == 5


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
def test_the_study_draws_a_figure_and_bears_out_the_model_answer(path, monkeypatch, capsys):
    shown = []
    monkeypatch.setattr(plt, "show", lambda: shown.append(plt.gcf()))
    names = {"__name__": "__main__"}
    with plt.rc_context():
        for cell in read_assignment(path).cells:
            if cell.is_code and not cell.is_check:
                exec(cell.source, names)
    (figure,) = shown
    plt.close(figure)
    assert all(ax.has_data() and ax.get_xlabel() for ax in figure.axes)
    assert capsys.readouterr().err == ""
    answers_to(path).confirm_study(names)


@each_exercise
def test_our_answer_passes_quietly_with_the_other_exercises_left_blank(
    exercise, monkeypatch, capsys, recwarn, unwatched
):
    spies = {name: Mock(wraps=getattr(checks, name)) for name in ("frequencies", "distribution")}
    for name, spy in spies.items():
        monkeypatch.setattr(checks, name, spy)
    for check in exercise.checks:
        exercise.run(only=check)
    # nbgrader gives no points to a cell that writes to stderr.
    assert capsys.readouterr().err == "" and not recwarn.list
    # With at most six exercises, a right notebook fails by chance under once in ten thousand.
    assert 6 * sum(spy.call_count for spy in spies.values()) * checks.RISK < 1e-4


@each_exercise
def test_a_differently_written_answer_passes(exercise, request):
    answer = getattr(exercise.answers, exercise.defines)
    exercise.run(answer, skip="hidden", only=exercise.checks[0])
    request.getfixturevalue("unwatched")
    exercise.run(answer)


@pytest.mark.parametrize("name", [name for name in EXERCISES if name != "agenda"])
def test_a_pandas_series_will_do_for_a_sequence(name, unwatched):
    exercise = EXERCISES[name]
    ours = exercise.load()[name]

    def recast(value):
        if isinstance(value, tuple):
            return [recast(part) for part in value]
        is_flat = isinstance(value, list | np.ndarray) and np.ndim(value) == 1
        return pd.Series(value) if is_flat else value

    exercise.run(lambda *args, **named: recast(ours(*args, **named)), skip="hidden")


@pytest.mark.parametrize("name", [n for n, e in EXERCISES.items() if "rng)" in e.answer])
def test_another_random_stream_passes(name, unwatched):
    exercise, other = EXERCISES[name], np.random.Generator(np.random.Philox(5))
    ours = exercise.load()[name]

    def answer(*args, **named):
        return ours(**named | {"rng": other}) if named else ours(*args[:-1], other)

    exercise.run(answer)


@pytest.mark.parametrize(("name", "description"), MISTAKES)
def test_a_typical_mistake_is_explained_and_also_fails_the_hidden_checks(
    name, description, unwatched
):
    exercise = EXERCISES[name]
    answer = exercise.mistaken(description)
    with pytest.raises(AssertionError, match=r"\w+ \w+"):
        exercise.run(answer, skip="hidden")
    if not description.startswith("capped"):  # a long run is slow, and one is enough
        with pytest.raises((AssertionError, ArithmeticError)):
            exercise.run(answer, skip="visible")


@pytest.mark.parametrize(("name", "description", "points"), PARTIAL)
def test_a_partly_right_answer_earns_part_of_the_points(name, description, points, unwatched):
    exercise, earned = EXERCISES[name], 0
    answer = exercise.mistaken(description)
    for check in exercise.checks:
        with contextlib.suppress(AssertionError):
            exercise.run(answer, only=check)
            earned += check.points
    assert earned == points


@each_exercise
@pytest.mark.parametrize("constant", [None, math.nan, 0, 0.5, [], (math.nan, math.nan)], ids=repr)
def test_a_constant_answer_fails_both_parts_of_every_check(exercise, constant, unwatched):
    for check, skip in itertools.product(exercise.checks, ("visible", "hidden")):
        with pytest.raises((AssertionError, AttributeError, IndexError, TypeError, ValueError)):
            exercise.run(lambda *args, **named: constant, skip, check)


@each_exercise
def test_an_answer_of_the_right_shape_but_full_of_nan_fails(exercise, unwatched):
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
def test_the_hidden_checks_agree_with_epikit_where_it_solves_the_same_problem(name, unwatched):
    exercise = EXERCISES[name]
    exercise.run(exercise.answers.DELEGATES[name], skip="visible")


def test_the_suspect_simulator_fails_as_it_is_given(unwatched):
    cells = nbformat.read(NOTEBOOKS["a6"], 4).cells
    (suspect,) = (cell.source for cell in cells if cell.id == "suspect_simulator")
    exercise = EXERCISES["repaired"]
    for check, skip in itertools.product(exercise.checks, ("visible", "hidden")):
        with pytest.raises(AssertionError, match="too far from its probability"):
            exercise.run(suspect + "\nrepaired = suspect", skip, check)
