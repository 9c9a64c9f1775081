from fractions import Fraction

import numba
import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from oracle_core.base.arrays import INFINITY
from oracle_core.base.tasks import ignore
from oracle_core.errors import LimitError, OracleFileError
from oracle_core.graph.adjacency import vertex_count
from oracle_core.graph.components import contract_zero_edges
from oracle_core.indexes.ramsey.build import build_copy
from oracle_core.indexes.ramsey.index import APART, BLOCK, check, copy_count
from oracle_core.indexes.ramsey.lca import lca_level, tabulate
from oracle_core.indexes.ramsey.query import bounds
from tests.indexes.ramsey.cases import DEGREE_TRAP, HUGE, all_pairs, ask, changed, oracle_of
from tests.support.families import SHAPES, sample, sample_of, samples

OPTIONS = [(1, 1.0), (2, 0.5), (3, 0.3), (4, 0.5), (8, 0.1), (64, 1.0)]


def assert_bounds(case, k, epsilon, paper_rules):
    index = oracle_of(case.adjacency, k, copy_count(epsilon), paper_rules)
    check(index, case.count)
    upper, lower = (a.reshape(case.truth.shape) for a in ask(index, *all_pairs(case.count)))
    assert (upper == upper.T).all(), case
    assert (lower == lower.T).all(), case
    assert (lower <= case.truth).all(), case
    assert (case.truth <= upper).all(), case
    apart = case.truth == INFINITY
    assert (lower[apart] == INFINITY).all(), case
    # Against the lower bound, which is the stronger claim; in Python's integers, which are exact.
    stretch = 8 * (1 + Fraction(epsilon)) * k
    for above, below in set(zip(upper[~apart].tolist(), lower[~apart].tolist(), strict=True)):
        assert above <= stretch * below, case


@pytest.mark.parametrize("paper_rules", [False, True])
@pytest.mark.parametrize("shape", SHAPES)
def test_every_pair_is_within_its_bounds(shape, paper_rules):
    for case in samples(shape, counts=(1, 2, 7, 70)):
        for k, epsilon in OPTIONS:
            assert_bounds(case, k, epsilon, paper_rules)


@pytest.mark.parametrize("paper_rules", [False, True])
@pytest.mark.parametrize("case", [DEGREE_TRAP, *HUGE], ids=lambda case: case.name)
def test_extreme_graphs_keep_their_bounds(case, paper_rules):
    for k, epsilon in [*OPTIONS, (4, 0.01)]:
        assert_bounds(case, k, epsilon, paper_rules)


@pytest.mark.parametrize("shape", ["grid", "sparse", "expander"])
def test_larger_graphs_agree_with_scipy(shape):
    graph = sample(shape, "uniform", 5000).adjacency
    truth = dijkstra(csr_array((graph.weight, graph.head, graph.first_out)), indices=range(20))
    sources, targets = np.divmod(np.arange(truth.size, dtype=np.int32), 5000)
    upper, lower = ask(oracle_of(graph, 4, 2), sources, targets)
    assert ((lower <= truth.ravel()) & (truth.ravel() <= upper) & (upper <= 48 * lower)).all()


@pytest.mark.parametrize("shape", SHAPES)
def test_answers_are_no_larger_than_the_printed_ones(shape):
    case, k, copies = sample(shape, "uniform", 30), 2, 3
    quotient = contract_zero_edges(case.adjacency)
    built = [build_copy(quotient, k, copy, copies, False, ignore) for copy in range(copies)]
    index = oracle_of(case.adjacency, k, copies)
    for source, target in np.argwhere((case.truth > 0) & (case.truth < INFINITY)):
        printed = 0
        for copy, rounds in enumerate(built):
            home = [r for r in rounds if source in r.u and target in r.u][-1]
            left, right = np.flatnonzero((home.u == source) | (home.u == target))
            level = int(home.with_next[left:right].max())
            printed = max(printed, (1 + Fraction(copy + 1, copies)) * 2**level)
        assert bounds(index, source, target)[0] <= printed, case


@pytest.mark.parametrize("shape", SHAPES)
def test_rounds_and_size_are_within_their_bounds(shape):
    for case in samples(shape, counts=(7, 150)):
        quotient = contract_zero_edges(case.adjacency)
        count = vertex_count(quotient.graph)
        for k in (1, 2, 3, 8, 64):
            sizes = [len(r.u) for r in build_copy(quotient, k, k % 2, 2, False, ignore)]
            assert sizes[0] == count
            for size, left in zip(sizes, [*sizes[1:], 0], strict=True):
                assert (size - left) ** k >= size ** (k - 1), case
            assert len(sizes) ** k <= k**k * count, case
            assert sum(sizes) ** k <= count ** (k + 1), case


