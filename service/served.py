"""One version of a graph, and what the routes have worked out from it."""

import contextlib
from collections.abc import Callable, Hashable, Iterable
from functools import cached_property
from typing import Any, TypeAlias, TypeVar

from oracle_core import MethodUnavailableError, Oracle

T = TypeVar("T")

Query: TypeAlias = Callable[[], object]

_LARGE_MAP = 50_000


class Served:
    """A request takes one of these once, so a new file never changes it midway."""

    def __init__(self, oracle: Oracle) -> None:
        self.oracle, self.id = oracle, oracle.id
        self.layers = oracle.layers
        ends = [layer.expires_at for layer in self.layers.values() if layer.expires_at]
        self.expires = min(ends).timestamp() if ends else None
        """When its first layer does."""
        self.answered: set[Hashable] = set()
        """The kinds of request that this version has answered, and so has the structures for."""
        self._derived: dict[Callable[[Served], Any], Any] = {}

    @cached_property
    def info(self) -> dict[str, Any]:
        """After an update it takes a pass over the graph, so ask it off the event loop."""
        return self.oracle.info

    @property
    def warms_searches(self) -> bool:
        """With turns, searches derive graphs that together can outweigh the file. So on a large
        map they wait for a request that needs them.
        """
        return not self.info["has_turns"] or self.info["vertices"] <= _LARGE_MAP

    def derived(self, make: "Callable[[Served], T]") -> T:
        """`make(self)`, worked out on the first call and dropped with the file."""
        if make not in self._derived:
            self._derived[make] = make(self)
        made: T = self._derived[make]
        return made

    def some_edge(self) -> tuple[Any, Any]:
        """The ids of an edge's ends, or one id twice if the first vertices have no edge."""
        for tail in (ids := self.oracle.list_ids(limit=1000)):
            for head in self.oracle.neighbors(tail).vertices.tolist():
                return tail, head
        return ids[0], ids[0]


def warm_up(queries: Iterable[Query]) -> None:
    """Ask each query once, so that no request waits for the compiler."""
    for query in queries:
        with contextlib.suppress(MethodUnavailableError):
            query()
