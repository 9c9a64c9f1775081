"""MovingAI's grid maps. A cell has the id "x,y" and up to eight neighbours.

A diagonal move may not cut the corner of a blocked cell.
"""

import re

import numpy as np
import pyarrow.compute as pc

from oracle_core.base.arrays import Bytes
from oracle_core.graph.edges import Edges
from oracle_core.readers.reading import Reading, ReadOptions, require_count
from oracle_core.readers.tables.columns import as_text
from oracle_core.readers.tables.source import Source
from oracle_core.readers.tables.text import whole_text

_HEADER = re.compile(rb"\s*type +octile\s+height +(\d{1,9})\s+width +(\d{1,9})\s+map *\n")
_UNKNOWN, _BLOCKED, _LAND, _WATER = range(4)
_TERRAIN = np.full(256, _UNKNOWN, np.uint8)
_TERRAIN[list(b"@OT")], _TERRAIN[list(b".GS")], _TERRAIN[list(b"W")] = _BLOCKED, _LAND, _WATER
_DIAGONAL = 1.41421356
_MOVES = ((1, 0, 1.0), (0, 1, 1.0), (1, 1, _DIAGONAL), (-1, 1, _DIAGONAL))


def read(source: Source, options: ReadOptions) -> Reading:
    terrain = np.pad(_read_terrain(source), 1, constant_values=_BLOCKED)
    y, x = np.nonzero(terrain != _BLOCKED)
    ids = pc.binary_join_element_wise(as_text(x - 1), as_text(y - 1), ",")
    vertex_at = np.zeros(terrain.shape, np.int64)
    vertex_at[y, x] = np.arange(len(x))
    tails, heads, weights = [], [], []
    for east, south, weight in _MOVES:
        touched = terrain[y + south, x + east], terrain[y + south, x], terrain[y, x + east]
        movers = np.flatnonzero((np.array(touched) == terrain[y, x]).all(axis=0))
        tails.append(movers)
        heads.append(vertex_at[y[movers] + south, x[movers] + east])
        weights.append(np.full(len(movers), weight))
    edges = Edges(
        sources=ids.take(np.concatenate(tails)),
        targets=ids.take(np.concatenate(heads)),
        weights=np.concatenate(weights),
        vertices=ids,
    )
    return Reading(edges, {"format": "movingai"})


def _read_terrain(source: Source) -> Bytes:
    text = whole_text(source)
    if not (header := _HEADER.match(text)):
        raise source.error("expected the lines 'type octile', 'height H', 'width W' and 'map'", 1)
    height, width = map(int, header.groups())
    rows = text[header.end() :].rstrip().splitlines()
    require_count(source, "rows", height, len(rows), None)
    terrain = []
    for line, row in enumerate(rows, header[0].count(b"\n") + 1):
        terrain.append(_TERRAIN[np.frombuffer(row.rstrip(), np.uint8)])
        require_count(source, "cells in a row", width, len(terrain[-1]), line)
        if (terrain[-1] == _UNKNOWN).any():
            raise source.error("has a cell that is none of . G S W T O @", line)
    return np.array(terrain, np.uint8).reshape(height, width if height else 0)
