"""Opening a file as whichever kind of table it is."""

import re
from pathlib import Path

from oracle_core.readers.tables.delimited import DelimitedTable
from oracle_core.readers.tables.dialect import Recognise, sniff_dialect
from oracle_core.readers.tables.rows import SEPARATORS
from oracle_core.readers.tables.shapes import Shape
from oracle_core.readers.tables.source import FileName, Source, open_source
from oracle_core.readers.tables.table import Table
from oracle_core.readers.tables.text import head_text

ANY_SEPARATOR = "".join(SEPARATORS)
NO_BLANKS = ANY_SEPARATOR.replace(" ", "")

_LAYER_MAGIC = {b"SQLite format 3\0": "gpkg", b"fgb\x03fgb": "fgb", b"\0\0\x27\x0a\0": "shapefile"}
_FEATURES = re.compile(r'"features"\s*:\s*\[')
_GEOMETRY = re.compile(r'"geometry"\s*:\s*(null|\{)')
_FEATURE = re.compile(r'"type"\s*:\s*"Feature(Collection)?"')
_NODE_LINK = re.compile(r'"(nodes|edges|links|elements)"\s*:\s*\[\s*\{')


def columnar_format(source: Source) -> str | None:
    """The name of the file's format if it is Parquet or Arrow, else None."""
    if (
        source.head.startswith(b"PAR1\x15")
        or source.head[:4] + source.suffix.encode() == b"PAR1.parquet"
    ):
        return "parquet"
    return "arrow" if source.head.startswith((b"ARROW1\0", b"\xff\xff\xff\xff")) else None


def count_rows(path: FileName) -> int | None:
    """Roughly how many rows a table has. None for a pipe, which can be read only once."""
    if not Path(path).is_file():
        return None
    with open_source(path) as source:
        if format := columnar_format(source):
            from oracle_core.readers.tables.arrow import ArrowTable

            return ArrowTable(source, format).count_rows()
        return sum(chunk.count(b"\n") for chunk in source.chunks())


def layer_format(source: Source) -> str | None:
    """The name of the file's format if GDAL reads it, else None."""
    if source.shapefiles:
        return "shapefile"
    for magic, name in _LAYER_MAGIC.items():
        if source.head.startswith(magic):
            return name
    text = head_text(source).lstrip("\x1e \t\n")
    if not text.startswith("{") or not _FEATURE.search(text):
        return None
    # The edges of node-link JSON may have features as attributes.
    is_geojson = _FEATURES.search(text) or (_GEOMETRY.search(text) and not _NODE_LINK.search(text))
    return "geojson" if is_geojson else None


def open_table(
    source: Source,
    recognise: Recognise,
    separators: str = ANY_SEPARATOR,
    *,
    shape: Shape | None = None,
    layer: str | None = None,
) -> Table:
    """Open a table.

    Of several GIS layers, take `layer`, or else the only one that holds `shape`.
    """
    if format := columnar_format(source):
        from oracle_core.readers.tables.arrow import ArrowTable

        return ArrowTable(source, format)
    if shape is not None and (format := layer_format(source)):
        from oracle_core.readers.tables.layer import LayerTable

        return LayerTable(source, format, shape, layer)
    return DelimitedTable(source, sniff_dialect(source, recognise, separators))
