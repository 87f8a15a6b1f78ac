"""Long-run laws of SIS off the clique, for exogenous and cure rates above zero.

Each function returns the distribution of the number infected, and each node's chance of being
infected. A state is an integer whose bit v says whether node v is infected.
"""

import math

import numpy as np

from epikit.graphs import Graph
from epikit.theory.birth_death import from_ratios
from epikit.theory.rates import Rates, log_power, normalised

Law = tuple[np.ndarray, np.ndarray]
MAX_SWEEPS = 5000


def multiplicative(graph: Graph, rates: Rates) -> Law:
    """Sum Zhang and Moura's weights (λ/μ)^(infected nodes) γ^(infected edges) over all states."""
    edges = np.zeros(1, dtype=np.uint8)  # at most 231 among 22 nodes
    for mask in _neighbour_masks(graph.adjacency().toarray() > 0).tolist():
        # The states in which this node is infected are those of the earlier nodes, plus its edges.
        earlier = np.arange(len(edges), dtype=np.uint32)
        edges = np.concatenate([edges, edges + np.bitwise_count(earlier & mask)])
    infected = np.bitwise_count(np.arange(len(edges), dtype=np.uint32))
    log_odds = math.log(rates.exogenous) - math.log(rates.cure_rate)
    return _summarised(normalised(log_odds * infected + log_power(rates.endogenous, edges)))


def multiplicative_bipartite(small_side: np.ndarray, rates: Rates) -> Law:
    """Given i infected on the small side, the nodes of the other side are independent."""
    a = int(small_side.sum())
    b = len(small_side) - a
    log_odds = rates.log_infection(np.arange(a + 1)) - math.log(rates.cure_rate)
    # Summing over the other side multiplies the weight of i by (1 + odds[i]) ** b.
    log_sum = np.logaddexp(0, log_odds)
    on_small_side = from_ratios(_log_binomial_ratios(a) + log_odds[0] + b * np.diff(log_sum))
    distribution, ratios = np.zeros(a + b + 1), _log_binomial_ratios(b)
    for i in np.flatnonzero(on_small_side):
        distribution[i : i + b + 1] += on_small_side[i] * from_ratios(ratios + log_odds[i])
    small = on_small_side @ np.arange(a + 1) / a
    large = on_small_side @ np.exp(log_odds - log_sum)
    return distribution, np.where(small_side, small, large)


def additive(graph: Graph, rates: Rates) -> Law:
    """Solve each connected part by itself: they are independent."""
    from scipy.sparse.csgraph import connected_components

    linked = (graph.adjacency().toarray() > 0) & (rates.endogenous > 0)
    n_parts, part_of = connected_components(linked)
    distribution, by_node = np.ones(1), np.empty(graph.n_nodes)
    for part in range(n_parts):
        nodes = np.flatnonzero(part_of == part)
        masks = _neighbour_masks(linked[np.ix_(nodes, nodes)])
        counts, by_node[nodes] = _summarised(_additive_connected(masks, rates))
        distribution = np.convolve(distribution, counts)
    return distribution, by_node


def _additive_connected(masks: np.ndarray, rates: Rates) -> np.ndarray:
    """The probability of every state, by Gauss-Seidel sweeps over levels (numbers infected).

    Only the shape of the distribution within each level is iterated. The levels' own weights,
    which may differ by hundreds of decades and would settle slowly, follow exactly from the flows
    between neighbouring levels being equal.
    """
    from scipy.sparse import csr_array

    n = len(masks)
    states = np.arange(1 << n)
    levels = [np.flatnonzero(np.bitwise_count(states) == k) for k in range(n + 1)]
    unit = max(rates.exogenous, rates.endogenous)
    exogenous, endogenous = rates.exogenous / unit, rates.endogenous / unit
    # Past these bounds the shapes have reached their limits.
    cure = min(max(rates.cure_rate / unit, 1e-100), 1e100)

    infect, undo, leaving = {}, {}, {}  # by level k: moves k → k + 1, their reverses, total rates
    for k in range(n):
        source, node = np.nonzero(levels[k][:, None] >> np.arange(n) & 1 == 0)
        before = levels[k][source]
        target = np.searchsorted(levels[k + 1], before | 1 << node)
        rate = exogenous + endogenous * np.bitwise_count(before & masks[node])
        infect[k] = csr_array((rate if k else np.ones(n), (target, source)))
        undo[k] = csr_array((np.ones(len(rate)), (source, target)))
        leaving[k] = np.bincount(source, rate)

    shapes = [np.full(len(level), 1 / len(level)) for level in levels]
    for _ in range(MAX_SWEEPS):
        change = 0.0
        for k in [*range(1, n), *range(n - 2, 1, -1)]:
            from_below, from_above = infect[k - 1] @ shapes[k - 1], undo[k] @ shapes[k + 1]
            # As much arrives from each side as leaves towards it.
            arriving = from_below * (k * cure / from_below.sum())
            arriving += from_above * (leaving[k] @ shapes[k] / from_above.sum())
            shape = arriving / (leaving[k] + k * cure)
            shape /= shape.sum()
            change, shapes[k] = max(change, np.abs(shape - shapes[k]).sum()), shape
        if change < 1e-13:
            break
    else:
        raise ArithmeticError("the exact solution did not converge; use steady_state()")

    log_up = [math.log(n * rates.exogenous)]
    log_up += [math.log(unit) + math.log(leaving[k] @ shapes[k]) for k in range(1, n)]
    weights = from_ratios(log_up - np.log(rates.cure_rate * np.arange(1, n + 1)))
    probability = np.empty(len(states))
    probability[np.concatenate(levels)] = np.concatenate(list(map(np.multiply, weights, shapes)))
    return probability


def _neighbour_masks(linked: np.ndarray) -> np.ndarray:
    """For each node, the state in which just its neighbours are infected."""
    return linked @ (1 << np.arange(len(linked)))


def _log_binomial_ratios(n: int) -> np.ndarray:
    """log(C(n, k + 1) / C(n, k)) for each k below n."""
    return np.log(np.arange(n, 0, -1) / np.arange(1, n + 1))


def _summarised(probability: np.ndarray) -> Law:
    n = len(probability).bit_length() - 1
    infected = np.bitwise_count(np.arange(len(probability), dtype=np.uint32))
    by_node = [probability.reshape(-1, 2, 1 << node)[:, 1].sum() for node in range(n)]
    distribution = np.bincount(infected, probability)
    return distribution / distribution.sum(), np.array(by_node)
