"""The decomposition, held at every step against the paper's definitions by brute force."""

import inspect
import itertools

import numpy as np
import pytest

from oracle_core.base.arrays import INFINITY
from oracle_core.indexes.trees import petals as algorithms
from oracle_core.indexes.trees.clusters import SCALE, new_clusters, new_petals
from oracle_core.indexes.trees.index import log_log
from oracle_core.indexes.trees.petals import (
    carve,
    create_petal,
    hierarchical_petal_decomposition,
    petal_decomposition,
)
from oracle_core.indexes.trees.radius import Cut
from tests.indexes.trees.checks import crowded, tree_sample
from tests.support.families import SHAPES, Sample, sample_of, samples


def start(graph, k, paper_rules, marked=True):
    root_of = (graph.truth < INFINITY).argmax(axis=1)
    clusters = new_clusters(graph.adjacency, root_of, np.full(graph.count, marked))
    return clusters, new_petals(graph.count, k, paper_rules)


class Witness:
    """Runs the three algorithms uncompiled, and checks each call with weights of its own."""

    def __init__(self, graph, k, paper_rules, radius=None):
        self.graph, self.k, self.forced_radius = graph, k, radius
        self.weight = graph.weights * SCALE
        self.clusters, self.petals = start(graph, k, paper_rules or radius is not None)
        self.state = self.clusters.state[0]
        self.seen = []

    def run(self):
        with pytest.MonkeyPatch.context() as patch:
            for name in ("petal_decomposition", "create_petal", "carve"):
                patch.setattr(algorithms, name, getattr(self, name))
            if self.forced_radius:
                patch.setattr(algorithms, "paper_cut", self.forced_cut)
            decompose = inspect.unwrap(hierarchical_petal_decomposition)
            assert decompose(self.clusters, self.petals, INFINITY)
        tree = tree_sample(self.graph, self.clusters.radial.parent).truth
        assert self.seen or not self.graph.adjacency.head.size
        for centre, members, distance in self.seen:
            assert (tree[centre, members] * SCALE <= 4 * distance).all(), self.graph
        return self

    def forced_cut(self, fences, marked, k):
        radius = self.forced_radius(fences[0], fences[-1])
        return Cut(radius, radius, radius + 1)

    def cluster(self, centre):
        """Its vertices, and all distances within it."""
        members = self.clusters.centre_of == centre
        u, v = self.graph.sources, self.graph.targets
        inside = members[u] & members[v]
        return members, Sample("", len(members), u[inside], v[inside], self.weight[inside]).truth

    def petal_decomposition(self, *arguments):
        x0, self.delta = self.state["centre"], self.state["radius"]
        members, d = self.cluster(x0)
        assert self.delta == d[x0, members].max(), self.graph
        assert self.state["marked"] == self.clusters.marked[members].sum(), self.graph
        self.seen.append((x0, members, d[x0, members]))
        petal_decomposition(*arguments)
        for centre in np.unique(self.clusters.centre_of[members]):
            child, d = self.cluster(centre)
            if centre != x0 or self.state["marked"]:
                assert 4 * d[centre, child].max() <= 3 * self.delta, self.graph

    def create_petal(self, clusters, petals, target, lo, hi):
        self.range = lo, hi
        is_first = target == self.state["target"]
        centre = inspect.unwrap(create_petal)(clusters, petals, target, lo, hi)
        path = self.path(target, centre)
        for edge in [] if is_first else itertools.pairwise(path):
            between = np.isin(self.graph.sources, edge) & np.isin(self.graph.targets, edge)
            assert (self.weight[between] == self.graph.weights[between] * SCALE).all()
            self.weight[between & (self.graph.sources != self.graph.targets)] //= 2
        return centre

    def path(self, target, ancestor):
        path = [target]
        while path[-1] != ancestor:
            path.append(self.clusters.radial.parent[path[-1]])
        return path

    def carve(self, clusters, petals, t, cut):
        x0 = self.state["centre"]
        members, d = self.cluster(x0)
        assert self.range[0] <= cut.radius <= self.range[1]

        def w(r):
            """W_r as printed: a union of balls in cone metrics."""
            petal = np.zeros_like(members)
            for p in self.path(t, x0):
                assert d[x0, p] + d[p, t] == d[x0, t]
                cone = abs(d[x0, p] - (d[x0] - d[p]))
                petal |= members & (2 * cone <= r - d[p, t])
            return petal

        was_marked = clusters.marked.copy()
        centre, carved = carve(clusters, petals, t, cut)
        petal = clusters.centre_of == centre
        assert np.array_equal(petal, w(cut.radius)), self.graph
        window = w(cut.outer - 1) & ~w(cut.inner)
        assert np.array_equal(clusters.marked, was_marked & ~window), self.graph

        if not self.forced_radius:
            rho = 2**7 * log_log(self.graph.count) * self.k
            across = petal[:, None] != petal
            nearest_across = d[clusters.marked[:, None] & across].min(initial=INFINITY)
            assert int(nearest_across) * rho >= self.delta, self.graph
        return centre, carved


