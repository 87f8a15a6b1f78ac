"""What every reader returns, and how the names in a file become node labels."""

import re
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import numpy as np

from epikit.graphs.graph import MAX_EDGES, MAX_NODES

NUMBER = re.compile(r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?", re.ASCII)
# 7, and the ways in which pandas, NumPy and R write it: 7.0, 7.000e+00. But 007 is a name.
_WHOLE = re.compile(r"(?:0|-?[1-9]\d{0,99})(?:\.0+)?|-?\d(?:\.\d+)?(?:e\+\d|E\+0)\d", re.ASCII)
_ONE = re.compile(r"\s*1(?:[.,]0*)?(?:e\+00)?\s*")


@dataclass
class Network:
    """A file's nodes and its edges, as index pairs that may still repeat or loop."""

    n_nodes: int
    pairs: np.ndarray
    labels: Sequence[Hashable] | None = None
    weights: int = 0
    directions: int = 0
    doubts: list[str] = field(default_factory=list)  # readings that the user should confirm


def whole_numbers(names: Sequence[str]) -> list[int] | None:
    """The names as ints, or None unless all of them are whole numbers."""
    if not all(map(_WHOLE.fullmatch, names)):
        return None
    try:
        return list(map(int, names))
    except ValueError:
        numbers = list(map(Decimal, names))
        wholes = list(map(int, numbers))
        return wholes if wholes == numbers else None


def as_labels(names: Sequence[str]) -> Sequence[Hashable]:
    """Labels for a list of distinct nodes."""
    numbers = whole_numbers(names)
    return numbers if numbers and len(set(numbers)) == len(names) else names


def words(cells: np.ndarray) -> list[str]:
    """A row or column of UTF-8 cells as trimmed text."""
    return [cell.decode().strip() for cell in cells.tolist()]


def distinct(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's place among the different cells, and those, in order of appearance."""
    import pandas as pd

    cells = cells.ravel()
    if cells.dtype.kind == "S" and cells.itemsize % 8 == 0:
        # Hashing eight bytes at a time is several times faster than making Python strings.
        hashes = np.zeros(len(cells), dtype=np.uint64)
        for part in cells.view(np.uint64).reshape(-1, cells.itemsize // 8).T:
            hashes = (hashes ^ hashes >> np.uint64(29) ^ part) * np.uint64(0x9E3779B97F4A7C15)
        codes, different = pd.factorize(hashes)
        found = np.empty(len(different), dtype=cells.dtype)
        found[codes] = cells
        if (found[codes] == cells).all():  # no two names shared a hash
            return codes, found
    return pd.factorize(cells.astype(object))


def index_names(names: np.ndarray) -> tuple[np.ndarray, list[Any]]:
    """Each cell's node index, and the labels: sorted ints, or text as it first appears."""
    import pandas as pd

    codes, found = distinct(names)
    values = _plain_numbers(found)
    if values is None:
        labels = words(found)
        values = np.array(whole_numbers(labels) or labels, dtype=object)
    # Trimming, or reading 7.0 as 7, may have made two names equal.
    if len(values) and isinstance(values[0], str):
        merged, found = pd.factorize(values)
    else:
        found, merged = np.unique(values, return_inverse=True)
    return merged[codes].reshape(names.shape), found.tolist()


def _plain_numbers(cells: np.ndarray) -> np.ndarray | None:
    """A quick way for the usual ids: digits alone, with no leading zero, that fit 64 bits."""
    if cells.dtype.kind != "S" or not np.strings.isdigit(cells).all():
        return None
    lengths = np.strings.str_len(cells)
    if (lengths > 18).any() or (np.strings.startswith(cells, b"0") & (lengths > 1)).any():
        return None
    return cells.astype(np.int64)


def count_weights(weights: Iterable[str]) -> int:
    """How many weights are lost: none if they are all 1."""
    given = [weight for weight in weights if weight]
    return 0 if all(map(_ONE.fullmatch, given)) else len(given)


def declared_size(n_nodes: str, n_edges: str = "0") -> tuple[int, int]:
    """The sizes that a file announces, checked before any memory is set aside for them."""
    for what, size, limit in (("nodes", n_nodes, MAX_NODES), ("edges", n_edges, MAX_EDGES)):
        if not re.fullmatch(r"[0-9]+", size):
            raise ValueError(f"the number of {what} must be a whole number; got {size[:40]!r}")
        if float(size) > limit:
            raise ValueError(f"the file declares {size[:40]} {what}; the limit is {limit:,}")
    return int(n_nodes), int(n_edges)
