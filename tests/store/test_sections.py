"""The table of sections: pinned names, older versions, absent sections, and building again."""

import json
from dataclasses import replace
from typing import NamedTuple, get_type_hints

import numpy as np
import pytest

from oracle_core import Graph, MethodUnavailableError, Oracle, build
from oracle_core.base.arrays import Int32s
from oracle_core.contents import open_contents
from oracle_core.graph.layout import reverse
from oracle_core.indexing import with_indexes
from oracle_core.oracle import engine_of
from oracle_core.store.container import Section
from oracle_core.store.sections import SECTIONS, Kind
from tests.release.golden_files import FOLDER, GOLDEN, IDS
from tests.support.families import sample
from tests.support.oracles import true_distances


class Renamed(NamedTuple):
    ends: Int32s
    count: int


def attributes(layout, prefix=""):
    """The dotted path of each array and integer."""
    for name, annotation in get_type_hints(layout).items():
        if hasattr(annotation, "_fields"):
            yield from attributes(annotation, f"{prefix}{name}.")
        else:
            yield prefix + name


@pytest.mark.parametrize("name", SECTIONS)
def test_every_field_has_a_stored_name(name):
    kind = SECTIONS[name]
    assert sorted(kind.paths.values()) == sorted(attributes(kind.layout))
    assert set(kind.upgrades) == set(range(1, kind.version))


def test_a_rename_in_the_code_leaves_the_file_alone_and_an_old_version_is_upgraded():
    upgrades = {1: lambda fields: fields | {"count": len(fields["heads"])}}
    kind = Kind(Renamed, "heads=ends count", print, version=2, upgrades=upgrades)
    old = Section(1, {"heads": np.array([4, 5], np.int32)})
    index = kind.read(old)
    assert (index.ends.tolist(), index.count) == ([4, 5], 2)
    assert (kind.write(index).version, list(kind.write(index).fields)) == (2, ["heads", "count"])
    assert [kind.can_read(version) for version in (1, 2, 3)] == [True, True, False]


@pytest.mark.parametrize("file", ["city.11111.oracle", "one-way.11.oracle", "city.1111111.oracle"])
def test_indexes_may_be_absent_and_are_built_again_from_the_stored_graph(file, tmp_path):
    name, path = file.split(".")[0], tmp_path / "bare.oracle"
    stored = open_contents(FOLDER / file)
    absent = {key: None for key, kind in SECTIONS.items() if kind.builder and kind.over == "nodes"}
    Oracle(replace(stored, mapped=None, **absent)).save(path)
    bare, truth = Oracle.open(path), true_distances(GOLDEN[name])
    assert np.array_equal(bare.matrix(IDS[name]), truth)
    with pytest.raises(MethodUnavailableError):
        bare.distance(*IDS[name][:2], method="tree")
    again = Oracle(with_indexes(open_contents(path), threads=1))
    assert not engine_of(again).offers["auto"].searches
    assert np.array_equal(again.matrix(IDS[name]), truth)
    assert json.dumps(again.info["trees"]) == json.dumps(Oracle(stored).info["trees"])


@pytest.mark.parametrize("directed", [False, True])
def test_a_file_keeps_every_row_as_written(directed, tmp_path):
    rows = [("a", "b", 2), ("b", "a", 2.00001), ("a", "b", 1e300), ("c", "c", 0), ("b", "c", 3)]
    *ends, weights = zip(*rows, strict=True)
    if directed:
        weights = 2, 4, 1e300, 0, 3
    build(Graph.from_edges(*ends, weights, directed=directed)).save(tmp_path / "rows.oracle")
    engine = engine_of(Oracle.open(tmp_path / "rows.oracle"))
    topology, metric = engine.contents.topology, engine.contents.metric
    assert [tuple(engine.ids.ids_of(end)) for end in topology[:2]] == ends
    assert tuple(metric.weight) == weights
    assert engine.contents.resolution.value == 1


def test_incoming_arcs_are_the_outgoing_ones_turned_round():
    graph = sample("sparse", "uniform", 40, directed=True)
    incoming, arc = reverse(graph.adjacency)
    assert np.array_equal(incoming.weight, graph.adjacency.weight[arc])
    for head in range(40):
        span = slice(*incoming.first_out[head : head + 2])
        tails = [tail for tail in range(40) if tail != head and graph.lightest[tail, head] < 2**61]
        assert incoming.head[span].tolist() == tails
        assert incoming.weight[span].tolist() == graph.lightest[tails, head].tolist()
