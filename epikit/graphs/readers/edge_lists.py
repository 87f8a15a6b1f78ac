"""Tables with an edge in each row."""

import re
from collections.abc import Sequence

import numpy as np

from epikit.graphs.readers import names
from epikit.graphs.readers.cells import Table, split_line
from epikit.graphs.readers.columns import find_ends, given_ends, has_header, kind
from epikit.graphs.readers.network import Network, count_weights, distinct, index_names, words


def read_edge_list(
    table: Table, columns: Sequence[int | str] | None, header: bool | None, comments: list[str]
) -> Network:
    width, first_row = table.cells.shape[1], table.quote(0)
    top = words(table.cells[0])
    wanted = {column.casefold() for column in columns or () if isinstance(column, str)}
    titles = _commented_header(comments, table, wanted)
    guessed = header is None and not wanted and not titles
    if header is None:
        if wanted:
            header = not titles or wanted <= {name.casefold() for name in top}
        else:
            header = has_header(table)
    if header:
        titles, table = top, _below_header(table)
        if not len(table.cells):
            raise ValueError(f"there are no edges below the header, {first_row}")
        if top[0] and not top[-1] and (table.cells[:, -1] != b"").all():
            titles = _short_header(top, table, settled=bool(columns) and not wanted)
    if columns:
        ends = given_ends(columns, titles, width)
    else:
        _check_widths(table, titles)
        ends = find_ends(table, titles)
    network = _join(table, ends)
    _count_attributes(network, table, titles, ends)
    if guessed and not header:
        _question_first_row(network, table, strict=not columns)
    if table.title and not header and isinstance((network.labels or [0])[0], str):
        network.doubts.append(f"took {table.title[0][:60]!r} for a title, not a node")
    return network


def _commented_header(comments: list[str], table: Table, wanted: set[str]) -> list[str]:
    """Column names in a comment such as `# time i j`."""
    for comment in reversed(comments):
        row = split_line(comment.lstrip("#% \t"), table.separator)
        named = wanted and wanted <= {name.casefold() for name in row}
        if len(row) == table.cells.shape[1] and (named or names.named_ends(row)):
            return row
    return []


def _below_header(table: Table) -> Table:
    """The other rows, but for copies of the header, which joining two files leaves."""
    copies = np.flatnonzero(table.cells[:, 0] == table.cells[0, 0])
    copies = copies[(table.cells[copies] == table.cells[0]).all(axis=1)]
    return table.rows(np.delete(np.arange(len(table.cells)), copies))


def _short_header(top: list[str], table: Table, settled: bool) -> list[str]:
    """R's header is one cell short, for it does not name the column of row numbers."""
    first = words(table.cells[:1000, 0])
    if settled or len(set(first)) < len(first) or kind(first) != "whole":
        return top
    if kind(words(table.cells[:1000, 1])) == "text":
        return ["", *top[:-1]]
    raise ValueError(
        f"the header names one column fewer than {table.quote(0)} has: pass columns=(1, 2) "
        "if rows start with their number, else columns=(0, 1)"
    )


def _check_widths(table: Table, header: list[str]) -> None:
    """Refuse rows of uneven length, unless what some lack is plainly optional."""
    if table.cells.shape[1] == 2:
        return
    filled = table.cells != b""
    counts = filled.sum(axis=1)
    for position in np.flatnonzero(filled.any(axis=0))[2:]:
        column = table.cells[:, position]
        if filled[:, position].all() or (header and header[position]):
            continue
        extra = words(column[filled[:, position]][:1000])
        named = kind(words(table.cells[:1000, 1])) == "text"
        numbers = kind(extra) != "text" and (named or not all(map(str.isdigit, extra)))
        if not numbers:
            odd = int(np.argmax(counts != np.bincount(counts).argmax()))
            raise ValueError(
                f"{table.quote(odd)} is not as long as other rows: put quotes around names that "
                "hold the separator, or pass columns=(0, 1) to ignore further cells, or "
                "format='adjlist' if a row lists all of a node's neighbours"
            )


