"""Strongly connected components: by SciPy, or by Tarjan's algorithm where their order matters."""

from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import NONE, Int32s, Int64s, Integers
from oracle_core.base.jit.kernel import kernel


class _Walk(NamedTuple):
    cursor: Int64s
    """By vertex: the next of its arcs to follow."""
    path: Int32s
    waiting: Int32s
    """The vertices that were visited and have no component yet."""
    place: Int32s
    """By vertex: its position in `waiting`, or NONE before its visit."""
    low: Int32s


def strong_parts(count: int, tail: Integers, head: Integers) -> Int32s:
    """Each vertex's strong component, in no particular order, for arcs in any order."""
    from scipy.sparse import csgraph, csr_array

    matrix = csr_array((np.ones(len(tail), np.float32), (tail, head)), (count, count))
    return csgraph.connected_components(matrix, connection="strong")[1].astype(np.int32)


def strong_components(first_out: Int64s, head: Int32s) -> Int32s:
    """Each vertex's strong component, numbered so that no arc leads to a higher number."""
    component, *scratch = np.full((5, len(first_out) - 1), NONE, np.int32)
    _number(first_out, head, _Walk(first_out.copy(), *scratch), component)
    return np.array(component)


@kernel
def _number(first_out: Int64s, head: Int32s, walk: _Walk, component: Int32s) -> None:
    cursor, path, waiting, place, low = walk
    count = height = 0
    for root in range(len(component)):
        path[0] = root
        depth = 1 if place[root] == NONE else 0
        while depth:
            vertex = path[depth - 1]
            if place[vertex] == NONE:
                waiting[height] = vertex
                place[vertex] = low[vertex] = height
                height += 1
            if cursor[vertex] < first_out[vertex + 1]:
                following = head[cursor[vertex]]
                if place[following] == NONE:
                    # The arc is looked at again on the way back.
                    path[depth] = following
                    depth += 1
                    continue
                if component[following] == NONE:
                    low[vertex] = min(low[vertex], low[following])
                cursor[vertex] += 1
                continue
            depth -= 1
            if low[vertex] == place[vertex]:
                while height > place[vertex]:
                    height -= 1
                    component[waiting[height]] = count
                count += 1
