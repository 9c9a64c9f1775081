"""Schedules as users write them, clocks and time zones, and what is refused."""

import pickle
from datetime import UTC, datetime, time, timedelta
from math import inf
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely

from oracle_core import (
    ArgumentError,
    InputError,
    MethodUnavailableError,
    Oracle,
    analysis,
    build,
    example_graph,
    read_graph,
)

HEADER = "source,target,days,start,end,weight\n"
RUSH = HEADER + "a,b,Mo-Fr,07:00,09:30,300\n"
EIGHT, NIGHT = "2026-03-02T08:00", "2026-03-02T23:00"
VADUZ = ZoneInfo("Europe/Vaduz")


@pytest.fixture
def graph_with(tmp_path):
    def read(schedule, **options):
        (tmp_path / "roads.csv").write_text("source,target,weight,m\na,b,100,1000\nb,c,50,500\n")
        path = tmp_path / "schedule.csv"
        if isinstance(schedule, str):
            path.write_text(schedule)
        else:
            pq.write_table(pa.table(schedule), path := tmp_path / "schedule.parquet")
        options = {"weight_column": "weight", "length_column": "m"} | options
        return read_graph(tmp_path / "roads.csv", schedule=path, **options)

    return read


@pytest.fixture(scope="module")
def city():
    return build(example_graph(), threads=1, live=True)


@pytest.mark.parametrize(
    "schedule",
    [
        RUSH,
        HEADER + 'b,a,"mon,Tuesday",7:00,9:30:00,300\n',
        HEADER + "a,b,Sa-Mo,7:00 AM,1:00 pm,300\na,b,Sa-Mo,7:00 AM,1:00 pm,300\n",
        "edge;days;start;end;speed\n0;;07:00;09:30;12,0\n",
        "From,To,Start Time,End Time,km/h\na,b,07:00,09:30,12\n",
        {"edge": [0], "days": ["Mo"], "start": [time(7)], "end": [time(9, 30)], "speed": [12.0]},
        {"edge": [0], "days": [None], "start": ["07:00"], "end": ["09:30"], "weight": [300]},
    ],
)
def test_ways_to_write_one_schedule(graph_with, schedule):
    oracle = build(graph_with(schedule))
    assert oracle.distance("a", "c", depart_at=EIGHT) == 350
    assert oracle.distance("a", "c", depart_at=NIGHT) == oracle.distance("a", "c") == 150
    # Half of the edge lies behind at 07:00.
    assert oracle.distance("a", "b", depart_at="2026-03-02 06:59:10") == 50 + 150


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (
            "a,b,Mo-Fr,07:00,09:30,3\nb,c,,07:00,09:00,3\na,b,Fr,09:00,10:00,4",
            "line 4.*line 2.*Fr 09:00",
        ),
        ("a,b,Su,23:00,01:00,3\na,b,Mo,00:30,02:00,3", "line 3.*overlaps.*line 2"),
        ("a,b,Mo,07:00,08:00,3\nb,a,Mo,07:00,08:00,4", "undirected"),
        ("a,c,Mo,07:00,08:00,3", "line 2: no edge leads from 'a' to 'c'"),
        ("a,z,Mo,07:00,08:00,3", "line 2: no edge"),
        ("a,b,Mo-Fx,07:00,08:00,3", "line 2: the days"),
        ("a,b,1,07:00,08:00,3", "line 2: the days"),
        ("a,b,Mo,7,08:00,3", "line 2: the start"),
        ("a,b,Mo,07:00,25:00,3", "line 2: the end"),
        ("a,b,Mo,07:00,07:00,3", "whole day"),
        ("a,b,Mo,07:00,08:00,-3", "line 2: the weight"),
        ("a,b,Mo,07:00,08:00,", "line 2: the weight"),
    ],
)
def test_faulty_rows_are_refused_with_their_lines(graph_with, rows, message):
    with pytest.raises(InputError, match=message):
        graph_with(HEADER + rows + "\n")


def test_faulty_tables_are_refused(graph_with):
    for table, options, message in [
        ("source,target,dow,start,end,weight\na,b,Mo,07:00,08:00,3\n", {}, "no column days"),
        ("source,target,start,end,weight,speed\na,b,07:00,08:00,3,4\n", {}, "both"),
        ("source,target,start,end\na,b,07:00,08:00\n", {}, "expected a header"),
        ("way,start,end,speed\n1,07:00,08:00,3\n", {}, "OpenStreetMap"),
        ("edge,start,end,speed\n1,07:00,08:00,3\n", {"length_column": None}, "--length-column"),
    ]:
        with pytest.raises(InputError, match=message):
            graph_with(table, **options)
    with pytest.raises(ArgumentError, match="no time zone 'Europe/Vadus'"):
        graph_with(RUSH, timezone="Europe/Vadus")


