"""Longitudes and latitudes from the columns of a table."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from oracle_core.base.arrays import Bools, Floats
from oracle_core.errors import InputError
from oracle_core.readers.tables.columns import (
    Column,
    Locate,
    as_ids,
    as_numbers,
    matches,
    refuse_cell,
)
from oracle_core.readers.tables.names import is_geometry, is_weight, place_columns, vertex_columns
from oracle_core.readers.tables.opening import open_table
from oracle_core.readers.tables.source import FileName, Source, open_source
from oracle_core.readers.tables.table import Table

_POINT = r"^POINT ?Z? ?\( ?(\S+) ([^\s)]+)[^)]*\)$"


class Points(NamedTuple):
    ids: Column | None
    """What the table calls each point, if it does."""
    points: Floats
    """Rows of longitude and latitude."""
    locate: Locate


def read_points(path: FileName) -> Points:
    """Read a table of stops."""
    with open_source(path) as source:
        return points_in(source)


def points_in(source: Source) -> Points:
    table = open_table(source, lambda cells: place_columns(cells) or _geometry_columns(cells))
    positions = _choose_places(table)
    named = _choose_ids(table, positions)
    columns, locate = table.read(positions + named)
    ids = as_ids(columns.pop(), locate, "id") if named else None
    if not len(columns[0]):
        raise source.error("holds no points")
    if len(columns) == 1:
        refuse_cell(columns[0], ~matches(columns[0], _POINT), locate, "<> is not a POINT")
        columns = [pc.replace_substring_regex(columns[0], _POINT, part) for part in (r"\1", r"\2")]
    points = as_points(columns[0], columns[1], locate)
    require_degrees(points, locate)
    return Points(ids, points, locate)


def as_points(longitudes: Column, latitudes: Column, locate: Locate) -> Floats:
    def numbers(column: Column, what: str) -> Column:
        # Degrees never have thousands, so a comma can only be the decimal mark.
        has_comma = not isinstance(column, np.ndarray) and matches(column, ",").any()
        return as_numbers(column, locate, what, "," if has_comma else ".")

    pair = numbers(longitudes, "longitude"), numbers(latitudes, "latitude")
    return np.column_stack(pair).astype(np.float64)


def are_degrees(points: Floats) -> Bools:
    return (np.abs(points[:, 0]) <= 180) & (np.abs(points[:, 1]) <= 90)


def require_degrees(points: Floats, locate: Locate) -> None:
    if not (sound := are_degrees(points)).all():
        row = int(sound.argmin())
        is_swapped = are_degrees(points[:, ::-1]).all()
        hint = "are the two swapped?" if is_swapped else "convert projected ones to EPSG:4326"
        raise InputError(
            f"{locate(row)}: {points[row, 0]}, {points[row, 1]} is not a longitude and a latitude "
            f"in degrees; {hint}"
        )


def _choose_places(table: Table) -> list[int]:
    if not table.has_header and len(table.names) in (2, 3):
        table.source.warn("has no header, so longitude was taken to come before latitude")
        return [len(table.names) - 2, len(table.names) - 1]
    pairs = place_columns(table.names)
    if len(pairs) == 1:
        return list(pairs[0])
    if not pairs and len(geometry := _geometry_columns(table.names)) == 1:
        return geometry
    raise table.source.error(
        "needs one column named lon and one named lat (or x and y); "
        + (f"its columns are {table.listing()}" if table.names else "it is empty")
    )


def _choose_ids(table: Table, taken: list[int]) -> list[int]:
    named = vertex_columns(table.names, also="name stop station label code")
    others = [at for at, name in enumerate(table.names) if at not in taken and not is_weight(name)]
    # Where nothing is called an id, tables start with theirs.
    return (named or [at for at in others if at == 0])[:1]


def _geometry_columns(names: Sequence[str]) -> list[int]:
    return [at for at, name in enumerate(names) if is_geometry(name)]
