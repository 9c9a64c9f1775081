"""Warnings for tables that can be read as they stand, but were probably meant otherwise."""

import numpy as np

from oracle_core.errors import shorten
from oracle_core.graph.edges import Edges
from oracle_core.readers.tables.columns import as_text, matches
from oracle_core.readers.tables.source import Source

_INTEGER = r"^-?[0-9]+$"
_REFORMATTED = r"^-?[0-9]+(\.0+|([.,][0-9]+)?E\+[0-9]+)$"
_SAMPLE = 1000


def warn_of_stray_ids(source: Source, edges: Edges) -> None:
    """Among integers, NaN would be a vertex that joins strangers, and 7.0 another than 7."""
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
    """Course material starts a list with its numbers of vertices and edges."""
    tails, heads = edges.sources, edges.targets
    if not (isinstance(tails, np.ndarray) and isinstance(heads, np.ndarray) and len(tails) > 3):
        return
    if heads[0] == len(heads) - 1 and 0 <= tails[0] - max(tails[1:].max(), heads[1:].max()) <= 1:
        source.warn(
            f"its first row, {tails[0]} {heads[0]}, was read as an edge; "
            "if it counts the vertices and the edges, put '# ' before it"
        )
