"""Graphs that the seeded families do not reach, and a way to build and ask an oracle."""

import itertools

import numpy as np

from oracle_core.base.arrays import LONGEST_PATH
from oracle_core.base.tasks import ignore
from oracle_core.graph.components import contract_zero_edges
from oracle_core.indexes.ramsey.build import assemble, build_copy
from oracle_core.indexes.ramsey.query import bounds_of_pairs
from tests.support.families import sample_of

# At k = 2, the centres of highest degree leave fewer than the square root of ten survivors.
DEGREE_TRAP = sample_of(
    "degree trap",
    10,
    [(0, 1, 78), (1, 2, 12), (1, 3, 16), *((0, v, 100) for v in range(4, 9)), (8, 9, 1)],
)

HUGE = [
    sample_of("one longest edge", 2, [(0, 1, LONGEST_PATH)]),
    sample_of("long and short", 4, [(0, 1, 1), (1, 2, LONGEST_PATH - 2), (2, 3, 1)]),
    sample_of("doubling path", 58, [(v, v + 1, 2**v) for v in range(57)]),
    sample_of("long path", 33, [(v, v + 1, LONGEST_PATH // 32 - v) for v in range(32)]),
    sample_of(
        "long clique",
        9,
        [(u, v, LONGEST_PATH - u * v * 2**49) for u, v in itertools.combinations(range(9), 2)],
    ),
]


def oracle_of(graph, k, copies, paper_rules=False):
    quotient = contract_zero_edges(graph)
    built = [build_copy(quotient, k, copy, copies, paper_rules, ignore) for copy in range(copies)]
    return assemble(quotient, k, built)


def all_pairs(count):
    return np.divmod(np.arange(count * count, dtype=np.int32), count)


def ask(index, sources, targets):
    upper, lower = np.empty((2, len(sources)), np.int64)
    bounds_of_pairs(index, sources, targets, upper, lower)
    return upper, lower


def changed(array, at, value):
    array = array.copy()
    array[at] = value
    return array
