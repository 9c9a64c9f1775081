"""Thorup and Zwick's bunches as they are stored: O(k·n^(1+1/k)) words.

The levels are sets V = A_0 ⊇ ... ⊇ A_(k−1). The pivot p_i(v) is the vertex of A_i nearest to v, at
the distance r_i(v). A vertex w whose last level is i lies in the bunch of each v to which it is
nearer than r_(i+1)(v). Those v are the cluster of w.

A query from s works in stages. Stage j looks at the levels i and i + 1, where i = 2j + k mod 2,
and its gap is r_(i+2)(s) − r_i(s).
"""

from typing import NamedTuple

from oracle_core.base.arrays import LONGEST_PATH, NONE, Bytes, Int32s, Int64s, Integers
from oracle_core.base.checks import require, require_range
from oracle_core.indexes.ramsey.index import check_groups


class Tables(NamedTuple):
    """One hash table for each cluster, from its vertices to their distances."""

    span: Int64s
    """By centre, its table's first slot and end."""
    member: Int32s
    """By slot, or NONE."""
    distance: Integers


class BunchIndex(NamedTuple):
    group: Int32s
    """Each real vertex's number once zero-weight edges are contracted. Empty if there are none."""
    tables: Tables
    pivot: Int32s
    """At [v, i], p_i(v)."""
    radius: Int64s
    """At [v, i], r_i(v)."""
    first_stage: Bytes
    """At [s, e], the stage to try when 2^e is known to be at most twice the distance."""
    next_stage: Bytes
    """At [s, j], the stage to try next if stage j finds nothing."""
    half_stretch: int
    """A Ramsey estimate divided by this is at most twice the distance."""


def check(index: BunchIndex, vertex_count: int) -> None:
    count = check_groups(index.group, vertex_count, "bunch groups")
    pivot, first_stage = index.pivot, index.first_stage
    require(
        all(table.ndim == 2 and table.shape[1] > 0 for table in (pivot, first_stage))
        and len(pivot) == len(first_stage) == count
        and index.radius.shape == pivot.shape
        and index.next_stage.shape == (count, pivot.shape[1] // 2),
        "bunch levels do not cover every vertex",
    )
    require_range(pivot, 0, count, "bunch pivots")
    require_range(index.radius, 0, LONGEST_PATH + 1, "bunch radii")
    for stages in (first_stage, index.next_stage):
        require_range(stages, 0, max(1, pivot.shape[1] // 2), "bunch stages")
    require(0 < index.half_stretch < 2**31, "bunch stretch out of range")

    span, member, distance = index.tables
    require(
        span.shape == (count, 2) and member.ndim == 1 and distance.shape == member.shape,
        "bunch tables do not cover every vertex",
    )
    require_range(span, 0, len(member) + 1, "bunch tables")
    require_range(span[:, 1] - span[:, 0], 1, 2**32, "bunch table sizes")
    require_range(member, NONE, count, "bunch members")
    require_range(distance, 0, LONGEST_PATH + 1, "bunch distances")
