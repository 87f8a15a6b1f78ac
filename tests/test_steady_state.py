import pytest
from scipy import stats

import epikit as ek

pytestmark = pytest.mark.filterwarnings("error")


def clique(n, total_exogenous, endogenous):
    return ek.SIS(ek.graphs.complete(n), total_exogenous / n, endogenous)


@pytest.mark.parametrize("level", [0.5, 0.95])
def test_intervals_cover_as_often_as_they_claim(level):
    model, seeds = clique(16, 10, 1.1), 120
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


def test_the_seed_decides_whatever_the_workers():
    model = clique(8, 10, 0.6)
    assert model.steady_state(seed=3, workers=1) == model.steady_state(seed=3, workers=2)