def positive_samples(shape):
    return [graph for graph in samples(shape, counts=(6, 28)) if graph.weights.all()]


@pytest.mark.parametrize("paper_rules", [False, True])
@pytest.mark.parametrize("k", [1, 3])
@pytest.mark.parametrize("shape", SHAPES)
def test_petals_are_cones_that_shrink_the_radius_and_pad_the_marked(shape, k, paper_rules):
    for graph in positive_samples(shape):
        Witness(graph, k, paper_rules).run()


@pytest.mark.parametrize("paper_rules", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_vertices_that_crowd_a_cut_lose_their_marks(seed, paper_rules):
    assert not Witness(crowded(45, seed), 1, paper_rules).run().clusters.marked.all()


@pytest.mark.parametrize("radius", [min, max])
@pytest.mark.parametrize("shape", SHAPES)
def test_the_radius_facts_hold_at_both_ends_of_the_range(shape, radius):
    for graph in positive_samples(shape):
        Witness(graph, 2, True, radius).run()


def test_the_first_petal_shrinks_where_the_printed_range_would_not():
    edges = [(0, 1, 10**6), (1, 2, 60), (2, 3, 80), (3, 4, 60), (1, 5, 100), (5, 3, 42)]
    centre, members, distance = Witness(sample_of("", 6, edges), 2, True, max).run().seen[1]
    # The printed range would go on to carve {2, 3, 4, 5}, of radius 82.
    assert (centre, members.sum(), distance.max()) == (1, 5, 100 * SCALE)


def test_both_of_two_marked_vertices_survive_where_the_printed_l_finds_no_interval():
    path = sample_of("", 3, [(0, 1, 97), (1, 2, 3)])
    for k in (1, 2, 8):
        clusters, petals = start(path, k, True, marked=[True, True, False])
        assert hierarchical_petal_decomposition(clusters, petals, INFINITY)
        assert clusters.marked.tolist() == [True, True, False]


def broom(bristles):
    return [(0, 1, 10**6)] + [(1, 2 + i, length) for i, length in enumerate(bristles)]


@pytest.mark.parametrize("length", [70_000, 110_000, 140_000])
def test_a_broom_takes_a_few_scans_of_each_arc(length):
    graph = sample_of("broom", 8002, broom([length] * 8000)).adjacency
    clusters = new_clusters(graph, np.zeros(8002, np.int32), np.ones(8002, bool))
    assert hierarchical_petal_decomposition(clusters, new_petals(8002, 8, False), 30 * 16_002)


def test_capped_petals_keep_every_property():
    graph = sample_of("broom", 62, broom(110_000 + 40 * np.arange(60)))
    witness = Witness(graph, 8, False)
    caps = []
    witness.carve = lambda *call: caps.append(witness.state["cap"]) or Witness.carve(witness, *call)
    witness.run()
    assert min(caps) < INFINITY


def test_a_cap_that_leaves_no_room_for_a_window_gives_way_to_the_whole_range():
    class Capped(Witness):
        def create_petal(self, *arguments):
            self.state["cap"] = 1
            return super().create_petal(*arguments)

    graph = crowded(45, seed=0)
    capped, free = (witness(graph, 1, False).run().clusters for witness in (Capped, Witness))
    assert np.array_equal(capped.marked, free.marked)
