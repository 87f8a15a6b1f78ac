"""Graphs made by a rule."""

import numpy as np

from epikit import _checks
from epikit.graphs.graph import MAX_NODES, Graph, check_edge_count


def _size(name: str, value: int, low: int = 1) -> int:
    return _checks.count(name, value, low, MAX_NODES)


def complete(n: int) -> Graph:
    """Every pair of n nodes linked. No edge list is stored, so any size is instant."""
    return Graph(_size("n", n), None, name="complete graph")


def ring(n: int) -> Graph:
    """n nodes in a cycle; with fewer than three, a single node or edge."""
    n = _size("n", n)
    nodes = np.arange(n if n > 2 else n - 1, dtype=np.int32)
    return Graph(n, np.column_stack([nodes, (nodes + 1) % n]), name="ring")


def torus(side: int) -> Graph:
    """A side × side grid that wraps around; node ``row * side + column`` has four neighbours."""
    side = _checks.count("side", side, 1, int(MAX_NODES**0.5))
    grid = np.arange(side * side, dtype=np.int32).reshape(side, side)
    start, end = ring(side).edges.T
    edges = [np.column_stack([g[start].ravel(), g[end].ravel()]) for g in (grid, grid.T)]
    return Graph(side * side, np.concatenate(edges), name="torus")


def star(n: int) -> Graph:
    """n nodes in all: the hub 0, linked to each of the others."""
    leaves = np.arange(1, _size("n", n), dtype=np.int32)
    return Graph(n, np.column_stack([np.zeros_like(leaves), leaves]), name="star")


def bipartite(a: int, b: int) -> Graph:
    """Each of the first a nodes linked to each of the other b."""
    a, b = _size("a", a), _size("b", b)
    check_edge_count(a * b)
    edges = np.empty((a, b, 2), dtype=np.int32)
    edges[:, :, 0] = np.arange(a)[:, None]
    edges[:, :, 1] = np.arange(a, a + b)
    return Graph(a + b, edges, name="complete bipartite graph")


def erdos_renyi(n: int, p: float, seed: int | None = None) -> Graph:
    """G(n, p): each pair is linked with probability p, independently."""
    from epikit.kernels.graphs import link_at_random
    from epikit.kernels.random import hazard, stream

    n, p, seed = _size("n", n), _checks.probability("p", p), _checks.seed(seed)
    expected = p * n * (n - 1) / 2
    check_edge_count(expected)
    # Twelve standard deviations of room: the chance of running out is below 1e-30.
    edges = np.empty((int(expected + 12 * expected**0.5) + 100, 2), dtype=np.int32)
    found = link_at_random(n, hazard(p), edges, stream(seed))
    return Graph(n, edges[:found], name="Erdős-Rényi graph", seed=seed)


def barabasi_albert(n: int, m: int, core: int | None = None, seed: int | None = None) -> Graph:
    """Grow a graph by preferential attachment.

    It starts as a clique of `core` nodes (m by default). Each later node links to m distinct
    earlier ones, chosen in proportion to their degree.
    """
    from epikit.kernels.graphs import attach_by_degree
    from epikit.kernels.random import stream

    n = _size("n", n)
    m = _checks.count("m", m, 1, n)
    core = m if core is None else _checks.count("core", core, m, n)
    seed = _checks.seed(seed)
    clique = complete(core)
    n_edges = clique.n_edges + m * (n - core)
    check_edge_count(n_edges)
    edges = np.empty((n_edges, 2), dtype=np.int32)
    edges[: clique.n_edges] = clique.edges
    attach_by_degree(n, m, core, edges.reshape(-1), np.zeros(n, dtype=np.bool_), stream(seed))
    return Graph(n, edges, name="Barabási-Albert graph", seed=seed)