def test_an_entry_takes_under_eight_bytes():
    index = oracle_of(sample("grid", "uniform", 5000).adjacency, 4, 2)
    stored = index.position.nbytes + sum(table.nbytes for table in index.levels)
    assert stored < 8 * len(index.position)
    assert index.group.size == 0


def test_many_components_take_one_round():
    pairs = sample_of("pairs", 3000, [(2 * v, 2 * v + 1, 1) for v in range(1000)])
    assert len(build_copy(contract_zero_edges(pairs.adjacency), 4, 0, 2, False, ignore)) == 1


def test_a_quadratic_size_is_refused_early():
    quotient = contract_zero_edges(sample("path", "unit", 50_000).adjacency)
    with pytest.raises(LimitError, match=r"at k = 1 .* larger --k"):
        build_copy(quotient, 1, 0, 2, False, ignore)


def test_a_graph_without_vertices():
    check(oracle_of(sample_of("empty", 0, []).adjacency, 4, 2), 0)


def test_progress_rises_to_one_and_can_stop_the_build():
    # The paper's rules are slow enough on this graph to pause within a round.
    quotient = contract_zero_edges(sample("grid", "unit", 2000).adjacency)
    shares = []
    rounds = build_copy(quotient, 8, 0, 1, True, shares.append)
    assert shares == sorted(shares)
    assert shares[-1] == 1
    assert len(shares) > len(rounds) + 3

    def interrupt(share):
        if share > 0.1:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        build_copy(quotient, 8, 0, 1, True, interrupt)


@pytest.mark.parametrize(("epsilon", "copies"), [(1, 1), (0.9, 2), (0.5, 2), (0.3, 4), (0.01, 100)])
def test_copy_count(epsilon, copies):
    assert copy_count(epsilon) == copies


@numba.njit
def compiled_lca_level(levels, one, other):
    return lca_level(levels, one, other)


@pytest.mark.parametrize("length", [2, BLOCK, BLOCK + 1, 4 * BLOCK, 7 * BLOCK + 5])
def test_lca_level_is_the_highest_between_two_positions(length):
    with_next = np.random.default_rng(length).geometric(0.15, length).clip(0, APART)
    levels = tabulate(with_next.astype(np.uint8))
    for left in range(length):
        expected = np.maximum.accumulate(with_next[left:-1]).tolist()
        found = [compiled_lca_level(levels, right, left) for right in range(left + 1, length)]
        assert found == expected


DAMAGE = {
    "group too high": ("group", lambda a: changed(a, 3, 10**6)),
    "group negative": ("group", lambda a: changed(a, 3, -1)),
    "group cut short": ("group", lambda a: a[:-1]),
    "group missing": ("group", lambda a: a[:0]),
    "offsets cut short": ("first_position", lambda a: a[:-1]),
    "offsets fall": ("first_position", lambda a: changed(a, 1, a[-1])),
    "no home": ("first_position", lambda a: changed(a, 1, 0)),
    "offsets unsigned": ("first_position", lambda a: a.astype(np.uint64)),
    "position too high": ("position", lambda a: changed(a, 0, 10**6)),
    "position negative": ("position", lambda a: changed(a, 0, -1)),
    "positions cut short": ("position", lambda a: a[:-1]),
    "positions in a column": ("position", lambda a: a[:, None]),
    "no copies": ("upper", lambda a: a[:0]),
    "a level missing": ("upper", lambda a: a[:, :-1]),
    "a copy missing": ("lower", lambda a: a[:1]),
    "bound negative": ("upper", lambda a: -a),
    "level too high": ("levels", lambda t: t._replace(onward=changed(t.onward, 0, APART + 1))),
    "block cut short": ("levels", lambda t: t._replace(before=t.before[:-1])),
    "power missing": ("levels", lambda t: t._replace(of_blocks=t.of_blocks[:-1])),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_index_is_refused(damage):
    index = oracle_of(sample("grid", "zeros", 200).adjacency, 2, 2)
    check(index, 200)
    field, spoil = DAMAGE[damage]
    with pytest.raises(OracleFileError, match="Ramsey"):
        check(index._replace(**{field: spoil(getattr(index, field))}), 200)
