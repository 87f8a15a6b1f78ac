import numpy as np
import pytest
from chains import assert_mean, sis_mean_infected
from conftest import reference

import epikit as ek
from epikit.models.sis_driver import Samplers

LOLLIPOP = [(0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3), (3, 4), (4, 5)]
RATES = "exogenous", "endogenous", "cure_rate", "coupling"
SAMPLERS = ["blind", "infected", "healthy", "boundary", "tree"]


@pytest.mark.parametrize("case", reference("sis_exact"))
def test_prevalence_matches_the_reference(case):
    model = ek.SIS(ek.graphs.from_edges(case["edges"]), **{name: case[name] for name in RATES})
    runs = model.simulate(2000, 60, seed=1, warmup=50)
    assert_mean(runs.table["prevalence"], case["prevalence"])


@pytest.mark.parametrize("sampler", SAMPLERS)
@pytest.mark.parametrize("exogenous", [0, 0.2])
def test_each_sampler_follows_the_chain_in_time(monkeypatch, sampler, exogenous):
    monkeypatch.setattr(Samplers, "_quickest", lambda *_: sampler)
    graph = ek.graphs.from_edges(LOLLIPOP, nodes=range(7))
    model = ek.SIS(graph, exogenous, 0.8, cure_rate=1.3, coupling="additive")
    runs = model.simulate(1.5, 5000, seed=1, infected=[4, 6], workers=1)
    truth = sis_mean_infected(LOLLIPOP, 7, lambda d: exogenous + 0.8 * d, 1.3, [4, 6], 1.5)
    assert_mean(runs.table["final_infected"], truth)
    table = runs.table
    assert (2 + 2 * table["infections"] - table["events"] == table["final_infected"]).all()


def test_changing_sampler_in_mid_run_keeps_the_law(monkeypatch):
    case, turns = reference("sis_exact")[-1], iter(SAMPLERS * 1000)
    monkeypatch.setattr(Samplers, "_quickest", lambda *_: next(turns))
    model = ek.SIS(ek.graphs.from_edges(case["edges"]), **{name: case[name] for name in RATES})
    runs = model.simulate(40_000, 30, seed=1, warmup=50, workers=1)
    assert_mean(runs.table["prevalence"], case["prevalence"])


def test_a_front_on_a_ring_moves_at_the_contact_rate():
    model = ek.SIS(ek.graphs.ring(100_000), 0, 1000, cure_rate=0, coupling="additive")
    assert_mean(model.simulate(10, 30, seed=1).table["infections"], 2 * 1000 * 10)


@pytest.mark.parametrize("coupling", ["multiplicative", "additive"])
@pytest.mark.parametrize("n", [1, 5])
def test_isolated_nodes_are_independent_two_state_chains(coupling, n):
    model = ek.SIS(ek.graphs.from_edges([], nodes=range(n)), 0.5, 7, 1.5, coupling)
    assert_mean(model.simulate(500, 40, seed=1, warmup=10).table["prevalence"], 0.25)


@pytest.mark.parametrize("graph", [ek.graphs.complete(4), ek.graphs.ring(4)], ids=repr)
@pytest.mark.parametrize("coupling", ["multiplicative", "additive"])
def test_without_infection_the_duration_is_the_last_cure(graph, coupling):
    table = ek.SIS(graph, 0, 0, 2, coupling).simulate(100, 2000, seed=1, infected=3).table
    assert_mean(table["duration"], (1 + 1 / 2 + 1 / 3) / 2)
    assert_mean(table["prevalence"], 3 / 2 / 4 / 100)
    assert (table["events"] == 3).all() and not table["censored"].any()


@pytest.mark.parametrize(
    "graph", [ek.graphs.complete(2000), ek.graphs.bipartite(900, 900)], ids=repr
)
def test_rates_past_the_largest_float(graph):
    model = ek.SIS(graph, 10 / 2000, 2.6)
    table = model.simulate(5, 2, seed=1, infected=20, warmup=4).table
    assert table["prevalence"].tolist() == [1, 1]


@pytest.mark.parametrize("case", reference("vital_exact"))
def test_open_sis_matches_the_reference(case):
    parameters = {name: value for name, value in case.items() if not name.startswith("mean_")}
    table = ek.OpenSIS(30, **parameters).simulate(5000, 60, seed=1, warmup=200).table
    assert_mean(table["mean_susceptible"], case["mean_susceptible"])
    assert_mean(table["mean_infected"], case["mean_infected"])
    population = table["mean_infected"] + table["mean_susceptible"]
    np.testing.assert_allclose(table["prevalence"], table["mean_infected"] / population)


def test_a_population_without_births_ends_at_its_last_death():
    runs = ek.OpenSIS(3, 0.5, 1.1, birth_rate=0, death_rate=0.5).simulate(200, 2000, seed=1)
    assert_mean(runs.table["duration"], (1 + 1 / 2 + 1 / 3) / 0.5)
    assert (runs.curves.query("time == 200")[["S", "I"]] == 0).all(axis=None)


@pytest.mark.filterwarnings("ignore:no one can ever be infected")
def test_an_empty_population_refills_by_births():
    model = ek.OpenSIS(0, 0, 1, birth_rate=1, death_rate=2)
    table = model.simulate(500, 40, seed=1, warmup=10).table
    assert_mean(table["mean_susceptible"], 0.5)
    assert (table[["duration", "prevalence"]] == 0).all(axis=None)


def test_unbounded_growth_is_refused():
    with pytest.raises(ValueError, match="birth_rate 1e\\+09 could grow"):
        ek.OpenSIS(3, 0.5, 1.1, birth_rate=1e9, death_rate=0).simulate(100)


@pytest.mark.parametrize(
    "make",
    [
        lambda **more: ek.SIS(ek.graphs.ring(4), 0, 5, **more),
        lambda **more: ek.OpenSIS(4, 0, 5, 1, 1, **more),
        lambda **more: ek.theory.exact_sis(ek.graphs.ring(4), 0, 5, **more),
    ],
)
@pytest.mark.filterwarnings("error")
def test_an_epidemic_switched_off_by_the_default_coupling_warns(make):
    with pytest.warns(UserWarning, match='coupling="additive"') as caught:
        make()
    assert [warning.filename for warning in caught] == [__file__]
    make(coupling="additive")
