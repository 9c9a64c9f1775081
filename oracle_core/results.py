"""What queries return. Distances are in the weights' own unit, and inf where there is no path."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from numpy.typing import NDArray

from oracle_core.base.arrays import Bools, Floats, Int64s


@dataclass(slots=True)
class Estimate:
    """lower_bound <= the true distance <= distance. `exact` says that the two are proven equal."""

    distance: float
    lower_bound: float
    exact: bool


@dataclass(slots=True, eq=False)
class Estimates:
    """The fields of `Estimate`, pair by pair."""

    distance: Floats
    lower_bound: Floats
    exact: Bools


@dataclass(slots=True, eq=False, kw_only=True)
class Step:
    """A manoeuvre, and the way from there to the next."""

    instruction: str
    """In English, as "Turn left onto Rue Grimaldi"."""
    type: str
    modifier: str | None
    """These two are as in OSRM's protocol: "turn" and "left"."""
    exit: int | None
    """Of a roundabout, from 1."""
    name: str
    ref: str
    """The road's number."""
    mode: str
    bearing_before: int
    bearing_after: int
    distance: float
    length: float | None
    coordinates: Floats


class Directions(NamedTuple):
    steps: list[Step]
    ways: list[int] | None


class _Guided:
    """Keeps a route's guide out of its fields. That works out `Directions` when they are wanted."""

    __slots__ = ("_guide",)
    _guide: Any

    @property
    def steps(self) -> list[Step] | None:
        """Directions, if the graph has coordinates."""
        return self._guide.steps if hasattr(self, "_guide") else None

    @property
    def ways(self) -> list[int] | None:
        """The ids of the OpenStreetMap ways that it follows, if the graph is a map."""
        return self._guide.ways if hasattr(self, "_guide") else None


@dataclass(slots=True, eq=False)
class Route(_Guided):
    """With no path, `vertices` and `edges` are empty."""

    vertices: list[Any]
    edges: list[int]
    """The input row of each edge, from 0."""
    distance: float
    """The sum of the edges."""
    exact: bool
    """Whether the route is proven to be a shortest one."""
    length: float | None
    """The sum of the second weight, if the graph has one."""
    coordinates: Floats | None
    """Rows of longitude and latitude, bends included, if the graph has coordinates."""


def guided(route: Route, guide: Any) -> Route:
    route._guide = guide
    return route


@dataclass(slots=True, eq=False)
class Nearest:
    """A row for each source, nearest first and padded with -1 and inf. Ties go to the first."""

    indices: Int64s
    """Into the candidates."""
    distances: Floats


@dataclass(slots=True, eq=False)
class Within:
    """One entry for each source and vertex in its range: by source, then nearest first."""

    source_index: Int64s
    vertices: NDArray[Any]
    distances: Floats


@dataclass(slots=True, eq=False)
class Snapped:
    vertices: NDArray[Any]
    distances: Floats
    """How far each point moved, in metres."""


@dataclass(slots=True, eq=False)
class Reach:
    """For every vertex, in the order of `Oracle.ids`."""

    distances: Floats
    """From or to the nearest of a set; inf if there is none in range."""
    indices: Int64s
    """Which of the set that is, or -1. Ties go to the first."""


@dataclass(slots=True, eq=False)
class Neighbors:
    """By rising id. Of parallel edges, the lightest that is open stands for all."""

    vertices: NDArray[Any]
    weights: Floats
    edges: Int64s
    """Input rows, from 0."""
