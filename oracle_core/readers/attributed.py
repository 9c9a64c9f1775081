"""Graphs whose vertices and edges carry named attributes, as in GraphML, GML, GEXF and JSON."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pyarrow as pa

from oracle_core.base.arrays import Floats, Int64s
from oracle_core.errors import InputError, shorten
from oracle_core.graph.edges import Edges, Places
from oracle_core.readers.directions import as_arcs
from oracle_core.readers.geometry import bends_of
from oracle_core.readers.reading import OSMNX_UNITS, Reading, ReadOptions, several_weights
from oracle_core.readers.tables.columns import Column, as_ids, as_numbers, refuse_cell
from oracle_core.readers.tables.layout import SAMPLE_ROWS
from oracle_core.readers.tables.names import is_bookkeeping, is_weight, place_columns
from oracle_core.readers.tables.points import as_points, require_degrees
from oracle_core.readers.tables.source import Source
from oracle_core.readers.tables.table import are_quantities, list_names, same_name


class Records:
    """The vertices or the edges: where each stands, and the attributes that it has."""

    def __init__(self, source: Source, counted_in: str) -> None:
        self.attributes: defaultdict[str, dict[int, str]] = defaultdict(dict)
        self.defaults: dict[str, str] = {}
        self._positions: list[int] = []
        self._prefix = f"{source.name}, {counted_in}"

    def __len__(self) -> int:
        return len(self._positions)

    def add(self, position: int, attributes: Mapping[str, str]) -> int:
        row = len(self._positions)
        self._positions.append(position)
        for name, value in attributes.items():
            self.attributes[name][row] = value
        return row

    def set(self, row: int, name: str, value: str) -> None:
        values = self.attributes[name]
        # Two values are no number, so if this is the weight it will be refused.
        values[row] = value if values.get(row, value) == value else f"{values[row]} or {value}"[:80]

    def locate(self, row: int) -> str:
        return f"{self._prefix} {self._positions[row]}"

    def names(self) -> list[str]:
        return list(dict.fromkeys([*self.attributes, *self.defaults]))

    def values(self, name: str) -> list[str]:
        values, default = self.attributes.get(name, {}), self.defaults.get(name, "")
        return [values.get(row, default) for row in range(len(self))]

    def column(self, name: str) -> Column:
        return pa.array(self.values(name), pa.string())


class AttributedGraph:
    """What a parser has found. Positions are lines, unless they are said to count other things."""

    def __init__(self, source: Source, counted_in: tuple[str, str] = ("line", "line")) -> None:
        self.source = source
        self.vertices, self.edges = (Records(source, what) for what in counted_in)
        self.row_of: dict[str, int] = {}
        self.crs = ""
        self._ends: tuple[list[str], list[str]] = [], []
        self._is_arc: list[bool] = []

    def add_vertex(self, vertex: str, position: int, attributes: Mapping[str, str]) -> int:
        row = self.vertices.add(position, attributes)
        if self.row_of.setdefault(vertex, row) != row:
            raise InputError(f"{self.vertices.locate(row)}: a second vertex {shorten(vertex)}")
        return row

    def add_edge(
        self, ends: tuple[str, str], is_arc: bool, position: int, attributes: Mapping[str, str]
    ) -> int:
        self._ends[0].append(ends[0])
        self._ends[1].append(ends[1])
        self._is_arc.append(is_arc)
        return self.edges.add(position, attributes)

    def finish(self, format: str, options: ReadOptions, labels: tuple[str, ...] = ()) -> Reading:
        """`labels` are attributes that serve as ids if every vertex has one of its own."""
        origin = {"format": format}
        locate = self.edges.locate
        sources = as_ids(pa.array(self._ends[0], pa.string()), locate, "source")
        targets = as_ids(pa.array(self._ends[1], pa.string()), locate, "target")
        edges = Edges(sources=sources, targets=targets, locate=locate)
        if self.row_of:
            edges = self._with_vertices(edges, labels, origin)
        edges = self._with_weights(edges, options, origin)
        is_arc = np.array(self._is_arc, np.bool_)
        if is_arc.any() and not is_arc.all():
            return Reading(as_arcs(edges, np.ones_like(is_arc), ~is_arc), origin)
        return Reading(replace(edges, declares_arcs=bool(is_arc.any())), origin)

    def _with_vertices(
        self, edges: Edges, labels: tuple[str, ...], origin: dict[str, str]
    ) -> Edges:
        tails, heads = (
            np.array([self.row_of.get(end, -1) for end in ends], np.int64) for ends in self._ends
        )
        for ends, rows in ((edges.sources, tails), (edges.targets, heads)):
            refuse_cell(ends, rows < 0, edges.locate, "vertex <> is not among those declared")
        names = list(self.row_of)
        for label in labels:
            if len(set(values := self.vertices.values(label)) - {""}) == len(names):
                names, origin["ids"] = values, label
                break
            if label in self.vertices.attributes:
                origin["ids"] = f"id, since not every vertex has a {label} of its own"
        ids = as_ids(pa.array(names, pa.string()), self.vertices.locate, "id")
        edges = replace(edges, sources=ids.take(tails), targets=ids.take(heads), vertices=ids)
        if (points := self._points(origin)) is None:
            return edges
        has_lines = "geometry" in self.edges.attributes
        bends = bends_of(self.edges.column("geometry"), points[tails]) if has_lines else None
        return replace(edges, places=Places(ids, points), bends=bends)

    def _points(self, origin: dict[str, str]) -> Floats | None:
        names = self.vertices.names()
        pairs = place_columns(names)
        if len(pairs) != 1:
            return None
        east, north = (names[at] for at in pairs[0])
        # Unless the graph says that they are degrees, x and y are a drawing or a projection.
        if "4326" not in self.crs and "longlat" not in self.crs and "lat" not in north.lower():
            return None
        try:
            columns = self.vertices.column(east), self.vertices.column(north)
            points = as_points(*columns, self.vertices.locate)
            require_degrees(points, self.vertices.locate)
        except InputError:
            origin["coordinates"] = f"none: not every vertex has its {east} and {north} in degrees"
            return None
        origin["coordinates"] = f"{east}, {north}"
        return points

    def _with_weights(self, edges: Edges, options: ReadOptions, origin: dict[str, str]) -> Edges:
        is_osmnx = {"osmid", "length"} <= set(self.edges.names())
        weight = self._named(options.weight_column, "--weight-column")
        length = self._named(options.length_column, "--length-column")
        if weight is None and not options.unweighted:
            weight = self._choose_weight(length, is_osmnx)
        if length is None and is_osmnx and weight != "length":
            length = "length"

        def numbers(name: str | None, role: str) -> Int64s | Floats | None:
            if name is None:
                return None
            origin[f"{role} column"] = name
            what = f"{role} attribute" if name == role else f"{role} ({shorten(name)})"
            return as_numbers(self.edges.column(name), edges.locate, what, options.decimal)

        return replace(
            edges,
            weights=numbers(weight, "weight"),
            lengths=numbers(length, "length"),
            unit=OSMNX_UNITS.get(weight or "") if is_osmnx else None,
        )

    def _named(self, name: str | None, option: str) -> str | None:
        names = self.edges.names()
        if name is None or name in names:
            return name
        if len(found := [own for own in names if same_name(own, name)]) == 1:
            return found[0]
        raise self.source.error(
            f"its edges have no attribute {shorten(name)} for {option}; "
            f"they have {list_names(names) or 'none'}"
        )

    def _choose_weight(self, length: str | None, is_osmnx: bool) -> str | None:
        names = [name for name in self.edges.names() if name != length]
        candidates = [name for name in names if same_name(name, "weight")]
        if not candidates and is_osmnx:
            return "length"
        candidates = candidates or [name for name in names if self._could_be_weight(name)]
        if not any(map(is_weight, candidates)):
            if candidates and length is None:
                self.source.warn(
                    f"counting hops, though edges have the numbers {list_names(candidates)}; "
                    "choose one with --weight-column, or confirm with --unweighted"
                )
            return length
        if len(candidates) > 1:
            raise several_weights(self.source, candidates)
        return candidates[0]

    def _could_be_weight(self, name: str) -> bool:
        sample = list(self.edges.attributes.get(name, {}).values())[:SAMPLE_ROWS]
        return is_weight(name) or (not is_bookkeeping(name) and are_quantities(sample))
