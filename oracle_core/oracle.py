"""Ids in, answers out."""

import os
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

from oracle_core.base.arguments import checked_distance, whole_number
from oracle_core.base.arrays import NONE, Floats, freeze
from oracle_core.contents import Contents, open_contents
from oracle_core.engine import points, ranges
from oracle_core.engine.engine import Engine
from oracle_core.engine.info import describe
from oracle_core.engine.pairs import Pairs
from oracle_core.engine.shortcut import Shortcut, shortcut_for
from oracle_core.errors import ArgumentError, OracleFileError
from oracle_core.options import MethodName
from oracle_core.results import Estimate, Estimates, Nearest, Route, Snapped, Within
from oracle_core.store import container

Id: TypeAlias = int | str | np.integer[Any]
Unknown: TypeAlias = Literal["raise", "nan"]


class Oracle:
    """Answers queries on one graph. Get one from `build` or `Oracle.open`.

    It is safe between threads, and pickles as its file's path and id. Columns of ids may be
    lists, or NumPy, pandas or Arrow columns. Large batches use `threads`, by default all cores.
    """

    def __init__(self, _contents: Contents, _path: Path | None = None) -> None:
        self._contents = _contents
        self._path = _path
        self._engine = Engine(_contents)
        self._ids, self._method = self._engine.ids, self._engine.method
        self._vertices = self._engine.vertices
        self._methods, self._router = self._engine, self._engine

    @classmethod
    def open(cls, path: str | os.PathLike[str]) -> "Oracle":
        """Map and check a file. Replace it by renaming, as `save` does; never write into it."""
        return cls(open_contents(Path(path)), Path(path).absolute())

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the file, which takes the place of an old one all at once or not at all."""
        container.write(self._contents.container, Path(path))
        self._path = Path(path).absolute()

    @property
    def info(self) -> dict[str, Any]:
        """The graph's size, the build's options, their guarantees, and the file's id and bytes."""
        return describe(self._contents)

    @cached_property
    def ids(self) -> NDArray[Any]:
        """All ids, sorted: an array of int64, or of str objects."""
        return freeze(self._ids.ids_of(self._ids.sorted_vertices))

    def distance(self, source: Id, target: Id, *, method: MethodName = "auto") -> float:
        """Never below the true distance; inf where there is no path."""
        if type(source) is type(target) is int and method == "auto":
            try:
                if (distance := self._shortcut(source, target)) >= 0:
                    return distance
            except OverflowError:
                pass
        vertex = self._ids.vertex
        upper, _ = self._method(method).bounds(vertex(source), vertex(target))
        return self._contents.resolution.to_float(upper)

    def estimate(self, source: Id, target: Id, *, method: MethodName = "auto") -> Estimate:
        """The distance, with the interval that holds the truth."""
        vertex, to_float = self._ids.vertex, self._contents.resolution.to_float
        upper, lower = self._method(method).bounds(vertex(source), vertex(target))
        return Estimate(to_float(upper), to_float(lower), upper == lower)

    def next_hop(self, source: Id, target: Id, *, method: MethodName = "auto") -> int | str | None:
        """Where to go from `source`; None at the target, or with no path. Hops never loop."""
        vertex = self._ids.vertex
        hop = self._method(method).next_hop(vertex(source), vertex(target))
        return None if hop == NONE else self._ids.id_of(hop)

    def route(self, source: Id, target: Id, *, method: MethodName = "auto") -> Route:
        vertex = self._ids.vertex
        path = self._engine.path(self._method(method), vertex(source), vertex(target))
        contents, metres = self._contents, self._contents.length_resolution
        return Route(
            self._ids.ids_of(path.vertices).tolist(),
            path.rows.tolist(),
            contents.resolution.to_float(path.weight),
            path.is_shortest,
            None if metres is None else metres.to_float(path.length),
            None if contents.geography is None else self._engine.line(path),
        )

    def distances(
        self,
        sources: Any,
        targets: Any,
        *,
        method: MethodName = "auto",
        unknown: Unknown = "raise",
        threads: int | None = None,
    ) -> Floats:
        """`distance`, pair by pair. With unknown="nan", a pair with an unknown id gives NaN."""
        return Pairs(self._ids, sources, targets, unknown).distances(self._method(method), threads)

    def estimates(
        self,
        sources: Any,
        targets: Any,
        *,
        method: MethodName = "auto",
        unknown: Unknown = "raise",
        threads: int | None = None,
    ) -> Estimates:
        """`estimate`, pair by pair."""
        return Pairs(self._ids, sources, targets, unknown).estimates(self._method(method), threads)

    def matrix(
        self,
        sources: Any,
        targets: Any = None,
        *,
        method: MethodName = "auto",
        dtype: DTypeLike = "float64",
        unreachable: float | None = None,
        along: Literal["weight", "length"] = "weight",
        threads: int | None = None,
    ) -> NDArray[Any]:
        """A row for each source and a column for each target, by default the sources again.

        An integer `dtype` rounds, and needs `unreachable` if some pair has no path.
        along="length" sums the second weight along the routes that are best in the first.
        """
        rows = self._vertices(sources, "sources")
        columns = rows if targets is None else self._vertices(targets, "targets")
        chosen = self._method(method)
        return self._engine.matrix(chosen, rows, columns, along, dtype, unreachable, threads)

    def nearest(
        self,
        sources: Any,
        candidates: Any,
        count: int = 3,
        max_distance: float | None = None,
        *,
        method: MethodName = "auto",
        threads: int | None = None,
    ) -> Nearest:
        """The `count` candidates to which each source has the shortest way."""
        return ranges.nearest(
            self._method(method),
            self._vertices(sources, "sources"),
            self._vertices(candidates, "candidates"),
            whole_number("count", count, 1),
            checked_distance(max_distance),
            threads,
        )

    def within(
        self,
        sources: Any,
        max_distance: float,
        candidates: Any = None,
        *,
        method: MethodName = "auto",
        max_results: int | None = None,
        threads: int | None = None,
    ) -> Within:
        """The candidates, by default all vertices, at most `max_distance` from each source.

        It raises LimitError as soon as it has found more than `max_results`.
        """
        chosen, limit = self._method(method), checked_distance(max_distance)
        origins = self._vertices(sources, "sources")
        if max_results is not None:
            max_results = whole_number("max_results", max_results, 0, 2**63 - 1)
        if candidates is None:
            vertices = self._ids.sorted_vertices
            find = chosen.prepare_within_all(vertices, limit)
        else:
            vertices = self._vertices(candidates, "candidates")
            find = chosen.prepare_within(vertices, limit)
        source_index, found, distances = ranges.within(find, origins, max_results, threads)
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
    ) -> Floats:
        """For each source, the sum of the values of the candidates in range."""
        vertices = self._vertices(candidates, "candidates")
        numbers = ranges.checked_values(values, len(vertices))
        find = self._method(method).prepare_within(vertices, checked_distance(max_distance))
        return ranges.aggregate(find, self._vertices(sources, "sources"), numbers, threads)

    def snap(
        self,
        lon: Any,
        lat: Any,
        max_distance: float | None = 1000,
        *,
        anywhere: bool = False,
        method: MethodName = "auto",
        threads: int | None = None,
    ) -> Snapped:
        """The vertex nearest to each point, which must be within `max_distance` metres.

        Only the largest strongly connected part is considered, unless `anywhere`, so that there
        is a way between any two results. Every method gives the same answer.
        """
        geography, limit = self._engine.geography, checked_distance(max_distance)
        vertices, metres = points.snap(geography, lon, lat, limit, bool(anywhere), threads)
        return Snapped(self._ids.ids_of(vertices), metres)

    def __contains__(self, vertex: object) -> bool:
        try:
            return self._ids.find(vertex) != NONE
        except ArgumentError:
            return False

    def __reduce__(self) -> tuple[Any, ...]:
        if self._path is None:
            raise OracleFileError("an oracle pickles as the path of its file, so save it first")
        return _reopen, (str(self._path), self._contents.container.id)

    def __repr__(self) -> str:
        kind = "exact" if self._engine.offers["auto"].is_exact else "approximate"
        return f"<Oracle of {self._contents.facts.vertices:,} vertices, {kind}>"

    @cached_property
    def _shortcut(self) -> Shortcut:
        return shortcut_for(self._contents)


def engine_of(oracle: Oracle) -> Engine:
    """For this project's own tools and server. It is no part of the public interface."""
    return oracle._engine


def _reopen(path: str, expected_id: str) -> Oracle:
    oracle = Oracle.open(path)
    if (found := oracle._contents.container.id) != expected_id:
        raise OracleFileError(f"{path} has changed: its id is {found}, and was {expected_id}")
    return oracle
