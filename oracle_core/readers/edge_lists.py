"""Edge lists with no header: SNAP's and KONECT's comments, and warnings of likely misreadings."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import Int64s
from oracle_core.errors import shorten
from oracle_core.graph.edges import Edges
from oracle_core.readers.directions import warn_if_left_undirected
from oracle_core.readers.reading import Reading, ReadOptions, require_count
from oracle_core.readers.tables.columns import Column, as_text, matches, prefixed
from oracle_core.readers.tables.source import Source
from oracle_core.readers.tables.table import Table
from oracle_core.readers.tables.text import head_text

_COMMENTS = re.compile(r"(?:[#%].*\n|\n)*+")
_KONECT = re.compile(
    r"% *(a?sym|bip|(?:un)?directed|bipartite)[ \t]+(\w+) *\n(?:% *(\d{1,18})(?: +\d+){2} *\n)?"
)
_SNAP_SIZES = re.compile(r"^# *Nodes: *\d+\s+Edges: *(\d{1,18})\b", re.MULTILINE)
_CALLED_DIRECTED = re.compile(
    r"(?<!not )(?<!non-)\b(directed|digraph|asym)\b(?!\W+(false|no|0)\b)", re.IGNORECASE
)
_COUNTS_REPEATS = ("positive", "unweighted", "multiple")

_INTEGER = r"^-?[0-9]+$"
_REFORMATTED = r"^-?[0-9]+(\.0+|([.,][0-9]+)?E\+[0-9]+)$"
_FRACTION = r"^-?[0-9]*[.,][0-9]+$"
_SAMPLE = 1000
_FEWEST_TO_COMPARE = 30
"""In fewer rows than this, the ranges of two columns often agree by chance."""


class Preamble(NamedTuple):
    """The comments above the first row."""

    konect_weights: str | None = None
    """KONECT's word for what the third column holds."""
    is_directed: bool = False
    is_bipartite: bool = False
    edge_count: int | None = None
    count_line: int | None = None


def read_preamble(source: Source) -> Preamble:
    comments = "".join(_COMMENTS.findall(head_text(source)[:10_000])[:1])
    is_directed = _CALLED_DIRECTED.search(comments) is not None
    if konect := _KONECT.match(comments):
        kind, weights, count = konect.groups()
        return Preamble(
            weights, is_directed, kind.startswith("bip"), int(count) if count else None, 2
        )
    if sizes := _SNAP_SIZES.search(comments):
        line = comments.count("\n", 0, sizes.start()) + 1
        return Preamble(None, is_directed, False, int(sizes[1]), line)
    return Preamble(is_directed=is_directed)


def with_konects_weights(table: Table, preamble: Preamble, options: ReadOptions) -> ReadOptions:
    """Choose the weight column of a KONECT file.

    The third column is a weight only if the first line says so. A fourth is a timestamp.
    """
    if preamble.konect_weights == "dynamic":
        table.source.warn("is KONECT's log of changes, and edges that it removes were kept")
    is_chosen = options.weight_column is not None or options.unweighted
    if preamble.konect_weights is None or len(table.names) not in (3, 4) or is_chosen:
        return options
    if preamble.konect_weights not in _COUNTS_REPEATS:
        return replace(options, weight_column="3")
    if set(table.sample(2)) != {"1"}:
        table.source.warn(
            f"counting hops: under KONECT's {preamble.konect_weights!r}, the third column counts "
            "an edge's repeats. Pass --weight-column 3 to use it, or --unweighted to confirm"
        )
    return replace(options, unweighted=True)


def apply_preamble(
    source: Source, preamble: Preamble, reading: Reading, options: ReadOptions
) -> Reading:
    edges, origin = reading
    declared, found = preamble.edge_count, len(edges.sources)
    # SNAP counts an undirected edge once, even where it lists both directions.
    if declared is not None and (preamble.konect_weights or found < declared):
        require_count(source, "edges", declared, found, preamble.count_line)
    if preamble.is_bipartite:
        # Each side is numbered from 1.
        left, right = prefixed("L", edges.sources), prefixed("R", edges.targets)
        edges = replace(edges, sources=left, targets=right)
        origin = origin | {"ids": "L1, L2, ... and R1, R2, ... for the two sides"}
    if preamble.is_directed:
        warn_if_left_undirected(source, edges, "its comments call it directed", options)
    return Reading(edges, origin)


