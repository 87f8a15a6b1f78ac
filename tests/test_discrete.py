import itertools

import numpy as np
import pytest
from chains import assert_mean, discrete_by_node

import epikit as ek

LOLLIPOP = [(0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3), (3, 4), (4, 5)]
CLIQUE = list(itertools.combinations(range(7), 2))


@pytest.mark.parametrize("edges", [LOLLIPOP, CLIQUE], ids=["lollipop", "clique"])
@pytest.mark.parametrize(("beta", "gamma"), [(0.1, 0.3), (0.7, 0.2)])
def test_prevalence_by_degree_follows_the_exact_chain(edges, beta, gamma):
    graph = ek.graphs.from_edges(edges, nodes=range(7))
    runs = ek.DiscreteSIS(graph, beta, gamma).simulate(4, 4000, seed=1, infected=[3, 6], workers=1)
    truth = discrete_by_node(edges, 7, beta, gamma, [3, 6], steps=4)
    by_degree = runs.by_degree()
    for degree, rows in by_degree.query("time == 4").groupby("degree"):
        assert_mean(rows["prevalence"], truth[graph.degrees == degree].mean())
    totals = by_degree.groupby(["run", "time"])["infected"].sum()
    assert totals.tolist() == runs.curves["I"].tolist()


@pytest.mark.parametrize(("beta", "gamma"), [(0.1, 0.3), (0.7, 0.2)])
def test_many_copies_of_a_graph_match_its_exact_chain_closely(beta, gamma):
    """Separate copies are independent runs, and enough of them show a rate that is 2% out."""
    shifts = 7 * np.arange(5000)
    edges = (np.array(LOLLIPOP) + shifts[:, None, None]).reshape(-1, 2)
    model = ek.DiscreteSIS(ek.graphs.from_edges(edges, nodes=range(7 * len(shifts))), beta, gamma)
    runs = model.simulate(4, 100, seed=1, infected=[*(shifts + 3), *(shifts + 6)])
    truth = discrete_by_node(LOLLIPOP, 7, beta, gamma, [3, 6], steps=4)
    assert_mean(runs.table["final_infected"] / len(shifts), truth.sum())


def test_a_step_on_a_large_clique_has_its_exact_mean():
    model = ek.DiscreteSIS(ek.graphs.complete(10_000), 1e-4, 0.3)
    after = model.simulate(1, 200, seed=1, infected=4000).table["final_infected"]
    assert_mean(after, 4000 * (1 - 0.3) + 6000 * (1 - (1 - 1e-4) ** 4000))


def test_updates_are_simultaneous():
    runs = ek.DiscreteSIS(ek.graphs.ring(9), 1, 0).simulate(5, infected=[0])
    assert runs.curves["I"].tolist() == [1, 3, 5, 7, 9, 9]
    assert runs.table.loc[0, "prevalence"] == pytest.approx(25 / 45)
    flicker = ek.DiscreteSIS(ek.graphs.star(5), 1, 1).simulate(3, infected=[0])
    assert flicker.curves["I"].tolist() == [1, 4, 1, 4]


@pytest.mark.parametrize("graph", [ek.graphs.complete(1), ek.graphs.ring(5)], ids=repr)
def test_a_lone_case_lasts_a_geometric_time(graph):
    model = ek.DiscreteSIS(graph, 0, 0.25)
    assert_mean(model.simulate(500, 3000, seed=1).table["duration"], 4)


def test_extinction_on_the_last_step_is_not_censored():
    row = ek.DiscreteSIS(ek.graphs.ring(5), 0, 1).simulate(1).table.iloc[0]
    assert (row["duration"], row["censored"], row["final_infected"]) == (1, False, 0)


def test_the_grid_holds_whole_steps():
    runs = ek.DiscreteSIS(ek.graphs.ring(5), 0.5, 0.1).simulate(10, seed=1, points=4)
    assert np.unique(runs.curves["time"]).tolist() == [0, 3, 7, 10]


def test_bad_requests_are_named():
    model = ek.DiscreteSIS(ek.graphs.ring(5), 0.5, 0.1)
    with pytest.raises(ValueError, match="horizon must be a whole number"):
        model.simulate(2.5)
    with pytest.raises(ValueError, match=r"degrees must be among this graph's, \[2\]; got 3"):
        model.simulate(2).by_degree([3])
