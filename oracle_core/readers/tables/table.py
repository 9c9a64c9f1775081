"""A table of named columns, whether it is saved as text or as Parquet."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

from oracle_core.base.arrays import Floats, Int64s
from oracle_core.errors import shorten
from oracle_core.readers.tables.columns import Batch, Column, Locate, as_numbers, join
from oracle_core.readers.tables.layout import is_number
from oracle_core.readers.tables.source import Source

# "12 km", "$3" and "0:45" are no numbers, but whoever wrote them meant a weight.
_QUANTITY = re.compile(r"[$€£]? ?-?\d[\d.,:' ]*(\s?([$€£%]|k?m|mi|ft|min|m?s|h))?")


class Table(ABC):
    source: Source
    names: list[str]
    """Without a header, the columns' numbers from 1."""
    has_header: bool = True
    description: dict[str, str]
    usual_decimal: str | None = "."

    @abstractmethod
    def sample(self, position: int) -> list[str]:
        """The first cells of a column."""

    @abstractmethod
    def batches(self, positions: Sequence[int]) -> Iterator[Batch]:
        """Some columns, in runs of rows of bounded size."""

    def read(self, positions: Sequence[int]) -> Batch:
        return join(self.batches(positions), len(positions))

    def numbers(
        self, column: Column, locate: Locate, what: str, decimal: str | None
    ) -> Int64s | Floats:
        return as_numbers(column, locate, what, decimal, self.usual_decimal)

    def is_numeric(self, position: int) -> bool:
        return are_quantities(self.sample(position))

    def position(self, name: str | None, option: str) -> int | None:
        """The column that an option means, by its name in any case or by its number."""
        if name is None:
            return None
        found = (
            [at for at, own in enumerate(self.names) if own == name]
            or [at for at, own in enumerate(self.names) if same_name(own, name)]
            or [at for at in range(len(self.names)) if str(at + 1) == name]
        )
        if len(found) > 1:
            raise self.source.error(
                f"has {len(found)} columns named {shorten(name)}; give {option} a number from 1"
            )
        if not found:
            raise self.source.error(
                f"has no column {shorten(name)} for {option}; its columns are {self.listing()}"
            )
        return found[0]

    def listing(self, positions: Sequence[int] | None = None) -> str:
        return list_names([self.names[at] for at in positions] if positions else self.names)


def are_quantities(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if cell]
    numeric = sum(is_number(cell) or bool(_QUANTITY.fullmatch(cell)) for cell in filled)
    return numeric > 0 and 2 * numeric >= len(filled)


def same_name(first: str, second: str) -> bool:
    return first.strip().casefold() == second.strip().casefold()


def list_names(names: Sequence[str]) -> str:
    return ", ".join([shorten(name) for name in names[:30]] + ["..."] * (len(names) > 30))
