"""Matrix Market: entry i, j is an arc from i to j, or an edge if the matrix is symmetric.

SciPy's reader cannot name the line of a bad weight, and rejects Network Repository's files.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from oracle_core.graph.edges import Edges
from oracle_core.graph.weights import Weights
from oracle_core.readers.reading import (
    Reading,
    ReadOptions,
    numbered_vertices,
    parse_counts,
    require_count,
    vertex_numbers,
)
from oracle_core.readers.tables.columns import Batch, as_numbers, join, locate_lines, without_noise
from oracle_core.readers.tables.rows import split_rows
from oracle_core.readers.tables.source import Source
from oracle_core.readers.tables.text import numbered_lines

_BANNER = re.compile(
    r"%+ ?matrixmarket\s+matrix\s+(coordinate|array)\s+(\w+)\s+([\w-]+)\s*", re.IGNORECASE
)


def read(source: Source, options: ReadOptions) -> Reading:
    lines = ((number, text.strip()) for number, text in numbered_lines(source) if text.strip())
    line, banner = next(lines, (1, ""))
    if not (kind := _BANNER.fullmatch(banner)):
        raise source.error("expected '%%MatrixMarket matrix coordinate real general'", line)
    storage, field, symmetry = (word.lower() for word in kind.groups())
    if field == "complex" or symmetry not in ("general", "symmetric"):
        raise source.error(f"a {field} {symmetry} matrix holds no distances", line)
    sizes, line = _read_sizes(source, lines, is_dense=storage == "array")
    count = sizes[0]
    if sizes[1] != count:
        raise source.error(f"the matrix must be square, not {count:,} by {sizes[1]:,}", line)
    if storage == "array":
        edges = _read_dense(source, count, symmetry == "general", line)
    else:
        width = 2 if field == "pattern" else 3
        (tails, heads, *values), locate = join(_entries(source, line + 1, width), width)
        require_count(source, "entries", sizes[2], len(tails), line)
        is_weighted = values and not options.unweighted
        edges = Edges(
            sources=vertex_numbers(tails, locate, count),
            targets=vertex_numbers(heads, locate, count),
            weights=as_numbers(values[0], locate, "weight") if is_weighted else None,
            vertices=numbered_vertices(source, count, len(tails)),
            declares_arcs=symmetry == "general",
            locate=locate,
        )
        edges = _with_repeats_added(source, edges)
    return Reading(edges, {"format": "mtx"})


def _with_repeats_added(source: Source, edges: Edges) -> Edges:
    """Add up entries with the same row and column, as SciPy and MATLAB do."""
    if edges.weights is None:
        return edges
    places = edges.sources << 32 | edges.targets
    if np.diff(np.sort(places)).all():
        return edges
    _, first, place = np.unique(places, return_index=True, return_inverse=True)
    repeat = int(np.argmax(first[place] != np.arange(len(place))))
    source.warn(
        f"repeated entries were added up, as SciPy does ({edges.locate(repeat)}). "
        "If they are parallel edges, save them as an edge list; --unweighted counts hops"
    )
    totals: Weights = np.zeros(len(first), edges.weights.dtype)
    np.add.at(totals, place, edges.weights)
    if totals.dtype.kind == "f":
        totals = np.where(np.bincount(place) > 1, without_noise(totals, totals), totals)
    rows = np.sort(first)
    return replace(
        edges,
        sources=edges.sources[rows],
        targets=edges.targets[rows],
        weights=totals[place[rows]],
        locate=lambda entry: edges.locate(int(rows[entry])),
    )


def _read_sizes(
    source: Source, lines: Iterator[tuple[int, str]], is_dense: bool
) -> tuple[list[int], int]:
    form = "ROWS COLUMNS" if is_dense else "ROWS COLUMNS ENTRIES"
    comment_line, comment = 0, ""
    for line, text in lines:
        if text.startswith("%"):
            comment_line, comment = line, text.lstrip("% ")
            continue
        cells = text.split()
        is_entry = len(cells) == 2 or cells[:1] != cells[1:2]
        # Network Repository comments the sizes out.
        if not is_dense and is_entry and re.fullmatch(r"\d+\s+\d+\s+\d+", comment):
            line, cells = comment_line, comment.split()
        if len(cells) != len(form.split()):
            raise source.error(f"expected '{form}'", line)
        return parse_counts(source, cells, form, line), line
    raise source.error("ends before its sizes; is the file cut short?")


def _entries(source: Source, first_line: int, width: int) -> Iterator[Batch]:
    form = ("VALUE", "ROW COLUMN", "ROW COLUMN VALUE")[width - 1]
    for rows in split_rows(source, first_line=first_line):
        rows = rows.where((rows.width > 0) & ~rows.led_by(b"%"))
        rows.require(source, rows.width == width, f"expected '{form}'")
        yield Batch([rows.column(at) for at in range(width)], locate_lines(source.name, rows.line))


def _read_dense(source: Source, count: int, is_general: bool, line: int) -> Edges:
    """Read a dense matrix, stored by column. Zero means no edge.

    A symmetric matrix stores only its lower triangle.
    """
    (column,), locate = join(_entries(source, line + 1, 1), 1)
    declared = count * count if is_general else count * (count + 1) // 2
    require_count(source, "entries", declared, len(column), line)
    values = as_numbers(column, locate, "weight")
    heads, tails = np.divmod(np.arange(declared), count) if is_general else np.triu_indices(count)
    stored = np.flatnonzero(values)
    return Edges(
        sources=tails[stored] + 1,
        targets=heads[stored] + 1,
        weights=values[stored],
        vertices=numbered_vertices(source, count, declared),
        declares_arcs=is_general,
        locate=lambda entry: locate(int(stored[entry])),
    )
