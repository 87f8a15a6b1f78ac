from functools import cache

import pytest
from scipy import stats

import epikit as ek
from epikit.models import steady_state

pytestmark = pytest.mark.filterwarnings("error")


def clique(n, total_exogenous, endogenous):
    return ek.SIS(ek.graphs.complete(n), total_exogenous / n, endogenous)


SIMULATE_ONCE = cache(ek.SIS.simulate)  # both levels look at the same runs
SMALL_CLIQUE = clique(16, 10, 1.1)


@pytest.mark.parametrize("level", [0.5, 0.95])
def test_intervals_cover_as_often_as_they_claim(level, monkeypatch):
    monkeypatch.setattr(ek.SIS, "simulate", SIMULATE_ONCE)
    model, seeds = SMALL_CLIQUE, 120
    truth = model.exact().prevalence
    covered = sum(truth in model.steady_state(s, level=level, workers=1) for s in range(seeds))
    assert stats.binomtest(covered, seeds, level).pvalue > 1e-3


@pytest.mark.parametrize(
    "model",
    [
        clique(2000, 10, 2.6),
        clique(100, 1, 1.05),
        clique(5, 1e-8, 1.5),
        ek.SIS(ek.graphs.star(8), 0.3, 0.5, 1200, "additive"),
        ek.SIS(ek.graphs.ring(8), 0, 0.5, coupling="additive"),
        ek.SIS(ek.graphs.ring(8), 1, 2, cure_rate=0),
    ],
    ids=repr,
)
def test_extreme_models_get_a_narrow_true_interval(model):
    estimate, truth = model.steady_state(seed=1, level=0.9999), model.exact().prevalence
    assert truth in estimate
    assert estimate.high - estimate.low < 0.2 * truth + 1e-11


@pytest.mark.parametrize(
    ("model", "wells"),
    [
        (clique(100, 1, 1.1), (0.0115, 0.9913)),
        # Both ends fall at random to one side or the other, so their averages agree.
        (ek.SIS(ek.graphs.bipartite(20, 25), 30, 0.01), (20 / 45, 24 / 45)),
    ],
    ids=["two ends", "two sides"],
)
def test_stuck_runs_warn_and_span_every_well(model, wells):
    with pytest.warns(ek.MetastabilityWarning) as caught:
        estimate = model.steady_state(seed=1)
    assert all(value in estimate for value in (*wells, model.exact().prevalence))
    assert caught[0].filename == __file__
    assert 'method="splitting"' in str(caught[0].message)
    assert "never met" in repr(estimate)


def test_the_final_runs_catch_what_the_pilot_missed(monkeypatch):
    monkeypatch.setattr(steady_state, "_have_forgotten", lambda *_: True)
    with pytest.warns(ek.MetastabilityWarning, match="remember their start"):
        clique(100, 1, 1.1).steady_state(seed=1)


def test_the_interval_reaches_towards_an_end_that_was_slow_to_be_left():
    model = clique(20, 0.5, 1.55)
    exact, estimate = model.exact(), model.steady_state(seed=1)
    assert exact.hitting_time(0, 20) > 100
    assert estimate.mean - estimate.low > 2 * (estimate.high - estimate.mean)
    assert exact.prevalence in estimate


@pytest.mark.parametrize("method", ["runs", "splitting"])
def test_without_outside_infection_the_long_run_is_zero(method):
    endemic = ek.SIS(ek.graphs.complete(100), 0, 0.03, coupling="additive")
    with pytest.warns(ek.MetastabilityWarning, match=r"exactly 0.*quasi_stationary\(\)") as caught:
        estimate = endemic.steady_state(seed=1, method=method)
    assert (estimate.low, estimate.mean, estimate.high) == (0, 0, 0)
    assert "quasi_stationary" in repr(estimate)
    assert caught[0].filename == __file__


def test_the_seed_decides_whatever_the_workers():
    model = clique(8, 10, 0.6)
    assert model.steady_state(seed=3, workers=1) == model.steady_state(seed=3, workers=2)
