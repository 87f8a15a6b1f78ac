"""Turn edge pairs and networkx graphs into a Graph, reporting what had to be dropped."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from epikit import _checks
from epikit.graphs.graph import Graph, warn_dropped


def simple_graph(
    n_nodes: int,
    pairs: np.ndarray,
    labels: Sequence[Hashable] | None,
    name: str,
    *,
    weights: int = 0,
    directions: int = 0,
) -> Graph:
    """A Graph from index pairs that may repeat or loop; one warning counts all that is lost."""
    pairs = np.asarray(pairs, dtype=np.int64).reshape(-1, 2)
    low, high = np.minimum(*pairs.T), np.maximum(*pairs.T)
    keys = np.sort((low * n_nodes + high)[low != high])
    distinct = keys[np.diff(keys, prepend=-1) != 0]
    graph = Graph(n_nodes, np.column_stack(np.divmod(distinct, n_nodes)), labels, name)
    dropped = {
        "self loop": len(pairs) - len(keys),
        "duplicate edge": len(keys) - len(distinct),
        "weight": weights,
        "direction": directions,
    }
    warn_dropped(name, dropped)
    return graph


def from_edges(pairs: Iterable[Sequence[Hashable]], nodes: Iterable[Hashable] = ()) -> Graph:
    """A graph from pairs of labels. List isolated nodes in `nodes`.

    Nodes come in the order of `nodes`, then the others: sorted if all are integers, else as
    they first appear.
    """
    if hasattr(pairs, "to_numpy"):
        pairs = pairs.to_numpy()
    if isinstance(pairs, str) or not isinstance(pairs, Iterable):
        raise TypeError(f"pairs must be a list of (u, v) pairs; got {_checks.shown(pairs)}")
    ends: list[Hashable] = []
    for pair in pairs.tolist() if isinstance(pairs, np.ndarray) else pairs:
        if isinstance(pair, str) or not hasattr(pair, "__len__") or len(pair) != 2:
            raise ValueError(f"pairs must hold (u, v) pairs; got {_checks.shown(pair)}")
        ends.extend(pair)
    found: list[Any] = list(dict.fromkeys(ends))
    if any(label is None or label != label for label in found):
        raise ValueError("pairs must hold node labels; got a missing value (None or NaN)")
    if all(isinstance(label, int | np.integer) for label in found):
        found = sorted(int(label) for label in found)
    labels = list(dict.fromkeys([*nodes, *found]))
    if not labels:
        raise ValueError("pairs is empty, and a graph needs at least one node")
    index = {label: position for position, label in enumerate(labels)}
    return simple_graph(len(labels), np.array([index[end] for end in ends]), labels, "graph")


def as_graph(graph: Any) -> Graph:
    """The graph itself, or a Graph made from a networkx graph."""
    if isinstance(graph, Graph):
        return graph
    import networkx as nx

    if not isinstance(graph, nx.Graph):
        raise TypeError(f"graph must be an epikit or networkx graph; got {_checks.shown(graph)}")
    if len(graph) == 0:
        raise ValueError("graph is empty; it needs at least one node")
    index = {label: position for position, label in enumerate(graph)}
    edges = list(graph.edges(data="weight", default=1))
    return simple_graph(
        len(index),
        np.array([(index[u], index[v]) for u, v, _ in edges]),
        list(index),
        "networkx graph",
        weights=sum(weight != 1 for _, _, weight in edges),
        directions=len(edges) if graph.is_directed() else 0,
    )
