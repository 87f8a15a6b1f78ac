"""Kernels that build graphs."""

from typing import Any

import numpy as np

from epikit.kernels.jit import kernel
from epikit.kernels.random import below, failures


@kernel
def fill_neighbours(edges: np.ndarray, offsets: np.ndarray, neighbours: np.ndarray) -> None:
    """Sort both ends of every edge by node, counting first; `offsets` comes in zeroed."""
    for edge in range(len(edges)):
        offsets[np.uint32(edges[edge, 0])] += 1
        offsets[np.uint32(edges[edge, 1])] += 1
    for node in range(1, len(offsets)):
        offsets[node] += offsets[node - 1]
    for edge in range(len(edges) - 1, -1, -1):
        for end in range(2):
            owner = np.uint32(edges[edge, end])
            offsets[owner] -= 1
            neighbours[offsets[owner]] = edges[edge, 1 - end]


@kernel
def link_at_random(n: int, link_hazard: float, edges: np.ndarray, rng: Any) -> int:
    """Run through the pairs (low, high), skipping those left unlinked; returns the edge count."""
    found = 0
    low = failures(rng, link_hazard)
    for high in range(1, n):
        while low < high and found < len(edges):
            edges[found, 0], edges[found, 1] = low, high
            found += 1
            low += 1 + failures(rng, link_hazard)
        low -= high
    return found


@kernel
def attach_by_degree(
    n: int, m: int, core: int, ends: np.ndarray, taken: np.ndarray, rng: Any
) -> None:
    """A node stands in `ends` once for each edge it has, so a uniform pick is a pick by degree."""
    filled = core * (core - 1)
    for node in range(core, n):
        earlier = filled
        while filled < earlier + 2 * m:
            target = ends[below(rng, earlier)] if earlier else 0  # a lone core node has no edge
            if not taken[target]:
                taken[target] = True
                ends[filled], ends[filled + 1] = target, node
                filled += 2
        for slot in range(earlier, filled, 2):
            taken[ends[slot]] = False
