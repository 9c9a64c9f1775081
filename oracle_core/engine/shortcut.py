"""The commonest call, an exact distance between two integer ids, as one step into compiled code."""

import math
from collections.abc import Callable
from functools import partial
from types import MethodType
from typing import NamedTuple, TypeAlias, cast

from oracle_core.base.arrays import INFINITY, NONE
from oracle_core.base.jit.kernel import bind, brief
from oracle_core.contents import Contents
from oracle_core.graph.ids.index import IdTable, holds_text
from oracle_core.graph.ids.kernels import find_number
from oracle_core.indexes.labels import query
from oracle_core.indexes.labels.index import Labels

Shortcut: TypeAlias = Callable[[int, int], float]
"""Gives a negative number where it has no answer, as for an unknown id."""


class _Index(NamedTuple):
    """As one argument, since each costs a call some nanoseconds."""

    labels: Labels
    ids: IdTable
    multiplier: float
    divisor: float


def shortcut_for(contents: Contents) -> Shortcut:
    """The result holds addresses in `contents`, which must outlive it."""
    ids, labels, resolution = contents.graph.ids, contents.labels, contents.resolution
    if contents.separators is not None and not holds_text(ids):
        from oracle_core.engine.methods.separators import shortcut

        return shortcut(contents) or _no_answer
    if labels is None or not labels.complete or holds_text(ids):
        return _no_answer
    index = _Index(labels.labels, ids, resolution.multiplier, resolution.divisor)
    bound = cast("partial[float]", bind(_distance_between_ids, index, like=(0, 0)))
    # Python calls a method 35 ns sooner than a partial.
    return MethodType(bound.func, *bound.args)


def _no_answer(source: int, target: int) -> float:
    return NONE


@brief
def _distance_between_ids(index: _Index, source: int, target: int) -> float:
    source, target = find_number(index.ids, source), find_number(index.ids, target)
    if source == NONE or target == NONE:
        return NONE
    units = query.distance(index.labels, source, target)
    return math.inf if units == INFINITY else units * index.multiplier / index.divisor
