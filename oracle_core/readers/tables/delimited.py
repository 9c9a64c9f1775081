"""Tables saved as delimited text: CSV, TSV and edge lists."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from oracle_core.errors import shorten
from oracle_core.readers.tables.columns import Batch, locate_lines, matches
from oracle_core.readers.tables.dialect import MARKS, SEPARATORS, Dialect
from oracle_core.readers.tables.printed import without_frame
from oracle_core.readers.tables.rows import MOST_COLUMNS, TOO_WIDE, Rows, split_rows
from oracle_core.readers.tables.source import Source
from oracle_core.readers.tables.table import Table


class DelimitedTable(Table):
    def __init__(self, source: Source, dialect: Dialect) -> None:
        self.source = source
        self.dialect = dialect
        self.has_header = dialect.header is not None
        self.names = dialect.header or [str(at + 1) for at in range(dialect.width)]
        # Spreadsheets write semicolons where the comma is the decimal mark.
        self.usual_decimal = None if dialect.separator == ";" else "."
        self.description = {
            "format": "edgelist" if dialect.separator == " " else "csv",
            "separator": SEPARATORS[dialect.separator],
            "header": f"line {dialect.first_line - 1}" if self.has_header else "none",
        }
        if dialect.has_bare_row_names:
            source.warn(
                "its header is one cell short, so the first cell of each row was taken as a row "
                "name, as R writes them; if it is not one, add the missing name to the header"
            )

    def with_ragged_rows(self) -> "DelimitedTable":
        """The same table, but a row may have more cells than most. Blanks do not allow that."""
        if self.dialect.separator == " ":
            return self
        return DelimitedTable(self.source, self.dialect._replace(width=MOST_COLUMNS))

    def sample(self, position: int) -> list[str]:
        return [cells[position] if position < len(cells) else "" for cells in self.dialect.sample]

    def batches(self, positions: Sequence[int]) -> Iterator[Batch]:
        separator, _, first_line, width, *_ = self.dialect
        tidy = partial(without_frame, is_ruled=self.dialect.is_ruled)
        for rows in split_rows(
            self.source, separator, has_quotes=True, first_line=first_line, tidy=tidy
        ):
            rows = self._without_repeated_header(self._without_comments(rows.where(rows.width > 0)))
            rows.require(self.source, rows.width <= MOST_COLUMNS, TOO_WIDE)
            # With blanks as the separator, there is no telling which cell of a short row is
            # missing.
            misfit = rows.width != width if separator == " " else rows.width > width
            if misfit.any():
                row = int(misfit.argmax())
                raise self.source.error(
                    f"expected {width} cells split by {SEPARATORS[separator]} but found "
                    f"{rows.width[row]}: {shorten(separator.join(rows.cells(row)))}",
                    int(rows.line[row]),
                )
            if len(rows):
                columns = [rows.column(position) for position in positions]
                yield Batch(columns, locate_lines(self.source.name, rows.line))

    def _without_comments(self, rows: Rows) -> Rows:
        """Drop the comments among rows that start like `#word`, which may also be an id."""
        marked = rows.led_by(MARKS.encode())
        if not marked.any():
            return rows
        could_be_data = marked & (rows.width == self.dialect.width)
        if could_be_data.any() and not matches(rows.column(1), f"^[{MARKS}]").any():
            if self.dialect.separator == " ":
                self.source.warn("rows like '#a b' were skipped as comments; quote such ids")
                return rows.where(~marked)
            self.source.warn("rows like '#a,b' were read as data; a comment starts with '# '")
        return rows.where(could_be_data | ~marked)

    def _without_repeated_header(self, rows: Rows) -> Rows:
        """Drop repeats of the header, which concatenated exports have."""
        if (header := self.dialect.header) is None:
            return rows
        keep = np.ones(len(rows), np.bool_)
        lead = header[0].encode()[:1] or self.dialect.separator.encode()
        suspects = np.flatnonzero(rows.led_by(lead + b'"') & (rows.width == len(header)))
        for at, name in enumerate(header):
            cells = rows.first_cell[suspects] + at
            sizes = rows.first_byte[cells + 1] - rows.first_byte[cells]
            suspects = suspects[sizes == len(name.encode())]
        last = rows.text[rows.first_byte[rows.first_cell[suspects] + len(header) - 1]]
        for row in suspects[last == header[-1].encode()[0]]:
            keep[row] = rows.cells(row) != header
        return rows.where(keep)
