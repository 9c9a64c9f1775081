"""OpenStreetMap's rules that hold only at times, and schedules on a map."""

from datetime import datetime
from math import inf

import pytest
from opening_hours import OpeningHours

from oracle_core import InputError, Oracle, UnmatchedWarning
from oracle_core.readers.osm.hours import opening_hours
from oracle_core.travel import guides
from tests.support.maps import locate, map_oracle, node, restriction, town, way

RUSH, NOON, NIGHT = (f"2026-03-02T{clock}" for clock in ("08:00", "12:00", "23:00"))
SATURDAY, JULY = "2026-03-07T08:00", "2026-07-06T12:00"
LEFT_AT_22 = "from:w2122 via:n22 to:w2232"


@pytest.fixture(autouse=True)
def _guides_at_once(monkeypatch):
    monkeypatch.setattr(guides, "_SWEEPS_A_GUIDE", 0)


def views(oracle, moment):
    return [oracle] if moment is None else [oracle.under(depart_at=moment), oracle.at(moment)]


def takes(oracle, moment, *vertices):
    """Whether the best route passes just these vertices, on which every kind of view agrees."""
    ends = vertices[0], vertices[-1]
    routes = [view.route(*ends) for view in views(oracle, moment)]
    for view in views(oracle, moment):
        assert view.matrix(ends[:1], [ends[1]] * 30)[0, 0] == pytest.approx(routes[0].distance)
    (answer,) = {route.vertices == list(vertices) for route in routes}
    return answer


def street(folder, tags, **options):
    """Node 2 to node 3 is the tagged way, and the only one between them."""
    nodes = [node(number, 90 * number) for number in range(1, 5)]
    ways = way(1, [1, 2]), way(2, [2, 3], f"highway=residential {tags}"), way(3, [3, 4])
    return map_oracle(folder, *nodes, *ways, **options)


@pytest.mark.parametrize(
    "tags",
    [
        "restriction:conditional=no_left_turn~@~(Mo-Fr~07:00-09:00,16:00-18:00)",
        "restriction:motorcar:conditional=no_left_turn@Mo-Fr~07:00-09:00",
        "restriction=no_left_turn hour_on=7:00 hour_off=09:00 day_on=Monday day_off=Friday",
        "restriction=no_left_turn restriction:conditional=none~@~(09:00-07:00);~none~@~(Sa,Su)",
        "restriction:conditional=no_left_turn~@~(Mo-Fr~07:00-09:00;~Mo-Fr~16:00-18:00)",
        "restriction=no_left_turn hour_on=7 hour_off=9 day_on=mon day_off=fri "
        "date_on=2026-01-01 date_off=2026-12-31",
    ],
)
def test_a_timed_turn_ban(tmp_path, tags):
    built = map_oracle(tmp_path, *town({2131: "access=no"}), restriction(1, LEFT_AT_22, tags))
    built.save(tmp_path / "town.oracle")
    oracle = Oracle.open(tmp_path / "town.oracle")
    changed = oracle.update([43], [44], [99]), oracle.update([11], [44], [999], add=True)
    for each in oracle, *changed:
        found = [takes(each, moment, 21, 22, 32) for moment in (None, RUSH, NOON, SATURDAY)]
        assert found == [False, False, True, True]
    assert oracle.route(21, 32, minimize="length").length > 401
    assert oracle.route(21, 32, minimize="length", depart_at=NOON).length < 401
    # What counts is when the route gets there.
    assert oracle.route(21, 32, depart_at="2026-03-02T08:59:40").vertices == [21, 22, 32]
    assert oracle.route(21, 32, depart_at="2026-03-02T06:59:40").vertices != [21, 22, 32]
    ends = locate(oracle, (100, 200), (200, 300))
    assert oracle.route(*ends, depart_at=NOON).vertices == [22]
    assert oracle.route(*ends, arrive_by=NOON).vertices == [22]
    assert oracle.route(*ends, depart_at=RUSH).vertices != [22]


