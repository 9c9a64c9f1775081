"""Longitudes and latitudes from the columns of a table."""

from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import Floats
from oracle_core.readers.tables.columns import Column, Locate, as_ids, as_numbers, matches
from oracle_core.readers.tables.crs import reference_system, require_degrees
from oracle_core.readers.tables.names import is_geometry, is_weight, place_columns, vertex_columns
from oracle_core.readers.tables.opening import open_table
from oracle_core.readers.tables.shapes import decode_points
from oracle_core.readers.tables.source import FileName, Source, open_source
from oracle_core.readers.tables.table import Table


class Points(NamedTuple):
    ids: Column | None
    """The id of each point, if the table has ids."""
    points: Floats
    """Rows of longitude and latitude."""
    locate: Locate


def read_points(path: FileName) -> Points:
    """Read a table or a GIS layer of stops."""
    with open_source(path) as source:
        return points_in(source)


def points_in(source: Source, crs: str | None = None, id_column: str | None = None) -> Points:
    """Read a table of points. `crs` applies if it states none and has no column named latitude."""
    table = open_table(
        source, lambda cells: place_columns(cells) or any(map(is_geometry, cells)), shape="point"
    )
    positions = _choose_places(table)
    given = table.position(id_column, "--id-column")
    named = _choose_ids(table, positions) if given is None else [given]
    columns, locate = table.read(positions + named)
    ids = as_ids(columns.pop(), locate, "id") if named else None
    if not len(columns[0]):
        raise source.error("holds no points")
    if len(columns) == 1:
        points, stated = decode_points(columns[0], locate)
        crs = table.crs or stated or crs
    else:
        points = as_points(columns[0], columns[1], locate)
        crs = None if "lat" in table.names[positions[1]].lower() else crs
    system = reference_system(crs, source)
    if system.is_planar:
        raise source.error("its points lie in a plane, with no longitude and latitude")
    points = system.to_degrees(points)
    require_degrees(points, locate)
    return Points(ids, points, locate)


def as_points(longitudes: Column, latitudes: Column, locate: Locate) -> Floats:
    def numbers(column: Column, what: str) -> Column:
        # Degrees never have thousands, so a comma can only be the decimal mark.
        has_comma = not isinstance(column, np.ndarray) and matches(column, ",").any()
        return as_numbers(column, locate, what, "," if has_comma else ".")

    pair = numbers(longitudes, "longitude"), numbers(latitudes, "latitude")
    return np.column_stack(pair).astype(np.float64)


def _choose_places(table: Table) -> list[int]:
    if table.geometry is not None:
        return [table.geometry]
    geometry = table.geometry_column("point")
    if geometry is None and not table.has_header and len(table.names) in (2, 3):
        table.source.warn("has no header, so longitude was taken to come before latitude")
        return [len(table.names) - 2, len(table.names) - 1]
    pairs = place_columns(table.names)
    if len(pairs) == 1:
        return list(pairs[0])
    if not pairs and geometry is not None:
        return [geometry]
    raise table.source.error(
        "needs one column named lon and one named lat (or x and y); "
        + (f"its columns are {table.listing()}" if table.names else "it is empty")
    )


def _choose_ids(table: Table, taken: list[int]) -> list[int]:
    named = vertex_columns(table.names, also="name stop station label code")
    others = [at for at, name in enumerate(table.names) if at not in taken and not is_weight(name)]
    # If no column is named like an id, use the first.
    return (named or [at for at in others if at == 0])[:1]
