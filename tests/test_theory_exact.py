import itertools
import math
from decimal import Decimal, localcontext
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from conftest import reference
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm
from scipy.stats import binom

import epikit as ek
from epikit.graphs import bipartite, complete, from_edges, ring, star
from epikit.theory import exact_open_sis, exact_sis, stationary
from epikit.theory.rates import Rates

COUPLINGS = ["multiplicative", "additive"]
EXTREME_RATES = st.sampled_from([1e-300, 1e-12, 0.3, 1, 7, 1e12, 1e100])


def infection_rate(exogenous, endogenous, coupling, d):
    return exogenous + endogenous * d if coupling == "additive" else exogenous * endogenous**d


def full_chain(graph, exogenous, endogenous, cure_rate, coupling):
    """Distribution and marginals from the balance equations, solved with 200 digits."""
    n = len(graph)
    states = list(itertools.product([0, 1], repeat=n))
    with localcontext(prec=200):
        exogenous, endogenous, cure_rate = map(Decimal, (exogenous, endogenous, cure_rate))
        rows = np.full((2**n, 2**n + 1), Decimal(0))
        for (source, state), v in itertools.product(enumerate(states), range(n)):
            d = sum(state[u] for u in graph[v])
            rate = cure_rate if state[v] else infection_rate(exogenous, endogenous, coupling, d)
            rows[source ^ (1 << (n - 1 - v)), source] += rate
            rows[source, source] -= rate
        rows[-1] = Decimal(1)
        for pivot in range(2**n):
            rows[pivot] /= rows[pivot, pivot]
            others = np.arange(2**n) != pivot
            rows[others] -= np.outer(rows[others, pivot], rows[pivot])
    probability = rows[:, -1].astype(float)
    return np.bincount(np.sum(states, axis=1), probability), probability @ states


def clique_generator(n, exogenous, endogenous, coupling):
    k = np.arange(n)
    rates = np.diag((n - k) * infection_rate(exogenous, endogenous, coupling, k), 1)
    rates += np.diag(k + 1.0, -1)
    return rates - np.diag(rates.sum(axis=1))


@pytest.mark.parametrize("case", reference("sis_exact"))
def test_reference_prevalence(case):
    rates = [case[name] for name in ("exogenous", "endogenous", "cure_rate", "coupling")]
    found = exact_sis(from_edges(case["edges"]), *rates)
    assert found.prevalence == pytest.approx(case["prevalence"], rel=1e-10)


def test_figure_2_needs_a_total_outside_rate_of_ten():
    for endogenous, n, published in ek.dataset("figure2_published").to_numpy():
        found = exact_sis(complete(n), 10 / n, endogenous)
        assert found.prevalence == pytest.approx(published, abs=2e-6)


@given(
    st.sets(st.sampled_from(list(itertools.combinations(range(5), 2)))),
    st.tuples(*[st.sampled_from([1e-12, 1e-4, 0.3, 1, 7, 1e6])] * 3),
    st.sampled_from(COUPLINGS),
)
def test_any_small_graph_matches_the_full_chain_however_stiff(edges, rates, coupling):
    graph = nx.empty_graph(5)
    graph.add_edges_from(edges)
    distribution, by_node = full_chain(graph, *rates, coupling)
    found = exact_sis(graph, *rates, coupling)
    assert found.distribution == pytest.approx(distribution, rel=1e-9, abs=1e-100)
    assert found.by_node == pytest.approx(by_node, rel=1e-9, abs=1e-100)


@given(
    st.sampled_from([complete(1), complete(900), star(900), bipartite(40, 9), ring(7)]),
    EXTREME_RATES | st.just(0),
    EXTREME_RATES | st.just(0),
    EXTREME_RATES,
    st.sampled_from(COUPLINGS),
)
@pytest.mark.filterwarnings("ignore:no one can ever be infected")
def test_extreme_rates_still_give_probabilities(graph, exogenous, endogenous, cure, coupling):
    if coupling == "additive" and not graph.is_complete:
        graph = from_edges([(0, 1), (1, 2), (2, 0), (2, 3), (4, 5)], nodes=[6])
    found = exact_sis(graph, exogenous, endogenous, cure, coupling)
    assert found.distribution.min() >= 0 and found.distribution.sum() == pytest.approx(1)
    mean = found.distribution @ np.linspace(0, 1, graph.n_nodes + 1)
    assert 0 <= found.prevalence <= 1 and found.prevalence == pytest.approx(mean)