def test_timed_bans_via_a_way_and_only_signs(tmp_path):
    hours = "~@~(07:00-09:00)"
    oracle = map_oracle(
        tmp_path,
        *town({2131: "access=no", 2232: "access=no", 1222: "access=no"}),
        restriction(
            1, "from:w2122 via:w2223 to:w2333", f"restriction:conditional=no_left_turn{hours}"
        ),
        restriction(
            2, "from:w4142 via:n42 to:w3242", f"restriction:conditional=only_right_turn{hours}"
        ),
    )
    for moment, is_open in (None, False), (RUSH, False), (NOON, True):
        assert takes(oracle, moment, 21, 22, 23, 33) == is_open
        assert takes(oracle, moment, 22, 23, 33)
        assert takes(oracle, moment, 41, 42, 43) == is_open


@pytest.mark.parametrize(
    ("profile", "tags", "closed"),
    [
        ("car", "motor_vehicle:conditional=no~@~(22:00-06:00)", [NIGHT]),
        ("car", "access:conditional=no~@~(Mo-Fr~10:00-19:00)", [None, NOON, JULY]),
        ("car", "access=no access:conditional=yes~@~(22:00-06:00;~Sa)", [None, RUSH, NOON, JULY]),
        ("car", "access:conditional=no~@~(Nov-Apr)", [RUSH, NOON, NIGHT, SATURDAY]),
        ("car", "access:conditional=no~@~snow", []),
        ("car", "motorcar=yes access:conditional=no~@~(22:00-06:00)", []),
        ("car", "hgv:conditional=no~@~(22:00-06:00)", []),
        ("car", "vehicle:conditional=no~@~(22:00-06:00~AND~weight>7.5)", []),
        ("truck", "vehicle:conditional=no~@~(22:00-06:00~AND~weight>7.5)", [NIGHT]),
        ("truck", "access:conditional=no~@~(maxweight>7.5)~AND~22:00-06:00", [NIGHT]),
        ("truck", "maxheight:conditional=3.5~@~(22:00-06:00)", [NIGHT]),
        ("car", "oneway:conditional=-1~@~(Mo-Fr~07:00-09:00)", [RUSH]),
        (
            "car",
            "oneway=reversible oneway:conditional=yes~@~(0:00-9:00);-1~@~(9:00-24:00)",
            [None, NOON, NIGHT, JULY],
        ),
        ("foot", "foot:conditional=no~@~(22:00-06:00)", [NIGHT]),
    ],
)
def test_when_a_road_is_closed(tmp_path, profile, tags, closed):
    oracle = street(tmp_path, tags, profile=profile)
    moments = None, RUSH, NOON, NIGHT, SATURDAY, JULY
    assert [moment for moment in moments if not takes(oracle, moment, 1, 2, 3, 4)] == closed


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("Mo - Fr 07:00 – 09:00", "Mo-Fr 07:00-09:00"),
        ("Sep-Jun Mo-Fri 07:00-17:30", "Sep-Jun Mo-Fr 07:00-17:30"),
        ("Monday-friday 7am-6:30pm", "Mo-Fr 07:00-18:30"),
        ("2026-03-01 - 2026-06-15", "2026 Mar 01-2026 Jun 15"),
        ("2026 feb-2026 april", "2026 Feb 01-2026 Apr 30"),
        ("2026 June 01-2026 December 31", "2026 Jun 01-2026 Dec 31"),
        ("15 Aug-15 Jun", "Aug 15-Jun 15"),
        ("10.00-20.00,22.30-07.00", "10:00-20:00,22:30-07:00"),
        ("Mo-Fr 00:00-07:00 17:00-24:00", "Mo-Fr 00:00-07:00,17:00-24:00"),
        ("Mo-Fr 07:00-14:00,", "Mo-Fr 07:00-14:00"),
        ("Mo-Fr 19:00-24:00,Sa-Su", "Mo-Fr 19:00-24:00; Sa-Su"),
        ("on school days 07:00-15:30", "Mo-Fr 07:00-15:30"),
        ("08:00-17:00 School Days", "Mo-Fr 08:00-17:00"),
        (
            "Mo-Fr 06:30-09:00;16:00-18:30; Sa 09:00-12:00",
            "Mo-Fr 6:30-9:00,16:00-18:30; Sa 9:00-12:00",
        ),
        ("mo-fr;7:00-17:00", "Mo-Fr 07:00-17:00"),
        ("Mo-Fr 07:00-18:00; We 07:00-12:00", "Mo,Tu,Th,Fr 07:00-18:00; We 07:00-12:00"),
        ("Mo-Fr 07:00-18:00; We off; 20:00-21:00", "20:00-21:00"),
        *((text, None) for text in ("winter", "when flashing", '"by notice"', "Mo-Fr 7 to 9", "")),
    ],
)
def test_hours_as_mappers_write_them(written, meant):
    def times(text):
        year = datetime(2026, 1, 1), datetime(2027, 1, 1)
        return text and [each[:3] for each in OpeningHours(text).intervals(*year)]

    assert times(opening_hours(written)) == times(meant)


