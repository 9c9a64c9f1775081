"""Rows of a matrix by searching, from many origins at once where that is quicker.

A *sweep* goes through the vertices in a fixed order, and passes each one's distances from all the
origins along its arcs, as one vector. In topological order one sweep settles a DAG, and a few
settle any small world. Where paths are long, each origin gets a Dijkstra of its own.
"""

import numpy as np

from oracle_core.base.arrays import INFINITY, Bytes, Int32s, Int64s, Integers
from oracle_core.base.chunks import heed_deadline, slices
from oracle_core.base.jit.kernel import kernel
from oracle_core.graph.adjacency import Adjacency, vertex_count
from oracle_core.graph.dijkstra import Search, relax, settle, start
from oracle_core.graph.heap import least_key

_LANES = 32
_FEWEST_LANES = 8
_VERTICES_PER_CHUNK = 2**16
_ARCS_PER_CHUNK = 200_000


class ManyToMany:
    def __init__(self, graph: Adjacency, order: Int32s) -> None:
        """`order` lists all vertices. The more arcs run forwards in it, the fewer sweeps."""
        self._graph, self._order = graph, order
        longest = int(graph.weight.max(initial=0)) * vertex_count(graph)
        self._cell, self._far = ("int32", 2**30) if longest < 2**30 else ("int64", INFINITY)
        self._sweeps_settle = True

    def fill(self, search: Search, origins: Int32s, ends: Int32s, out: Int64s) -> None:
        """A row of `out` for each origin."""
        row = np.empty(len(ends), np.int64)
        for part in slices(len(origins), _LANES):
            if not self._sweep(origins[part], ends, out[part]):
                for index in range(part.start, part.stop):
                    fill_row(self._graph, search, int(origins[index]), ends, row)
                    out[index] = row

    def _sweep(self, origins: Int32s, ends: Int32s, out: Int64s) -> bool:
        """False if it gave up, after one sweep for each origin. One costs about half a Dijkstra."""
        if len(origins) < _FEWEST_LANES or not self._sweeps_settle:
            return False
        count = len(self._order)
        table, changed = np.full((count, _LANES), self._far, self._cell), np.zeros(count, np.uint8)
        table[origins, np.arange(len(origins))], changed[origins] = 0, 1
        for _ in origins:
            for part in slices(count, _VERTICES_PER_CHUNK):
                heed_deadline()
                _pass_on(self._graph, self._order[part], table, changed)
            if not changed.any():
                out[:] = table[ends, : len(origins)].T
                out[out == self._far] = INFINITY
                return True
        self._sweeps_settle &= len(origins) < _LANES
        return False


def fill_row(graph: Adjacency, search: Search, origin: int, ends: Int32s, out: Int64s) -> None:
    """The distances from one origin, by Dijkstra. The shortest-path tree stays in `search`."""
    _begin_row(search, origin)
    done = 0
    while done < len(ends):
        heed_deadline()
        done += _advance_row(graph, search, ends[done:], out[done:], _ARCS_PER_CHUNK)


@kernel
def _begin_row(search: Search, source: int) -> None:
    start(search, source)


@kernel
def _advance_row(graph: Adjacency, search: Search, targets: Int32s, out: Int64s, arcs: int) -> int:
    """Scan about `arcs` more arcs. Returns how many of the first targets have their distance."""
    for index, target in enumerate(targets):
        while search.distance[target] > least_key(search.heap):
            if arcs <= 0:
                return index
            vertex, distance = settle(search)
            relax(search, graph, vertex, distance)
            arcs -= 1 + graph.first_out[vertex + 1] - graph.first_out[vertex]
        out[index] = search.distance[target]
    return len(targets)


@kernel
def _pass_on(graph: Adjacency, vertices: Int32s, table: Integers, changed: Bytes) -> None:
    cell = table.dtype.type
    for vertex in vertices:
        if not changed[vertex]:
            continue
        changed[vertex], here = 0, table[vertex]
        for arc in range(
            np.uint64(graph.first_out[vertex]), np.uint64(graph.first_out[vertex + 1])
        ):
            head, weight = np.uint32(graph.head[arc]), cell(graph.weight[arc])
            there, gain = table[head], cell(0)
            for lane in range(len(here)):
                least = min(there[lane], cell(here[lane] + weight))
                gain = cell(gain | cell(least ^ there[lane]))
                there[lane] = least
            changed[head] |= gain != 0
