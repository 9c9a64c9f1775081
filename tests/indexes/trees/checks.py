"""What several tests of the trees need."""

import numpy as np

from oracle_core.base.arrays import NONE, freeze, narrow
from oracle_core.base.tasks import ignore
from oracle_core.graph.components import contract_zero_edges
from oracle_core.indexes.landmarks import bounds as landmarks
from oracle_core.indexes.trees.build import build
from tests.support.families import sample_of


def trees_of(graph, k=8, paper_rules=False):
    return build(graph, contract_zero_edges(graph), k, paper_rules, ignore)


def landmarks_of(graph):
    return landmarks.build(graph, ignore)


def stored(sample):
    """A sample's adjacency as a file holds it."""
    return freeze(sample.adjacency._replace(weight=narrow(sample.adjacency.weight)))


def crowded(count, seed):
    """A long stem, and a thin strip whose keys lie so close that no cut can spare them all.

    Other graphs of this size get a single tree unless the paper's radius rule is used.
    """
    rng = np.random.default_rng(seed)
    root = [(0, leaf, 1) for leaf in range(1, 6)] + [(0, 6, 55 * count)]
    strip = [(v, v + 1, rng.integers(9, 12)) for v in range(6, count - 1)]
    chords = [(v, v + 2, rng.integers(19, 24)) for v in range(6, count - 2) if rng.random() < 0.5]
    return sample_of(f"crowded, seed {seed}", count, root + strip + chords)


def tree_sample(sample, parent):
    """The forest with these parents, weighted as the sample is."""
    edges = [(v, p, sample.lightest[v, p]) for v, p in enumerate(parent) if p != NONE]
    return sample_of(sample.name, sample.count, edges)


def parents_in(forests, forest):
    above = forests.parent[forest][forests.position[:, forest]]
    return np.where(above == NONE, NONE, forests.vertex[forest][above])


def walk(next_hop, source, target, limit):
    """The vertices that a packet visits. Fails if it has not stopped within `limit` of them."""
    path = [source]
    while (hop := next_hop(path[-1], target)) not in (NONE, None):
        path.append(hop)
        assert len(path) <= limit, f"a loop: {path}"
    return path


def length_of(sample, path):
    """At least INFINITY if a step is no edge."""
    return sum(sample.lightest[path[:-1], path[1:]].tolist())
