"""The conditions of a view, checked: what it leaves out of the graph, and how it travels."""

from collections.abc import Callable, Iterable, Set
from dataclasses import replace
from datetime import datetime
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypedDict

import numpy as np

from oracle_core.base.arrays import Int32s, Int64s
from oracle_core.contents import Contents
from oracle_core.engine.detours.closures import Closures
from oracle_core.engine.engine import Engine
from oracle_core.errors import ArgumentError, MethodUnavailableError, shorten
from oracle_core.graph.streets import Road

if TYPE_CHECKING:
    from oracle_core.maps.areas import Areas

CLASSES = {
    "toll": Road.TOLL,
    "motorway": Road.MOTORWAY,
    "ferry": Road.FERRY,
}
_MINIMIZED = "weight", "length"


class Conditions(TypedDict, total=False):
    """The keywords that every query takes. See `help(Oracle)`."""

    avoid_edges: Any
    avoid_vertices: Any
    avoid_area: Any
    exclude: str | Iterable[str] | None
    depart_at: datetime | str | None
    arrive_by: datetime | str | None
    minimize: Literal["weight", "length"] | None


class Manner(NamedTuple):
    """When and how a view's trips are made, as the caller gave it."""

    at: Any = None
    depart_at: Any = None
    arrive_by: Any = None
    minimize: Any = None

    @property
    def names(self) -> set[str]:
        """Of the conditions that are set and call for a search."""
        return {name for name in self._fields[1:] if getattr(self, name) is not None}

    def under(self, conditions: Conditions) -> "Manner":
        """This very one, if the conditions say nothing of it."""
        given: dict[str, Any] = {
            name: value for name in self._fields if (value := conditions.get(name)) is not None
        }
        if not isinstance(least := given.get("minimize", "length"), str) or least not in _MINIMIZED:
            raise ArgumentError(f"minimize is 'weight' or 'length', not {shorten(str(least))}")
        if least == "weight":
            given["minimize"] = None
        manner = self._replace(**given) if given else self
        if manner.depart_at is not None and manner.arrive_by is not None:
            raise ArgumentError("give either depart_at or arrive_by")
        return manner


class Omission(NamedTuple):
    """One call of `without`. It names ids and not numbers, so it holds after an update too."""

    edges: tuple[tuple[Any, ...], ...] = ()
    rows: tuple[int, ...] | Int64s = ()
    vertices: tuple[Any, ...] = ()
    area: Any = None
    """An array of Shapely's polygons."""
    classes: int = 0
    """`Road` flags."""

    @property
    def names_only_classes(self) -> bool:
        return not (self.edges or len(self.rows) or self.vertices) and self.area is None


def omission_of(
    engine: Engine, edges: Any, rows: Any, vertices: Any, area: Any, classes: Any
) -> Omission:
    if area is not None:
        # Shapely takes a while to load, and few queries need it.
        from oracle_core.maps.areas import as_polygons

        area = as_polygons(area)
    if vertices is not None:
        listed = list(vertices) if isinstance(vertices, Set) else vertices
        vertices = engine.ids.ids_of(engine.vertices(listed, "the vertices to avoid")).tolist()
    return Omission(
        () if edges is None else _pairs(edges),
        () if rows is None else _rows(engine.contents, rows),
        tuple(vertices or ()),
        area,
        0 if classes is None else _flags(engine.contents, classes),
    )


def view_of(engine: Engine, omission: Omission, areas: Callable[[], "Areas"]) -> Engine:
    """An engine that avoids what `engine` does, and one omission more."""
    if not (closures := _closures_of(engine, omission, areas)):
        return engine
    closures = closures if engine.closures is None else engine.closures | closures
    if closures.needs_finer_units:
        from oracle_core.updates.apply import without_rows

        # Only an update can choose another resolution.
        engine = Engine(without_rows(engine.contents, closures.rows))
        closures = replace(closures, contents=engine.contents)
    return engine.without(closures)


def _closures_of(engine: Engine, omission: Omission, areas: Callable[[], "Areas"]) -> Closures:
    ids, streets = engine.ids, engine.contents.streets
    ends = np.array([ids.vertex(end) for pair in omission.edges for end in pair], np.int32)
    tails, heads = ends[::2].copy(), ends[1::2].copy()
    _require_edges(engine, tails, heads)
    rows = [np.asarray(omission.rows, np.int64)]
    vertices = [np.array([*map(ids.vertex, omission.vertices)], np.int32)]
    if omission.area is not None:
        touched, inside = areas().touching(omission.area)
        rows.append(touched.astype(np.int64))
        vertices.append(inside)
    if omission.classes and streets is not None:
        rows.append(np.flatnonzero(streets.flags & omission.classes))
    return Closures(engine.contents, tails, heads, np.concatenate(vertices), np.concatenate(rows))


def _pairs(edges: Any) -> tuple[tuple[Any, ...], ...]:
    try:
        pairs = tuple(tuple(pair) if not isinstance(pair, str | bytes) else () for pair in edges)
    except TypeError:
        pairs = ((),)
    if any(len(pair) != 2 for pair in pairs):
        raise ArgumentError("the edges to avoid must be pairs of ids, as in [(a, b), (c, d)]")
    return pairs


def _require_edges(engine: Engine, tails: Int32s, heads: Int32s) -> None:
    """A mistyped pair would close nothing, and the route would take the road after all."""
    contents = engine.contents
    first_out, head, _ = contents.graph.arcs
    doubtful = [
        pair
        for pair, (one, other) in enumerate(zip(tails.tolist(), heads.tolist(), strict=True))
        if other not in head[first_out[one] : first_out[one + 1]]
    ]
    if not doubtful:
        return
    # Closed edges and loops are no arcs, so it takes a pass over all the entries to find them.
    topology, suspects = contents.topology, np.append(tails[doubtful], heads[doubtful])
    near = np.isin(topology.tail, suspects)
    every = Closures(contents, topology.tail[near], topology.head[near])
    for pair in np.array(doubtful)[~every.names(tails[doubtful], heads[doubtful])]:
        one, other = (shorten(str(engine.ids.id_of(int(ends[pair])))) for ends in (tails, heads))
        raise ArgumentError(f"no edge leads from {one} to {other}, so it cannot be avoided")


def _rows(contents: Contents, rows: Any) -> Int64s:
    count = contents.row_count
    try:
        given = np.asarray(list(rows) if isinstance(rows, Set) else rows)
    except ValueError:
        given = np.empty((0, 0))
    if given.ndim != 1 or np.ma.is_masked(rows) or (given.size and given.dtype.kind not in "biu"):
        raise ArgumentError("rows must be a column of input rows from 0, or a mask of booleans")
    if given.dtype.kind == "b":
        if len(given) != count:
            raise ArgumentError(f"the graph has {count:,} input rows, but the mask {len(given):,}")
        return np.flatnonzero(given)
    for row in given[(given < 0) | (given >= count)][:1]:
        raise ArgumentError(f"the graph has no row {row}. Its rows count from 0 to {count - 1:,}")
    return given.astype(np.int64)


def _flags(contents: Contents, classes: Any) -> int:
    flags = 0
    for name in (
        classes if isinstance(classes, Iterable) and type(classes) is not str else [classes]
    ):
        if not isinstance(name, str) or name not in CLASSES:
            known = ", ".join(CLASSES)
            raise ArgumentError(f"a class of road is one of {known}, not {shorten(str(name))}")
        flags |= CLASSES[name]
    if flags and contents.streets is None:
        raise MethodUnavailableError("only a file built from OpenStreetMap has classes of road")
    return int(flags)
