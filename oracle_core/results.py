"""What queries return. Distances are in the weights' own unit, and inf where there is no path."""

from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Any, NamedTuple

from numpy.typing import NDArray

from oracle_core.base.arrays import Bools, Floats, Int64s


@dataclass(frozen=True, slots=True)
class Layer:
    """A named set of weights that count in place of the base weights.

    edges        How many edges it sets. In a directed graph, each direction counts.
    expires_at   When it is dropped, or None.
    """

    name: str
    edges: int
    expires_at: datetime | None


@dataclass(frozen=True, slots=True)
class Guarantee:
    """What a method promises on one oracle.

    stretch         The greatest ratio of an answer to the true distance. None if all are exact.
    searches        Whether a distance or a next hop may search the graph, and so take milliseconds.
    routes_search   The same for a route.
    has_routes      Whether it gives routes and next hops at all.
    """

    stretch: float | None
    searches: bool
    routes_search: bool
    has_routes: bool

    @property
    def is_exact(self) -> bool:
        return self.stretch is None


@dataclass(slots=True)
class Estimate:
    """A distance with its bounds: lower_bound <= the true distance <= distance.

    `exact` is true if the two bounds are equal. If there is no path, both are inf.
    """

    distance: float
    lower_bound: float
    exact: bool


@dataclass(slots=True, eq=False)
class Estimates:
    """The fields of `Estimate` as arrays, with an element for each pair."""

    distance: Floats
    lower_bound: Floats
    exact: Bools


@dataclass(slots=True, eq=False, kw_only=True)
class Step:
    """One of a route's directions: a manoeuvre, and the road from there to the next one.

    instruction      In English, such as "Turn left onto Rue Grimaldi".
    type, modifier   The manoeuvre in OSRM's terms, such as "turn" and "left".
    exit             Which exit of a roundabout to take, counted from 1, or None.
    name, ref        The road's name and number, or "".
    mode             "driving", "cycling", "walking", "ferry" or "train".
    bearing_before   The direction of travel before the manoeuvre, in degrees from north.
    bearing_after    The same after it.
    distance         The weight of this step, such as seconds.
    length           Its second weight, such as metres, or None if the graph has none.
    coordinates      Its line, as rows of longitude and latitude.
    destination      What the signposts say, or "".
    rotary           The name of a roundabout that has one of its own, or "".
    driving_side     "left" or "right".
    lanes            Those that lead to the manoeuvre, from left to right, or None if not mapped.
                     Each is a dict of `indications` and of whether it is `valid` for this route.
    intersections    The junction of the manoeuvre and each after it, as dicts in OSRM's form.
    """

    instruction: str
    type: str
    modifier: str | None
    exit: int | None
    name: str
    ref: str
    mode: str
    bearing_before: int
    bearing_after: int
    distance: float
    length: float | None
    coordinates: Floats
    destination: str
    rotary: str
    driving_side: str
    lanes: list[dict[str, Any]] | None
    intersections: list[dict[str, Any]]


@dataclass(slots=True, eq=False)
class Segments:
    """The straight pieces of a route's line, from each of its points to the next.

    nodes       For each point the id of its vertex or OpenStreetMap node, or None. An end that lies
                within a segment has the one just beyond.
    distances   Each segment's weight, without the cost of turns.
    lengths     Each one's second weight, or None if the graph has none.
    """

    nodes: list[Any]
    distances: Floats
    lengths: Floats | None


class Directions(NamedTuple):
    """What a pickled `Route` keeps of its directions."""

    steps: list[Step]
    ways: list[int] | None
    segments: Segments | None = None


_MADE_BY = {"vertices": "ids", "edges": "rows", "coordinates": "line"}
"""The fields of a lazy route, and the methods of its directions that give them."""