@pytest.mark.parametrize(("condition", "is_open"), [("Mo-Fr~7~to~9", False), ("snow", True)])
def test_a_turn_is_always_banned_if_its_hours_cannot_be_read(tmp_path, condition, is_open):
    ban = restriction(1, LEFT_AT_22, f"restriction:conditional=no_left_turn~@~({condition})")
    oracle = map_oracle(tmp_path, *town({2131: "access=no"}), ban)
    assert takes(oracle, NOON, 21, 22, 32) == takes(oracle, None, 21, 22, 32) == is_open


def test_holidays_and_the_sun_are_those_of_each_place(tmp_path):
    elements = []
    for first, lon, lat in (10, 2.35, 48.85), (20, 11.58, 48.14):  # Paris and Munich.
        for n in range(3):
            elements.append(f'<node id="{first + n}" lon="{lon + n / 1000:.3f}" lat="{lat}"/>')
        for n, hours in enumerate(["PH", "sunset-sunrise"], first):
            tags = f"highway=residential access:conditional=no~@~({hours})"
            elements.append(way(n, [n, n + 1], tags))
    oracle = map_oracle(tmp_path, *elements)
    for moment, closed in [
        ("2026-07-14T12:00", [10]),  # Bastille Day.
        ("2026-10-03T12:00", [20]),  # The Day of German Unity.
        ("2026-06-22T21:40", [21]),  # The sun sets at 21:58 in Paris, and at 21:17 in Munich.
        ("2026-12-21T17:30", [11, 21]),
        ("2026-03-29T12:00", []),  # The clocks have just changed.
    ]:
        for view in views(oracle, moment):
            assert [n for n in (10, 11, 20, 21) if view.distance(n, n + 1) == inf] == closed


def test_nobody_waits_for_a_ban_but_one_may_leave_before_it(tmp_path):
    oracle = street(tmp_path, "access:conditional=no~@~(07:00-09:00)")
    assert oracle.distance(1, 4, depart_at="2026-03-02T08:59") == inf
    route = oracle.route(1, 4, arrive_by=RUSH)
    assert (datetime(2026, 3, 2, 7) - route.departure).total_seconds() == pytest.approx(12.96, 0.01)


def test_an_update_closes_a_road_that_only_opens_at_night(tmp_path):
    oracle = street(tmp_path, "access=no access:conditional=yes~@~(22:00-06:00)")
    assert oracle.distance(1, 4, depart_at=NIGHT) < inf
    assert oracle.update([2], [3], [inf]).distance(1, 4, depart_at=NIGHT) == inf
    assert oracle.update([2], [3], [inf], layer="works").distance(1, 4, depart_at=NIGHT) == inf
    for moment, is_on_it in (NIGHT, True), (NOON, False):
        place = locate(oracle.under(depart_at=moment), (225, 0), anywhere=True)[0]
        assert (place.distance < 1) == is_on_it


