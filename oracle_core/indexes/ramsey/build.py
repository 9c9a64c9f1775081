"""The distance oracle of section 3.1: rounds of Algorithm 1, until every vertex has a home.

To keep the size linear in the sum of all |U|, the paper runs each round on the complete graph over
U, which would take |U|² distances. Here balls grow in the graph itself, and only U is stored.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from oracle_core.base.arrays import Bytes, Int32s, Integers, freeze, offsets_of
from oracle_core.base.tasks import Tick, part_of
from oracle_core.errors import LimitError
from oracle_core.graph.adjacency import vertex_count
from oracle_core.graph.components import Quotient
from oracle_core.indexes.ramsey.index import RamseyIndex, stored_groups
from oracle_core.indexes.ramsey.lca import tabulate
from oracle_core.indexes.ramsey.partition import list_depth_first, padded_partition, plant_roots
from oracle_core.indexes.ramsey.radii import lower_bounds, upper_bounds

_ROUNDS_TO_FORECAST = 32


class Round(NamedTuple):
    u: Int32s
    """The vertices that have no earlier home, depth first."""
    with_next: Bytes
    """The level at which each meets the next."""


Copy: TypeAlias = list[Round]


def build_copy(
    quotient: Quotient, k: int, copy: int, copies: int, paper_rules: bool, tick: Tick
) -> Copy:
    """One of the ε copies. They share nothing, so each can have a thread."""
    done = 0.1
    roots = plant_roots(quotient.graph, k, copy, copies, part_of(tick, 0, done))
    u = np.ones(vertex_count(quotient.graph), np.int32)
    rounds = []
    while u.any():
        tick(done)
        # The number of rounds is not known ahead, so each counts as a share of what is left.
        started, done = done, done + (1 - done) / 6
        hierarchy = padded_partition(roots, u, paper_rules, part_of(tick, started, done))
        rounds.append(Round(*list_depth_first(hierarchy, hierarchy.in_u)))
        u -= hierarchy.marked
        if len(rounds) % _ROUNDS_TO_FORECAST == 0:
            _refuse_if_too_large(rounds, int(u.sum()), k)
    tick(1)
    return rounds


def _refuse_if_too_large(rounds: Copy, left: int, k: int) -> None:
    """Refuse an oracle that is on course to run out of memory.

    At k = 1, a round may add one home.
    """
    count = len(rounds[0].u)
    rounds_to_come = left * len(rounds) // (count - left)
    entries = sum(len(u) for u, _ in rounds) + rounds_to_come * left // 2
    limit = max(2**28, 256 * count)
    if entries > limit:
        raise LimitError(
            f"at k = {k} each copy of the Ramsey oracle would hold about {entries:,} entries,"
            f" and the limit is {limit:,}: use a larger --k"
        )


def assemble(quotient: Quotient, k: int, built: Sequence[Copy]) -> RamseyIndex:
    """Join the copies, given in their order."""
    count, copies = vertex_count(quotient.graph), len(built)
    rounds_stayed = np.zeros((count, copies), np.int32)
    for copy, rounds in enumerate(built):
        for u, _ in rounds:
            rounds_stayed[u, copy] += 1
    offsets = offsets_of(rounds_stayed.ravel())
    first_position: Integers = offsets.astype(np.int32 if offsets[-1] < 2**31 else np.int64)

    position = np.empty(offsets[-1], first_position.dtype)
    with_next = np.empty(offsets[-1], np.uint8)
    end = 0
    for copy, rounds in enumerate(built):
        for number, (u, levels) in enumerate(rounds):
            begin, end = end, end + len(u)
            position[first_position[copy::copies][u] + number] = np.arange(begin, end)
            with_next[begin:end] = levels

    return freeze(
        RamseyIndex(
            group=stored_groups(quotient.group),
            first_position=first_position,
            position=position,
            levels=tabulate(with_next),
            upper=np.array([upper_bounds(k, copy, copies) for copy in range(copies)], np.int64),
            lower=np.array([lower_bounds(k, copy, copies) for copy in range(copies)], np.int64),
        )
    )
