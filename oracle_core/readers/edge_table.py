"""Edges as the rows of a table: CSV, Parquet, and the edge lists of SNAP, KONECT and NCOL."""

from dataclasses import replace

import pyarrow.compute as pc

from oracle_core.base.arrays import Bools
from oracle_core.graph.edges import Edges
from oracle_core.readers.directions import as_arcs
from oracle_core.readers.edge_columns import EdgeColumns, choose_columns, is_osmnx
from oracle_core.readers.geometry import with_places_from_lines
from oracle_core.readers.preamble import apply_preamble, read_preamble
from oracle_core.readers.reading import OSMNX_UNITS, Reading, ReadOptions
from oracle_core.readers.suspicions import warn_of_count_line, warn_of_stray_ids
from oracle_core.readers.tables.columns import Column, Locate, as_ids, as_text, matches, refuse_cell
from oracle_core.readers.tables.ends import is_header
from oracle_core.readers.tables.opening import ANY_SEPARATOR, NO_BLANKS, is_parquet, open_table
from oracle_core.readers.tables.source import Source
from oracle_core.readers.tables.table import Table

_SEPARATORS_OF = {"csv": NO_BLANKS, "tsv": "\t", "edgelist": " "}
_FORWARD = r"^(yes|y|true|t|1|1\.0|ft|directed)$"
_BACKWARD = r"^(-1|-1\.0|reverse|tf)$"
_BOTH = r"^(no|n|false|f|0|0\.0|both|undirected|)$"


def read(source: Source, options: ReadOptions) -> Reading:
    if options.format == "parquet" and not is_parquet(source):
        raise source.error("is not Parquet")
    separators = _SEPARATORS_OF.get(options.format or "", ANY_SEPARATOR)
    given = options.source_column, options.target_column, options.weight_column
    table = open_table(source, lambda cells: is_header(cells, *given), separators)
    if not table.names:
        raise source.error("holds no edges")
    if len(table.names) == 1:
        raise source.error(
            "is in no known format: as a table it has one column, where an edge needs two, "
            "split by commas, semicolons, tabs, bars or blanks"
        )
    preamble = read_preamble(source)
    if preamble.is_konect and len(table.names) == 4 and options.weight_column is None:
        options = replace(options, weight_column="3")  # The fourth is a time stamp.
    return apply_preamble(source, preamble, _read_table(table, options), options)


def _read_table(table: Table, options: ReadOptions) -> Reading:
    chosen = choose_columns(table, options)
    if options.directed is False or chosen.reverse_cost is not None:
        chosen = chosen._replace(direction=None)
    wanted = {role: at for role, at in chosen._asdict().items() if at is not None}
    values, locate = table.read(list(wanted.values()))
    columns = dict(zip(wanted, values, strict=True))
    numbers = {
        role: table.numbers(columns[role], locate, role.replace("_", " "), options.decimal)
        for role in ("weight", "cost", "reverse_cost", "length")
        if role in columns
    }
    edges = Edges(
        sources=as_ids(columns["source"], locate, "source"),
        targets=as_ids(columns["target"], locate, "target"),
        weights=numbers.get("weight"),
        lengths=numbers.get("length"),
        locate=locate,
    )
    if options.id_type is None:
        warn_of_stray_ids(table.source, edges)
    if len(table.names) == 2 and not table.has_header:
        warn_of_count_line(table.source, edges)
    origin = table.description | _describe(table, chosen)
    if is_osmnx(table):
        edges = replace(edges, unit=OSMNX_UNITS.get(origin.get("weight column", "")))
    if "geometry" in columns:
        edges, origin["coordinates"] = with_places_from_lines(edges, as_text(columns["geometry"]))
    if "reverse_cost" in numbers:
        # As in pgRouting, a negative cost means that there is no arc that way.
        cost, reverse_cost = numbers["cost"], numbers["reverse_cost"]
        backward_weights = reverse_cost if chosen.cost == chosen.weight else None
        edges = as_arcs(edges, ~(cost < 0), ~(reverse_cost < 0), backward_weights)
    elif is_osmnx(table) and not {"from", "to"} <= set(table.names):
        edges = replace(edges, declares_arcs=True)  # A two-way street has a row for each way.
    elif "direction" in columns:
        edges = as_arcs(edges, *_directions(columns["direction"], locate))
    return Reading(edges, origin)


def _directions(column: Column, locate: Locate) -> tuple[Bools, Bools]:
    if matches(column, "^[BFT]$").all() and matches(column, "B").any():
        return ~matches(column, "T"), ~matches(column, "F")  # Geofabrik's both, from and to.
    text = pc.utf8_lower(as_text(column))
    forward, backward, both = (matches(text, way) for way in (_FORWARD, _BACKWARD, _BOTH))
    cause = "cannot tell the direction <>; write yes, no or -1, or pass --undirected"
    refuse_cell(column, ~(forward | backward | both), locate, cause)
    return ~backward, ~forward


def _describe(table: Table, chosen: EdgeColumns) -> dict[str, str]:
    return {
        f"{role.replace('_', ' ')} column": table.names[at]
        for role, at in chosen._asdict().items()
        if at is not None and role not in ("cost", "geometry")
    }
