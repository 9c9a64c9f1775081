"""From a file in any format to a graph."""

import importlib
import os
from dataclasses import replace
from pathlib import Path
from types import ModuleType

from oracle_core.errors import ArgumentError, InputError
from oracle_core.graph.graph import Graph, clean
from oracle_core.graph.ids.numbering import IdType
from oracle_core.readers.coordinates import find_beside, read_places
from oracle_core.readers.formats import FORMATS, detect
from oracle_core.readers.reading import ReadOptions
from oracle_core.readers.tables.source import FileName, Source, open_source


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
) -> Graph:
    """Read a graph from a file, plain or compressed, or from standard input for "-".

    The format, the columns and the direction are worked out from the content, and `summary`
    tells what was chosen. Where two readings are possible, the error names the keyword to give.
    A column is given by its name, or by its number from 1 as text. `coordinates` is a DIMACS .co
    file or a table of nodes, `profile` is "car", "bike" or "foot" for OpenStreetMap, and
    `decimal` is the decimal mark, "." or ",".
    """
    options = ReadOptions(
        format=format,
        directed=directed,
        id_type=id_type,
        source_column=source_column,
        target_column=target_column,
        weight_column=weight_column,
        unweighted=unweighted,
        length_column=length_column,
        decimal=decimal,
        profile=None if profile is None else os.fspath(profile),
    )
    _check(options)
    with open_source(path) as source:
        edges, origin = _reader_for(source, options).read(source, options)
        if not len(edges.sources) and (edges.vertices is None or not len(edges.vertices)):
            raise source.error("holds no edges")
    if unweighted:
        edges = replace(edges, weights=None, unit=None)
    if coordinates is not None:
        edges = replace(edges, places=read_places(coordinates))
        origin["coordinates"] = Path(coordinates).name
    elif origin["format"] in ("dimacs", "pace") and (beside := find_beside(path)):
        try:
            edges = replace(edges, places=read_places(beside))
            origin["coordinates"] = beside.name
        except InputError as error:  # Nobody asked for it, and some hold a drawing.
            source.warn(f"read without coordinates, because of {error}")
    return clean(edges, directed=directed, id_type=id_type, resolution=resolution, origin=origin)


def _check(options: ReadOptions) -> None:
    if options.format is not None and options.format not in FORMATS:
        raise ArgumentError(f"unknown format {options.format!r}; choose from {', '.join(FORMATS)}")
    if options.decimal not in (None, ".", ","):
        raise ArgumentError(f"the decimal mark is '.' or ',', not {options.decimal!r}")
    if options.unweighted and options.weight_column is not None:
        raise ArgumentError("give either --weight-column or --unweighted")
    for name in (
        options.source_column,
        options.target_column,
        options.weight_column,
        options.length_column,
    ):
        if not isinstance(name, str | None):
            raise ArgumentError(f"give a column as text, its name or its number from 1: {name!r}")


def _reader_for(source: Source, options: ReadOptions) -> ModuleType:
    name = options.format or detect(source)
    for option in sorted({option for format in FORMATS.values() for option in format.options}):
        if getattr(options, option) is not None and option not in FORMATS[name].options:
            flag = option.replace("_", "-")
            raise ArgumentError(f"--{flag} does not apply to {source.name}, whose format is {name}")
    return importlib.import_module(f"oracle_core.readers.{FORMATS[name].reader}")
