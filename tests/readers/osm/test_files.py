"""A map's file as editors and servers write it: its order, versions, encodings and faults."""

import gzip
import math
import sys

import osmium
import pytest

from oracle_core import InputError, OracleError
from oracle_core.graph.graph import simple_of
from tests.readers.osm.test_read import ELSEWHERE
from tests.readers.views import distances_of, ids_of, lengths_of
from tests.support.maps import node, osm, way

SHORT_CUT = node(1, 0), node(2, 50), way(1, [1, 2])


def test_any_order_and_an_editors_new_nodes(read):
    text = osm(way(-1, [7, -2, 3]), way(5, [-2, 9]), *(node(n, 9 * n) for n in (9, 7, -2, 3)))
    assert sorted(ids_of(read(gzip.compress(text.encode())))) == ["-2", "3", "7", "9"]


def versioned(element, version, more=""):
    return element.replace(">", f' version="{version}" {more}>', 1)


@pytest.mark.parametrize("suffix", ["osm", "osh.pbf"])
@pytest.mark.parametrize(
    ("later", "metres"),
    [
        (versioned(way(1, [1, 2]), 1), 50),
        (versioned(way(1, [], ""), 2, 'visible="false"'), None),
        (versioned(way(1, [1, 2], "building=yes"), 2), None),
        (versioned(way(1, [1, 2], "highway=residential access=no"), 2), None),
        (versioned(node(2, 70), 2), 70),
        ('<node id="2" version="2" visible="false"/>', None),
    ],
)
def test_only_the_latest_version_counts(read, tmp_path, later, metres, suffix):
    earlier = [versioned(element, 1) for element in SHORT_CUT]
    for elements in [*earlier, later], [*earlier[:2], later, earlier[2]]:
        content = osm(*elements, *ELSEWHERE)
        if suffix != "osm":
            content = as_pbf(content, tmp_path / f"map.{suffix}")
        assert lengths_of(read(content)).get(("1", "2")) == pytest.approx(metres, abs=0.02)


def test_a_barrier_in_a_later_version_counts(read):
    nodes = [versioned(node(n, 10 * n), 1) for n in (1, 2, 3)]
    later = versioned(node(2, 20, tagged="barrier=bollard"), 2)
    assert distances_of(read(osm(*nodes, later, way(1, [1, 2, 3]))))(1, 3) == math.inf


def as_pbf(text, path, format=""):
    with osmium.SimpleWriter(osmium.io.File(str(path), format), overwrite=True) as writer:
        for entity in osmium.FileProcessor(osmium.io.FileBuffer(text.encode(), "osm")):
            writer.add(entity)
    return path.read_bytes()


@pytest.mark.parametrize("deleted", range(3))
def test_what_an_editor_has_deleted_is_gone(read, deleted):
    elements = list(SHORT_CUT)
    elements[deleted] = versioned(elements[deleted], 1, "action='delete'")
    assert ids_of(read(osm(*elements, *ELSEWHERE))) == ["98", "99"]


def edited_map(declared="UTF-8", root=""):
    return (
        f'<?xml version="1.0" encoding="{declared}"?>\n<osm version="0.6"{root}>\n'
        + "\n".join(
            [node(1, 0), node(2, 50), node(3, 90), way(1, [1, 2], "highway=primary name=Œuf")]
        )
        + versioned(way(2, [2, 3]), 1, 'action="delete"')
        + "</osm>"
    )


@pytest.mark.parametrize(
    "content",
    [
        edited_map().encode(),
        edited_map("UTF-16").encode("utf-16"),
        edited_map().encode("utf-16"),
        edited_map("utf-16").encode(),
        edited_map("windows-1252").encode("cp1252"),
        b"\r\n" + edited_map().encode(),
        edited_map(root=' xmlns="http://openstreetmap.org/osm/0.6"').encode(),
    ],
    ids=["plain", "UTF-16", "saved again", "from .NET", "cp1252", "pasted", "namespace"],
)
def test_a_map_is_the_same_however_it_was_saved(read, content):
    graph = read(content, encoding="cp1251")  # Which is for a table beside it.
    assert ids_of(graph) == ["1", "2"]
    assert simple_of(graph).streets.letters.tobytes().decode() == "Œuf"


def test_ways_that_carry_their_positions(read, tmp_path):
    text = osm(way(1, [1, 2])).replace('ref="1"', 'ref="1" lon="0" lat="0"')
    text = text.replace('ref="2"', 'ref="2" lon="0.001" lat="0"')
    for content in text, as_pbf(text, tmp_path / "map.pbf", "pbf,locations_on_ways=true"):
        assert lengths_of(read(content))["1", "2"] == 111.2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (osm(*ELSEWHERE)[:-20], "cut short"),
        (osm(node(1, 0)), "no road"),
        (osm(way(1, [1, 2])), "no road"),
        (osm(node(1, 0), way(1, [1])), "no road"),
        (osm(*ELSEWHERE).replace("\n", '<!DOCTYPE osm [<!ENTITY a "b">]>', 1), "entities"),
        (osm('<node id="1" lon="east" lat="0"/>'), "not OpenStreetMap"),
        (edited_map().encode("cp1252"), r"line \d: is not UTF-8 text; save it as UTF-8$"),
        (
            osm(*ELSEWHERE, "<remark> runtime error: Query timed out </remark>"),
            "^[^(]*incomplete.*'Query timed out'",
        ),
        (osm(*ELSEWHERE, "<error>Too slow</error>"), "incomplete.*'Too slow'"),
        ('{"osm3s": {}, "elements": [{"type": "node", "id": 1}]}', "download XML"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_cut_short_pbf(shared_data, read):
    with pytest.raises(InputError, match="cut short"):
        read((shared_data / "graphs/monaco.osm.pbf").read_bytes()[:-100])


def test_without_the_extra(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "osmium", None)
    monkeypatch.delitem(sys.modules, "oracle_core.readers.osm.read", raising=False)
    monkeypatch.delitem(sys.modules, "oracle_core.readers.osm.extract", raising=False)
    with pytest.raises(OracleError, match=r"\[osm\]"):
        read(osm(*ELSEWHERE))
