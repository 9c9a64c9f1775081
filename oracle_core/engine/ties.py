"""All the shortest routes between two stops: their number, and the routes themselves.

Routes differ if they pass different vertices, so parallel edges give no further ones. With turns,
several paths of nodes can pass the same vertices. A *state* therefore stands for the start of a
route, and holds every way in which those vertices can be travelled.
"""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from oracle_core.base.arrays import INFINITY, NONE, Int32s, Int64s, spans
from oracle_core.base.chunks import heed_deadline
from oracle_core.engine.engine import Engine
from oracle_core.engine.methods.base import Method
from oracle_core.engine.places import Positions, as_stops
from oracle_core.engine.routes import Trip
from oracle_core.engine.sweeps import Sweeper
from oracle_core.errors import LimitError
from oracle_core.graph.layout import reverse

_MOST_FREE_STEPS = 500_000
_PLACES_TIE_WITHIN = 1e-12
"""The part of an edge that leads to a place has a float for its weight."""


class _Way(NamedTuple):
    node: int
    end: int
    """Which of the target's ends it leads to."""
    free: frozenset[int]
    """The nodes passed since the last arc of positive weight, to which it may not return."""


_State: TypeAlias = frozenset[_Way]
_Arcs: TypeAlias = dict[int, list[tuple[int, int, bool]]]
"""By tail: each head, its vertex or NONE for the step into a sink, and whether the arc is free."""

_NOTHING: frozenset[int] = frozenset()


class Ties:
    def __init__(
        self, engine: Engine, method: Method, source: int | Positions, target: int | Positions
    ) -> None:
        """`method` is exact."""
        self._engine, self._method, self._free_steps = engine, method, 0
        self._stays = isinstance(source, int) and source == target
        self._sources, self._targets = engine.ends(method, as_stops(source), as_stops(target))
        self._direct: list[tuple[int, int]] = []
        self._starts: dict[int, dict[_Way, int]] = defaultdict(dict)
        """By the first vertex of a route: each way to start there, and its end of the source."""
        self._arcs: dict[int, _Arcs] = defaultdict(dict)
        """By end of the target: the arcs of the shortest routes to it."""
        for one, other, units in self._best_ends():
            if units == NONE:
                self._direct = [(one, other)]
                continue
            start, goal = int(self._sources.node[one]), int(self._targets.node[other])
            vertex = int(engine.vertex_of(self._sources.node)[one])
            self._starts[vertex][_Way(start, other, _NOTHING)] = one
            self._arcs[other] |= _tight_arcs(engine, method, start, goal, units)

    def count(self) -> int:
        level = Counter(frozenset(ways) for ways in self._starts.values())
        if self._stays:
            return len(level)
        total = len(self._direct)
        while level:
            heed_deadline()
            following = Counter[_State]()
            for state, routes in level.items():
                arrival, onward = self._steps(state)
                total += routes * (arrival is not None)
                for ways in onward.values():
                    following[frozenset(ways)] += routes
            level = following
        return total

    def trips(self) -> Iterator[Trip]:
        """In the order of their vertices' ids."""
        router, roads = self._engine.router, self._engine.roads
        for one, other in self._direct:
            yield router.trip(roads, self._sources, one, None, self._targets, other)
        for one, nodes, other in itertools.islice(self._paths(), 1 if self._stays else None):
            path = router.path_through(self._method, np.array(nodes, np.int32))
            yield router.trip(roads, self._sources, one, path, self._targets, other)

    def _paths(self) -> Iterator[tuple[int, list[int], int]]:
        """Depth first. Each level maps its ways to those before them, and the first to its ends."""
        trail: list[dict[_Way, Any]] = []
        waiting = [(0, ways) for ways in self._last_id_first(self._starts)]
        while waiting:
            heed_deadline()
            depth, ways = waiting.pop()
            trail[depth:] = [ways]
            arrival, onward = self._steps(ways)
            if arrival is not None:
                goal, nodes = int(self._targets.node[arrival.end]), []
                back: Any = arrival
                for level in reversed(trail):
                    nodes.append(back.node)
                    back = level[back]
                yield back, nodes[::-1] + [goal] * (arrival.node != goal), arrival.end
            waiting += [(depth + 1, ways) for ways in self._last_id_first(onward)]

    def _last_id_first(self, by_vertex: dict[int, dict[_Way, Any]]) -> list[dict[_Way, Any]]:
        if len(by_vertex) < 2:
            return list(by_vertex.values())
        ids = self._engine.ids
        return [by_vertex[vertex] for vertex in sorted(by_vertex, key=ids.id_of, reverse=True)]

    def _steps(self, state: Iterable[_Way]) -> tuple[_Way | None, dict[int, dict[_Way, _Way]]]:
        """A way that has arrived, if any, and by next vertex each way on, with the way before."""
        arrival, onward = None, defaultdict[int, dict[_Way, _Way]](dict)
        for way in state:
            node, end, free = way
            if not (arcs := self._arcs[end][node]):
                arrival = way
            for head, vertex, is_free in arcs:
                if vertex == NONE:
                    arrival = way
                elif not is_free:
                    onward[vertex][_Way(head, end, _NOTHING)] = way
                elif head not in free:
                    self._take_free_step()
                    onward[vertex][_Way(head, end, free | {node})] = way
        return arrival, onward

    def _take_free_step(self) -> None:
        self._free_steps += 1
        if self._free_steps > _MOST_FREE_STEPS:
            raise LimitError(
                "too many routes tie over edges of zero weight: give such edges a small weight"
            )

    def _best_ends(self) -> list[tuple[int, int, int]]:
        """The pairs of ends that tie, each with the distance between, or NONE along one edge."""
        sources, targets = self._sources, self._targets
        one, other = np.indices((len(sources.node), len(targets.node))).reshape(2, -1)
        units = np.empty(len(one), np.int64)
        self._method.fill_distances(sources.node[one], targets.node[other], units)
        between = self._engine.contents.resolution.to_floats(units)
        ahead = targets.progress[other] - sources.progress[one]
        is_direct = (sources.way[one] == targets.way[other]) & (sources.way[one] != NONE)
        is_direct &= targets.share[other] >= sources.share[one]
        around = sources.cost[one] + between + targets.cost[other]
        total = np.where(is_direct, ahead * sources.whole_cost[one], around)
        least = total.min(initial=math.inf)
        ties = (total <= least * (1 + _PLACES_TIE_WITHIN)) & (total < math.inf)
        columns = one, other, np.where(is_direct, NONE, units)
        return list(zip(*(column[ties].tolist() for column in columns), strict=True))


