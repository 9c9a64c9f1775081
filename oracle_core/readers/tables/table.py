"""A table of named columns, whether it is text, Parquet, a GIS layer or a graph's attributes."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np
import pyarrow.compute as pc

from oracle_core.base.arrays import Floats, Int64s
from oracle_core.errors import InputError, shorten
from oracle_core.readers.tables.columns import (
    Batch,
    Column,
    as_ids,
    as_numbers,
    as_text,
    is_binary,
    is_number,
    join,
    matches,
    refuse_cell,
)
from oracle_core.readers.tables.names import is_geometry, words
from oracle_core.readers.tables.shapes import Shape, shape_of
from oracle_core.readers.tables.source import Source

MOST_COLUMNS = 2000
TOO_WIDE = f"has more than the limit of {MOST_COLUMNS:,} columns"
SAMPLE_ROWS = 200

# "12 km", "$3" and "0:45" do not parse as numbers, but were surely meant as weights.
_QUANTITY = re.compile(r"[$€£]? ?-?\d[\d.,:' ]*(\s?([$€£%]|k?m|mi|ft|min|m?s|h))?")
_CLOSED = r"(?i)^\s*(closed|\+?inf|infinity)\s*$"


class Table(ABC):
    source: Source
    names: list[str]
    """The column names. Without a header they are "1", "2" and so on."""
    has_header: bool = True
    description: dict[str, str]
    usual_decimal: str | None = "."
    noun = "column"
    """What messages call a column."""
    geometry: int | None = None
    """The column that the file itself declares as its geometry."""
    crs: str | None = None

    @abstractmethod
    def sample(self, position: int) -> list[str]:
        """The first cells of a column."""

    @abstractmethod
    def batches(self, positions: Sequence[int]) -> Iterator[Batch]:
        """Yield some columns, a limited number of rows at a time."""

    def read(self, positions: Sequence[int]) -> Batch:
        return join(self.batches(positions), len(positions))

    def shapes(self, position: int) -> set[Shape]:
        """The kinds of geometry among a column's first cells."""
        return {shape for cell in self.sample(position) if (shape := shape_of(cell))}

    def geometry_column(self, shape: Shape) -> int | None:
        """The declared geometry, or else the likeliest column that holds such shapes."""
        if self.geometry is not None:
            return self.geometry
        found = [at for at in range(len(self.names)) if shape in self.shapes(at)]
        return max(found, key=lambda at: is_geometry(self.names[at]), default=None)

    def has(self, *names: str) -> bool:
        return {words(name) for name in names} <= set(map(words, self.names))

    def is_numeric(self, position: int) -> bool:
        filled = [cell for cell in self.sample(position) if cell not in ("", "NA", "nan")]
        numeric = sum(is_number(cell) or bool(_QUANTITY.fullmatch(cell)) for cell in filled)
        return numeric > 0 and 2 * numeric >= len(filled)

    def position(self, name: str | None, option: str) -> int | None:
        """The column that an option means, by its name in any case or by its number."""
        if name is None:
            return None
        found = (
            [at for at, own in enumerate(self.names) if own == name]
            or [at for at, own in enumerate(self.names) if same_name(own, name)]
            or [at for at, own in enumerate(self.names) if words(own) == words(name) != ()]
            or [at for at in range(len(self.names)) if str(at + 1) == name]
        )
        if len(found) > 1:
            raise self.source.error(
                f"has {len(found)} columns named {shorten(name)}; give {option} a number from 1"
            )
        if not found:
            raise self.source.error(
                f"has no {self.noun} {shorten(name)} for {option}; "
                + (f"its {self.noun}s are {self.listing()}" if self.names else "it has none")
            )
        return found[0]

    def only(self, found: Sequence[int], what: str, remedy: str = "keep only one") -> int:
        """The column that holds something, if just one was `found` that could."""
        if len(found) != 1:
            raise self.source.error(
                f"cannot tell which of the columns {self.listing(found)} holds the {what}; {remedy}"
            )
        return found[0]

    def listing(self, positions: Sequence[int] | None = None) -> str:
        return list_names([self.names[at] for at in positions] if positions else self.names)


class Cells:
    """Some whole columns of a table, read in one pass."""

    def __init__(self, table: Table, positions: Iterable[int | None], decimal: str | None) -> None:
        self.positions = sorted({position for position in positions if position is not None})
        columns, self.locate = table.read(self.positions)
        self.table = table
        self._columns = dict(zip(self.positions, columns, strict=True))
        self._decimal = decimal

    def __len__(self) -> int:
        return len(next(iter(self._columns.values()), ()))

    def __getitem__(self, position: int) -> Column:
        return self._columns[position]

    def ids(self, position: int, what: str) -> Column:
        return as_ids(self[position], self.locate, what)

    def numbers(self, column: Column, what: str) -> Int64s | Floats:
        return as_numbers(column, self.locate, what, self._decimal, self.table.usual_decimal)

    def weights(self, position: int) -> Int64s | Floats:
        """New weights for edges, with inf for `closed`."""
        return self.numbers_or(np.inf, _CLOSED, position, "weight")

    def numbers_or(self, filler: float, pattern: str, position: int, what: str) -> Int64s | Floats:
        """A column's numbers, with `filler` for the cells that match `pattern`."""
        column = self[position]
        if isinstance(column, np.ndarray):
            return (
                np.where(np.isnan(column), filler, column) if re.match(pattern, "nan") else column
            )
        is_filled = matches(column, pattern)
        numbers = self.numbers(pc.if_else(is_filled, "0", column), what)
        refuse_cell(column, np.isinf(numbers), self.locate, f"the {what} <> is out of range")
        return np.where(is_filled, filler, numbers) if is_filled.any() else numbers


def sample_of(read: Callable[[], Column]) -> list[str]:
    """A column's cells as text, or none if it holds neither numbers nor text."""
    try:
        column = as_text(read())
    except InputError:
        return []
    return [cell.hex() if is_binary(column) else cell for cell in column.to_pylist()]


def same_name(first: str, second: str) -> bool:
    return first.strip().casefold() == second.strip().casefold()


def list_names(names: Sequence[str]) -> str:
    return ", ".join([shorten(name) for name in names[:30]] + ["..."] * (len(names) > 30))
