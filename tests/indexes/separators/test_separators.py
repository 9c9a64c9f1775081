import dataclasses

import numpy as np
import pytest

from oracle_core import Graph, Oracle, OracleFileError, build
from oracle_core.indexes.separators import build as separators
from oracle_core.indexes.separators import customization, ranges
from oracle_core.oracle import engine_of
from oracle_core.store import container
from tests.engine.test_batches import assert_ranges_follow
from tests.support.changing import Changing
from tests.support.families import SHAPES, WEIGHTS, sample, sample_of, samples
from tests.support.oracles import oracle_of, some_pairs, true_distances


def index_of(oracle):
    return engine_of(oracle).contents.separators


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("shape", SHAPES)
def test_every_query_is_exact_at_any_budget(shape, directed):
    rng = np.random.default_rng(0)
    for turn, edges in enumerate(samples(shape, counts=(1, 7, 50), directed=directed)):
        budget = [None, 3, None, 0, 1][turn % 5]
        graph = Changing(edges, lengths=edges.count > 7, live=True, label_budget=budget)
        info = graph.oracle.info
        assert (info["exact"], info["labels"], info["k"]) == (True, "separators", None)
        assert budget is None or info["label_entries"] <= budget * edges.count
        graph.assert_all_agree(rng, routes=12)
        if edges.count > 7:
            assert_ranges_follow(graph.oracle, true_distances(edges), "auto")


@pytest.mark.parametrize("budget", [None, 2])
@pytest.mark.parametrize("directed", [False, True])
def test_sums_are_those_of_the_route(directed, budget):
    edges = sample("islands", "zeros", 30, directed=directed)
    engine = engine_of(Changing(edges, lengths=True, live=True, label_budget=budget).oracle)
    method = engine.method("auto")
    for ends in np.ndindex(30, 30):
        path = engine.path(method, *ends)
        assert method.sums(*ends) == (path.weight, path.length)


@pytest.mark.parametrize("budget", [None, 8])
@pytest.mark.parametrize("shape", ["grid", "sparse"])
def test_a_graph_with_more_paths_than_the_table_holds(shape, budget):
    graph = Changing(sample(shape, "uniform", 3000, directed=True), live=True, label_budget=budget)
    sources, everyone = np.arange(0, 3000, 60), np.arange(3000)
    truth = graph.truth(sources)
    assert np.array_equal(graph.oracle.matrix(sources, everyone), truth)
    pairs = np.repeat(sources, 3000), np.tile(everyone, len(sources))
    assert np.array_equal(graph.oracle.distances(*pairs), truth.ravel())
    nearest = graph.oracle.nearest(sources, everyone[7::9], 4).distances
    assert np.array_equal(nearest, np.sort(truth[:, 7::9])[:, :4])
    found = graph.oracle.nearest(everyone, sources, 3, 4000)
    back = graph.oracle.matrix(everyone, sources)
    assert np.array_equal(found.distances, np.sort(np.where(back > 4000, np.inf, back))[:, :3])
    for row, source in enumerate(sources.tolist()):
        graph.assert_route(source, row, truth[row, row])


@pytest.mark.parametrize("budget", [None, 1, 0])
def test_entries_are_narrow_for_as_long_as_they_hold_every_sum(budget, monkeypatch):
    monkeypatch.setattr(customization, "_FEWEST_FOR_16_BITS", 0)
    widths = []
    for bits in range(2, 33):
        edges = sample_of("path", 40, [(v, v + 1, 2**bits - 1) for v in range(39)])
        oracle = oracle_of(edges, live=True, label_budget=budget)
        assert np.array_equal(oracle.matrix(range(40)), true_distances(edges))
        assert oracle.distances([0], [39]) == 39 * (2**bits - 1)
        widths.append(index_of(oracle).labels.entries.itemsize)
    assert widths == sorted(widths)
    assert set(widths) == {2, 4, 8}


@pytest.mark.parametrize("unit", [1, 2**55])
def test_buckets_are_sorted_stably_at_any_distance(unit):
    values = np.random.default_rng(0).integers(4, size=300) * unit
    assert ranges._rising(values).tolist() == sorted(range(300), key=values.__getitem__)


def test_zero_weights_take_tie_bits_only_on_a_cycle():
    ends = range(20), [*range(1, 20), 0]
    ring = build(Graph.from_edges(*ends, [0] * 19 + [1], directed=True), live=True)
    assert index_of(ring).labels.tie_bits == 0
    assert index_of(ring.update([19], [0], [0])).labels.tie_bits == 5


