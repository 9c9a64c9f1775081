"""Finding the columns of a table that give direction, and reading them."""

import re
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from oracle_core.base.arrays import Bools, Bytes, Floats, Int64s
from oracle_core.errors import shorten
from oracle_core.readers.conventions import Convention, Way, convention_of, meanings
from oracle_core.readers.reading import ReadOptions
from oracle_core.readers.tables.columns import Column, as_text, matches, refuse_cell
from oracle_core.readers.tables.table import Cells, Table

HOW_TO_EXPLAIN = "--direction-values, as in 'A=forward,B=backward,C=both,D=closed'"

_BLANK = r"^(?i:|na|n/a|nan|null|none|--?|\\N)$"
_ONEWAY_TAG = r'"oneway"=>"(?P<value>[^"]*)"'
_LEAST_HUGE = 9999


class Flags(NamedTuple):
    """A column that gives each row a direction."""

    position: int
    convention: Convention
    ways: Bytes


class Costs(NamedTuple):
    """A pair of columns that give each direction a cost, or close it."""

    forward: Int64s | Floats
    backward: Int64s | Floats
    ways: Bytes
    blanks: int
    huge: int
    """`blanks` and `huge` count the directions closed by an empty cell and by a huge cost."""


def find_flags(
    table: Table, options: ReadOptions, taken: Collection[int | None]
) -> dict[int, Convention]:
    """The columns that give direction, or look as if they might, with the most certain first."""
    given = table.position(options.direction_column, "--direction-column")
    found = {
        at: convention
        for at, name in enumerate(table.names)
        if (at == given or at not in taken) and (convention := _convention(table, at, name))
    }
    if given is not None:
        convention = found.get(given, Convention.UNKNOWN)
        is_known = convention not in (Convention.UNKNOWN, Convention.WORDS)
        found = {given: convention if is_known else Convention.ONE_WAY} | {
            at: Convention.UNKNOWN for at in found if at != given
        }
    if options.direction_values is not None and not found:
        raise table.source.error("name the column of --direction-values with --direction-column")
    return dict(sorted(found.items(), key=lambda item: item[1].value))


def read_flags(cells: Cells, position: int, convention: Convention, options: ReadOptions) -> Flags:
    table, column = cells.table, as_text(cells[position])
    if table.names[position] == "other_tags":
        column = pc.struct_field(pc.extract_regex(column, _ONEWAY_TAG), 0).fill_null("")
    encoded = column.dictionary_encode()
    values = encoded.dictionary[:1000].to_pylist()
    ways, guess = meanings(convention, values, table.has("fclass"))
    if (given := options.direction_values) is not None:
        by_value = {value.casefold(): Way[way.upper()] for value, way in given.items()}
        ways = [
            by_value.get(value.casefold(), way) for value, way in zip(values, ways, strict=True)
        ]
    elif guess:
        table.source.warn(
            f"in {table.noun} {shorten(table.names[position])}, took {guess}. "
            f"Confirm or change that direction with {HOW_TO_EXPLAIN}"
        )
    by_code = np.full(len(encoded.dictionary), Way.UNKNOWN, np.uint8)
    by_code[: len(ways)] = ways
    return Flags(position, convention, by_code[encoded.indices.to_numpy()])


def read_costs(
    cells: Cells, positions: tuple[int, int], are_weights: bool, is_as_written: bool
) -> Costs:
    """A cost that is negative, infinite or missing closes its direction. So does a huge one."""
    columns = [cells[position] for position in positions]
    blanks = [np.isnan(c) if isinstance(c, np.ndarray) else matches(c, _BLANK) for c in columns]
    forward, backward = (
        cells.numbers(_with_minus_one(column, blank), what)
        for column, blank, what in zip(columns, blanks, ("weight", "reverse weight"), strict=True)
    )
    is_silent = blanks[0] & blanks[1]
    refuse_cell(columns[0], is_silent & are_weights, cells.locate, "the weight is empty both ways")
    both = np.array([forward, backward], np.float64)
    is_huge = np.zeros(both.shape, np.bool_) if is_as_written else _are_huge(both)
    is_open = (both >= 0) & (both < np.inf) & ~is_huge | is_silent
    ways = (is_open[0] * Way.FORWARD + is_open[1] * Way.BACKWARD).astype(np.uint8)
    return Costs(forward, backward, ways, int((blanks[0] ^ blanks[1]).sum()), int(is_huge.sum()))


def _convention(table: Table, position: int, name: str) -> Convention | None:
    sample = table.sample(position)
    if name == "other_tags":  # GDAL puts OpenStreetMap's remaining tags here.
        return Convention.UNKNOWN if any(re.search(_ONEWAY_TAG, cell) for cell in sample) else None
    if name == "dir_flag" and table.has("directed"):
        return None  # In GMNS, it then says only which way the line is drawn.
    convention = convention_of(name, sample)
    is_gephis = (name == "Type" and "Source" in table.names) or (
        name.lower() == "type" and table.has("source", "id", "label")
    )
    return convention or (Convention.UNKNOWN if is_gephis and len(set(sample)) <= 2 else None)


def _with_minus_one(column: Column, blank: Bools) -> Column:
    if isinstance(column, np.ndarray):
        return np.where(blank, -1, column)
    return pc.if_else(blank, pa.scalar("-1", column.type), column)


def _are_huge(costs: Floats) -> Bools:
    """Which costs stand for infinity: osm2po's 1000000, all nines, or a cost times a million."""
    other = costs[::-1]
    is_large = (costs >= _LEAST_HUGE) & (costs < np.inf) & (other >= 0)
    dwarfs_other = is_large & (other > 0) & (costs / 1e5 >= other)
    marks = [
        value
        for value in np.unique(costs[is_large & (costs / 20 >= other)]).tolist()
        if re.fullmatch(r"9{4,}|10{6,}|2147483647", f"{value:.0f}") or value >= 1e15
    ]
    return np.asarray(dwarfs_other | np.isin(costs, marks))