def _tight_arcs(engine: Engine, method: Method, start: int, goal: int, units: int) -> _Arcs:
    """The arcs of all shortest paths between two nodes. Only the goal has none."""
    (first_out, head, weight), row = engine.network[:2]
    rest = _distances_to(engine, method, goal, units)
    # One route gives most of the nodes at once, which saves a round for each of its arcs.
    route = np.empty(len(first_out), np.int32)
    front = route[: method.write_route(start, goal, route) - 1]
    arcs: _Arcs = {goal: []}
    while len(front):
        heed_deadline()
        arcs |= {node: [] for node in front.tolist()}
        owner, arc = spans(first_out[front], first_out[front + 1] - first_out[front])
        is_tight = rest(head[arc]) + weight[arc] == rest(front)[owner]
        owner, arc = owner[is_tight], arc[is_tight]
        vertex = np.where(row[arc] == NONE, NONE, engine.vertex_of(head[arc]))
        steps = zip(head[arc].tolist(), vertex.tolist(), (weight[arc] == 0).tolist(), strict=True)
        for tail, step in zip(front[owner].tolist(), steps, strict=True):
            arcs[tail].append(step)
        front = np.array([node for node in set(head[arc].tolist()) if node not in arcs], np.int32)
    return arcs


def _distances_to(
    engine: Engine, method: Method, goal: int, limit: int
) -> Callable[[Int32s], Int64s]:
    """From the index if that can answer, or else from one search."""
    if engine.closures is not None or engine.offers["exact"].searches:
        incoming = method.incoming if engine.closures is None else reverse(engine.network.arcs)
        return Sweeper(incoming[0]).nearest(np.array([goal], np.int32), limit=limit)[0].take

    def look_up(nodes: Int32s) -> Int64s:
        units = np.full(len(nodes), INFINITY)
        method.fill_distances(nodes, np.full(len(nodes), goal, np.int32), units)
        return units

    return look_up
