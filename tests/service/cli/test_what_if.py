"""Avoiding, further routes, hops and ranges, on a graph small enough to check by eye."""

import json
import os
from pathlib import Path

import pytest

from oracle_core import Oracle

SQUARE = "a-b:1 b-d:1 a-c:1 c-d:1 a-d:5 d-e:2 x-y:1"


def table(outcome):
    return outcome.out.replace('"', "").splitlines()


@pytest.fixture(params=[(), ("--label-budget", 0)], ids=["labels", "no labels"])
def square(cli, request):
    return cli.oracle(SQUARE, *request.param)


def test_one_pair_avoids(cli, square):
    avoid = "--avoid-edge", "b", "a", "--avoid-vertex", "c"
    assert cli.ok("distance", square, "a", "e", *avoid).out == "7\n"
    assert cli.json("distance", square, "a", "b", "--avoid-direct")["distance"] == 3
    assert cli.ok("distance", square, "a", "e", "--avoid-direct").out == "4\n"
    assert cli.json("route", square, *avoid, "a", "e")["vertices"] == ["a", "d", "e"]
    assert cli.ok("route", square, "a", "e", "--avoid-edge", "d", "e").out == "no path\n"
    assert cli.ok("next-hop", square, "a", "e", *avoid).out == "d\n"
    assert "2 arguments" in cli.refused(2, "route", square, "a", "e", "--avoid-edge", "d")
    assert "'q'" in cli.refused(1, "route", square, "a", "e", "--avoid-vertex", "q")


def test_more_than_one_way(cli, square):
    routes = cli.json("route", square, "a", "e", "--count", 5)["routes"]
    assert [route["distance"] for route in routes] == [4, 4, 7]
    assert cli.ok("route", square, "a", "e", "--count", 2).out.count("distance  4") == 2
    assert cli.ok("next-hop", square, "a", "e", "--all").out == "b\nc\n"
    assert "no path" in cli.ok("next-hop", square, "a", "x").err


def test_tables_of_pairs(cli, square):
    pairs = "--pairs", cli.file("pairs.csv", "source,target", "a,d", "d,e", "a,x")
    assert table(cli.ok("distance", square, *pairs, "--avoid-direct"))[1:] == [
        "a,d,2,2",
        "d,e,,",
        "a,x,,",
    ]
    assert table(cli.ok("next-hop", square, *pairs, "--all"))[1:] == [
        "a,d,b",
        "a,d,c",
        "d,e,e",
        "a,x,",
    ]
    assert table(cli.ok("next-hop", square, *pairs, "--avoid-vertex", "b"))[1] == "a,d,c"
    lines = cli.ok("route", square, *pairs, "--method", "exact").out.splitlines()
    assert [json.loads(line)["distance"] for line in lines] == [2, 2, None]
    assert "second weight" in cli.refused(1, "distance", square, *pairs, "--along", "length")
    ids = cli.file("ids.txt", "a", "e")
    cells = cli.ok(
        "matrix", square, "--sources", ids, "-o", "-", "--avoid-vertex", "b", "--avoid-vertex", "c"
    )
    assert table(cells)[1:] == ["a,0,7", "e,7,0"]


def test_what_is_near(cli, square):
    ids, exact = cli.file("ids.txt", "e", "b"), ("--method", "exact")
    assert table(cli.ok("nearest", square, "a", "x", "--candidates", ids, *exact)) == [
        "source,target,distance",
        "a,b,1",
        "a,e,4",
    ]
    found = cli.ok("within", square, "--sources", ids, "--max-distance", 1, *exact)
    assert table(found)[1:] == ["e,e,0", "b,b,0", "b,a,1", "b,d,1"]
    assert table(cli.ok("reach", square, "e", "x", "--max-distance", 2))[1:] == [
        "e,d,2",
        "e,e,0",
        "x,x,0",
        "x,y,1",
    ]
    assert table(cli.ok("reach", square, "y", "--towards"))[1:] == ["x,y,1", "y,y,0"]
    assert table(cli.ok("neighbors", square, "a")) == [
        "target,weight,edge",
        "b,1,0",
        "c,1,2",
        "d,5,4",
    ]
    assert "either" in cli.refused(2, "reach", square)
    assert "'q'" in cli.refused(1, "within", square, "q", "--max-distance", 1)


def test_an_area_and_lengths_on_a_map(cli, city):
    wall = [[0.03, -1], [0.031, -1], [0.031, 1], [0.03, 1], [0.03, -1]]
    area = cli.file("wall.geojson", json.dumps({"type": "Polygon", "coordinates": [wall]}))
    assert cli.ok("distance", city, 0, 3455, "--avoid-area", area).out == "no path\n"
    pairs = cli.file("pairs.csv", "source,target", "0,3455")
    (row,) = table(cli.ok("distance", city, "--pairs", pairs, "--along", "length"))[1:]
    assert float(row.split(",")[2]) == cli.json("route", city, 0, 3455)["length"]


def test_points_directions_and_isochrones(cli, city):
    oracle, ends = Oracle.open(city), ("0.0105,0.0103", "0.0512,0.0301")
    places = oracle.locate([0.0105, 0.0512], [0.0103, 0.0301])
    assert cli.json("distance", city, *ends)["distance"] == oracle.matrix(places)[0, 1]
    lines = cli.ok("route", city, *ends).out.splitlines()
    steps = oracle.route(*places).steps
    assert all(step.instruction in line for step, line in zip(steps, lines[4:], strict=True))
    assert "swapped" in cli.refused(2, "route", city, "-40,7", 0)
    cli.ok("isochrone", city, ends[0], "--max-distance", 60, "--max-distance", 120, "-o", "a.json")
    areas = [feature["geometry"] for feature in json.loads(Path("a.json").read_text())["features"]]
    assert areas == json.loads(json.dumps([oracle.isochrone(places[0], d) for d in (60, 120)]))


@pytest.mark.parametrize("size", [0, 2**22], ids=["cut short", "overwritten"])
def test_a_job_answers_from_the_file_as_it_was_opened(cli, city, size):
    Path("live.oracle").write_bytes(city.read_bytes())
    os.mkfifo("pairs")
    process = cli.start("distance", "live.oracle", "--pairs", "pairs")
    with Path("pairs").open("w") as pairs:  # The command opens this after the oracle.
        Path("live.oracle").write_bytes(bytes(size))
        pairs.write("source,target\n0,3455\n")
    out, _ = process.communicate(timeout=200)
    assert (process.returncode, float(out.split(",")[-1])) == (
        0,
        Oracle.open(city).distance(0, 3455),
    )


def test_within_takes_a_range_in_metres(cli):
    table = cli.file("roads.csv", "from,to,time,length", "a,b,1,900", "a,c,9,40.25", "c,b,9,50")
    cli.ok("build", table, "-o", "roads.oracle", "--length-column", "length")
    flags = "--max-distance", 100, "--along", "length"
    found = cli.ok("within", "roads.oracle", "a", *flags, "--minimize", "length").out.split()
    assert found[1:] == ["a,a,0", "a,c,40.25", "a,b,90.25"]
    assert "minimize" in cli.refused(2, "within", "roads.oracle", "a", *flags)
