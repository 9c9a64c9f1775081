"""Vertex coordinates from a separate file: a DIMACS .co file or a table of nodes."""

import os
import re
from pathlib import Path

import numpy as np
import pyarrow.compute as pc

from oracle_core.base.arrays import Int64s
from oracle_core.graph.edges import Places
from oracle_core.readers.reading import ReadOptions, parse_counts, require_count
from oracle_core.readers.tables.columns import Column, as_text, join, refuse_cell
from oracle_core.readers.tables.crs import require_degrees
from oracle_core.readers.tables.points import Stops, as_points, open_points, stops_of
from oracle_core.readers.tables.rows import split_rows
from oracle_core.readers.tables.source import PACKED_SUFFIXES, FileName, Source, open_source
from oracle_core.readers.tables.text import head_text

_DIMACS = re.compile(r"^(p[ \t]+aux\s|v([ \t]+[-+.\d]+){3}[ \t]*$)", re.MULTILINE)
_COMPRESSED_SUFFIXES = ("", *PACKED_SUFFIXES)


def read_places(path: FileName, options: ReadOptions) -> Places:
    with open_source(path, options.encoding) as source:
        ids, points, locate, _ = (
            _dimacs_points(source)
            if _DIMACS.search(head_text(source))
            else stops_of(open_points(source), options.crs, options.id_column)
        )
    if ids is None or points is None:
        raise source.error("needs a column of vertices, named id")
    moved = (points != points[first_rows(ids)]).any(axis=1)
    refuse_cell(ids, moved, locate, "vertex <> already has other coordinates")
    return Places(ids, points)


def find_beside(graph_path: FileName) -> Path | None:
    """The .co file with the same stem as a .gr file. Either may be compressed."""
    if stem := re.fullmatch(r"(.*)\.gr(\.\w+)?", os.fspath(graph_path), re.DOTALL):
        candidates = (Path(f"{stem[1]}.co{packing}") for packing in _COMPRESSED_SUFFIXES)
        return next((path for path in candidates if path.is_file()), None)
    return None


def first_rows(ids: Column) -> Int64s:
    """For each row, the first row that has the same id."""
    if isinstance(ids, np.ndarray) and (ids[1:] > ids[:-1]).all():
        return np.arange(len(ids))
    text = as_text(ids)
    return np.asarray(pc.index_in(text, text), np.int64)


def _dimacs_points(source: Source) -> Stops:
    declared, batches = [], []
    for rows in split_rows(source, comments="c#%"):
        for row in np.flatnonzero(rows.led_by("p")).tolist():
            line = int(rows.line[row])
            declared += [(*parse_counts(source, rows.words(row)[-1:], "p aux sp co 7", line), line)]
        rows = rows.where(~rows.led_by("\ncp#%"))
        rows.require(rows.led_by("v"), "expected 'v VERTEX X Y'")
        batches.append(rows.columns(4, (1, 2, 3), "'v VERTEX X Y'"))
    (ids, longitudes, latitudes), locate = join(batches, 3)
    for count, line in declared:
        require_count(source, "vertices", count, len(ids), line)
    points = as_points(longitudes, latitudes, locate)
    # The format specifies integer millionths of a degree, but some files hold plain degrees.
    if isinstance(longitudes, np.ndarray) and isinstance(latitudes, np.ndarray):
        points /= 1e6
    require_degrees(points, locate)
    return Stops(ids, points, locate, {})
