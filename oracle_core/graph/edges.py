"""Edges as an input states them: what a reader returns, before any cleaning."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from oracle_core.base.arrays import Floats, Int64s
from oracle_core.graph.ids.columns import IdColumn


class Bends(NamedTuple):
    """The points between the ends of each input row's edge, from its source to its target."""

    first_point: Int64s
    """Row r has the points from `first_point[r]` up to `first_point[r + 1]`."""
    points: Floats
    """Rows of longitude and latitude."""


class Places(NamedTuple):
    """Where vertices lie. Every vertex needs a place; ids that the graph lacks are ignored."""

    ids: IdColumn
    points: Floats
    """Rows of longitude and latitude."""


@dataclass(frozen=True, kw_only=True)
class Edges:
    """Parallel columns with one entry for each edge or arc, loops and repeats included."""

    sources: IdColumn
    targets: IdColumn
    weights: Int64s | Floats | None = None
    """None for a weight of 1 throughout."""
    vertices: IdColumn | None = None
    """Vertices that the input declares, with or without edges."""
    declares_arcs: bool = False
    """Whether an entry is, by the input's own word, one-way."""
    rows: Int64s | None = None
    """The input row of each entry, where that is not its position: one row may give two arcs."""
    locate: Callable[[int], str] = "edge {}".format
    """Where an entry stands, for a message: "roads.csv, line 7"."""
    unit: str | None = None
    lengths: Int64s | Floats | None = None
    """A second weight, in metres."""
    places: Places | None = None
    bends: Bends | None = None
    """An entry runs against its row's bends if its source is not that of the row's first entry."""
