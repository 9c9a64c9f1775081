import numpy as np
import pytest

from oracle_core.base.arrays import INFINITY
from oracle_core.base.tasks import ignore
from oracle_core.errors import OracleFileError
from oracle_core.indexes.landmarks import guides
from oracle_core.indexes.landmarks.index import check_guides
from tests.support.families import SHAPES, Sample, sample, samples


def ruled_out(graph, rank):
    pairs = np.ndindex(graph.truth.shape)
    return ~np.reshape([guides.may_reach(rank, *pair) for pair in pairs], graph.truth.shape)


@pytest.mark.parametrize("shape", SHAPES)
def test_ranks_rule_out_no_path_and_potentials_never_overestimate(shape):
    for graph in samples(shape, counts=(1, 7, 30), directed=True):
        built = guides.build(graph.adjacency, ignore)
        check_guides(built, graph.count)
        assert (graph.truth[ruled_out(graph, built.rank)] == INFINITY).all(), graph
        potential = built.potential.astype(np.int64)
        assert ((potential - potential[:, None]).max(axis=2, initial=0) <= graph.truth).all(), graph


def test_ranks_rule_out_most_pairs_of_a_dag_that_have_no_path():
    citing = np.repeat(np.arange(1, 150), 4)
    cited = np.random.default_rng(0).integers(citing)
    graph = Sample("citations", 150, citing, cited, np.ones_like(cited), directed=True)
    rank, _ = guides.build(graph.adjacency, ignore)
    assert ruled_out(graph, rank).sum() > 0.8 * (graph.truth == INFINITY).sum()


@pytest.mark.parametrize(
    ("field", "damage"),
    [("rank", lambda a: a[:, 1:]), ("potential", lambda a: a[1:]), ("potential", lambda a: -a)],
)
def test_check_refuses_damage(field, damage):
    built = guides.build(sample("grid", "uniform", 30, directed=True).adjacency, ignore)
    with pytest.raises(OracleFileError, match=field):
        check_guides(built._replace(**{field: damage(getattr(built, field))}), 30)
