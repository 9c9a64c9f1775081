"""From a file in any format to a graph."""

import importlib
import math
import os
from collections.abc import Mapping
from dataclasses import fields, replace
from numbers import Real
from pathlib import Path
from types import ModuleType
from typing import Literal

from oracle_core.errors import ArgumentError, InputError
from oracle_core.graph.graph import Graph, clean, simple_of
from oracle_core.graph.ids.lookalikes import find_lookalikes
from oracle_core.graph.ids.numbering import IdType
from oracle_core.graph.schedule import time_zone
from oracle_core.readers.coordinates import find_beside, read_places
from oracle_core.readers.formats import FORMATS, detect
from oracle_core.readers.reading import ReadOptions
from oracle_core.readers.tables.source import FileName, Source, open_source
from oracle_core.readers.tables.turns import turns_in

_WAYS = ("forward", "backward", "both", "closed")


def read_graph(
    path: FileName,
    *,
    format: str | None = None,
    directed: bool | None = None,
    id_type: IdType | None = None,
    resolution: float | None = None,
    source_column: str | None = None,
    target_column: str | None = None,
    weight_column: str | None = None,
    unweighted: bool = False,
    length_column: str | None = None,
    coordinates: FileName | None = None,
    profile: FileName | None = None,
    decimal: str | None = None,
    reverse_weight_column: str | None = None,
    direction_column: str | None = None,
    direction_values: Mapping[str, str] | None = None,
    id_column: str | None = None,
    layer: str | None = None,
    crs: str | None = None,
    tolerance: float | None = None,
    turns: FileName | None = None,
    no_turns: bool = False,
    encoding: str | None = None,
    comments: Literal["keep", "skip"] | None = None,
    closed_cost: float | None = None,
    schedule: FileName | None = None,
    timezone: str | None = None,
) -> Graph:
    """Read a graph from a file, plain or compressed, or from standard input for "-".

    The format, the columns and the direction are worked out from the content, and `summary`
    tells what was chosen. Where two readings are possible, the error names the keyword to give.
    A column is given by its name, or by its number from 1 as text. `coordinates` is a DIMACS .co
    file or a table of nodes, `profile` is a name or a TOML file for OpenStreetMap, and
    `decimal` is the decimal mark, "." or ",". `direction_values` maps each value of
    `direction_column` to "forward", "backward", "both" or "closed". `id_column` is the attribute
    that names vertices. Lines with no columns for their ends are joined within `tolerance` metres.
    `turns` is a table of from, via, to and a cost, and `no_turns` leaves out those of a map.
    `encoding` is that of text with no byte-order mark, `comments` says what to do with rows that
    start like comments, and `closed_cost` is the cost from which a direction counts as closed.
    `schedule` is a table of weights or speeds by time of the week, on the clocks of `timezone`.
    """
    given = locals()
    options = replace(
        ReadOptions(**{field.name: given[field.name] for field in fields(ReadOptions)}),
        coordinates=None if coordinates is None else os.fspath(coordinates),
        crs=None if crs is None else str(crs),
        turns=False if no_turns else None,
        profile=None if profile is None else os.fspath(profile),
    )
    _check(options)
    zone = None if timezone is None else time_zone(str(timezone)).key
    if turns is not None and (no_turns or isinstance(turns, bool)):
        raise ArgumentError("give either --turns, with the path of a table, or --no-turns")
    with open_source(path, encoding) as source:
        source.comments = comments
        reading = _reader_for(source, options).read(source, options)
        edges, origin, is_undirected, lists_vertices = reading
        if not len(edges.sources) and (edges.vertices is None or not len(edges.vertices)):
            raise source.error("holds no edges")
    if directed is None and is_undirected and not edges.declares_arcs:
        directed = False
    if directed is None and edges.timed is not None and edges.timed.is_one_way:
        directed = True
    if unweighted:
        edges = replace(edges, weights=None, unit=None)
    if no_turns:
        edges = replace(edges, turns=None, local=None)
    if turns is not None:
        with open_source(turns, encoding) as listing:
            listing.comments = comments
            edges = replace(edges, turn_table=(table := turns_in(listing, decimal)))
        banned = (table.costs == math.inf).sum()
        origin["turn table"] = f"{Path(turns).name}, with {banned:,} of {len(table.costs):,} banned"
    if coordinates is not None:
        options = replace(options, id_column=None) if "ids" in origin else options
        edges = replace(edges, places=read_places(coordinates, options))
        origin["coordinates"] = Path(coordinates).name
    elif origin["format"] in ("dimacs", "pace") and (beside := find_beside(path)):
        try:
            edges = replace(edges, places=read_places(beside, options))
            origin["coordinates"] = beside.name
        # The user did not ask for this file, and some hold only a drawing's layout.
        except InputError as error:
            source.warn(f"read without coordinates, because of {error}")
    graph = clean(edges, directed=directed, id_type=id_type, resolution=resolution, origin=origin)
    if id_type is None and not lists_vertices and (pair := find_lookalikes(simple_of(graph).ids)):
        raise source.error(
            "the ids {} and {} differ only in case, blanks or Unicode form. If they are two "
            "vertices, pass --id-type str; if not, write them alike".format(*pair)
        )
    if edges.timed is None and schedule is None and zone is None:
        return graph
    from oracle_core.readers import timed_rules, timing

    simple = simple_of(graph)
    if edges.timed is not None:
        simple = timed_rules.with_rules(simple, edges.timed)
    if schedule is not None:
        with open_source(schedule, encoding) as listing:
            listing.comments = comments
            simple = timing.with_table(simple, listing, decimal)
        origin["schedule"] = f"{Path(schedule).name}, {timing.described(simple)}"
    if zone is not None:
        simple, origin["time zone"] = timing.with_zone(simple, zone), zone
    return Graph(simple, origin)


