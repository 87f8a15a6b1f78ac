"""The checks that harness/lesson_run.py adds to each lesson's run can fail."""

import pytest
from lesson_probe import faults

import epikit as ek


def refuses(ax, n):
    if n == 0:
        raise ValueError("n must be above 0")
    return draws(ax, n)


def draws(ax, n):
    ax.plot([0, n])
    return {"n": n}


@pytest.mark.parametrize(
    ("draw", "expected"),
    [
        (refuses, []),
        (lambda ax, n: draws(ax, 1 / n), ["n = 0: ZeroDivisionError"]),
        (lambda ax, n: draws(ax, max(range(n))), ["n = 0: ValueError"]),
        (lambda ax, n: draws(ax, n) if n < 9 else {"n": n}, ["n = 9: an empty picture"]),
    ],
)
def test_the_check_tells_a_refusal_from_an_accident(draw, expected):
    found = faults(ek.panel(draw, n=(0, 9, 3)))
    assert len(found) == len(expected)
    assert all(map(str.startswith, found, expected))
