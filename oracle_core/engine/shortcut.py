"""The commonest call, an exact distance between two integer ids, as one step into compiled code."""

import math
from collections.abc import Callable
from typing import TypeAlias

from oracle_core.base.arrays import INFINITY, NONE
from oracle_core.base.jit.kernel import bind, kernel
from oracle_core.contents import Contents
from oracle_core.graph.ids.index import IdTable, holds_text
from oracle_core.graph.ids.kernels import find_number
from oracle_core.indexes.labels.index import Labels
from oracle_core.indexes.labels.query import distance

Shortcut: TypeAlias = Callable[[int, int], float]
"""Gives a negative number where it has no answer, as for an unknown id."""


def shortcut_for(contents: Contents) -> Shortcut:
    ids, labels, resolution = contents.graph.ids, contents.labels, contents.resolution
    if labels is None or not labels.complete or holds_text(ids):
        return lambda source, target: NONE
    scale = resolution.multiplier, resolution.divisor
    return bind(_distance_between_ids, labels.labels, ids, *scale, like=(0, 0))


@kernel
def _distance_between_ids(
    labels: Labels, ids: IdTable, multiplier: float, divisor: float, source: int, target: int
) -> float:
    source, target = find_number(ids, source), find_number(ids, target)
    if source == NONE or target == NONE:
        return NONE
    units = distance(labels, source, target)
    return math.inf if units == INFINITY else units * multiplier / divisor