class _WithDirections:
    """Gives `Route` attributes that are no dataclass fields, and are computed on first use."""

    __slots__ = ("_directions", "_times")
    _directions: Any
    _times: Any

    def _make_field(self, name: str) -> Any:
        """Python asks only for a field that is not set."""
        if name not in _MADE_BY:
            raise AttributeError(f"'Route' object has no attribute {name!r}")
        value = getattr(self._directions, _MADE_BY[name])()
        setattr(self, name, value)
        return value

    if not TYPE_CHECKING:
        __getattr__ = _make_field

    @property
    def departure(self) -> datetime | None:
        """When it starts, if the query had `depart_at` or `arrive_by` and there is a path."""
        return self._times[0] if hasattr(self, "_times") else None

    @property
    def arrival(self) -> datetime | None:
        """When it ends, likewise. Both are in the graph's time zone."""
        return self._times[1] if hasattr(self, "_times") else None

    @property
    def steps(self) -> list[Step] | None:
        """Turn-by-turn directions, or None if the graph has no coordinates."""
        return self._directions.steps if hasattr(self, "_directions") else None

    @property
    def ways(self) -> list[int] | None:
        """The ids of the OpenStreetMap ways along the route, or None for other graphs."""
        return self._directions.ways if hasattr(self, "_directions") else None

    @property
    def segments(self) -> Segments | None:
        """Each piece of `coordinates` with its nodes and weights, or None without coordinates."""
        return self._directions.segments if hasattr(self, "_directions") else None


@dataclass(slots=True, eq=False)
class Route(_WithDirections):
    """A path through the graph. If there is none, the lists are empty and `distance` is inf.

    vertices      The ids of the vertices on it, in order.
    edges         The input row of each edge on it, counted from 0.
    distance      The sum of the weights, with the cost of any turns.
    exact         Whether it is proven to be a shortest route.
    length        The sum of the second weight, or None if the graph has none.
    coordinates   Its line as rows of longitude and latitude, or None without coordinates.

    A route from or to a `Place` includes the part of the edge that it travels there.
    """

    vertices: list[Any]
    edges: list[int]
    distance: float
    exact: bool
    length: float | None
    coordinates: Floats | None


def lazy_route(
    vertices: list[Any] | None, distance: float, exact: bool, length: float | None, directions: Any
) -> Route:
    """Its lists and coordinates are made when first read, which costs more than finding it did."""
    route = Route.__new__(Route)
    route.distance, route.exact, route.length = distance, exact, length
    route._directions = directions
    if vertices is not None:
        route.vertices = vertices
    return route


def with_times(route: Route, departure: datetime, arrival: datetime) -> Route:
    route._times = departure, arrival
    return route


@dataclass(slots=True, eq=False)
class Nearest:
    """Two arrays with a row for each source, nearest candidate first.

    `indices` are positions in the candidates, and of equally near ones the first comes first. Where
    fewer are in range than were asked for, the row is padded with -1 and inf.
    """

    indices: Int64s
    distances: Floats


@dataclass(slots=True, eq=False)
class Within:
    """Three arrays with an element for each source and each vertex in its range.

    `source_index` is the position in the sources. The order is by source, then nearest first.
    """

    source_index: Int64s
    vertices: NDArray[Any]
    distances: Floats


@dataclass(slots=True, eq=False)
class Snapped:
    """For each point, the id of the nearest vertex and how far away it is, in metres."""

    vertices: NDArray[Any]
    distances: Floats


@dataclass(slots=True, eq=False)
class Reach:
    """Two arrays with an element for every vertex, in the order of `Oracle.ids`.

    `distances` is the distance from (or to) the nearest of the given vertices, and `indices` is
    that one's position among them. Ties go to the first. If none is in range, they are inf and -1.
    """

    distances: Floats
    indices: Int64s


@dataclass(slots=True, eq=False)
class Neighbors:
    """A vertex's neighbours, sorted by id, with the weight and input row of the edge to each.

    Where there are parallel edges, only the lightest open one is listed. Rows count from 0.
    """

    vertices: NDArray[Any]
    weights: Floats
    edges: Int64s
