"""METIS: a header `n m [fmt [ncon]]`, then a line of neighbours for each vertex."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import Int64s, offsets_of
from oracle_core.graph.edges import Edges
from oracle_core.readers.reading import (
    Reading,
    ReadOptions,
    numbered_vertices,
    parse_counts,
    require_count,
    vertex_numbers,
)
from oracle_core.readers.tables.columns import Batch, as_numbers, join, locate_lines, refuse_cell
from oracle_core.readers.tables.rows import Rows, split_rows
from oracle_core.readers.tables.source import Source
from oracle_core.readers.tables.text import head_text, is_all_in_head

_FORM = "VERTICES EDGES [FORMAT [CONSTRAINTS]]"
_HEADER = re.compile(r"\d{1,18}\s+\d{1,18}(\s+[01]{1,3}(\s+\d{1,4})?)?")
_LINES_TO_RECOGNISE = 2000


class _Header(NamedTuple):
    vertex_count: int
    edge_count: int
    skipped: int
    """How many numbers at the start of each line describe the vertex, such as its size."""
    stride: int
    """2 if a weight follows each neighbour, else 1."""

    @classmethod
    def of(cls, numbers: list[int]) -> "_Header":
        vertex_count, edge_count, flags, constraints = (*numbers, 0, 0)[:4]
        skipped = flags // 100 + flags // 10 % 10 * max(constraints, 1)
        return cls(vertex_count, edge_count, skipped, 1 + flags % 10)


def is_metis(source: Source) -> bool:
    """Whether a file is METIS and not an edge list: its first vertices must list each other."""
    lines = head_text(source).split("\n", _LINES_TO_RECOGNISE)
    is_whole = len(lines) <= _LINES_TO_RECOGNISE and is_all_in_head(source)
    lines = [line for line in (lines if is_whole else lines[:-1]) if not line.startswith("%")]
    if len(lines) < 2 or not _HEADER.fullmatch(lines[0].strip()):
        return False
    widths = {len(line.split()) for line in lines} - {0}
    if source.suffix == ".graph" and len(widths) > 1:
        return True
    count, edge_count, skipped, stride = _Header.of([int(cell) for cell in lines[0].split()])
    rows = [line.split()[skipped::stride] for line in lines[1:]]
    arcs = {(str(tail), head) for tail, heads in enumerate(rows, 1) for head in heads}
    seen = {str(vertex) for vertex in range(1, len(rows) + 1)}
    inner = [(tail, head) for tail, head in arcs if head in seen]
    if any(tail == head or (head, tail) not in arcs for tail, head in inner) or any(rows[count:]):
        return False
    if is_whole and len(inner) == len(arcs) == 2 * edge_count > 0:
        return True
    # A long or truncated file needs more evidence, such as rows too ragged for an edge list.
    return len(inner) >= 20 or (len(widths) > 2 and len(arcs) <= 2 * edge_count)


def read(source: Source, options: ReadOptions) -> Reading:
    header, line = _read_header(source)
    (tails, heads, weights), locate = join(_batches(source, header, line + 1), 3)
    heads = vertex_numbers(heads, locate, header.vertex_count)
    # Each edge is listed from both ends, but a loop only once.
    listed = len(heads) + int(np.count_nonzero(tails == heads))
    if len(heads) != 2 * header.edge_count:
        require_count(source, "ends of edges", 2 * header.edge_count, listed, line)
    vertices = numbered_vertices(source, header.vertex_count, header.edge_count)
    size = header.vertex_count + 1
    surplus = np.bincount(heads, minlength=size) > np.bincount(tails, minlength=size)
    refuse_cell(
        heads, surplus[heads], locate, "vertex <> does not list all of the vertices that list it"
    )
    is_weighted = header.stride == 2 and not options.unweighted
    edges = Edges(
        sources=tails,
        targets=heads,
        weights=as_numbers(weights, locate, "weight") if is_weighted else None,
        vertices=vertices,
        locate=locate,
    )
    return Reading(edges, {"format": "metis"})


def _read_header(source: Source) -> tuple[_Header, int]:
    for rows in split_rows(source):
        if len(rows := rows.where((rows.width > 0) & ~rows.led_by(b"%"))):
            cells, line = rows.cells(0), int(rows.line[0])
            if not _HEADER.fullmatch(" ".join(cells)):
                raise source.error(f"expected '{_FORM}'", line)
            return _Header.of(parse_counts(source, cells, _FORM, line)), line
    raise source.error("holds no graph")


def _batches(source: Source, header: _Header, first_line: int) -> Iterator[Batch]:
    first_vertex = 1
    for rows in split_rows(source, first_line=first_line):
        rows = rows.where(~rows.led_by(b"%"))
        vertices = np.arange(first_vertex, first_vertex + len(rows))
        first_vertex += len(rows)
        cause = f"is a line past the declared {header.vertex_count:,} vertices"
        rows.require(source, (vertices <= header.vertex_count) | (rows.width == 0), cause)
        yield _neighbours(source, header, rows, vertices)


def _neighbours(source: Source, header: _Header, rows: Rows, vertices: Int64s) -> Batch:
    degrees, odd = np.divmod(np.maximum(rows.width - header.skipped, 0), header.stride)
    rows.require(source, odd == 0, "expected a weight after each neighbour")
    row = np.repeat(np.arange(len(rows)), degrees)
    rank = np.arange(len(row)) - offsets_of(degrees)[row]
    cells = (rows.first_cell[row] + header.skipped + header.stride * rank).astype(np.int32)
    weights = rows.take(cells + 1 if header.stride == 2 else cells[:0])
    return Batch(
        [vertices[row], rows.take(cells), weights], locate_lines(source.name, rows.line[row])
    )