def test_a_road_for_access_only_at_night(tmp_path):
    oracle = street(tmp_path, "motor_vehicle:conditional=destination~@~(22:00-06:00)")
    night, (inside,) = oracle.under(depart_at=NIGHT), locate(oracle, (225, 0))
    assert night.distance(1, 4) == inf
    assert night.distance(1, inside) == pytest.approx(oracle.distance(1, inside))
    assert night.distance(inside, 4) == pytest.approx(oracle.distance(inside, 4))
    row = night.matrix([1], [inside, 4] * 15)[0, :2]
    assert row.tolist() == [night.distance(1, inside), inf]


def test_a_timed_speed_limit(tmp_path):
    oracle = street(tmp_path, "maxspeed=50 maxspeed:conditional=25~@~(22:00-06:00);~5~@~wet")
    usual = oracle.distance(2, 3)
    assert usual == oracle.distance(2, 3, depart_at=NOON) == pytest.approx(90 * 3.6 / 40, abs=0.01)
    for view in views(oracle, NIGHT):
        assert view.distance(2, 3) == pytest.approx(2 * usual)


def test_a_schedule_names_ways_and_segments(tmp_path):
    def with_table(text):
        (tmp_path / "speeds.csv").write_text(text)
        nodes = [node(1, 0), node(2, 30), node(3, 60), node(4, 90)]
        return map_oracle(tmp_path, *nodes, way(7, [1, 2, 3, 4]), schedule=tmp_path / "speeds.csv")

    with pytest.warns(UnmatchedWarning, match="1 of 2 rows"):
        oracle = with_table("way,start,end,speed\n7,07:00,09:00,9\n8,07:00,09:00,9\n")
    assert oracle.distance(4, 1, depart_at=RUSH) == pytest.approx(36, abs=0.02)

    header = "source,target,start,end,speed\n"
    oracle = with_table(header + "1,2,07:00,13:00,9\n3,4,11:00,13:00,4.5\n")
    piece = 30 * 3.6 / 25
    for moment, seconds in (RUSH, 12 + 2 * piece), (NOON, 12 + piece + 24), (NIGHT, 3 * piece):
        assert oracle.distance(1, 4, depart_at=moment) == pytest.approx(seconds, abs=0.03)
    with pytest.raises(InputError, match=r"line 3.*overlaps.*line 2"):
        with_table(header + "2,3,07:00,13:00,9\n2,3,11:00,14:00,9\n")


@pytest.mark.parametrize("layer", [None, "feed"])
@pytest.mark.parametrize("named", [{"ways": [2]}, {"from_nodes": [2], "to_nodes": [5]}])
def test_a_speed_neither_opens_nor_closes_a_road_that_is_open_at_night(tmp_path, layer, named):
    nodes = [node(number, 30 * at) for at, number in enumerate([1, 2, 5, 3, 4])]
    nightly = way(2, [2, 5, 3], "highway=residential access=no access:conditional=yes@22:00-06:00")
    oracle = map_oracle(tmp_path, *nodes, way(1, [1, 2]), nightly, way(3, [3, 4]))
    slowed = oracle.update_speeds(**named, speeds=[5], layer=layer)
    slowed.save(tmp_path / "slowed.oracle")
    lost = (60 if "ways" in named else 30) * (3.6 / 5 - 3.6 / 25)
    expected = oracle.distance(1, 4, depart_at=NIGHT) + lost
    for each in slowed, Oracle.open(tmp_path / "slowed.oracle"):
        assert [view.distance(1, 4) for view in (each, *views(each, NOON))] == [inf] * 3
        at_night = [view.distance(1, 4) for view in views(each, NIGHT)]
        assert at_night == pytest.approx([expected] * 2, abs=0.02)
    again = slowed.update_speeds(ways=[2], speeds=[10], layer="works")
    assert (again.distance(1, 4), again.distance(1, 4, depart_at=NIGHT) < inf) == (inf, True)