def test_a_closed_window_holds_the_traveller_until_it_ends(graph_with):
    oracle = build(graph_with(HEADER + "a,b,,07:00,09:00,closed\nb,c,,00:00,24:00,closed\n"))
    assert oracle.distance("a", "b", depart_at=EIGHT) == 3700
    assert oracle.route("a", "b", arrive_by=EIGHT).departure == datetime(2026, 3, 2, 6, 58, 20)
    assert oracle.at(EIGHT).distance("a", "b") == oracle.distance("a", "c", depart_at=NIGHT) == inf


def test_times_are_read_on_the_graphs_clock(graph_with):
    oracle = build(graph_with(RUSH, timezone="Europe/Vaduz"))
    assert oracle.info["timezone"] == "Europe/Vaduz"
    for moment in EIGHT, "2026-03-02T06:00Z", datetime(2026, 7, 6, 5, tzinfo=UTC):
        assert oracle.distance("a", "b", depart_at=moment) == 300
    assert oracle.distance("a", "b", depart_at="2026-03-02T05:00Z") == 100
    route = oracle.route("a", "b", depart_at="2026-03-02T07:00Z")
    assert route.arrival.isoformat() == "2026-03-02T08:05:00+01:00"


def test_a_trip_over_a_change_of_the_clocks(graph_with):
    table = HEADER + "a,b,Su,02:00,03:00,10000\na,b,Su,03:00,04:00,1000\n"
    oracle = build(graph_with(table, timezone="Europe/Vaduz"))
    # In March 02:00 is 03:00, so the first window never comes.
    spring = oracle.route("a", "b", depart_at="2026-03-29T01:59:10")
    assert (spring.distance, spring.arrival) == (550, datetime(2026, 3, 29, 3, 8, 20, tzinfo=VADUZ))
    assert oracle.route("a", "b", arrive_by=spring.arrival).departure == spring.departure
    # In October it lasts for two hours.
    autumn = oracle.route("a", "b", depart_at="2026-10-25T02:00+02:00")
    assert autumn.distance == pytest.approx(7200 + 280)


def test_a_file_with_no_time_zone_says_so(graph_with):
    oracle = build(graph_with(RUSH))
    with pytest.raises(ArgumentError, match=r"no time zone.*--timezone"):
        oracle.distance("a", "b", depart_at="2026-03-02T08:00Z")
    with pytest.raises(ArgumentError, match=r"no time zone.*layer"):
        oracle.update(["b"], ["c"], [9], layer="feed", expires_in=60).at(EIGHT)


def test_a_layer_overrides_the_schedule_until_it_expires(graph_with):
    oracle = build(graph_with(HEADER + "a,b,,00:00,24:00,300\n", timezone="UTC"))
    oracle = oracle.update(["a"], ["b"], [1000], layer="jam", expires_in=3600)
    oracle = oracle.update(["a", "b"], ["b", "c"], [600, 70], layer="works", expires_in=7200)
    first, second = (oracle.layers[name].expires_at for name in ("jam", "works"))
    for moment, seconds, held in [
        (first - timedelta(seconds=2000), 1070, 1070),
        (first - timedelta(seconds=500), 500 + 300 + 70, 1070),
        (second - timedelta(seconds=300), 300 + 150 + 50, 670),
        (second + timedelta(seconds=1), 350, 350),
    ]:
        route = oracle.route("a", "c", depart_at=moment)
        assert route.distance == pytest.approx(seconds, abs=1e-3)
        assert oracle.distance("a", "c", arrive_by=route.arrival) == pytest.approx(
            seconds, abs=1e-3
        )
        assert oracle.at(moment).distance("a", "c") == held


def test_new_edges_and_vertices_have_no_schedule(graph_with):
    oracle = build(graph_with(RUSH)).update(["c"], ["d"], [7], add=True, lengths=[9])
    assert oracle.distance("a", "d", depart_at=EIGHT) == oracle.at(EIGHT).distance("a", "d") == 357


