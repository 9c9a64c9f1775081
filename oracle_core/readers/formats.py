"""The formats, and how a file's content or name tells which it has."""

import re
from typing import NamedTuple

from oracle_core.readers.metis import is_metis
from oracle_core.readers.tables.opening import is_parquet
from oracle_core.readers.tables.source import Source
from oracle_core.readers.tables.text import opening


class Format(NamedTuple):
    reader: str
    """A module with `read(source, options)`, imported only for a file that needs it."""
    options: tuple[str, ...] = ()
    """Those that it takes, of the options that not every format does."""
    start: str | None = None
    """A pattern that the start of the text matches."""
    suffixes: tuple[str, ...] = ()


def _after_comments(marks: str, pattern: str) -> str:
    return rf"(?:[ \t]*+(?:[{marks}].*)?\n)*+[ \t]*+(?:{pattern})"


def _xml(root: str) -> str:
    return rf"(?s:\s*+<(?:\?|!|(?=(\w+:)?{root}\b)).*?(?<=<)(\w+:)?{root}[\s>/])"


_ATTRIBUTES = ("weight_column", "length_column", "decimal")
_COLUMNS = ("source_column", "target_column", *_ATTRIBUTES)
_DIMACS = (
    r"p[ \t]+[a-z]+([ \t]+\d+){2}[ \t]*\n|p aux|a([ \t]+\d+){2}[ \t]+[\d.]+[ \t]*\n(?=[ac]\s|\Z)"
)
_GML = r'(?i:(?:\w+[ \t]+(?:"[^"]*"|[\d.]+)\s+){0,9}graph\s*\[)'

FORMATS = {
    "graphml": Format("graphml", _ATTRIBUTES, _xml("graphml"), (".graphml",)),
    "gexf": Format("gexf", _ATTRIBUTES, _xml("gexf"), (".gexf",)),
    "osm": Format("osm.read", ("profile",), _xml("osm"), (".osm", ".pbf")),
    "mtx": Format("matrix_market", (), r"(?i:\s*%+ ?matrixmarket)"),
    "pajek": Format("pajek", (), _after_comments("%#", r"(?i:\*(vertices|network)\s)")),
    "gml": Format("gml", _ATTRIBUTES, _after_comments("#", _GML), (".gml",)),
    "json": Format("node_link", _COLUMNS, r'\s*(\{\s*"|\[\s*\{)', (".json",)),
    "movingai": Format("game_map", (), r"\s*type +octile\s"),
    "dimacs": Format("dimacs", (), _after_comments("c#%", _DIMACS), (".gr", ".dimacs")),
    "pace": Format("dimacs"),
    "networkx": Format(
        "dict_list", _ATTRIBUTES, _after_comments("#", r"[^{\n]+[ \t,;|]\{('.*)?\}[ \t]*(\n|\Z)")
    ),
    "metis": Format("metis", (), None, (".metis",)),
    "npz": Format("npz", (), "PK\x03\x04", (".npz",)),
    "parquet": Format("edge_table", _COLUMNS),
    "csv": Format("edge_table", _COLUMNS),
    "tsv": Format("edge_table", _COLUMNS),
    "edgelist": Format("edge_table", _COLUMNS),
}


def detect(source: Source) -> str:
    """Content decides. A name only says whose error to give when the content is no help."""
    if is_parquet(source):
        return "parquet"
    if is_pbf(source):
        return "osm"
    text = opening(source)
    for name, format in FORMATS.items():
        if format.start is not None and re.match(format.start, text):
            return name
    if re.match(r"\s*<(\?xml|!doctype|html)", text, re.IGNORECASE):
        raise source.error("is a web page, or XML other than GraphML, GEXF and OpenStreetMap")
    if source.suffix not in (".csv", ".tsv", ".edges", ".edgelist", ".ncol") and is_metis(source):
        return "metis"
    return next((name for name in FORMATS if source.suffix in FORMATS[name].suffixes), "csv")


def is_pbf(source: Source) -> bool:
    return source.head.startswith(b"\x0a\x09OSMHeader", 4)