def _join(table: Table, ends: tuple[int, int]) -> Network:
    """The edges between two columns. A spreadsheet row with no second end is a lone node."""
    cells = table.cells[:, ends]
    empty = cells == b""
    lone = np.flatnonzero(empty.any(axis=1))
    for row in lone.tolist():
        # With no separator to mark the empty cell, the row is more likely damaged.
        if empty[row, 0] or table.separator == " " or not table.has_separator(row):
            raise ValueError(
                f"{table.quote(row)} lacks an end of its edge; "
                "if such rows are isolated nodes, pass format='adjlist'"
            )
    cells[lone, 1] = cells[lone, 0]
    pairs, labels = index_names(cells)
    network = Network(len(labels), np.delete(pairs, lone, axis=0), labels)
    if isinstance(labels[0], str):
        _check_names(network, table, pairs)
    if len(lone):
        network.doubts.append(
            f"kept the node of {len(lone):,} row(s) with no second end, such as "
            f"{table.quote(lone[0])}"
        )
    return network


def _check_names(network: Network, table: Table, pairs: np.ndarray) -> None:
    labels = [str(label) for label in network.labels or ()]

    def row_of(index: int) -> str:
        return table.quote(int(np.argmax((pairs == index).any(axis=1))))

    if "" in labels:
        raise ValueError(f"{row_of(labels.index(''))} lacks an end of its edge")
    if "\n" in "".join(labels):
        broken = next(index for index, label in enumerate(labels) if "\n" in label)
        raise ValueError(f"{row_of(broken)} has a name that spans lines; check its quotes")
    if rounded := re.search(r"\d[.,]\d+E\+[1-9]\d\n", "\n".join(labels) + "\n"):
        raise ValueError(
            f"a spreadsheet has rounded the id {rounded[0].strip()}, so different nodes may share "
            "it; format the column as text or whole numbers and save it again"
        )
    numbers = np.fromiter(map(str.isdigit, labels), dtype=bool)
    if numbers.mean() >= 0.6 and 0 < (~numbers[pairs]).any(axis=1).sum() <= 1 + len(pairs) // 100:
        odd = int(np.argmin(numbers))
        network.doubts.append(
            f"labels are text because of {labels[odd][:60]!r} on {row_of(odd)}; "
            "check that it is a node"
        )


def _count_attributes(
    network: Network, table: Table, header: list[str], ends: tuple[int, int]
) -> None:
    plain = [names.plain(name) for name in header] or ["?"] * table.cells.shape[1]
    others = [position for position in range(len(plain)) if position not in ends]
    weights = [p for p in others if names.WEIGHT_NAME.fullmatch(plain[p])] or [
        p
        for p in others
        if p > max(ends)
        and not (plain[p] and names.OTHER_NAME.fullmatch(plain[p]))
        and kind(words(table.cells[:100, p])) in ("whole", "decimal")
    ]
    if weights:
        column = table.cells[:, weights[0]]
        column = column[column != b""]
        if count_weights(words(column[:100])) or count_weights(words(distinct(column)[1])):
            network.weights = len(column)
    if "type" in plain:  # Gephi's
        codes, types = distinct(table.cells[:, plain.index("type")])
        directed = np.array([word.lower() == "directed" for word in words(types)])
        network.directions = int(directed[codes].sum())


def _question_first_row(network: Network, table: Table, strict: bool) -> None:
    """A first row that was read as an edge may yet be sizes, or a header of unknown words."""
    labels, pairs = network.labels or (), network.pairs
    if len(pairs) < 3:
        return
    u, v = (labels[end] for end in pairs[0])
    if isinstance(u, int):
        largest, sizes = labels[pairs[1:].max()], words(table.cells[0, :3])
        counts_edges = v == len(pairs) - 1 or (u == v and sizes[-1] == str(len(pairs) - 1))
        if strict and len(pairs) > 3 and counts_edges and largest in (u - 1, u):
            raise ValueError(
                f"{table.quote(0)} may be an edge or the numbers of nodes and edges: "
                "pass header=True to skip it, or columns=(0, 1) to keep it"
            )
        return
    apart = (np.bincount(pairs.ravel())[pairs] == 1).all(axis=1)
    if apart[0] and apart[1:].mean() < 0.05:
        network.doubts.append(
            f"took {table.quote(0)} for an edge, though its names appear nowhere else; "
            "pass header=True if it names the columns, or header=False if not"
        )