def test_views_pickle_and_are_not_saved(graph_with, tmp_path):
    build(graph_with(RUSH)).save(tmp_path / "rush.oracle")
    oracle = Oracle.open(tmp_path / "rush.oracle")
    for view in oracle.at(EIGHT), oracle.under(depart_at=EIGHT, minimize="length"):
        assert pickle.loads(pickle.dumps(view)).distance("a", "c") == 350
        with pytest.raises(MethodUnavailableError, match="view"):
            view.save(tmp_path / "view.oracle")


@pytest.mark.parametrize(
    "moment",
    [
        "2026-03-02 08:00",
        "2026-03-02T09:00 02:00",
        "2026-03-02 09:00:00.0 0200",
        np.datetime64(EIGHT),
    ],
)
def test_ways_to_write_a_time(graph_with, moment):
    oracle = build(graph_with(RUSH, timezone="Europe/Vaduz"))
    assert oracle.route("a", "c", depart_at=moment).departure == datetime(
        2026, 3, 2, 8, tzinfo=VADUZ
    )


@pytest.mark.parametrize("moment", ["08:00", "Monday", 1772438400, "0001-01-01T00:00"])
def test_what_is_no_time_is_refused(city, moment):
    with pytest.raises(ArgumentError, match="depart_at must be a date and time"):
        city.distance(0, 1, depart_at=moment)


@pytest.mark.parametrize("name", ["depart_at", "arrive_by", "minimize"])
def test_a_query_that_cannot_honour_a_condition_names_it(city, name):
    view = city.under(**{name: "length" if name == "minimize" else EIGHT})
    queries = [
        lambda: view.shortest_routes(0, 99),
        lambda: view.alternatives(0, 999),
        lambda: view.count_routes(0, 99),
        lambda: view.all_routes(0, 99),
        lambda: view.all_next_hops(0, 99),
        lambda: view.neighbors(0),
        lambda: view.distances([0], [1], avoid_direct=True),
        lambda: view.distances_to([0]),
        lambda: view.within([0], 60, reverse=True),
        lambda: view.isochrone(0, 60, reverse=True),
        lambda: view.trip([0, 5, 99]),
        lambda: view.match([0.01, 0.011], [0.01, 0.01]),
        lambda: analysis.closeness(view, vertices=[0]),
        lambda: analysis.eccentricity(view),
        lambda: analysis.diameter(view),
        lambda: analysis.distance_histogram(view),
        lambda: analysis.betweenness(view, samples=2),
        lambda: analysis.edge_loads(view, [0], [99], [1]),
    ]
    if name == "arrive_by":
        queries += [lambda: view.matrix([0, 1]), lambda: view.legs([0, 50, 99])]
    if name != "depart_at":
        queries.append(lambda: view.isochrone(0, 60))
    for query in queries:
        with pytest.raises(MethodUnavailableError, match=f"cannot take {name}"):
            query()


def test_conditions_that_do_not_fit(city, graph_with):
    with pytest.raises(ArgumentError, match="either depart_at or arrive_by"):
        city.route(0, 1, depart_at=EIGHT, arrive_by=NIGHT)
    with pytest.raises(ArgumentError, match="minimize is"):
        city.route(0, 1, minimize="metres")
    with pytest.raises(MethodUnavailableError, match="--length-column"):
        build(graph_with(RUSH, length_column=None)).route("a", "b", minimize="length")


def test_the_example_city_has_a_rush_hour(city):
    assert city.distance(0, 3455, depart_at=NIGHT) == city.distance(0, 3455)
    assert city.distance(0, 3455, depart_at=EIGHT) == city.at(EIGHT).distance(0, 3455)
    assert city.distance(0, 3455, depart_at=EIGHT) > 1.5 * city.distance(0, 3455)
    (start,) = city.locate(0.0301, 0.0122)
    for moment, still in (NIGHT, city), (EIGHT, city.at(EIGHT)):
        areas = city.isochrone(start, 200, depart_at=moment), still.isochrone(start, 200)
        one, other = map(shapely.geometry.shape, areas)
        assert one.symmetric_difference(other).area < 1e-4 * one.area


def test_each_leg_starts_when_the_last_one_ends(city):
    stops = city.locate([0.004, 0.06, 0.01], [0.004, 0.04, 0.04])
    one, other = city.legs(stops, depart_at="2026-03-02T06:55")
    assert one.arrival == other.departure
    assert other.distance == pytest.approx(city.distance(*stops[1:], depart_at=one.arrival))
    assert one.segments.distances.sum() == pytest.approx(one.distance)
