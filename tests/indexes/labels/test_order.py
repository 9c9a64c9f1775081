"""Graphs on which a count of hops says nothing about the best order."""

import numpy as np
import pytest

from oracle_core.base.tasks import ignore, in_turn
from oracle_core.indexes.labels import build, survey
from oracle_core.indexes.labels.slots import to_slots
from tests.support.families import SHAPES, Sample, sample


def entries_a_slot(graph):
    index, _ = build.build(graph.adjacency, None, graph.directed, 256, in_turn, ignore)
    assert index.complete
    return len(index.labels.hub) / len(index.labels.record)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("children", [2, 6])
def test_a_balanced_tree_gets_labels_no_longer_than_it_is_deep(children, directed):
    child = np.arange(1, 20_000)
    ends = np.array([child, (child - 1) // children])
    ends = np.concatenate([ends, ends[::-1]], axis=1) if directed else ends
    graph = Sample("tree", 20_000, *ends, np.ones_like(ends[0]), directed)
    inner_share, depth = 1 / children, np.log(20_000) / np.log(children)
    assert entries_a_slot(graph) < inner_share * (depth + 2)


@pytest.mark.parametrize("share", [0.01, 0.3])
def test_a_depot_with_heavy_links_leaves_the_labels_of_a_grid_as_they_were(share):
    grid = sample("grid", "uniform", 3600)
    links = np.arange(int(share * 3600))
    columns = grid.sources, grid.targets, grid.weights
    added = links, np.full_like(links, 3600), np.full_like(links, 10**5)
    with_depot = Sample("depot", 3601, *map(np.append, columns, added))
    assert entries_a_slot(with_depot) < 1.3 * entries_a_slot(grid)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("shape", SHAPES)
def test_a_survey_of_every_vertex_counts_the_hubs_that_nothing_outranks(
    monkeypatch, shape, directed
):
    monkeypatch.setattr(survey, "_TREES_PER_LOOK", 1000)
    graph = sample(shape, "tied", 30, directed=directed)
    slotted = to_slots(graph.adjacency, directed)
    order = np.random.default_rng(0).permutation(slotted.inner)
    truth, hubs = graph.truth[np.ix_(order, order)], 0
    for distance in (truth, truth.T)[: 1 + directed]:
        for vertex, hub in zip(*np.nonzero(distance < 2**61), strict=True):
            hubs += not (
                distance[vertex, :hub] + distance[:hub, hub] == distance[vertex, hub]
            ).any()
    measured = survey.Survey(slotted)
    measured.look(100, ignore)
    assert measured.entries(order) == hubs, graph