def _check(options: ReadOptions) -> None:
    if options.format is not None and options.format not in FORMATS:
        raise ArgumentError(f"unknown format {options.format!r}; choose from {', '.join(FORMATS)}")
    if options.decimal not in (None, ".", ","):
        raise ArgumentError(f"the decimal mark is '.' or ',', not {options.decimal!r}")
    if options.unweighted and options.weight_column is not None:
        raise ArgumentError("give either --weight-column or --unweighted")
    if options.comments not in (None, "keep", "skip"):
        raise ArgumentError(f"--comments is keep or skip, not {options.comments!r}")
    if not isinstance(cost := options.closed_cost or 0, Real) or not 0 <= cost < math.inf:
        raise ArgumentError(f"--closed-cost is a number, 0 or more, not {cost!r}")
    for name in (value for key, value in vars(options).items() if key.endswith("_column")):
        if not isinstance(name, str | None):
            raise ArgumentError(f"give a column as text, its name or its number from 1: {name!r}")
    if (ways := options.direction_values) is not None and not (
        isinstance(ways, Mapping)
        and all(isinstance(value, str) and ways[value] in _WAYS for value in ways)
    ):
        raise ArgumentError(f"--direction-values maps text to {', '.join(_WAYS)}, not {ways!r}")
    if (tolerance := options.tolerance) is not None:
        if not isinstance(tolerance, Real) or not 0 <= tolerance < math.inf:
            raise ArgumentError(f"--tolerance is in metres, 0 or more, not {tolerance!r}")
        if options.source_column or options.target_column:
            raise ArgumentError(
                "give either --tolerance, to join lines, or the columns of their ends"
            )


def _reader_for(source: Source, options: ReadOptions) -> ModuleType:
    name = options.format or detect(source)
    for option in sorted({option for format in FORMATS.values() for option in format.options}):
        is_for_vertices = options.coordinates is not None and option in ("crs", "id_column")
        if (
            getattr(options, option) is not None
            and option not in FORMATS[name].options
            and not is_for_vertices
        ):
            flag = option.replace("_", "-")
            raise ArgumentError(f"--{flag} does not apply to {source.name}, whose format is {name}")
    return importlib.import_module(f"oracle_core.readers.{FORMATS[name].reader}")