def warn_of_stray_ids(source: Source, edges: Edges) -> None:
    """Warn of text among integer ids: NaN would join unrelated edges, and 7.0 is not vertex 7."""
    ends = edges.sources, edges.targets
    if all(isinstance(end, np.ndarray) for end in ends):
        return
    if not any(matches(end[:_SAMPLE], _INTEGER).any() for end in ends):
        return
    strays = [~matches(end, _INTEGER) for end in ends]
    are_few = 5 * sum(map(np.count_nonzero, strays)) <= 2 * len(edges.sources)
    for end, stray in zip(ends, strays, strict=True):
        if (odd := stray if are_few else matches(end, _REFORMATTED)).any():
            row = int(odd.argmax())
            source.warn(
                f"among integer ids, {shorten(as_text(end)[row].as_py())} is a vertex of its own "
                f"({edges.locate(row)}). Pass --id-type str to confirm"
            )
            return


def warn_of_count_line(source: Source, edges: Edges) -> None:
    """Warn if the first row looks like the numbers of vertices and edges, as in course material."""
    tails, heads = edges.sources, edges.targets
    if not (isinstance(tails, np.ndarray) and isinstance(heads, np.ndarray) and len(tails) > 3):
        return
    if heads[0] == len(heads) - 1 and 0 <= tails[0] - max(tails[1:].max(), heads[1:].max()) <= 1:
        source.warn(
            f"its first row, {tails[0]} {heads[0]}, was read as an edge; "
            "if it counts the vertices and the edges, put '# ' before it"
        )


def warn_of_third_column(source: Source, columns: Sequence[Column]) -> None:
    """Warn if three columns of numbers do not look like a source, a target and a weight."""
    first, second, third = columns
    if not isinstance(first, np.ndarray) or not isinstance(second, np.ndarray):
        fractions = [matches(end[:_SAMPLE], _FRACTION).mean() for end in (first, second)]
        if min(fractions) > 0 or max(fractions) < 0.5:
            return
        doubt = f"column {1 + np.argmax(fractions)} holds fractions, as weights or coordinates do"
    elif not isinstance(third, np.ndarray):
        return
    elif _are_timestamps(third):
        source.warn(
            "took column 3 as the weight, but its numbers look like Unix times. "
            "Pass --unweighted to count hops, or --weight-column 3 to confirm"
        )
        return
    elif _is_other_end(third, second, first):
        doubt = "columns 2 and 3 hold the same range of numbers, and column 1 another"
    elif _is_other_end(third, first, second):
        doubt = "columns 1 and 3 hold the same range of numbers, and column 2 another"
    else:
        return
    source.warn(
        f"took its columns as source, target and weight, but {doubt}. Confirm with "
        "--weight-column 3, or name the ends with --source-column and --target-column"
    )


def _are_timestamps(numbers: Int64s) -> bool:
    """Whether all are seconds or milliseconds from 1989 to 2065, and not just round numbers."""
    low, high = int(numbers.min()), int(numbers.max())
    is_in_range = any(6 * 10**8 * unit <= low < high < 3 * 10**9 * unit for unit in (1, 1000))
    return is_in_range and bool((numbers[:_SAMPLE] % 10**6).any())


def _is_other_end(third: Int64s, end: Int64s, odd: Int64s) -> bool:
    """Whether `third` and `end` draw on one set of ids, and `odd` does not."""
    most, third_most, odd_most = (int(column.max()) for column in (end, third, odd))
    if len(end) < _FEWEST_TO_COMPARE or abs(third_most - most) > most / 20:
        return False
    is_row_number = odd_most > 1.1 * most and bool((np.diff(odd) == 1).all())
    if not is_row_number and most / 3 <= odd_most <= 3 * most:
        return False
    ids = np.unique(end)
    shared = len(np.intersect1d(ids, third))
    return shared >= _FEWEST_TO_COMPARE // 2 and 2 * shared >= len(ids)


def warn_of_small_matrix(table: Table) -> None:
    """Warn if three rows of three numbers, read as edges, could be an adjacency matrix."""
    columns = [table.sample(at) for at in range(len(table.names))]
    is_square = len(columns) == len(columns[0]) == 3
    if is_square and all(re.fullmatch(r"0(\.0*)?(e\+0+)?", columns[at][at]) for at in range(3)):
        table.source.warn(
            "was read as three edges, but has the zeros of a matrix on its diagonal. "
            f"Pass --format matrix if it is one, or --format {table.description['format']}"
        )