@pytest.mark.parametrize("rates", [(0.1, 0.2, 1), (1e-12, 1, 1), (1e-90, 1e6, 1)])
def test_the_general_additive_solver_matches_the_clique_at_sixteen_nodes(rates):
    distribution, _ = stationary.additive(complete(16), Rates(*rates, "additive"))
    expected = exact_sis(complete(16), *rates, "additive").distribution
    assert distribution == pytest.approx(expected, rel=1e-9, abs=0)


def test_a_ring_of_22_matches_its_transfer_matrix():
    power = np.linalg.matrix_power([[1, 0.3], [1, 0.3 * 2.5]], 22)
    assert exact_sis(ring(22), 0.3, 2.5).by_node == pytest.approx(power[1, 1] / power.trace())


@pytest.mark.parametrize("endogenous", [0, 0.5, 1.7])
@pytest.mark.parametrize("sides", [(1, 7), (5, 3), (4, 4)])
def test_complete_bipartite_graphs_match_the_sum_over_states(sides, endogenous):
    graph = bipartite(*sides)
    expected = stationary.multiplicative(graph, Rates(0.4, endogenous, 1.3, "multiplicative"))
    found = exact_sis(graph, 0.4, endogenous, 1.3)
    assert found.distribution == pytest.approx(expected[0])
    assert found.by_node == pytest.approx(expected[1])


def test_structure_is_recognised_whatever_the_origin():
    shuffled = nx.empty_graph(np.random.default_rng(0).permutation(70).tolist())
    shuffled.add_edges_from(nx.complete_bipartite_graph(30, 40).edges)
    expected = exact_sis(bipartite(30, 40), 0.1, 1.05).by_node[list(shuffled)]
    assert exact_sis(shuffled, 0.1, 1.05).by_node == pytest.approx(expected)
    nx.double_edge_swap(shuffled, seed=1)  # the same degrees, but no longer bipartite
    with pytest.raises(ValueError, match="steady_state"):
        exact_sis(shuffled, 0.1, 1.05)
    assert exact_sis(nx.complete_graph(100), 0.01, 1.1).prevalence == pytest.approx(0.991, abs=1e-3)


@pytest.mark.parametrize("graph", [complete(10**6), star(5000), bipartite(1500, 1000)], ids=repr)
def test_large_graphs_without_interaction_are_binomial(graph):
    expected = binom.pmf(np.arange(graph.n_nodes + 1), graph.n_nodes, 0.2)
    found = exact_sis(graph, 0.25, 1).distribution
    np.testing.assert_allclose(found, expected, rtol=1e-8, atol=1e-200)


@pytest.mark.parametrize(
    ("graph", "coupling"),
    [(ring(17), "additive"), (ring(23), "multiplicative"), (complete(10**6 + 1), "additive")],
)
def test_too_large_points_to_steady_state(graph, coupling):
    with pytest.raises(ValueError, match="steady_state"):
        exact_sis(graph, 1, 1, 1, coupling)


@pytest.mark.parametrize("graph", [complete(4), star(4), ring(5)], ids=repr)
@pytest.mark.parametrize("coupling", COUPLINGS)
@pytest.mark.filterwarnings("ignore:no one can ever be infected")
def test_zero_rates(graph, coupling):
    assert exact_sis(graph, 0, 2, 1, coupling).distribution[0] == 1
    assert exact_sis(graph, 1, 2, 0, coupling).prevalence == 1
    with pytest.raises(ValueError, match="depends on who is infected at the start"):
        exact_sis(graph, 0, 2, 0, coupling)


def test_endogenous_zero_forbids_infected_neighbours():
    assert exact_sis(complete(3), 1, 0).distribution == pytest.approx([1 / 4, 3 / 4, 0, 0])
    assert exact_sis(ring(5), 1, 0).distribution * 11 == pytest.approx([1, 5, 5, 0, 0, 0])
    assert exact_sis(nx.empty_graph(50), 1, 0, 0).prevalence == 1
    with pytest.raises(ValueError, match="endogenous=0"):
        exact_sis(ring(5), 1, 0, 0)


@pytest.mark.parametrize("coupling", COUPLINGS)
def test_over_time_matches_the_matrix_exponential(coupling):
    times = [3.7, 0, 1e-3, 40, 0.5]
    expected = [expm(clique_generator(12, 0.3, 1.2, coupling) * t)[2] for t in times]
    exact = exact_sis(complete(12), 0.3, 1.2, 1, coupling)
    assert exact.over_time(times, infected=2) == pytest.approx(np.array(expected), abs=1e-11)
    assert exact.over_time(0.5, infected=2) == pytest.approx(expected[-1], abs=1e-11)


