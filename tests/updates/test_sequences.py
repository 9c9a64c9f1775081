"""Long runs of random changes, with SciPy's answers on the changed graph after each."""

import numpy as np
import pytest

from oracle_core import Oracle
from tests.support.changing import Changing
from tests.support.families import SHAPES, WEIGHTS, sample


def follow(graph, steps, seed, folder):
    rng = np.random.default_rng(seed)
    graph.assert_all_agree(rng)
    for _ in range(steps):
        graph.change_at_random(rng)
        if rng.random() < 0.15:
            graph.oracle.save(folder / "step.oracle")
            graph.oracle = Oracle.open(folder / "step.oracle")
        graph.assert_all_agree(rng, routes=3)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("shape", SHAPES)
def test_a_live_oracle_follows_its_graph(shape, directed, tmp_path):
    budgets = [None, None, 2, None, 0, 3]
    for seed, (weights, budget) in enumerate(zip(WEIGHTS, budgets, strict=True)):
        edges = sample(shape, weights, 12 if shape == "clique" else 30, directed=directed)
        graph = Changing(edges, lengths=seed % 2, live=True, label_budget=budget)
        follow(graph, 20, seed, tmp_path)
        assert graph.oracle.info["labels"] == "separators"


@pytest.mark.parametrize("count", [1, 2])
def test_the_smallest_graphs_gain_edges(count, tmp_path):
    follow(Changing(sample("path", "unit", count), live=True), 25, 0, tmp_path)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("shape", ["grid", "islands"])
def test_any_other_oracle_is_built_again(shape, directed, tmp_path):
    graph = Changing(sample(shape, "zeros", 30, directed=directed), lengths=directed, k=3)
    follow(graph, 12, 0, tmp_path)
    info = graph.oracle.info
    assert (info["labels"], info["live"], info["k"]) == ("hubs", False, None if directed else 3)
