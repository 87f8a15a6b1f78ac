"""The Graph type, generators and file readers."""

from epikit.graphs.convert import as_graph, from_edges
from epikit.graphs.generators import (
    barabasi_albert,
    bipartite,
    complete,
    erdos_renyi,
    ring,
    star,
    torus,
)
from epikit.graphs.graph import Graph, GraphWarning
from epikit.graphs.readers import read

__all__ = [
    "Graph",
    "GraphWarning",
    "as_graph",
    "barabasi_albert",
    "bipartite",
    "complete",
    "erdos_renyi",
    "from_edges",
    "read",
    "ring",
    "star",
    "torus",
]
