"""Opening a file as whichever kind of table it is."""

from oracle_core.readers.tables.delimited import DelimitedTable
from oracle_core.readers.tables.layout import SEPARATORS, Recognise, find_layout
from oracle_core.readers.tables.source import Source
from oracle_core.readers.tables.table import Table

ANY_SEPARATOR = "".join(SEPARATORS)
NO_BLANKS = ANY_SEPARATOR.replace(" ", "")


def is_parquet(source: Source) -> bool:
    return source.head.startswith(b"PAR1\x15") or (
        source.head.startswith(b"PAR1") and source.suffix in (".parquet", ".pq")
    )


def open_table(source: Source, recognise: Recognise, separators: str = ANY_SEPARATOR) -> Table:
    if is_parquet(source):
        from oracle_core.readers.tables.parquet import ParquetTable

        return ParquetTable(source)
    return DelimitedTable(source, find_layout(source, recognise, separators))
