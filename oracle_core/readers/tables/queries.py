"""Reading the input of bulk queries: pairs of vertices, and lists of vertices."""

from collections.abc import Container, Iterator, Sequence
from typing import NamedTuple

from oracle_core.readers.tables.columns import Column, Locate, as_ids
from oracle_core.readers.tables.delimited import DelimitedTable
from oracle_core.readers.tables.dialect import sniff_dialect
from oracle_core.readers.tables.ends import choose_ends, is_header
from oracle_core.readers.tables.names import vertex_columns
from oracle_core.readers.tables.opening import NO_BLANKS, is_parquet, open_table
from oracle_core.readers.tables.source import FileName, Source, open_source
from oracle_core.readers.tables.table import Table, same_name
from oracle_core.readers.tables.text import head_text

_ALSO_VERTICES = (
    "source sources target targets origin origins destination destinations from to "
    "name names stop stops station stations"
)


class Pairs(NamedTuple):
    """Ids are int64 or Arrow text. The kind may differ between columns and between batches."""

    sources: Column
    targets: Column
    locate: Locate
    """Gives a pair's place in its file: "pairs.csv, line 7"."""


class Vertices(NamedTuple):
    ids: Column
    locate: Locate


def read_pairs(
    path: FileName, *, source_column: str | None = None, target_column: str | None = None
) -> Iterator[Pairs]:
    """Read a table of pairs in batches of bounded size. Its other columns are ignored."""
    with open_source(path) as source:
        table = open_table(source, lambda cells: is_header(cells, source_column, target_column))
        if not table.names:
            return
        ends = choose_ends(table, source_column, target_column)
        for (sources, targets), locate in table.batches(ends):
            sources, targets = as_ids(sources, locate, "source"), as_ids(targets, locate, "target")
            yield Pairs(sources, targets, locate)


def read_vertices(path: FileName, known: Container[str], *, column: str | None = None) -> Vertices:
    """Read one id a line, or the column of ids in a table with a header.

    `known` holds the graph's ids, to tell a header from a vertex that is called "source".
    """
    with open_source(path) as source:
        table = _open_list(source, known, column)
        if not table.names:
            raise source.error("holds no ids")
        position = table.position(column, "the ids")
        found = [position] if position is not None else vertex_columns(table.names, _ALSO_VERTICES)
        if len(table.names) > 1 and len(found) != 1:
            raise source.error(
                f"cannot tell which of the columns {table.listing()} holds the vertices; "
                "name that one 'id', or keep only it"
            )
        (ids,), locate = table.read(found or [0])
        if not len(ids):
            raise source.error("holds no ids")
        return Vertices(as_ids(ids, locate, "id"), locate)


def _open_list(source: Source, known: Container[str], column: str | None) -> Table:
    def recognise(cells: Sequence[str]) -> bool:
        if column is not None:
            return any(same_name(cell, column) for cell in cells)
        return bool(vertex_columns(cells, _ALSO_VERTICES)) and not any(c in known for c in cells)

    if is_parquet(source):
        return open_table(source, recognise)
    dialect = sniff_dialect(source, recognise, NO_BLANKS)
    if dialect.header and dialect.width > 1 and recognise(dialect.header):
        return DelimitedTable(source, dialect)
    # Each line is one id, even if it has commas. A spreadsheet may pad it with empty cells.
    lines = [line for line in head_text(source).split("\n", 100)[:100] if line]
    padding = [mark for mark in ",;" if all(line.endswith(mark) for line in lines)]
    dialect = sniff_dialect(source, recognise, padding[0] if padding else "\t")
    skipped = head_text(source).split("\n", dialect.first_line)[: dialect.first_line - 1]
    if any(line.strip(f' "{dialect.separator}') in known for line in skipped):
        dialect = dialect._replace(header=None, first_line=1)
    return DelimitedTable(source, dialect)
