"""What the comments above a SNAP or KONECT edge list declare."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from oracle_core.graph.edges import Edges
from oracle_core.readers.reading import Reading, ReadOptions, require_count
from oracle_core.readers.tables.columns import prefixed
from oracle_core.readers.tables.source import Source
from oracle_core.readers.tables.text import opening

_COMMENTS = re.compile(r"(?:[#%].*\n|\n)*+")
_KONECT = re.compile(
    r"% *(a?sym|bip|(?:un)?directed|bipartite) +\w+ *\n(?:% *(\d{1,18})(?: +\d+){2} *\n)?"
)
_SNAP_SIZES = re.compile(r"^# *Nodes: *\d+\s+Edges: *(\d{1,18})\b", re.MULTILINE)


class Preamble(NamedTuple):
    is_konect: bool = False
    is_directed: bool = False
    is_bipartite: bool = False
    edge_count: int | None = None
    count_line: int | None = None


def read_preamble(source: Source) -> Preamble:
    comments = "".join(_COMMENTS.findall(opening(source)[:10_000])[:1])
    if konect := _KONECT.match(comments):
        kind, count = konect.groups()
        is_directed = kind in ("asym", "directed")
        return Preamble(True, is_directed, kind.startswith("bip"), int(count) if count else None, 2)
    if sizes := _SNAP_SIZES.search(comments):
        line = comments.count("\n", 0, sizes.start()) + 1
        return Preamble(False, "Directed graph" in comments, False, int(sizes[1]), line)
    return Preamble()


def apply_preamble(
    source: Source, preamble: Preamble, reading: Reading, options: ReadOptions
) -> Reading:
    edges, origin = reading
    declared, found = preamble.edge_count, len(edges.sources)
    # SNAP counts an undirected edge once, even where it lists both directions.
    if declared is not None and (preamble.is_konect or found < declared):
        require_count(source, "edges", declared, found, preamble.count_line)
    if preamble.is_bipartite:
        # Each side is numbered from 1.
        left, right = prefixed("L", edges.sources), prefixed("R", edges.targets)
        edges = replace(edges, sources=left, targets=right)
        origin = origin | {"ids": "L1, L2, ... and R1, R2, ... for the two sides"}
    if preamble.is_directed and options.directed is None and not _lists_both_ways(edges):
        source.warn(
            "its comments call it directed, but an edge list is read as undirected. "
            "Pass --directed to keep arcs one-way, or --undirected to confirm"
        )
    return Reading(edges, origin)


def _lists_both_ways(edges: Edges) -> bool:
    tails, heads = edges.sources, edges.targets
    if not isinstance(tails, np.ndarray) or not isinstance(heads, np.ndarray):
        return False
    return np.array_equal(np.sort((tails << 32) + heads), np.sort((heads << 32) + tails))
