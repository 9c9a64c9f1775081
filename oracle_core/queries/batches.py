"""Queries about columns of pairs, and matrices."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar, Unpack

import numpy as np
from numpy.typing import DTypeLike, NDArray

from oracle_core.base.arrays import NONE, Floats
from oracle_core.base.chunks import in_chunks
from oracle_core.conditions import Conditions
from oracle_core.engine import hops, pairs
from oracle_core.engine.matrix import resolution_along
from oracle_core.engine.pairs import answer_pairs, pair_count
from oracle_core.engine.places import Positions, each_stop
from oracle_core.errors import (
    ArgumentError,
)
from oracle_core.options import MethodName
from oracle_core.queries.base import Along, Queries, Unknown
from oracle_core.results import (
    Estimates,
    Route,
)
from oracle_core.stops import StopColumn

if TYPE_CHECKING:
    pass

T = TypeVar("T")

_PAIRS_PER_LIST = 256


class BatchQueries(Queries):
    def distances(
        self,
        sources: Any,
        targets: Any,
        *,
        method: MethodName = "auto",
        unknown: Unknown = "raise",
        threads: int | None = None,
        avoid_direct: bool = False,
        along: Along = "weight",
        **conditions: Unpack[Conditions],
    ) -> Floats:
        """An array with the distance from `sources[i]` to `targets[i]`, for each i.

        With unknown="nan", a pair with an unknown or missing id gives NaN instead of an error. With
        `avoid_direct`, each pair is measured without the edges between its own two ends.
        along="length" sums the second weight, such as metres, along each shortest route.
        """
        self = self.under(**conditions) if conditions else self
        engine = self._engine
        chosen = (self._exact if avoid_direct else self._method)(method)
        resolution_along(self._contents, along)
        if avoid_direct and along == "length":
            raise ArgumentError("avoid_direct cannot be combined with along='length'")
        fill = pairs.fill_lengths if along == "length" else pairs.fill_distances
        answer = partial(pairs.fill_without_direct if avoid_direct else fill, engine, chosen)
        return np.asarray(
            answer_pairs(*self._columns(sources, targets, unknown), answer, 1, threads)[0]
        )

    def estimates(
        self,
        sources: Any,
        targets: Any,
        *,
        method: MethodName = "auto",
        unknown: Unknown = "raise",
        threads: int | None = None,
        **conditions: Unpack[Conditions],
    ) -> Estimates:
        """The upper and lower bounds from `sources[i]` to `targets[i]`, as `Estimates`.

        With unknown="nan", a pair with an unknown or missing id gives NaN instead of an error.
        """
        self = self.under(**conditions) if conditions else self
        answer = partial(pairs.fill_bounds, self._engine, self._method(method))
        upper, lower, agree = answer_pairs(
            *self._columns(sources, targets, unknown), answer, 3, threads
        )
        return Estimates(upper, lower, agree == 1)

    def routes(
        self,
        sources: Any,
        targets: Any,
        *,
        method: MethodName = "auto",
        threads: int | None = None,
        **conditions: Unpack[Conditions],
    ) -> list[Route]:
        """A list with the `route` from `sources[i]` to `targets[i]`, for each i."""
        self = self.under(**conditions) if conditions else self
        chosen = self._method(method)

        def route(source: int | Positions, target: int | Positions) -> Route:
            return self._route(chosen, self._engine.trip(chosen, source, target))

        return self._each_pair(route, sources, targets, threads)

    def next_hops(
        self,
        sources: Any,
        targets: Any,
        *,
        method: MethodName = "auto",
        threads: int | None = None,
        **conditions: Unpack[Conditions],
    ) -> list[Any]:
        """A list with the `next_hop` from `sources[i]` to `targets[i]`, for each i."""
        self = self.under(**conditions) if conditions else self
        next_hop = partial(hops.next_hop, self._engine, self._method(method))
        found = np.array(self._each_pair(next_hop, sources, targets, threads), np.int32)
        ids = self._ids.ids_of(found.clip(0)).astype(object)
        ids[found == NONE] = None
        return list(ids)

    def matrix(
        self,
        sources: Any,
        targets: Any = None,
        *,
        method: MethodName = "auto",
        dtype: DTypeLike = "float64",
        unreachable: float | None = None,
        along: Along = "weight",
        threads: int | None = None,
        **conditions: Unpack[Conditions],
    ) -> NDArray[Any]:
        """An array of distances, with a row for each source and a column for each target.

        Without `targets`, the sources are the targets too. A pair with no path gets `unreachable`,
        by default inf. An integer `dtype` rounds the distances, and needs `unreachable` if any pair
        has no path. along="length" sums the second weight, such as metres, along each shortest
        route.
        """
        self = self.under(**conditions) if conditions else self
        rows = self._stops(sources, "sources")
        columns = rows if targets is None else self._stops(targets, "targets")
        chosen = self._method(method)
        return self._engine.matrix(chosen, rows, columns, along, dtype, unreachable, threads)

    def matrices(
        self,
        sources: Any,
        targets: Any = None,
        *,
        method: MethodName = "auto",
        **conditions: Unpack[Conditions],
    ) -> tuple[Floats, Floats]:
        """The `matrix` of weights and that of lengths, for the cost of the second alone."""
        self = self.under(**conditions) if conditions else self
        resolution_along(self._contents, "length")
        rows = self._stops(sources, "sources")
        columns = rows if targets is None else self._stops(targets, "targets")
        tables = self._engine.weights_and_lengths(self._method(method), rows, columns)
        return tables[0], tables[1]

    def _columns(self, sources: Any, targets: Any, unknown: str) -> tuple[StopColumn, StopColumn]:
        column = partial(StopColumn, self._engine, unknown=unknown)
        return column(sources, "sources"), column(targets, "targets")

    def _each_pair(
        self, answer: Callable[..., T], sources: Any, targets: Any, threads: int | None
    ) -> list[T]:
        sides = [
            each_stop(self._stops(*side)) for side in ((sources, "sources"), (targets, "targets"))
        ]

        def run(chunk: slice) -> list[T]:
            return list(map(answer, sides[0][chunk], sides[1][chunk]))

        chunks = in_chunks(pair_count(*map(len, sides)), _PAIRS_PER_LIST, run, threads)
        return [found for chunk in chunks for found in chunk]
