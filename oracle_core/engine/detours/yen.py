"""The k shortest routes with no node twice, by Yen's algorithm with Lawler's partition.

A *spur* stands for all routes that share their first nodes with a route already found, and then
leave it. Spurs wait in a priority queue under a lower bound, and each is searched only when it
comes to the front. Most never do.
"""

import heapq
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import INFINITY, Int32s, Int64s, spans
from oracle_core.base.chunks import heed_deadline
from oracle_core.engine.detours.finder import NO_ROUTE, AStarSearch, Detours
from oracle_core.engine.methods.base import Method
from oracle_core.engine.search.graph import Mask
from oracle_core.graph.adjacency import Adjacency


class _Spur(NamedTuple):
    shared: Int32s
    """The shared nodes, up to and including the one at which it leaves."""
    weight: int
    """The weight of the shared part."""
    barred: tuple[int, ...]
    """The arcs from there that other routes have taken."""
    route: Int32s = NO_ROUTE
    """Its shortest route, once that is known."""


def routes_by_weight(
    detours: Detours, method: Method, mask: Mask, first: Int32s
) -> Iterator[Int32s]:
    """Yield `first`, a shortest route, and then all others between its ends. Changes `mask`."""
    with detours.scratch() as scratch:
        a_star_search = AStarSearch(detours, method, mask, scratch, int(first[-1]))
        shortest, _ = method.measure(first, len(first), scratch.arcs)
        age = itertools.count()
        # Among equal bounds a route that is already known comes first, so ties need no search.
        queue = [(shortest, False, next(age), _Spur(first[:1], 0, (), first))]
        while queue:
            heed_deadline()
            bound, is_open, _, spur = heapq.heappop(queue)
            if not is_open:
                yield spur.route
                method.measure(spur.route, len(spur.route), scratch.arcs)
                arcs = scratch.arcs[: len(spur.route) - 1]
                potential = a_star_search.potentials_around(spur.route)
                for least, child in _children(method.network.arcs, mask, potential, spur, arcs):
                    heapq.heappush(queue, (least, True, next(age), child))
                continue
            # A spur with no route could search the whole graph, so its limit grows by steps.
            limit = max(queue[0][0], 2 * bound - shortest) if queue else INFINITY - 1
            least, onward = _search(a_star_search, mask, spur, min(limit, INFINITY - 1))
            if len(onward):
                spur = spur._replace(route=np.concatenate([spur.shared[:-1], onward]))
            if least < INFINITY:
                heapq.heappush(queue, (least, not len(onward), next(age), spur))


def _search(a_star_search: AStarSearch, mask: Mask, spur: _Spur, limit: int) -> tuple[int, Int32s]:
    barred = list(spur.barred)
    mask.node[spur.shared], mask.arc[barred] = True, True
    weight, onward = next(
        filter(None, a_star_search.search(int(spur.shared[-1]), limit - spur.weight))
    )
    mask.node[spur.shared], mask.arc[barred] = False, False
    return spur.weight + weight, onward


def _children(
    graph: Adjacency, mask: Mask, potential: Int64s, spur: _Spur, arcs: Int64s
) -> Iterator[tuple[int, _Spur]]:
    """Split the spur's other routes by where they leave its shortest. Yields (bound, spur)."""
    route, first = spur.route, len(spur.shared) - 1
    so_far = np.append(0, np.cumsum(graph.weight[arcs], dtype=np.int64))
    tails = route[first:-1]
    owner, arc = spans(graph.first_out[tails], graph.first_out[tails + 1] - graph.first_out[tails])
    position, head = owner + first, graph.head[arc]
    order = np.argsort(route)
    place = order[np.minimum(np.searchsorted(route[order], head), len(route) - 1)]
    goes_back = (route[place] == head) & (place <= position)
    is_taken = (arc == arcs[position]) | np.isin(arc, spur.barred)
    is_free = ~(goes_back | is_taken | mask.arc[arc] | mask.node[head])
    bounds = np.full(len(route), INFINITY)
    through = so_far[position] + graph.weight[arc] + potential[head]
    np.minimum.at(bounds, position[is_free], through[is_free])
    for at in np.flatnonzero(bounds < INFINITY).tolist():
        barred = *(spur.barred if at == first else ()), int(arcs[at])
        yield int(bounds[at]), _Spur(route[: at + 1], int(so_far[at]), barred)
