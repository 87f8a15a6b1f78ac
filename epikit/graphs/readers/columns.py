"""Decide whether an edge list has a header, and which two columns hold the ends."""

import re
from collections import Counter
from collections.abc import Sequence
from statistics import fmean

from epikit.graphs.readers import names
from epikit.graphs.readers.cells import Table
from epikit.graphs.readers.network import NUMBER, whole_numbers, words

_MOMENT = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{2,4}(?![.\d])|\d\d?:\d\d(?![:\w]{4})")
_MISSING = ("", "NA", "NaN", "nan", "None", "null", "N/A", "-", "?")
_FEW_ROWS = 10


def kind(cells: Sequence[str]) -> str:
    """What a column holds: "empty", "whole", "decimal", "moment" or "text"."""
    cells = [cell for cell in cells if cell not in _MISSING]
    if not cells:
        return "empty"
    if all(map(NUMBER.fullmatch, cells)):
        return "whole" if all(map(str.isdigit, cells)) or whole_numbers(cells) else "decimal"
    return "moment" if all(map(_MOMENT.match, cells)) else "text"


def has_header(table: Table) -> bool:
    first, *rows = table.sample()
    filled = [cell for cell in first if cell]
    if named := names.named_ends(first):
        return len(first[named[0]]) > 1 or not any(_recurs(table, first[end]) for end in named)
    if not rows:
        return False
    kinds = [kind(column) for column in zip(*rows, strict=True)]
    if any(map(NUMBER.fullmatch, filled)):
        # pandas calls its columns 0, 1, ... when they have no names.
        numbered = filled == [str(position) for position in range(len(filled))]
        worded = not any(NUMBER.fullmatch(cell) for row in rows for cell in row[:2])
        return numbered and (worded or (not first[0] and all(row[0] for row in rows)))
    if any(_recurs(table, cell) for cell in filled[:2]):
        return False
    for cell, below in zip(first, kinds, strict=True):
        if kind([cell]) == "text" and below in ("whole", "decimal", "moment"):
            return True
    if not first[0] and first[-1] and all(row[0] for row in rows):
        return True  # above a column of row numbers
    stems = {re.sub(r"\d", "", names.plain(cell))[:-1] for row in rows for cell in row}
    if any(re.sub(r"\d", "", names.plain(cell))[:-1] in stems for cell in filled[:2]):
        return False  # node1,node2 above node3,node4
    known = [bool(names.NODE_NAME.fullmatch(names.plain(cell))) for cell in filled]
    if sum(known) > 1 or names.twin_ends(first):
        return True
    if any(known):
        raise ValueError(
            f"{table.quote(0)} may be a header or an edge: pass header=True or header=False, "
            "or the names of the two ends as columns="
        )
    return False


def _recurs(table: Table, name: str) -> bool:
    near = any(name in words(row) for row in table.cells[1:200, :3])
    return near or bool((table.cells[200:, :3] == name.encode()).any())


def given_ends(columns: Sequence[int | str], header: list[str], width: int) -> tuple[int, int]:
    folded = [name.casefold() for name in header]
    positions = []
    for column in columns:
        if not isinstance(column, str):
            if not 0 <= column < width:
                raise ValueError(f"columns must be positions from 0 to {width - 1}; got {column}")
            positions.append(int(column))
        elif header.count(column) == 1:
            positions.append(header.index(column))
        elif folded.count(column.strip().casefold()) == 1:
            positions.append(folded.index(column.strip().casefold()))
        else:
            raise ValueError(f"columns must each name one of {header[:20]}; got {column!r}")
    if positions[0] == positions[1]:
        raise ValueError(f"columns must be two different columns; got {columns!r}")
    return positions[0], positions[1]


