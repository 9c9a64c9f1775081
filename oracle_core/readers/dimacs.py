"""DIMACS: `p sp n m` with arcs `a u v w`, `p edge n m` with edges `e u v`, and PACE's `u v`."""

from collections.abc import Iterator

import numpy as np

from oracle_core.graph.edges import Edges
from oracle_core.readers.reading import (
    Reading,
    ReadOptions,
    numbered_vertices,
    parse_counts,
    require_count,
    vertex_numbers,
)
from oracle_core.readers.tables.columns import Batch, as_integers, as_numbers, join, locate_lines
from oracle_core.readers.tables.rows import Rows, split_rows
from oracle_core.readers.tables.source import Source

# Flow problems have the same lines, but their numbers are capacities.
_NOT_DISTANCES = ("max", "min", "asn", "cnf")


class _Lines:
    """One pass over the edge lines, which must all have the form of the first."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.problem: tuple[int, list[str]] | None = None
        self.letter = ""
        self.width = 0

    def batches(self) -> Iterator[Batch]:
        for rows in split_rows(self.source):
            rows = rows.where((rows.width > 0) & ~rows.led_by(b"cn#%"))
            is_problem = rows.led_by(b"p")
            for row in np.flatnonzero(is_problem).tolist():
                self._take_problem(int(rows.line[row]), rows.cells(row))
            if len(rows := rows.where(~is_problem)):
                yield self._batch(rows)

    def _take_problem(self, line: int, cells: list[str]) -> None:
        if self.problem is not None:
            raise self.source.error("has a second 'p' line", line)
        if cells[1:2] == ["aux"]:
            raise self.source.error("is not a graph; give a .co file to --coordinates", line)
        if len(cells) != 4:
            raise self.source.error("expected 'p sp VERTICES ARCS'", line)
        if cells[1] in _NOT_DISTANCES:
            raise self.source.error(f"states a '{cells[1]}' problem, which has no distances", line)
        self.problem = line, cells[2:]

    def _batch(self, rows: Rows) -> Batch:
        if not self.width:
            first = rows.cells(0)
            self.letter = first[0] if first[0] in ("a", "e") else ""
            self.width = 3 if self.letter == "a" or len(first) > 2 + len(self.letter) else 2
        skipped = len(self.letter)
        sound = rows.width == skipped + self.width
        if self.letter:
            first_size = rows.first_byte[rows.first_cell + 1] - rows.first_byte[rows.first_cell]
            sound &= rows.led_by(self.letter.encode()) & (first_size == 1)
        form = " ".join([*self.letter, "SOURCE", "TARGET", "WEIGHT"][: skipped + self.width])
        rows.require(self.source, sound, f"expected '{form}'")
        columns = [rows.column(skipped + at) for at in range(self.width)]
        if self.width == 2:
            columns.append(np.empty(0, np.int64))
        return Batch(columns, locate_lines(self.source.name, rows.line))


def read(source: Source, options: ReadOptions) -> Reading:
    lines = _Lines(source)
    (sources, targets, weights), locate = join(lines.batches(), 3)
    sources, targets = (as_integers(ends, locate, "vertex") for ends in (sources, targets))
    vertices = None
    if lines.problem is not None:
        line, sizes = lines.problem
        vertex_count, edge_count = parse_counts(source, sizes, "p sp VERTICES ARCS", line)
        require_count(source, "edges", edge_count, len(sources), line)
        # The format counts from 1, but some files count from 0.
        first = 0 if (sources == 0).any() or (targets == 0).any() else 1
        vertices = numbered_vertices(source, vertex_count, edge_count, first)
        for ends in (sources, targets):
            vertex_numbers(ends, locate, vertex_count, first)
    is_weighted = lines.width == 3 and not options.unweighted
    edges = Edges(
        sources=sources,
        targets=targets,
        weights=as_numbers(weights, locate, "weight") if is_weighted else None,
        vertices=vertices,
        declares_arcs=lines.letter == "a",
        locate=locate,
    )
    return Reading(edges, {"format": "dimacs" if lines.letter or not lines.width else "pace"})
