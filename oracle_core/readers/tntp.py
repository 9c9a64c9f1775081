"""TNTP, the format of Transportation Networks for Research: metadata, then a row for each arc."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from oracle_core.readers.edge_table import read_table
from oracle_core.readers.reading import (
    Reading,
    ReadOptions,
    numbered_vertices,
    parse_counts,
    require_count,
)
from oracle_core.readers.tables.columns import Batch, as_integers, locate_lines
from oracle_core.readers.tables.names import words
from oracle_core.readers.tables.rows import Rows, split_rows
from oracle_core.readers.tables.source import Source
from oracle_core.readers.tables.table import Table
from oracle_core.readers.tables.text import numbered_lines

_METADATA = re.compile(r"\s*<([^>]*)>(.*)")
_COLUMNS = (
    *("init_node", "term_node", "capacity", "length", "free_flow_time"),
    *("b", "power", "speed", "toll", "link_type"),
)


class _Links(Table):
    """The table of links.

    A column can be chosen by its standard TNTP name, or by the file's own.
    """

    def __init__(self, source: Source, first_line: int, header: str) -> None:
        self.source = source
        self.description = {"format": "tntp"}
        self._first_line = first_line
        self._first_rows = next((rows for rows in self._rows() if len(rows)), None)
        if self._first_rows is None:
            raise source.error("holds no links")
        width = int(self._first_rows.width[0])
        own = [
            name.strip()
            for name in header.split("\t" if "\t" in header.strip() else None)
            if name.strip()
        ]
        usual = [*_COLUMNS, *map(str, range(len(_COLUMNS) + 1, width + 1))][:width]
        self.names = own if len(own) == width else usual

    def sample(self, position: int) -> list[str]:
        rows = self._first_rows
        return (
            []
            if rows is None
            else ["".join(rows.cells(at)[position:][:1]) for at in range(min(len(rows), 20))]
        )

    def batches(self, positions: Sequence[int]) -> Iterator[Batch]:
        for rows in self._rows():
            rows.require(
                self.source, rows.width == len(self.names), f"expected {len(self.names)} cells"
            )
            yield Batch(
                [rows.column(at) for at in positions], locate_lines(self.source.name, rows.line)
            )

    def position(self, name: str | None, option: str) -> int | None:
        usual = list(map(words, _COLUMNS[: len(self.names)]))
        if name is not None and not self.has(name) and words(name) in usual:
            return usual.index(words(name))
        return super().position(name, option)

    def _rows(self) -> Iterator[Rows]:
        def tidy(block: bytes) -> bytes:
            return block.replace(b";", b" ")

        for rows in split_rows(self.source, first_line=self._first_line, tidy=tidy):
            yield rows.where((rows.width > 0) & ~rows.led_by(b"~"))


def read(source: Source, options: ReadOptions) -> Reading:
    counts, header, first_line = _read_metadata(source)
    table = _Links(source, first_line, header)
    if options.weight_column is None and not options.unweighted:
        options = replace(options, weight_column="free_flow_time")
    ends = replace(options, source_column="init_node", target_column="term_node")
    edges, origin = read_table(table, ends, holds_arcs=True)
    if "NUMBER OF LINKS" in counts and edges.rows is None:
        require_count(source, "links", counts["NUMBER OF LINKS"], len(edges.sources), None)
    tails, heads = (
        as_integers(ids, edges.locate, "vertex") for ids in (edges.sources, edges.targets)
    )
    vertices = np.union1d(tails, heads)
    # Some networks leave gaps in their numbers, and count only the nodes that they use.
    if vertices[-1] <= (count := counts.get("NUMBER OF NODES", 0)):
        vertices = np.union1d(vertices, numbered_vertices(source, count, len(tails)))
    zones = vertices[vertices < counts.get("FIRST THRU NODE", 0)]
    if len(zones):
        origin["zones"] = f"{len(zones):,}, which no route passes through"
    edges = replace(edges, sources=tails, targets=heads, vertices=vertices)
    return Reading(replace(edges, no_through=zones) if len(zones) else edges, origin)


def _read_metadata(source: Source) -> tuple[dict[str, int], str, int]:
    """Return the declared counts, the comment that names the columns, and the first link's line."""
    counts, header = {}, ""
    for line, text in numbered_lines(source):
        if entry := _METADATA.match(text):
            key = " ".join(entry[1].upper().split())
            if key == "TOTAL OD FLOW":
                raise source.error("holds trips, not links; read the file that ends in _net.tntp")
            if key in ("NUMBER OF NODES", "NUMBER OF LINKS", "FIRST THRU NODE"):
                (counts[key],) = parse_counts(
                    source, entry[2].split()[:1] or [""], f"<{key}> 7", line
                )
        elif text.lstrip().startswith("~"):
            header = text.strip().strip("~;")
        elif text.strip() and not counts:
            raise source.error("has no TNTP metadata; a file of nodes is for --coordinates", line)
        elif text.strip():
            return counts, header, line
    raise source.error("holds no links")
