"""Turns a method's list of nodes into a route: vertices, input rows, weight and length."""

import heapq
import itertools
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import INFINITY, NONE, Int32s, Int64s
from oracle_core.base.tasks import Pool
from oracle_core.contents import Contents
from oracle_core.engine.connections import Connector
from oracle_core.engine.detours.yen import routes_by_weight
from oracle_core.engine.methods.avoiding import Avoiding
from oracle_core.engine.methods.base import Method
from oracle_core.engine.places import Ends, Roads, Spot
from oracle_core.engine.search.graph import Mask
from oracle_core.errors import OracleFileError


class Path(NamedTuple):
    """A route between two nodes. If there is none, the arrays are empty and the sums INFINITY."""

    vertices: Int32s
    rows: Int32s
    arcs: Int64s
    """For each row, what the method's `amounts` takes to give its weight and length."""
    weight: int
    length: int
    is_shortest: bool
    """Whether it is proven to be a shortest route."""


class FoldedPath:
    """A shortest `Path` whose sums are known. Its edges are listed when they are first read."""

    is_shortest = True

    def __init__(self, weight: int, length: int, unfold: Callable[[], Path]) -> None:
        self.weight, self.length, self._unfold = weight, length, unfold
        self._path: Path | None = None

    @property
    def listed(self) -> Path:
        self._path = self._path or self._unfold()
        return self._path

    @property
    def vertices(self) -> Int32s:
        return self.listed.vertices

    @property
    def rows(self) -> Int32s:
        return self.listed.rows

    @property
    def arcs(self) -> Int64s:
        return self.listed.arcs


class Piece(NamedTuple):
    """The part of an edge that a trip travels at its start or end."""

    row: int
    tail: int
    head: int
    """The edge's vertices, in the direction of travel."""
    start: float
    end: float
    """Where the piece starts and ends, as fractions of the edge from tail to head."""
    cost: float
    """Includes the cost of the turn into it."""
    length: float
    way: int
    """The edge with its direction, as in `Ends`."""


class Trip(NamedTuple):
    """A route between two stops. If it stays on one edge, it has only `first` and an empty path."""

    first: Piece | None
    path: Path | FoldedPath
    last: Piece | None
    distance: float
    length: float | None

    @property
    def rows(self) -> list[int]:
        rows: list[int] = self.path.rows.tolist()
        if self.first is not None:
            rows.insert(0, self.first.row)
        if self.last is not None:
            rows.append(self.last.row)
        return rows

    def judged_by(self, least: float) -> "Trip":
        """Marked as shortest just if it is as short as a lower bound."""
        path = self.path.listed if isinstance(self.path, FoldedPath) else self.path
        return self._replace(path=path._replace(is_shortest=bool(self.distance == least)))


NO_PATH = Path(
    np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0, np.int64), INFINITY, INFINITY, True
)


