import itertools
import math
from typing import Any

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from oracle_core.base.arrays import INFINITY, NONE, freeze
from oracle_core.base.jit.kernel import kernel
from oracle_core.base.tasks import ignore
from oracle_core.errors import LimitError, OracleFileError
from oracle_core.graph.adjacency import from_arcs
from oracle_core.graph.components import contract_zero_edges
from oracle_core.indexes.bunches import build as building
from oracle_core.indexes.bunches.hashing import WINDOW, home_slot, look_up
from oracle_core.indexes.bunches.index import check
from oracle_core.indexes.bunches.query import bounds, bounds_of_pairs, refine
from oracle_core.indexes.bunches.samples import root_above, small_samples
from tests.indexes.ramsey.cases import HUGE, all_pairs, ask, changed, oracle_of
from tests.support.families import SHAPES, sample, sample_of, samples


def bunches_of(graph, k, copies=2):
    return building.build(contract_zero_edges(graph), k, copies, ignore)


def ask_bunches(index, ramsey, sources, targets):
    upper, lower = np.empty((2, len(sources)), np.int64)
    bounds_of_pairs(index, ramsey, sources, targets, upper, lower)
    return upper, lower


@kernel
def refine_all(index: Any, sources: Any, targets: Any, upper: Any, lower: Any, probes: Any):
    for pair in range(len(sources)):
        refined = refine(index, sources[pair], targets[pair], upper[pair], lower[pair])
        upper[pair], lower[pair], probes[pair] = refined


def most_probes(copies):
    return 3 * math.ceil(math.log2(32 * (1 + 1 / copies) / 3))


