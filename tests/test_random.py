import math

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from epikit.kernels import choice, random

SIGNIFICANCE = 1e-4


@numba.njit
def draw(function, rng, out):
    for index in range(len(out)):
        out[index] = function(rng)
    return out


@numba.njit
def minus_log(x):
    return random.minus_log(x)


@numba.njit
def leaves_drawn(rates, rng, draws):
    tree, found = np.zeros(2 * len(rates)), np.zeros(len(rates))
    for leaf in range(len(rates)):
        choice.set_rate(tree, leaf, 1e200)
        choice.set_rate(tree, leaf, rates[leaf])
    for _ in range(draws):
        found[choice.any_leaf(tree, rng)] += 1
    return found


def test_sfc64_is_numpys_bit_for_bit():
    theirs = np.random.SFC64(7)
    ours = draw(random.sfc64, theirs.state["state"]["state"].copy(), np.empty(100, np.uint64))
    assert ours.tolist() == theirs.random_raw(100).tolist()


@given(st.floats(2.0**-53, 1, exclude_max=True))
def test_the_logarithm_is_right_to_rounding(x):
    assert minus_log(x) == pytest.approx(-math.log(x), rel=1e-15, abs=0)


@pytest.mark.parametrize(
    ("name", "law"), [("uniform", stats.uniform), ("exponential", stats.expon)]
)
def test_draws_follow_their_law_singly_and_in_pairs(name, law):
    levels = law.cdf(draw(getattr(random, name), random.stream(1), np.empty(2**20)))
    assert stats.kstest(levels, "uniform").pvalue > SIGNIFICANCE
    for lag in 1, random.BATCH:
        first, second = levels.reshape(-1, 2, lag).transpose(1, 0, 2).reshape(2, -1)
        cells = np.histogram2d(first, second, 32, [[0, 1], [0, 1]])[0]
        assert stats.chisquare(cells.ravel()).pvalue > SIGNIFICANCE


def test_the_sum_tree_picks_by_rate_and_never_a_zero():
    rates = np.array([0, 1, 2.5, 0, 0.01, 3, 0])
    found = leaves_drawn(rates, random.stream(1), 100_000)
    assert not found[rates == 0].any()
    expected = 100_000 * rates[rates > 0] / rates.sum()
    assert stats.chisquare(found[rates > 0], expected).pvalue > SIGNIFICANCE


@given(st.lists(st.sampled_from([0, 1e-3, 0.7, 1, 5, 1e3]), min_size=1, max_size=30).filter(any))
def test_an_alias_table_gives_each_row_its_share(rates):
    table = choice.alias_table(np.array(rates, dtype=float))
    keep = np.minimum(table["keep"], 1)
    shares = keep + np.bincount(table["alias"], 1 - keep, len(rates))
    np.testing.assert_allclose(shares / len(rates), np.divide(rates, sum(rates)), atol=1e-12)