class Router:
    def __init__(self, contents: Contents, exact: Callable[[], Method]) -> None:
        self._contents, self._exact = contents, exact
        self._connector: Connector | None = None
        self._vertex = contents.turns and contents.turns.expansion.vertex
        count = contents.nodes
        self._scratch = Pool(lambda: (np.empty(count + 1, np.int32), np.empty(count, np.int64)))

    def path(self, method: Method, source: int, target: int) -> Path:
        """A route between two nodes."""
        scratch = nodes, arcs = self._scratch.borrow()
        count = NONE if method.always_exact else method.try_shortest_route(source, target, nodes)
        is_shortest = method.always_exact or count != NONE
        if count == NONE:
            count = method.write_route(source, target, nodes)
        path = self._measured(method, nodes, count, arcs)
        self._scratch.give_back(scratch)
        if is_shortest:
            return path
        upper, lower = method.bounds(source, target)
        # A distance that is reported as exact must come with a route of just that length.
        if upper == lower < path.weight:
            return self.path(self._exact(), source, target)
        return path._replace(is_shortest=path.weight == lower)

    def paths_by_weight(self, method: Avoiding, source: int, target: int) -> Iterator[Path]:
        """Every route that passes no node twice, shortest first."""
        _, first = method.find(source, target)
        if len(first):
            mask = Mask(method.mask.arc.copy(), method.mask.node.copy())
            for nodes in routes_by_weight(method.detours, method, mask, first):
                yield self.path_through(method, nodes)

    def path_through(self, method: Method, nodes: Int32s) -> Path:
        return self._measured(method, nodes, len(nodes), np.empty(len(nodes), np.int64))

    def whole(self, path: Path) -> Trip:
        """A path as a trip, with no part of an edge at either end."""
        metres = self._contents.length_resolution
        length = None if metres is None else metres.to_float(path.length)
        return Trip(None, path, None, self._contents.resolution.to_float(path.weight), length)

    def between(
        self, roads: Roads, method: Method, source: Spot, target: Spot, may_fold: bool = False
    ) -> Trip:
        """The best trip between two places. `may_fold` is for a caller that may read only sums."""
        if self._connector is None:
            self._connector = Connector(roads, self._contents.resolution)
        if (found := self._connector.connect(method, source, target)) is None:
            return self.whole(NO_PATH)
        start, end, is_direct, first, last = found
        metres = self._contents.length_resolution
        if is_direct:
            return Trip(
                Piece(*first), NO_PATH, None, first[5], None if metres is None else first[6]
            )
        sums, unfold = may_fold and method.sums(start, end), partial(self.path, method, start, end)
        path = FoldedPath(*sums, unfold) if sums else unfold()
        return Trip(
            None if first[0] == NONE else Piece(*first),
            path,
            None if last[0] == NONE else Piece(*last),
            first[5] + self._contents.resolution.to_float(path.weight) + last[5],
            None if metres is None else first[6] + metres.to_float(path.length) + last[6],
        )

    def trip(
        self, roads: Roads, sources: Ends, one: int, path: Path | None, targets: Ends, other: int
    ) -> Trip:
        """The trip from end `one` to end `other`. With no path, it stays on the edge they share."""
        start, end = float(sources.share[one]), float(targets.share[other])
        has_lengths = self._contents.length_resolution is not None
        if path is None:
            part = float(targets.progress[other] - sources.progress[one])
            cost = part * sources.whole_cost.item(one)
            metres = (end - start) * sources.whole_length.item(one)
            way = int(sources.way[one])
            piece = Piece(*_edge(roads, way), start, end, cost, metres, way)
            return Trip(piece, NO_PATH, None, piece.cost, piece.length if has_lengths else None)

        def piece_of(ends: Ends, index: int, shares: tuple[float, float]) -> Piece | None:
            way, sums = int(ends.way[index]), (float(ends.cost[index]), float(ends.length[index]))
            return None if way == NONE else Piece(*_edge(roads, way), *shares, *sums, way)

        *_, distance, length = self.whole(path)
        return Trip(
            piece_of(sources, one, (start, 1.0)),
            path,
            piece_of(targets, other, (0.0, end)),
            float(sources.cost[one] + distance + targets.cost[other]),
            None if length is None else float(sources.length[one] + length + targets.length[other]),
        )

    def trips_by_weight(
        self, roads: Roads, method: Avoiding, sources: Ends, targets: Ends
    ) -> Iterator[Trip]:
        """Every trip between two stops, shortest first. Parallel edges give no further trips."""
        # A stop with a bearing has one direction, so even the shortest route may pass it again.
        is_two_way = [len(np.unique(side.way)) > 1 for side in (sources, targets)]

        def between(one: int, other: int) -> Iterator[Trip]:
            if all(is_two_way) and NONE != sources.way[one] == targets.way[other] ^ 1:
                return  # It would go out and come back along the same stretch.
            on_one_way = sources.way[one] == targets.way[other] != NONE
            if on_one_way and sources.share[one] <= targets.share[other]:
                yield self.trip(roads, sources, one, None, targets, other)
                return
            for path in self.paths_by_weight(
                method, int(sources.node[one]), int(targets.node[other])
            ):
                yield self.trip(roads, sources, one, path, targets, other)

        ends = itertools.product(range(len(sources.node)), range(len(targets.node)))
        if self._vertex is None:
            # No route passes over one of its own stops on the way.
            for side in itertools.compress((sources, targets), is_two_way):
                method.mask.arc[np.isin(method.network.row, roads.rows(side.way // 2))] = True
        seen = set()
        for trip in heapq.merge(*itertools.starmap(between, ends), key=lambda trip: trip.distance):
            if (vertices := trip.path.vertices.tobytes()) not in seen:
                seen.add(vertices)
                yield trip

    def _measured(self, method: Method, nodes: Int32s, count: int, taken: Int64s) -> Path:
        if count == 0:
            return NO_PATH
        weight, length = method.trace(nodes, count, taken)
        if weight == NONE:
            raise OracleFileError("the oracle is corrupt: a route leaves the graph")
        rows = method.rows_of(taken[: count - 1])
        passed = nodes[: len(rows) + 1]
        vertices = passed.copy() if self._vertex is None else self._vertex.take(passed)
        return Path(vertices, rows, taken[: len(rows)].copy(), weight, length, True)


def _edge(roads: Roads, way: int) -> tuple[int, int, int]:
    entry, flipped = divmod(way, 2)
    tail, head, row = roads.topology
    ends = int(tail[entry]), int(head[entry])
    return int(row[entry]) if len(row) else entry, ends[flipped], ends[1 - flipped]