def assert_stretch(case, k, upper, lower):
    truth = case.truth.ravel()
    assert ((lower <= truth) & (truth <= upper)).all(), case
    assert (lower[truth == INFINITY] == INFINITY).all(), case
    assert (-(-upper // (2 * k - 1)) <= truth).all(), case


def assert_theorem(case, k, copies):
    index, ramsey = bunches_of(case.adjacency, k, copies), oracle_of(case.adjacency, k, copies)
    check(index, case.count)
    pairs = all_pairs(case.count)
    upper, lower = ask_bunches(index, ramsey, *pairs)
    assert_stretch(case, k, upper, lower)
    assert np.array_equal((upper, lower), ask_bunches(index, ramsey, *pairs[::-1])), case
    assert bounds(index, ramsey, 0, case.count - 1) == (
        upper[case.count - 1],
        lower[case.count - 1],
    )
    if k == 1:
        assert (upper == lower).all(), case

    coarse, probes = ask(ramsey, *pairs), np.empty_like(upper)
    assert ((upper <= coarse[0]) & (lower >= coarse[1])).all(), case
    refine_all(index, *pairs, *coarse, probes)
    assert probes.max() <= min(k // 2, most_probes(copies)), case


@pytest.mark.parametrize("k", range(1, 13))
def test_every_pair_is_within_2k_minus_1(k):
    for shape in SHAPES:
        for case in samples(shape, counts=(2, 60), seeds=(k,)):
            assert_theorem(case, k, copies=1 + k % 3)


@pytest.mark.parametrize("k", [1, 2, 5, 12, 64])
def test_extreme_graphs(k):
    for case in [sample_of("one", 1, []), *HUGE]:
        assert_theorem(case, k, copies=2)


def test_a_graph_without_vertices():
    check(bunches_of(sample_of("empty", 0, []).adjacency, 4), 0)


@pytest.mark.parametrize("k", [4, 5, 8, 12, 33, 64])
@pytest.mark.parametrize("growth", [1.0, 1.05, 1.3])
def test_probes_stay_few_on_the_worst_levels_and_estimates(k, growth, monkeypatch):
    """Two ends of a path, with levels that lie ever further out on alternate sides."""

    def drop_the_first(vertices, target, count, level):
        yield vertices > level - 1, INFINITY

    monkeypatch.setattr(building, "small_samples", drop_the_first)
    rng = np.random.default_rng(k)
    most = 0
    for _ in range(5):
        outward = np.cumsum(rng.integers(1, 100, k + 1) * growth ** np.arange(k + 1)).astype(int)
        place = outward * (-1) ** np.arange(k + 1)
        # Vertex 0 is in every level, so it goes far away.
        place[0] = 10 * outward[-1]
        order = np.argsort(place)
        edges = np.column_stack((order[:-1], order[1:], np.diff(place[order])))
        case = sample_of("zigzag", k + 1, edges)
        index, pairs = bunches_of(case.adjacency, k), all_pairs(k + 1)
        for factor in (1, 2 * k, 4 * k, 12 * k):
            upper = factor * case.truth.ravel()
            lower, probes = np.zeros((2, len(upper)), np.int64)
            refine_all(index, *pairs, upper, lower, probes)
            assert_stretch(case, k, upper, lower)
            most = max(most, probes.max())
    assert 1 <= most <= most_probes(2)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("k", [1, 2, 4])
def test_tables_hold_exactly_the_bunches(shape, k):
    case = sample(shape, "tied", 50)
    index = bunches_of(case.adjacency, k)
    # With positive weights, a vertex is in a level just if it is its own pivot there.
    in_level = index.pivot == np.arange(case.count)[:, None]
    assert (in_level[:, :-1] >= in_level[:, 1:]).all()
    radius = np.column_stack(
        [*(case.truth[:, level].min(axis=1) for level in in_level.T), np.full(50, INFINITY)]
    )
    assert (index.radius == radius[:, :k]).all()
    assert (np.take_along_axis(case.truth, index.pivot, axis=1) == index.radius).all()
    with np.errstate(over="ignore"):
        for vertex, centre in itertools.product(range(50), repeat=2):
            distance = case.truth[vertex, centre]
            expected = distance if distance < radius[vertex, in_level[centre].sum()] else NONE
            assert look_up(index.tables, centre, vertex) == expected


@pytest.mark.parametrize("shape", ["grid", "sparse", "star"])
@pytest.mark.parametrize("k", [2, 4, 8])
def test_larger_graphs_keep_their_size_and_stretch(shape, k):
    count = 4000
    graph = sample(shape, "uniform", count).adjacency
    index = bunches_of(graph, k)
    entries = np.count_nonzero(index.tables.member != NONE)
    assert entries <= 2 * k * count ** (1 + 1 / k)
    assert len(index.tables.member) <= 2 * entries

    begin, end = index.tables.span[0]
    with np.errstate(over="ignore"):
        for slot in np.flatnonzero(index.tables.member[begin:end] != NONE):
            assert 0 <= slot - home_slot(index.tables.member[begin + slot], end - begin) < WINDOW

    truth = dijkstra(
        csr_array((graph.weight, graph.head, graph.first_out)), indices=range(20)
    ).ravel()
    pairs = np.divmod(np.arange(truth.size, dtype=np.int32), count)
    upper, lower = ask_bunches(index, oracle_of(graph, k, 2), *pairs)
    assert ((lower <= truth) & (truth <= upper) & (upper <= (2 * k - 1) * truth)).all()


def test_a_bad_sample_is_passed_over():
    """The first sample is moved to the far end of a path, where it shortens no bunch."""
    count = 2500
    others = np.arange(1, count, dtype=np.int32)
    first, _ = next(small_samples(others, root_above(count, 2), count, 1))
    path = np.concatenate(([0], others[first], others[~first]))
    case = sample_of("trap", count, np.column_stack((path[:-1], path[1:], np.ones(count - 1))))
    index = bunches_of(case.adjacency, 2)
    check(index, count)
    assert np.count_nonzero(index.tables.member != NONE) <= 7 * count**1.5


def test_no_sample_is_over_twice_its_target():
    vertices = np.arange(5000, dtype=np.int32)
    sizes = [
        chosen.sum() for chosen, _ in itertools.islice(small_samples(vertices, 2, 5000, 1), 300)
    ]
    assert 2 <= max(sizes) <= 2 * (2 + 1)


def test_an_absurd_size_is_refused_with_a_k_that_fits():
    steps = np.arange(49_999)
    path = from_arcs(50_000, np.r_[steps, steps + 1], np.r_[steps + 1, steps], np.ones(99_998))
    with pytest.raises(LimitError, match=r"k = 1 .* 2,500,000,000 distances.* --k 2"):
        bunches_of(path, 1)


def test_many_small_components_are_not_refused():
    pairs = sample_of("pairs", 50_000, [(2 * v, 2 * v + 1, 1) for v in range(25_000)])
    assert len(bunches_of(pairs.adjacency, 1).tables.member) == 100_000


def test_progress_rises_to_one():
    shares = []
    building.build(
        contract_zero_edges(sample("grid", "uniform", 900).adjacency), 4, 2, shares.append
    )
    assert shares == sorted(shares)
    assert shares[-1] == 1


DAMAGE = {
    "group too high": ("group", lambda a: changed(a, 0, 10**6)),
    "group missing": ("group", lambda a: a[:0]),
    "pivot negative": ("pivot", lambda a: changed(a, 0, NONE)),
    "pivots in a row": ("pivot", np.ravel),
    "a level missing": ("radius", lambda a: a[:, :-1]),
    "radius infinite": ("radius", lambda a: changed(a, 0, INFINITY)),
    "no first stage": ("first_stage", lambda a: a[:, :0]),
    "first stage too high": ("first_stage", lambda a: changed(a, 0, 3)),
    "next stage too high": ("next_stage", lambda a: changed(a, 0, 3)),
    "next stage missing": ("next_stage", lambda a: a[:, :-1]),
    "no stretch": ("half_stretch", lambda a: 0),
    "table past the end": ("tables", lambda t: t._replace(span=t.span + 1)),
    "table backwards": ("tables", lambda t: t._replace(span=t.span[:, ::-1])),
    "table missing": ("tables", lambda t: t._replace(span=t.span[:-1])),
    "distances cut short": ("tables", lambda t: t._replace(distance=t.distance[:-1])),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_index_is_refused(damage):
    index = bunches_of(sample("grid", "zeros", 100).adjacency, 6)
    check(index, 100)
    field, spoil = DAMAGE[damage]
    with pytest.raises(OracleFileError, match="bunch"):
        check(index._replace(**{field: spoil(getattr(index, field))}), 100)


@pytest.mark.parametrize("k", [1, 6, 7])
def test_damage_that_passes_the_check_still_ends(k):
    case = sample("grid", "uniform", 100)
    index, ramsey = bunches_of(case.adjacency, k), oracle_of(case.adjacency, k, 2)
    emptied = index.tables._replace(member=np.full_like(index.tables.member, NONE))
    index = freeze(index._replace(tables=emptied, next_stage=np.zeros_like(index.next_stage)))
    check(index, 100)
    assert (ask_bunches(index, ramsey, *all_pairs(100))[0] == ask(ramsey, *all_pairs(100))[0]).all()
