"""The line of a route from a vertex to a vertex. `trace` draws any walk, but takes longer."""

import numpy as np

from oracle_core.base.arrays import Floats, Int32s
from oracle_core.base.jit.kernel import kernel, step
from oracle_core.indexes.geo.index import Geography


def line_of(geography: Geography, vertices: Int32s, rows: Int32s) -> Floats:
    """The points of a route. `rows` are the input rows of the edges between `vertices`."""
    if len(geography.bends) == 0:
        return geography.points.take(vertices, axis=0)
    line = np.empty((len(vertices) + _count_bends(geography, rows), 2))
    _draw(geography, vertices, rows, line)
    return line


@step
def _bends_of(geography: Geography, row: int) -> tuple[int, int]:
    if row >= len(geography.bend_start):
        return 0, 0
    return geography.first_bend[row], geography.first_bend[row + 1]


@kernel
def _count_bends(geography: Geography, rows: Int32s) -> int:
    count = 0
    for row in rows:
        first, end = _bends_of(geography, row)
        count += end - first
    return count


@kernel
def _draw(geography: Geography, vertices: Int32s, rows: Int32s, line: Floats) -> None:
    drawn = 0
    for index, vertex in enumerate(vertices):
        line[drawn, 0], line[drawn, 1] = geography.points[vertex, 0], geography.points[vertex, 1]
        drawn += 1
        first, end = _bends_of(geography, rows[index]) if index < len(rows) else (0, 0)
        for bend in range(first, end):
            listed = bend if geography.bend_start[rows[index]] == vertex else first + end - 1 - bend
            line[drawn, 0], line[drawn, 1] = geography.bends[listed, 0], geography.bends[listed, 1]
            drawn += 1