def test_over_time_on_a_large_clique_of_independent_nodes():
    times = np.array([0.4, 0.1])
    expected = binom.pmf(np.arange(3001), 3000, (1 - np.exp(-1.25 * times[:, None])) / 5)
    found = exact_sis(complete(3000), 0.25, 1).over_time(times)
    np.testing.assert_allclose(found, expected, atol=1e-11)


@pytest.mark.parametrize(("n", "endogenous"), [(60, 2.6), (100, 1.1)])
def test_over_time_with_stiff_rates_agrees_with_the_hitting_time(n, endogenous):
    exact = exact_sis(complete(n), 1 / n, endogenous)
    mean = exact.hitting_time(0, n - 10)
    times = np.linspace(0, 30 * mean, 3001)
    rows = exact.over_time(times)
    assert rows.min() >= 0 and rows[-1] == pytest.approx(exact.distribution, abs=1e-9)
    # It all but never comes back, so the area under P(not there yet) is the mean wait.
    assert np.trapezoid(rows[:, : n - 10].sum(axis=1), times) == pytest.approx(mean, rel=1e-3)


@pytest.mark.parametrize(("start", "target"), [(0, 9), (3, 5), (9, 0), (6, 2)])
def test_hitting_times_solve_the_first_step_equations(start, target):
    others = np.arange(10) != target
    generator = clique_generator(9, 0.3, 1.2, "multiplicative")[np.ix_(others, others)]
    expected = np.insert(np.linalg.solve(-generator, np.ones(9)), target, 0)[start]
    assert exact_sis(complete(9), 0.3, 1.2).hitting_time(start, target) == pytest.approx(expected)


def test_hitting_times_at_the_edges():
    only_cures = exact_sis(complete(4), 0, 0, 2, "additive")
    assert only_cures.extinction_time(3) == pytest.approx((1 + 1 / 2 + 1 / 3) / 2)
    assert only_cures.hitting_time(2, 2) == 0 and only_cures.hitting_time(2, 3) == math.inf
    assert exact_sis(complete(2), 1, 1, 0).hitting_time(0, 2) == pytest.approx(1.5)
    # Independent nodes: the time back to 0 follows from Kac's formula.
    expected = Fraction(2**5000 - 1, 5000)
    huge = exact_sis(complete(5000), 1, 1)
    assert huge.extinction_time(1) == math.inf
    digits = math.log10(expected.numerator) - math.log10(expected.denominator)
    assert huge.extinction_time(1, log10=True) == pytest.approx(digits)


@pytest.mark.parametrize("case", reference("vital_exact"))
def test_reference_births_and_deaths(case):
    found = exact_open_sis(**{key: case[key] for key in case if not key.startswith("mean")})
    assert found.mean_susceptible == pytest.approx(case["mean_susceptible"], rel=1e-7)
    assert found.mean_infected == pytest.approx(case["mean_infected"], rel=1e-7)


@given(EXTREME_RATES | st.just(0), EXTREME_RATES | st.just(0), st.sampled_from([0.7, 1, 9]))
def test_deaths_balance_births(exogenous, endogenous, factor):
    found = exact_open_sis(exogenous, endogenous, 1, "multiplicative", 0.5, 0.1, factor)
    assert 0.1 * (found.mean_susceptible + factor * found.mean_infected) == pytest.approx(0.5)
    assert 0 <= found.prevalence <= 1


def test_a_population_without_births_vanishes():
    found = exact_open_sis(1, 1, 1, "additive", 0, 0.1)
    assert (found.mean_susceptible, found.mean_infected, found.prevalence) == (0, 0, 0)


@pytest.mark.parametrize(
    ("message", "call"),
    [
        ("exogenous", lambda: exact_sis(ring(4), -1, 1)),
        ("coupling", lambda: exact_sis(ring(4), 1, 1, 1, "sum")),
        ("complete graph", lambda: exact_sis(ring(4), 1, 1).extinction_time(1)),
        ("target", lambda: exact_sis(complete(4), 1, 1).hitting_time(0, 5)),
        ("times", lambda: exact_sis(complete(4), 1, 1).over_time([1, math.nan])),
        ("simulate", lambda: exact_sis(complete(10**5), 1, 1.1).over_time(10)),
        ("without bound", lambda: exact_open_sis(1, 1, 1, "additive", 1, 0)),
        ("at most 150", lambda: exact_open_sis(1, 1, 1, "additive", 100, 0.1)),
    ],
)
def test_refusals_say_why(message, call):
    with pytest.raises(ValueError, match=message):
        call()
