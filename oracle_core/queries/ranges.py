"""Queries about what lies near some sources."""

from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from oracle_core.base.arguments import checked_distance, thread_count, whole_number
from oracle_core.base.arrays import Floats
from oracle_core.conditions import Conditions
from oracle_core.engine import ranges
from oracle_core.engine.methods.base import Method
from oracle_core.engine.places import Positions, stop_count
from oracle_core.options import MethodName
from oracle_core.queries.base import Along, Queries
from oracle_core.results import (
    Nearest,
    Reach,
    Within,
)

if TYPE_CHECKING:
    pass


class RangeQueries(Queries):
    def nearest(
        self,
        sources: Any,
        candidates: Any,
        count: int = 3,
        max_distance: float | None = None,
        *,
        method: MethodName = "auto",
        threads: int | None = None,
        reverse: bool = False,
        **conditions: Unpack[Conditions],
    ) -> Nearest:
        """For each source, the `count` nearest candidates within `max_distance`, as `Nearest`.

        Distances are measured from the source to the candidate or, with `reverse`, the other way.
        """
        self = self.under(**conditions) if conditions else self
        chosen = self._method(method)
        stops = self._stops(sources, "sources"), self._stops(candidates, "candidates")
        count, limit = whole_number("count", count, 1), checked_distance(max_distance)
        return ranges.nearest(
            *ranges.prepare_nearest(self._engine, chosen, *stops, limit, reverse), count, threads
        )

    def within(
        self,
        sources: Any,
        max_distance: float,
        candidates: Any = None,
        *,
        method: MethodName = "auto",
        max_results: int | None = None,
        along: Along = "weight",
        threads: int | None = None,
        reverse: bool = False,
        **conditions: Unpack[Conditions],
    ) -> Within:
        """Every candidate that is at most `max_distance` from each source, as `Within`.

        Without `candidates`, every vertex is one. If any candidate is a place, the result's
        `vertices` are positions in `candidates` instead of ids. Raises LimitError as soon as it has
        found more than `max_results`.

        With along="length" and minimize="length", the limit and the distances are the lengths of
        the shortest ways, such as metres on a map of times.
        """
        self = self.under(**conditions) if conditions else self
        engine = self._engine_along(along)
        chosen, limit = engine.method(method), checked_distance(max_distance)
        origins = self._stops(sources, "sources")
        if max_results is not None:
            max_results = whole_number("max_results", max_results, 0, 2**63 - 1)
        stops = None if candidates is None else self._stops(candidates, "candidates")
        find = ranges.prepare_within(engine, chosen, origins, stops, limit, reverse)
        source_index, found, distances = ranges.within(*find, max_results, threads)
        if isinstance(stops, Positions):
            return Within(source_index, found.astype(np.int64), distances)
        vertices = self._ids.sorted_vertices if stops is None else stops
        return Within(source_index, self._ids.ids_of(vertices[found]), distances)

    def aggregate(
        self,
        sources: Any,
        candidates: Any,
        values: Any,
        max_distance: float,
        *,
        method: MethodName = "auto",
        threads: int | None = None,
        reverse: bool = False,
        **conditions: Unpack[Conditions],
    ) -> Floats:
        """For each source, the sum of `values` over the candidates within `max_distance` of it.

        `values` has a number for each candidate, such as the people who live there.
        """
        self = self.under(**conditions) if conditions else self
        stops = self._stops(candidates, "candidates")
        numbers = ranges.checked_values(values, stop_count(stops))
        chosen, limit = self._method(method), checked_distance(max_distance)
        find = ranges.prepare_within(
            self._engine, chosen, self._stops(sources, "sources"), stops, limit, reverse
        )
        return ranges.aggregate(*find, numbers, threads)

    def distances_from(
        self,
        sources: Any,
        max_distance: float | None = None,
        *,
        method: MethodName = "auto",
        threads: int | None = None,
        **conditions: Unpack[Conditions],
    ) -> Reach:
        """For every vertex, the nearest of `sources` and the distance from it, as `Reach`.

        It searches the graph once, so it is exact whatever the method.
        """
        self = self.under(**conditions) if conditions else self
        chosen = self._exact(method)
        return self._sweep(chosen, sources, "sources", max_distance, threads)

    def distances_to(
        self,
        targets: Any,
        max_distance: float | None = None,
        *,
        method: MethodName = "auto",
        threads: int | None = None,
        **conditions: Unpack[Conditions],
    ) -> Reach:
        """For every vertex, the nearest of `targets` and the distance to it, as `Reach`.

        It searches the graph once, so it is exact whatever the method.
        """
        self = self.under(**conditions) if conditions else self
        chosen = self._exact(method)
        return self._sweep(chosen, targets, "targets", max_distance, threads)

    def _sweep(
        self, method: Method, stops: Any, name: str, max_distance: float | None, threads: int | None
    ) -> Reach:
        thread_count(threads)
        found = self._stops(stops, name), checked_distance(max_distance)
        return Reach(*ranges.sweep(self._engine, method, *found, backwards=name == "targets"))
