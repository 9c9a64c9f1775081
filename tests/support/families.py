"""Seeded small graphs of many shapes, with their true distances."""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from oracle_core.base.arrays import INFINITY
from oracle_core.graph.adjacency import from_arcs


def _grid(n, rng):
    width = max(1, int(n**0.5))
    across = [(v, v + 1) for v in range(n - 1) if (v + 1) % width]
    return across + [(v, v + width) for v in range(n - width)]


def _tree(n, rng):
    return [(v, int(rng.integers(v))) for v in range(1, n)]


def _islands(n, rng):
    island = rng.integers(max(1, n // 4), size=n)
    pairs = itertools.combinations(range(n), 2)
    return [(u, v) for u, v in pairs if island[u] == island[v] and rng.random() < 0.6]


SHAPES = {
    "path": lambda n, rng: [(v, v + 1) for v in range(n - 1)],
    "cycle": lambda n, rng: [(v, (v + 1) % n) for v in range(n)],
    "grid": _grid,
    "star": lambda n, rng: [(0, v) for v in range(1, n)],
    "clique": lambda n, rng: list(itertools.combinations(range(n), 2)),
    "tree": _tree,
    "sparse": lambda n, rng: _tree(n, rng) + rng.integers(n, size=(n // 3, 2)).tolist(),
    "expander": lambda n, rng: [e for _ in range(3) for e in enumerate(rng.permutation(n))],
    "islands": _islands,
}

WEIGHTS = {
    "unit": lambda m, rng: np.ones(m, np.int64),
    "tied": lambda m, rng: rng.integers(1, 4, m),
    "uniform": lambda m, rng: rng.integers(1, 1000, m),
    "wide": lambda m, rng: rng.integers(1, 10, m) * 10 ** rng.integers(0, 13, m),
    "powers": lambda m, rng: 2 ** rng.integers(0, 20, m),
    "zeros": lambda m, rng: rng.integers(0, 3, m) * rng.integers(1, 20, m),
}


@dataclass(frozen=True)
class Sample:
    """Edges as a user might give them: loops and repeats may occur."""

    name: str
    count: int
    sources: np.ndarray
    targets: np.ndarray
    weights: np.ndarray
    directed: bool = False

    def __repr__(self):
        edges = zip(self.sources, self.targets, self.weights, strict=True)
        return f"{self.name}: " + " ".join(f"{u}-{v}:{w}" for u, v, w in edges)

    @cached_property
    def arcs(self):
        if self.directed:
            return self.sources, self.targets, self.weights
        ends = self.sources, self.targets
        return np.concatenate(ends), np.concatenate(ends[::-1]), np.tile(self.weights, 2)

    @cached_property
    def adjacency(self):
        return from_arcs(self.count, *self.arcs)

    @cached_property
    def lightest(self):
        """The weight of the lightest arc between each pair, or INFINITY."""
        tail, head, weight = self.arcs
        matrix = np.full((self.count, self.count), INFINITY, np.int64)
        np.minimum.at(matrix, (tail, head), weight)
        return matrix

    @cached_property
    def truth(self):
        """All distances by Floyd and Warshall, in integers; INFINITY where there is no path."""
        distance = self.lightest.copy()
        np.fill_diagonal(distance, 0)
        for via in range(self.count):
            np.minimum(distance, distance[:, via, None] + distance[via], out=distance)
        return distance


def sample_of(name, count, edges):
    """An undirected sample from (u, v, weight) triples."""
    return Sample(name, count, *np.array(edges, np.int64).reshape(-1, 3).T)


def sample(shape, weights, count, seed=0, directed=False):
    rng = np.random.default_rng([seed, count, *shape.encode(), *weights.encode()])
    ends = rng.permutation(count)[np.array(SHAPES[shape](count, rng), np.int64).reshape(-1, 2)]
    if directed:
        back = ends[rng.random(len(ends)) < 0.6, ::-1]
        ends = np.concatenate([ends, back])
    name = f"{shape}, {weights}, {count} vertices, seed {seed}"
    return Sample(name, count, *ends.T, WEIGHTS[weights](len(ends), rng), directed)


def samples(shape, counts=(1, 2, 7, 40), seeds=(0,), directed=False):
    """One shape under every kind of weight."""
    for weights, count, seed in itertools.product(WEIGHTS, counts, seeds):
        yield sample(shape, weights, count, seed, directed)