@pytest.mark.parametrize(
    ("shape", "count", "depth"), [("path", 4096, 13), ("tree", 4096, 13), ("grid", 4096, 150)]
)
def test_the_hierarchy_is_shallow(shape, count, depth):
    """Halving a path takes log n levels. Straight cuts of a k×k grid give a mean of about 2.8k."""
    assert oracle_of(sample(shape, "unit", count), live=True).info["label_entries"] < depth * count


def test_the_order_ignores_the_weights():
    edges = sample("grid", "uniform", 400)
    other = dataclasses.replace(edges, weights=WEIGHTS["wide"](760, np.random.default_rng(0)))
    one, other = (index_of(oracle_of(each, live=True)) for each in (edges, other))
    assert all(map(np.array_equal, one.upward, other.upward))


def test_the_builder_takes_separators_for_a_large_graph_that_has_them(monkeypatch):
    grid, expander = sample("grid", "tied", 1600), sample("expander", "unit", 1600)
    assert oracle_of(grid).info["labels"] == "hubs"
    monkeypatch.setattr(separators, "FEWEST_VERTICES", 1000)
    info = oracle_of(grid, label_budget=9).info
    assert (info["labels"], info["exact"], info["live"], info["k"]) == (
        "separators",
        True,
        False,
        4,
    )
    assert oracle_of(grid, label_budget=0).info["labels"] is None
    assert oracle_of(expander).info["labels"] == "hubs"


@pytest.mark.parametrize("budget", [256, 4, 0])
def test_live_takes_hub_labels_where_there_are_no_small_separators(budget):
    edges = sample("expander", "unit", 1500)
    graph = Changing(edges, live=True, label_budget=budget)
    info = graph.oracle.info
    assert (info["live"], info["labels"]) == (True, "hubs" if budget else None)
    assert (info["k"] is None) == (not info["searches"]) == (budget == 256)
    graph.set_rows([0, 1], [np.inf, 7])
    assert np.array_equal(graph.oracle.matrix([5], range(1500), method="exact"), graph.truth([5]))


def rewritten(path, field, change):
    stored = container.read(path)
    section = stored.sections["separators"]
    fields = section.fields | {field: change(section.fields[field])}
    sections = stored.sections | {"separators": dataclasses.replace(section, fields=fields)}
    container.write(container.pack(stored.facts, sections), path.with_suffix(".damaged"))
    return path.with_suffix(".damaged")


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    edges, path = sample("grid", "zeros", 100), tmp_path_factory.mktemp("grid") / "grid.oracle"
    oracle_of(edges, lengths=np.arange(len(edges.weights)), live=True).save(path)
    return edges, path


@pytest.mark.parametrize(
    ("field", "change"),
    [
        ("tree.rank", lambda array: array[::-1]),
        *(("tree.node", lambda array, c=c: array + np.eye(101, 4, c, np.int32)) for c in range(4)),
        ("tree.shared", lambda array: array[1:, 1:]),
        ("upward.vertex", lambda array: array + 1),
        ("upward.first", lambda array: array // 2),
        ("upward.head", lambda array: array[::-1]),
        ("upward.is_pruned", lambda number: 1),
        ("upward.level", lambda array: array + 1),
        ("shortcuts.weight", lambda array: array.astype(np.int64)),
        ("shortcuts.weight", lambda array: -array),
        ("shortcuts.halves", lambda array: array * 9),
        ("shortcuts.halves", lambda array: array ^ np.array([-1, 0], np.int32)),
        ("shortcuts.length.low", lambda array: array[1:]),
        ("shortcuts.on_zero_cycle", lambda array: array[1:]),
        ("labels.record", lambda array: array + 1),
        ("labels.record", lambda array: array + 2**32),
        ("labels.entries", lambda array: array[8:]),
        ("labels.far", lambda number: 7),
        ("least_size", lambda number: 2),
    ],
)
def test_arrays_that_would_lead_a_kernel_astray_are_refused(grid, field, change):
    with pytest.raises(OracleFileError, match="is corrupt"):
        Oracle.open(rewritten(grid[1], field, change))


@pytest.mark.parametrize("field", ["shortcuts.halves", "shortcuts.weight", "labels.entries"])
def test_routes_through_scrambled_arcs_end(grid, field):
    def scramble(array):
        return np.random.default_rng(0).permutation(array, axis=0)

    oracle, refused = Oracle.open(rewritten(grid[1], field, scramble)), 0
    oracle.matrix(range(100), along="length")
    for pair in some_pairs(grid[0]):
        for query in (oracle.route, oracle.next_hop):
            try:
                query(*pair)
            except OracleFileError:
                refused += 1
    assert refused > 0
