"""What the routes answer from: each graph by its name, and one version of its file."""

import asyncio
import contextlib
from collections.abc import Callable, Iterable
from typing import Any, Protocol, TypeAlias, TypeVar

from oracle_core import MethodUnavailableError, Oracle
from oracle_core.engine.offers import Offer, offer
from oracle_core.options import MethodName
from oracle_core.oracle import engine_of
from oracle_core.updates.changes import Changes

T = TypeVar("T")

Query: TypeAlias = Callable[[], object]


class Served:
    """One version of a file. A request takes it once, so a new file never changes it midway."""

    def __init__(self, oracle: Oracle) -> None:
        self.oracle, self.engine, self.info = oracle, engine_of(oracle), oracle.info
        self.id: bytes = self.info["id"].encode()
        self.used_routes: set[str] = set()
        """The routes that have answered from this version, and so have built what they need."""
        self._derived: dict[Callable[[Served], Any], Any] = {}

    def offer(self, method: MethodName) -> Offer:
        """What a method promises. If the file lacks it, the error names the build option."""
        return self.engine.offers.get(method) or offer(self.engine.contents, method)

    def derived(self, make: "Callable[[Served], T]") -> T:
        """`make(self)`, worked out on the first call and dropped with the file."""
        if make not in self._derived:
            self._derived[make] = make(self)
        made: T = self._derived[make]
        return made

    def has_derived(self, make: "Callable[[Served], Any]") -> bool:
        return make in self._derived

    def some_ids(self, count: int) -> list[Any]:
        """The ids of a few vertices that lie close together."""
        return list(map(self.engine.ids.id_of, range(min(count, self.info["vertices"]))))

    def some_edge(self) -> tuple[Any, Any]:
        """The ids of an edge's ends, or one id twice if there is no edge."""
        arcs = self.engine.contents.graph.arcs
        ends = (arcs.first_out.searchsorted(1) - 1, arcs.head[0]) if len(arcs.head) else (0, 0)
        return self.engine.ids.id_of(int(ends[0])), self.engine.ids.id_of(int(ends[1]))


class ServedGraph(Protocol):
    """A graph's name and its current file. The runtime keeps it up to date."""

    name: str
    warm: asyncio.Event
    """Set once every kernel is loaded, and not only those of the default method."""

    def current(self) -> Served | None:
        """The current version. None if there is no valid file, or this worker lacks an update."""

    async def catch_up(self) -> Served:
        """Wait for the newest file. It raises if that cannot be loaded."""

    def update(self, changes: Changes) -> tuple[str, list[str]]:
        """Store the changed file and make every worker use it. Return its id and any warnings."""


def warm_up(queries: Iterable[Query]) -> None:
    """Ask each query once, so that no request waits for the compiler."""
    for query in queries:
        with contextlib.suppress(MethodUnavailableError):
            query()
