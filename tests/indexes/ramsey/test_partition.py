"""Algorithm 1 against its definition, in exact fractions."""

from fractions import Fraction

import numpy as np
import pytest

from oracle_core.base.tasks import ignore
from oracle_core.indexes.ramsey.balls import first_cheap_shell, new_ball
from oracle_core.indexes.ramsey.centres import LARGEST, LARGEST_OF_MARKED, NEAREST
from oracle_core.indexes.ramsey.index import APART
from oracle_core.indexes.ramsey.partition import padded_partition, partition, plant_roots
from tests.indexes.ramsey.cases import DEGREE_TRAP, HUGE
from tests.support.families import SHAPES, sample, sample_of, samples

SETTINGS = [(1, 0, 1), (2, 0, 2), (2, 1, 2), (3, 2, 3), (8, 9, 10)]


def positive(cases):
    return [case for case in cases if case.weights.all()]


def induced_distances(case, members):
    distance = case.lightest[np.ix_(members, members)]
    np.fill_diagonal(distance, 0)
    for via in range(len(members)):
        np.minimum(distance, distance[:, via, None] + distance[via], out=distance)
    return distance


def clusters_at(hierarchy, level):
    return np.split(hierarchy.vertex, np.flatnonzero(hierarchy.level[:-1] > level) + 1)


def assert_properties(case, hierarchy, k, scale):
    # Clusters are runs between the levels above their own, so this is properties (i) and (ii).
    assert sorted(hierarchy.vertex) == list(range(case.count)), case
    assert not hierarchy.marked[~hierarchy.in_u].any(), case
    changes = {int(level) for level in hierarchy.level if level != APART}
    # Property (iii) is hardest to meet at the lowest level of a cluster.
    for level in changes:
        for members in clusters_at(hierarchy, level):
            if len(members) > 1:
                radius = int(induced_distances(case, members).max(axis=1).min())
                assert radius < scale * 2**level, case
    # And (iv) at the highest. A cluster with one vertex of U stands for those below it.
    for level in {level - 1 for level in changes} | {APART - 1}:
        padding = int(scale * Fraction(2) ** level / (4 * k))
        cluster = np.cumsum(np.r_[0, hierarchy.level[:-1] > level])[np.argsort(hierarchy.vertex)]
        survivor, near = np.nonzero(
            (case.truth <= padding) & np.outer(hierarchy.marked, hierarchy.in_u).astype(bool)
        )
        assert (cluster[survivor] == cluster[near]).all(), case


def enough_survive(hierarchy, k):
    return int(hierarchy.marked.sum()) ** k >= int(hierarchy.in_u.sum()) ** (k - 1)


@pytest.mark.parametrize("rule", [NEAREST, LARGEST_OF_MARKED, LARGEST])
@pytest.mark.parametrize("shape", SHAPES)
def test_properties_i_to_iv(shape, rule):
    rng = np.random.default_rng(rule)
    for case in positive(samples(shape, counts=(2, 7, 30))):
        for k, copy, copies in SETTINGS:
            roots = plant_roots(case.adjacency, k, copy, copies, ignore)
            for share in (1, 0.5):
                u = (rng.random(case.count) < share).astype(np.int32)
                u[0] = 1
                hierarchy = partition(roots, u, rule, ignore)
                assert_properties(case, hierarchy, k, 1 + Fraction(copy, copies))
                assert rule == NEAREST or enough_survive(hierarchy, k), case


@pytest.mark.parametrize("case", [DEGREE_TRAP, *HUGE], ids=lambda case: case.name)
@pytest.mark.parametrize("paper_rules", [False, True])
def test_properties_on_extreme_graphs(case, paper_rules):
    for k, copy, copies in SETTINGS:
        roots = plant_roots(case.adjacency, k, copy, copies, ignore)
        hierarchy = padded_partition(roots, np.ones(case.count, np.int32), paper_rules, ignore)
        assert_properties(case, hierarchy, k, 1 + Fraction(copy, copies))
        assert enough_survive(hierarchy, k)


def test_the_fall_back_mends_what_fast_centres_lose():
    roots, u = plant_roots(DEGREE_TRAP.adjacency, 2, 0, 2, ignore), np.ones(10, np.int32)
    assert not enough_survive(partition(roots, u, NEAREST, ignore), 2)
    assert enough_survive(padded_partition(roots, u, False, ignore), 2)


