"""The Graph type: simple, undirected and immutable."""

import hashlib
import sys
import warnings
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from epikit import _checks

if TYPE_CHECKING:
    import networkx as nx
    from scipy.sparse import csr_array

MAX_NODES = 20_000_000
MAX_EDGES = 100_000_000


class GraphWarning(UserWarning):
    """Self loops, duplicates, weights or directions were dropped to make a simple graph."""


class Graph:
    """A simple undirected graph. The constructor is private: use `epikit.graphs` functions.

    Nodes have indices 0 to ``n_nodes - 1``; ``labels[i]`` is the name of node i, and every
    array by node is in that order.
    """

    def __init__(
        self,
        n_nodes: int,
        edges: np.ndarray | None,
        labels: Sequence[Hashable] | None = None,
        name: str = "graph",
        seed: int | None = None,
    ) -> None:
        # `edges` holds each edge once, as indices; None stands for every possible edge.
        self._n_nodes = _checks.count("the number of nodes", n_nodes, 1, MAX_NODES)
        self._labels = range(self._n_nodes) if labels is None else tuple(labels)
        self._edges = None if edges is None else _frozen(self._in_range(edges))
        self.name = name
        self.seed = seed  # of a random graph

    def _in_range(self, edges: np.ndarray) -> np.ndarray:
        edges = np.asarray(edges).reshape(-1, 2)
        check_edge_count(len(edges))
        if edges.size and not 0 <= edges.min() <= edges.max() < self._n_nodes:
            raise ValueError(f"edges must join node indices from 0 to {self._n_nodes - 1}")
        return np.ascontiguousarray(edges, dtype=np.int32)

    @property
    def n_nodes(self) -> int:
        return self._n_nodes

    @property
    def labels(self) -> Sequence[Hashable]:
        return self._labels

    @property
    def n_edges(self) -> int:
        if self._edges is None:
            return self.n_nodes * (self.n_nodes - 1) // 2
        return len(self._edges)

    @property
    def is_complete(self) -> bool:
        return self.n_edges == self.n_nodes * (self.n_nodes - 1) // 2

    @cached_property
    def edges(self) -> np.ndarray:
        """Each edge once, as a row of two node indices."""
        if self._edges is not None:
            return self._edges
        check_edge_count(self.n_edges)
        return _frozen(np.column_stack(np.triu_indices(self.n_nodes, 1)).astype(np.int32))

    @cached_property
    def degrees(self) -> np.ndarray:
        if self._edges is None:
            return _frozen(np.full(self.n_nodes, self.n_nodes - 1, dtype=np.int64))
        return _frozen(np.bincount(self._edges.ravel(), minlength=self.n_nodes))

    @cached_property
    def _neighbour_lists(self) -> tuple[np.ndarray, np.ndarray]:
        """(offsets, neighbours): node v's neighbours are neighbours[offsets[v]:offsets[v + 1]]."""
        from epikit.kernels.graphs import fill_neighbours

        edges = self.edges
        offsets = np.zeros(self.n_nodes + 1, dtype=np.uint32)
        neighbours = np.empty(2 * len(edges), dtype=np.uint32)
        fill_neighbours(edges, offsets, neighbours)
        return offsets, neighbours

    @cached_property
    def _index_by_label(self) -> dict[Hashable, int]:
        return {label: index for index, label in enumerate(self.labels)}

    @cached_property
    def _digest(self) -> str:
        """Equal for graphs on which a seed gives the same runs."""
        digest = hashlib.sha256(str(self.n_nodes).encode())
        if not self.is_complete:
            digest.update(b"edges" + self.edges.astype("<i4", copy=False).tobytes())
        if not isinstance(self.labels, range) and self.labels != tuple(range(self.n_nodes)):
            digest.update(repr(self.labels).encode())
        return digest.hexdigest()

    def indices(self, nodes: Iterable[Hashable], name: str = "nodes") -> np.ndarray:
        """The indices of the nodes with these labels; `name` is what an error calls them."""
        if isinstance(nodes, str | bytes) or not isinstance(nodes, Iterable):
            raise TypeError(f"{name} must be a list of node labels; got {_checks.shown(nodes)}")
        return np.array([self._index(label, name) for label in nodes], dtype=np.int64)

    def _index(self, label: Any, name: str) -> int:
        try:
            if isinstance(label, bool | np.bool_):
                raise KeyError(label)  # a mask would otherwise be read as nodes 0 and 1
            if isinstance(self.labels, range) and isinstance(label, int | np.integer):
                return self.labels.index(int(label))
            return self._index_by_label[label]
        except (KeyError, TypeError, ValueError):
            examples = ", ".join(_checks.shown(known) for known in self.labels[:3])
            raise ValueError(
                f"{name} must hold node labels, such as {examples}; "
                f"{_checks.shown(label)} is not in the graph"
            ) from None

    def without(self, nodes: Iterable[Hashable]) -> "Graph":
        """A copy with these nodes removed. The others keep their labels."""
        keep = np.ones(self.n_nodes, dtype=bool)
        keep[self.indices(nodes)] = False
        if not keep.any():
            raise ValueError(f"nodes must leave at least one node; got all {self.n_nodes}")
        labels = [self.labels[index] for index in np.flatnonzero(keep).tolist()]
        edges = self._edges
        if edges is not None:
            edges = (np.cumsum(keep) - 1)[edges[keep[edges].all(axis=1)]]
        return Graph(len(labels), edges, labels, f"part of {self.name}")

    def adjacency(self) -> "csr_array":
        """The adjacency matrix, as a scipy sparse array of floats."""
        from scipy.sparse import csr_array

        rows, columns = np.concatenate([self.edges, self.edges[:, ::-1]]).T
        return csr_array((np.ones(len(rows)), (rows, columns)), shape=(self.n_nodes,) * 2)

    def to_networkx(self) -> "nx.Graph":
        import networkx as nx

        graph = nx.Graph()
        labels = self.labels
        graph.add_nodes_from(labels)
        graph.add_edges_from((labels[u], labels[v]) for u, v in self.edges.tolist())
        return graph

    def __reduce__(self) -> tuple[Any, ...]:
        # Leaves the caches behind, and freezes the arrays again on arrival.
        labels = None if isinstance(self.labels, range) else self.labels
        return Graph, (self.n_nodes, self._edges, labels, self.name, self.seed)

    def __repr__(self) -> str:
        return f"<{self.name}: {self.n_nodes:,} nodes, {self.n_edges:,} edges>"


def _frozen(array: np.ndarray) -> np.ndarray:
    array.flags.writeable = False
    return array


def check_edge_count(n_edges: float) -> None:
    if n_edges > MAX_EDGES:
        raise ValueError(f"a graph can list at most {MAX_EDGES:,} edges; got {n_edges:,.0f}")


def warn_dropped(source: str, dropped: dict[str, int]) -> None:
    """Report, in one warning at the caller's own line, what a simple graph could not keep."""
    found = [f"{n:,} {what}{'' if n == 1 else 's'}" for what, n in dropped.items() if n]
    if not found:
        return
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("epikit."):
        level, frame = level + 1, frame.f_back
    message = f"{source}: dropped {', '.join(found)} (graphs here are simple and undirected)"
    warnings.warn(message, GraphWarning, stacklevel=level)
