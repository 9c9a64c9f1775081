"""GDF, from GUESS and Gephi: a table of nodes and then one of edges, each with a header line."""

import re
from typing import NamedTuple

from oracle_core.errors import shorten
from oracle_core.readers.property_graph import PropertyGraph
from oracle_core.readers.reading import Reading, ReadOptions
from oracle_core.readers.tables.source import Source
from oracle_core.readers.tables.text import numbered_lines

_DEFINITION = re.compile(r"\s*(node|edge)def\s*>(.*)", re.IGNORECASE)
_CELL = re.compile(r"""\s*+(?:"((?:[^"]|"")*+)"|'((?:[^']|'')*+)')\s*+(?:,|$)|([^,]*+),?""")
_COLUMN = re.compile(
    r"(?P<name>.*?)(?: (?:varchar|text|(?:tiny|big)?int(?:eger)?|long|float|double|bool(?:ean)?)"
    r"(?: ?\(\d+\))?)?(?: default (?P<default>.*))?",
    re.IGNORECASE,
)


class _Column(NamedTuple):
    name: str
    default: str


def read(source: Source, options: ReadOptions) -> Reading:
    graph = PropertyGraph(source)
    section, columns = "", []
    for line, text in numbered_lines(source):
        if definition := _DEFINITION.match(text):
            section, columns = definition[1].lower(), list(map(_column, _cells(definition[2])))
        elif not text.strip() or text.startswith("# "):
            continue
        elif not section:
            raise source.error("expected 'nodedef>' or 'edgedef>'", line)
        else:
            cells, count = _cells(text), 1 if section == "node" else 2
            if any(cells[len(columns) :]) or min(len(cells), len(columns)) < count:
                cause = f"expected the {len(columns)} cells of its {section}def: {shorten(text)}"
                raise source.error(cause, line)
            cells += [""] * (len(columns) - len(cells))
            values = [
                (name, cell or default)
                for (name, default), cell in zip(columns, cells, strict=False)
            ]
            if section == "node":
                graph.add_vertex(cells[0], line, dict(values))
            else:
                graph.add_edge((cells[0], cells[1]), None, line, dict(values[2:]))
    return graph.finish("gdf", options)


def _cells(text: str) -> list[str]:
    cells = []
    for match in _CELL.finditer(text):
        double, single, plain = match.groups()
        if match[0]:
            quoted = double.replace('""', '"') if double else (single or "").replace("''", "'")
            cells.append(quoted if plain is None else plain.strip())
    return cells


def _column(definition: str) -> _Column:
    parts = _COLUMN.fullmatch(" ".join(definition.split())[:200])
    assert parts is not None  # The name takes whatever the rest does not.
    return _Column(parts["name"].strip("'\""), (parts["default"] or "").strip("'\""))