def printed_algorithm(case, members, centre, level, k, marked):
    """Every cluster below one, word for word. Ties go to the centre nearest to the parent's."""
    if level == 0:
        return set()
    i, rest, found = level - 1, list(members), set()
    half, padding = Fraction(2**i, 2), Fraction(2**i, 4 * k)
    from_parent = dict(
        zip(members, induced_distances(case, members)[members.index(centre)], strict=True)
    )
    while marked & set(rest):
        distance = dict(zip(rest, induced_distances(case, rest).tolist(), strict=True))

        def ball(v, radius, rest=rest, distance=distance):
            return {w for w, d in zip(rest, distance[v], strict=True) if d <= radius}

        ranks = sorted((-len(ball(v, half) & marked), from_parent[v], v) for v in rest)
        assert len(ranks) == 1 or ranks[0][:2] != ranks[1][:2]
        v = ranks[0][2]
        counts = [len(ball(v, half + 2 * j * padding) & marked) for j in range(k + 1)]
        z = Fraction(counts[k], counts[0])
        j = next(j for j in range(k) if Fraction(counts[j + 1], counts[j]) ** k <= z)
        cluster = ball(v, half + (2 * j + 1) * padding)
        marked -= ball(v, half + 2 * (j + 1) * padding) - ball(v, half + 2 * j * padding)
        rest = [w for w in rest if w not in cluster]
        found |= {(i, frozenset(cluster))}
        found |= printed_algorithm(case, sorted(cluster), v, i, k, marked)
    return found


@pytest.mark.parametrize("shape", ["path", "cycle", "grid", "tree", "sparse", "expander"])
@pytest.mark.parametrize("k", [1, 2, 4])
def test_paper_rules_give_the_printed_algorithms_clusters(shape, k):
    edges = sample(shape, "unit", 24, seed=k)
    # Weights this fine leave no two distances equal.
    weights = np.random.default_rng(k).integers(10**5, 10**6, len(edges.weights))
    case = sample_of(shape, 24, np.column_stack((edges.sources, edges.targets, weights)))
    roots = plant_roots(case.adjacency, k, 0, 1, ignore)
    hierarchy = padded_partition(roots, np.ones(24, np.int32), True, ignore)

    top, marked = int(roots.level[0]), set(range(24))
    expected = printed_algorithm(case, list(range(24)), int(roots.vertex[0]), top, k, marked)
    assert set(np.flatnonzero(hierarchy.marked)) == marked
    assert expected == {
        (level, frozenset(members.tolist()))
        for level in range(top)
        for members in clusters_at(hierarchy, level)
        if len(members) > 1 or members[0] in marked
    }


@pytest.mark.parametrize(
    ("marked", "j"),
    [
        ([1, 2, 4], 0),
        ([3**i * 7 ** (5 - i) for i in range(6)], 0),
        ([2**30, 2**30 + 2**15, 2**30 + 2**16 + 1], 0),
        ([2**30, 2**30 + 2**15, 2**30 + 2**16], 1),
        ([1, 9, 27, 28, 81], 1),
        ([2**31 - 1 - (64 - i) * 1000 for i in range(65)], 32),
    ],
)
def test_the_papers_shell_is_found_exactly(marked, j):
    k = len(marked) - 1
    passes = [
        Fraction(marked[i + 1], marked[i]) ** k <= Fraction(marked[k], marked[0]) for i in range(k)
    ]
    assert passes.index(True) == j
    ball = new_ball(k)
    ball.marked[:] = marked
    assert first_cheap_shell(ball) == j


def test_leaves_do_not_scan_their_hub():
    """Each leaf's ball ends just at the hub. Scanning it each time would force a pause."""
    edges = [(0, 1, 1), *((leaf % 2, leaf, 1) for leaf in range(2, 20_000))]
    roots = plant_roots(sample_of("two stars", 20_000, edges).adjacency, 2, 1, 2, ignore)
    ticks = []
    partition(roots, (np.arange(20_000) > 1).astype(np.int32), NEAREST, ticks.append)
    assert not ticks
