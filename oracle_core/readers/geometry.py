"""The shapes of edges, written as WKT: LINESTRING (1.5 42.5, 1.6 42.5)."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from oracle_core.base.arrays import Floats, offsets_of
from oracle_core.graph.edges import Bends, Edges, Places
from oracle_core.readers.coordinates import first_rows
from oracle_core.readers.directions import reverse_bends
from oracle_core.readers.tables.columns import Column, concatenate, matches
from oracle_core.readers.tables.points import are_degrees

_NUMBER = r"-?\d+(\.\d*)?([eE][-+]?\d+)?"
_POINT = rf" *{_NUMBER} +{_NUMBER} *"
_LINE_OR_NOTHING = rf"^(LINESTRING ?\({_POINT}(,{_POINT})+\))?$"


def with_places_from_lines(edges: Edges, lines: Column) -> tuple[Edges, str]:
    """Put each vertex where its edges end, if they agree. The text says what became of it."""
    parsed = _parse(lines)
    if parsed is None or not np.diff(parsed.first_point).all():
        return edges, "none: not every edge has a LINESTRING in degrees"
    first, points = parsed
    ids = concatenate([edges.sources, edges.targets])
    ends = np.concatenate([points[first[:-1]], points[first[1:] - 1]])
    if (np.abs(ends - ends[first_rows(ids)]) > 1e-5).any():
        return edges, "none: the edges' lines do not meet at their vertices"
    return replace(edges, places=Places(ids, ends), bends=_without_ends(parsed)), "edge geometry"


def bends_of(lines: Column, starts: Floats) -> Bends | None:
    """The bends of edges that start at known points, whichever way their lines are drawn."""
    if (parsed := _parse(lines)) is None:
        return None
    first, points = parsed
    drawn = np.flatnonzero(np.diff(first))
    from_first, from_last = (
        np.abs(points[end] - starts[drawn]).sum(axis=1)
        for end in (first[drawn], first[drawn + 1] - 1)
    )
    is_reversed = np.zeros(len(starts), np.bool_)
    is_reversed[drawn] = from_last < from_first
    return reverse_bends(_without_ends(parsed), is_reversed)


def _parse(lines: Column) -> Bends | None:
    """All the points of each line, or None unless every line is in degrees or empty."""
    if not matches(lines, _LINE_OR_NOTHING).all():
        return None
    is_drawn = np.asarray(pc.not_equal(lines, ""))
    counts = (np.asarray(pc.count_substring(lines, ",")) + 1) * is_drawn
    text = pc.utf8_trim(pc.replace_substring(lines.filter(is_drawn), ",", " "), "LINESTRG() ")
    numbers = pc.list_flatten(pc.ascii_split_whitespace(text)).cast(pa.float64())
    points = np.asarray(numbers).reshape(-1, 2)
    return Bends(offsets_of(counts), points) if are_degrees(points).all() else None


def _without_ends(lines: Bends) -> Bends:
    first, points = lines
    counts = np.diff(first)
    is_inner = np.ones(len(points), np.bool_)
    is_inner[first[:-1][counts > 0]] = is_inner[first[1:][counts > 0] - 1] = False
    return Bends(offsets_of(np.maximum(counts - 2, 0)), points[is_inner])
