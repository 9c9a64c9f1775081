import io
import itertools
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from shapely.geometry import Point, shape

from examples import accessibility, delivery_plan
from oracle_core import build, read_graph
from tests.support.families import sample
from tests.support.places import metres_apart, placed_sample, street_with_stub
from tests.support.server import ROOT

STOPS = """name,lat,lon,demand
NA,43.7315,7.4206,0
007,43.7395,7.4276,2
Fontvieille,43.7277,7.4155,2
Larvotto,43.7480,7.4371,3
Larvotto again,43.7480,7.4371,1
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "stops.csv").write_text(STOPS)
    return tmp_path


def _run(name):
    command, env = [sys.executable, ROOT / "examples" / name], os.environ | {"PYTHONPATH": ROOT}
    result = subprocess.run(command, env=env, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr
    return result.stdout


def _assert_sound(folder, names, demands, capacity):
    features = json.loads((folder / "plan.geojson").read_text())["features"]
    tours = [each for each in features if each["geometry"]["type"] == "LineString"]
    places = {f["properties"]["name"]: f["geometry"]["coordinates"] for f in features[len(tours) :]}
    assert list(places) == names
    visits = [name for tour in tours for name in tour["properties"]["stops"][1:-1]]
    assert sorted(visits) == sorted(names[1:])
    for tour in tours:
        line, facts = tour["geometry"]["coordinates"], tour["properties"]
        assert (line[0], facts["stops"][0], facts["stops"][-1]) == (line[-1], names[0], names[0])
        assert [leg[-1][:6] for leg in facts["directions"]] == ["Arrive"] * len(facts["stops"][1:])
        assert facts["load"] == sum(demands[names.index(n)] for n in facts["stops"]) <= capacity
        assert metres_apart([places[n] for n in facts["stops"]], line).min(axis=1).max() < 200
        assert metres_apart(line[:-1], line[1:]).trace() == pytest.approx(facts["metres"], rel=2e-3)


def test_a_delivery_plan_with_no_arguments(folder):
    assert "Van 1: " in _run("delivery_plan.py")
    _assert_sound(folder, list(range(41)), delivery_plan.made_up_stops()["demand"], 25)


def test_a_delivery_plan_on_a_real_map(folder, shared_data):
    delivery_plan.main([str(shared_data / "graphs/monaco.osm.pbf"), "stops.csv", "--capacity", "4"])
    stops = pd.read_csv(io.StringIO(STOPS), keep_default_na=False)
    _assert_sound(folder, stops["name"].tolist(), stops["demand"], 4)


def test_one_van_takes_the_quickest_tour_on_one_way_streets():
    graph = sample("clique", "uniform", 7, directed=True)
    oracle, points = placed_sample(graph)
    stops = pd.DataFrame(points, columns=["lon", "lat"])
    tour = delivery_plan.plan(oracle, stops, vans=1, capacity=6)["features"][0]["properties"]
    orders = itertools.permutations(range(1, 7))
    assert tour["seconds"] == min(graph.truth[[0, *order], [*order, 0]].sum() for order in orders)


def test_accessibility_with_no_arguments():
    printed = _run("accessibility.py")
    assert "within_15_minutes" in printed
    assert "[3456 rows x 9 columns]" in printed


def test_accessibility_agrees_with_brute_force():
    graph = sample("grid", "uniform", 49)
    oracle, points = placed_sample(graph)
    sites = [3, 40, 17, 17, 25]
    facilities = pd.DataFrame(points[sites], columns=["lon", "lat"]).assign(name=list("vwxyz"))
    table, truth = accessibility.accessibility(oracle, facilities, 15), graph.truth[:, sites]
    assert table.index.tolist() == list(range(49))
    assert table[["lon", "lat"]].to_numpy().tolist() == points.tolist()
    names = np.array(list("vwxyz"))[np.argsort(truth, kind="stable")[:, :3]]
    assert table.filter(like="facility_").to_numpy().tolist() == names.tolist()
    assert (table.filter(regex="^minutes_").to_numpy() == np.sort(truth)[:, :3] / 60).all()
    assert table["within_15_minutes"].tolist() == (truth <= 900).sum(axis=1).tolist()


def test_a_facility_out_of_reach_is_missing_and_not_the_last_one():
    facilities = pd.DataFrame({"lon": [1.5], "lat": [42.5]})
    table = accessibility.accessibility(street_with_stub(), facilities, 15)
    assert table.notna().sum(axis=1).to_dict() == {"a": 5, "b": 5, "end": 3}
    assert table["within_15_minutes"].tolist() == [1, 1, 0]


def test_accessibility_from_an_oracle_of_a_real_map(shared_data):
    oracle = build(read_graph(shared_data / "graphs/monaco.osm.pbf", profile="foot"))
    oracle.save("monaco.oracle")
    accessibility.main(
        ["monaco.oracle", "stops.csv", "--minutes", "5", "-o", "table.csv", "--areas", "areas.json"]
    )
    table = pd.read_csv("table.csv", index_col="vertex", keep_default_na=False)
    assert table.index.tolist() == oracle.ids.tolist()
    at_007 = table.loc[oracle.snap(7.4276, 43.7395).vertices[0]]
    assert (at_007["facility_1"], float(at_007["minutes_1"]) < 1) == ("007", True)
    areas = json.loads(Path("areas.json").read_text())["features"]
    holding = [a for a in areas if shape(a["geometry"]).contains(Point(at_007.lon, at_007.lat))]
    assert [area["properties"]["name"] for area in holding] == ["007"]
    assert at_007["within_5_minutes"] == 1


@pytest.mark.parametrize(
    ("example", "table", "words"),
    [
        (delivery_plan, "lon,lat\n42.5,1.5\n42.5,1.51", "swapped"),
        (delivery_plan, "x,y\n1.5,42.5\n1.51,42.5", "lon and lat"),
        (delivery_plan, "lon,lat,demand\n1.5,42.5,0\n1.51,42.5,26", "--capacity"),
        (delivery_plan, "lon,lat,demand\n1.5,42.5,0\n1.51,42.5,0.5", "whole number"),
        (accessibility, "lon,lat\n42.5,1.5", "swapped"),
        (accessibility, "lon,lat", "a row or more"),
    ],
)
def test_bad_input_gets_a_message(folder, capsys, example, table, words):
    street_with_stub().save("street.oracle")
    (folder / "stops.csv").write_text(table)
    with pytest.raises(SystemExit, match="1"):
        example.main(["street.oracle", "stops.csv"])
    assert words in capsys.readouterr().err
