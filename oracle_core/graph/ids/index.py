"""The id table as a file holds it. Processes share it, so none has to build a dict."""

from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import NONE, Int32s, Int64s
from oracle_core.base.checks import require, require_offsets, require_range
from oracle_core.graph.ids.columns import Texts


class IdTable(NamedTuple):
    """Each vertex's id is in `numbers` or in `texts`; the other is empty."""

    numbers: Int64s
    texts: Texts
    slots: Int32s
    """Vertices, or NONE. If `direct`, at `id - least`. Else a hash table with linear probing."""
    direct: int
    least: int


def holds_text(table: IdTable) -> bool:
    return len(table.numbers) == 0


def check(table: IdTable, vertex_count: int) -> None:
    texts = vertex_count if holds_text(table) else 0
    require(table.numbers.shape == (vertex_count - texts,), "ids and vertices differ in number")
    require_offsets(table.texts.offsets, texts, len(table.texts.data), "id offsets")
    require_range(table.slots, NONE, vertex_count, "id slots")
    size = len(table.slots)
    require(
        not texts if table.direct else size & (size - 1) == 0 and np.any(table.slots == NONE),
        "the id table has no free slot",
    )
