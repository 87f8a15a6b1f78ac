import numpy as np
import pandas as pd
import pytest
from scipy.stats import kstest

import epikit as ek
from epikit.studies import validation


def test_a_cut_wait_goes_on_in_the_same_walkers_next():
    waits = pd.DataFrame(
        [(0, 1, False), (1, 2, True), (0, 4, True), (1, 8, True), (0, 16, False), (1, 32, False)]
        + [(0, 64, True)],
        columns=["walker", "duration", "censored"],
    )
    assert list(validation.join_cut_waits(waits)) == [1, 20, 42]
    assert list(validation.join_cut_waits(waits[:0])) == []


@pytest.mark.parametrize(("event", "rate"), [("walk", 2), ("onset", 3), ("recovery", 0.5)])
def test_joined_waits_of_short_runs_are_exponential_and_uncut_ones_are_not(event, rate):
    model = ek.Walkers(ek.graphs.complete(5), 8, walk_rate=2, onset_rate=3, recovery_rate=0.5)
    waits = model.simulate(2, runs=1000, seed=1, infected=4, log=True).log.holding_times(event)
    joined = validation.join_cut_waits(waits)
    assert len(joined) == (~waits["censored"]).sum()
    assert min(validation.exponential_tests(joined, rate).values()) > 1e-4
    assert max(validation.exponential_tests(joined, 1.3 * rate).values()) < 1e-4
    uncut = waits.loc[~waits["censored"], "duration"]
    assert max(validation.exponential_tests(uncut, rate).values()) < 1e-4


def test_intervals_cover_and_p_values_are_uniform_when_the_law_is_right():
    samples = np.random.default_rng(2).exponential(1 / 3, (300, 2000))
    tables = pd.concat(validation.exponential_summary(sample, 3, 0.8) for sample in samples)
    covered = tables["theory"].between(tables["low"], tables["high"]).groupby("statistic").mean()
    assert (abs(covered - 0.8) < 4 * np.sqrt(0.8 * 0.2 / 300)).all()
    p_values = pd.DataFrame(validation.exponential_tests(sample, 3) for sample in samples)
    for test in p_values:
        assert kstest(p_values[test], "uniform").pvalue > 1e-4


def test_only_the_shape_test_sees_a_wrong_law_with_the_right_mean():
    found = validation.exponential_tests(np.linspace(0, 2, 1000), 1)
    assert found["p_mean"] > 0.9 and found["p_ks"] < 1e-10


def test_two_equal_times_give_a_table_without_nan():
    table = validation.exponential_summary([1, 1], 1)
    assert table.notna().all(axis=None) and table.loc["median", "high"] == np.inf


def test_one_to_one_trials_find_each_vertexs_p():
    contagion = {"u": 0.1, "v": 0.5, "w": 0.9}
    model = ek.Walkers(ek.graphs.from_edges([("u", "v"), ("v", "w")]), 12, contagion=contagion)
    met = model.simulate(100, runs=100, seed=3, infected=6, log=True).log.encounters()
    assert (validation.check_contagion(met, contagion)["p_value"] > 1e-4).all()
    wrong, unseen = validation.check_contagion(met, {"v": 0.6, "x": 0.5}).itertuples()
    assert wrong.p_value < 1e-4 and wrong.high < 0.6
    assert unseen.trials == 0 and np.isnan(unseen.sample)


def test_published_values_are_within_one_and_a_half_percent_of_theory():
    times = ek.dataset("validation_times_published")
    theory = np.where(times["statistic"] == "median", np.log(2), 1) / times["rate"]
    assert len(times) == 18 and np.allclose(times["published"], theory, rtol=0.015)
    shares = ek.dataset("validation_contagion_published")
    assert np.allclose(shares["published"], shares["contagion"], rtol=0.015)


@pytest.mark.parametrize(
    ("function", "arguments", "name"),
    [
        (validation.exponential_tests, ([1], 1), "times"),
        (validation.exponential_tests, ([1, -1], 1), "times"),
        (validation.exponential_summary, ([1, np.nan], 1), "times"),
        (validation.exponential_summary, ([1, 2], 0), "rate"),
        (validation.exponential_summary, ([1, 2], 1, 95), "level"),
        (validation.join_cut_waits, ([1, 2],), "waits"),
        (validation.check_contagion, (pd.DataFrame(), {0: 0.5}), "encounters"),
    ],
)
def test_bad_arguments_are_named(function, arguments, name):
    with pytest.raises((TypeError, ValueError), match=f"^{name} must"):
        function(*arguments)