def find_ends(table: Table, header: list[str]) -> tuple[int, int]:
    """The columns of the ends: by name, or else the first two unless others look like nodes."""
    if named := names.named_ends(header) or names.twin_ends(header):
        return named
    plain = [names.plain(name) for name in header]
    if plain[:2] == ["id", "label"]:
        raise ValueError("this is a table of nodes; read the table of edges, or pass columns=")
    sample = list(zip(*table.sample(), strict=True))
    live = [position for position, column in enumerate(sample) if any(column)]
    if header and len(live) > 2:
        others = (names.OTHER_NAME, names.WEIGHT_NAME)
        live = [p for p in live if not any(other.fullmatch(plain[p]) for other in others)]
        if len(live) == 2 and "id" in plain[: live[0]]:
            live = []  # id,friend,age: the id may well be a node
    if header and any(plain[p] in ("weight", "time", "timestamp") for p in live):
        live = []
    if len(live) == 2:
        return live[0], live[1]
    if 2 < len(live) <= (30 if header else 5) and _first_two_are_ends([sample[p] for p in live]):
        return live[0], live[1]
    raise ValueError(
        f"cannot tell which two columns of {table.quote(0)} are the ends of the edge: pass "
        "columns=(0, 1) for `u v weight` rows, columns=(1, 2) for `time i j` rows, or two names"
        + (f" from {header[:20]}" if header else "")
    )


def _overlap(a: Sequence[str], b: Sequence[str]) -> float:
    return len(set(a) & set(b)) / len({*a, *b})


def _never_equal(a: Sequence[str], b: Sequence[str], expected: float) -> bool:
    """Whether two columns differ in every row, though chance would make `expected` equal."""
    in_b = Counter(b)
    return not any(map(str.__eq__, a, b)) and sum(in_b[cell] for cell in a) / len(a) > expected


def _first_two_are_ends(columns: list[tuple[str, ...]]) -> bool:
    a, b, c = columns[:3]
    kinds = [kind(column) for column in columns]
    if {"decimal", "moment"} & set(kinds[:2]) or kinds[0] != kinds[1] == kinds[2]:
        return False
    if len(a) > 3 and {*a, *b} <= {"0", "1"}:
        return False  # a matrix's cells
    if kinds[2] == "text":  # not a weight: a relation, or more nodes
        if kinds[:2] == ["whole", "whole"]:
            return kinds[3:4] != ["text"] or _overlap(a, b) > 0
        return _overlap(a, b) > 0 and 2 * len(set(c) & {*a, *b}) < len(set(c))
    if kinds[:3] != ["whole"] * 3 or ("." in c[0] and "." not in b[0]):
        return True
    rows = [row for row in zip(a, b, c, strict=True) if not set(row) & set(_MISSING)]
    if len(columns) > 3 and _never_equal(c, columns[3], 8):
        return False  # start end i j
    return bool(rows) and _third_is_weight(*zip(*rows, strict=True))


def _third_is_weight(a: Sequence[str], b: Sequence[str], c: Sequence[str]) -> bool:
    """Whether rows of three whole numbers are `u v weight`, not `time i j` or `u weight v`.

    The two ends of edges draw on the same values, yet are seldom equal within a row.
    """
    first, second, third = ([float(cell) for cell in column] for column in (a, b, c))
    loops, few = sum(map(str.__eq__, a, b)), len(a) < _FEW_ROWS
    differ = not any(map(str.__eq__, b, c))
    # Times run in order, and beside them stand two columns of like size.
    ratio = (abs(max(third)) + 1) / (abs(max(second)) + 1)
    timed = differ and first == sorted(first) and 2 / 3 <= ratio <= 3 / 2
    if timed and len(a) > 4 and (loops or (not few and _overlap(b, c) > _overlap(a, b))):
        return False
    nodes = {*first, *second}
    if few and max(nodes) - min(nodes) < len(nodes):
        return True  # nodes numbered without a gap
    if not loops and not differ and _overlap(a, b) > 0.1:
        return True
    if _never_equal(b, c, 2 if loops > 1 else 8) or _overlap(b, c) > max(2 * _overlap(a, b), 0.2):
        return False
    if not few and _overlap(a, c) > max(2 * _overlap(a, b), 0.5):
        return False
    # Or times lie apart from both columns of nodes.
    low, high = min(second), max(second)
    outside = sum(not low <= value <= high for value in first) / len(first)
    gap, third_gap = (abs(fmean(column) - fmean(second)) for column in (first, third))
    return not (outside >= 0.5 and gap > 2 * third_gap)
