"""`Travelling`: what the engine asks of a method that follows each trip as it is made.

With a time of departure, an edge's weight depends on when a trip gets there. So no distance between
two nodes can be looked up and added to, and the engine hands such a method whole stops.
"""

from abc import abstractmethod
from collections.abc import Iterator
from typing import NoReturn

from oracle_core.base.arrays import Floats, Int32s, Int64s
from oracle_core.contents import Contents
from oracle_core.engine.methods.base import Method, Tables
from oracle_core.engine.places import Positions, Roads, Stops
from oracle_core.engine.routes import Trip
from oracle_core.errors import MethodUnavailableError
from oracle_core.graph.network import Network
from oracle_core.results import Route

_TAKEN_BY = {
    "arrive_by": "the distance and the route of a pair",
    "minimize": "distances, routes, next hops, matrices, nearest, within and aggregate, and for "
    "isochrones along 'length'",
    "depart_at": "distances, routes, next hops, matrices, nearest, within, aggregate, "
    "distances_from and isochrones. For any other, hold the weights still with at(when)",
}


class Travelling(Method):
    """All that needs distances between nodes, or a graph with fixed weights, is refused."""

    always_exact = follows_trips = True
    roads: Roads
    """They give places their ends on all edges and turns that are ever open."""

    def __init__(self, contents: Contents, names: set[str]) -> None:
        """`names` are those of the conditions that were given."""
        super().__init__(contents)
        self.names = names

    def refuse(self, query: str = "this query") -> NoReturn:
        name = next(name for name in _TAKEN_BY if name in self.names)
        raise MethodUnavailableError(f"{query} cannot take {name}, which is for {_TAKEN_BY[name]}")

    @abstractmethod
    def trip(self, source: Stops, target: Stops, after: float = 0.0) -> Trip:
        """Each side is one stop. The trip starts some seconds `after` the time of departure."""

    @abstractmethod
    def passes(
        self, source: Stops, target: Stops, after: float, start: tuple[int, int]
    ) -> Iterator[tuple[Trip, int, int]]:
        """The best trip to each end of a target, with its way and the node that this leads to.

        `start` is such a way and node for the source, or NONE twice.
        """

    @abstractmethod
    def itemised(self, trip: Trip) -> Floats:
        """For each edge of a trip: its weight with the turn, its length, and its weight alone."""

    @abstractmethod
    def stamped(self, route: Route, first: Trip) -> Route:
        """The route with its departure and arrival. `first` is the trip that it begins with."""

    @abstractmethod
    def pairs(self, sources: Stops, targets: Stops) -> Floats:
        """A row with each pair's weight, and one with its length."""

    @abstractmethod
    def tables(self, sources: Stops, targets: Stops) -> Tables:
        """Its rows and columns are positions among these stops."""

    @abstractmethod
    def weights_and_lengths(self, sources: Stops, targets: Stops) -> Floats: ...

    @abstractmethod
    def sweep(self, stops: Stops, limit: float, backwards: bool) -> tuple[Floats, Int64s]:
        """By node: when the first of the stops reaches it, and which, or inf and NONE."""

    @abstractmethod
    def entering(self, places: Positions, reached: Floats) -> Floats:
        """When each place is reached, given a sweep's times."""

    @abstractmethod
    def covered(self, entries: Int32s, times: Floats, limit: float) -> Floats:
        """The share of each entry that is covered from its time up to a limit."""

    @abstractmethod
    def open_now(self) -> Contents | None:
        """Contents in which just those roads are closed that are now. None if `contents` are."""

    @property
    def network(self) -> Network:
        self.refuse()

    @network.setter
    def network(self, network: Network) -> None:
        self.refuse()

    @property
    def open(self) -> Method:
        self.refuse()

    def bounds(self, source: int, target: int) -> tuple[int, int]:
        self.refuse()

    def fill_bounds(self, sources: Int32s, targets: Int32s, upper: Int64s, lower: Int64s) -> None:
        self.refuse()

    def write_route(self, source: int, target: int, out: Int32s) -> int:
        self.refuse()
