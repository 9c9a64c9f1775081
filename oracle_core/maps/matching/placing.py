"""From the likeliest states to routes, and to each fix's place on them."""

import math
from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import NONE, Floats, Int64s
from oracle_core.base.jit.kernel import kernel, step
from oracle_core.engine.paces import Paces, progress_of
from oracle_core.maps.matching.fixes import Fixes
from oracle_core.maps.matching.observations import Record, Table, metres_apart, records
from oracle_core.maps.matching.roads import Roads, is_flipped
from oracle_core.maps.matching.viterbi import Trellis
from oracle_core.maps.shapes import METRES_PER_DEGREE, wrapped
from oracle_core.maps.stretches import end_of, row_of
from oracle_core.maps.trace import COST, END, HEAD, LENGTH, ROW, START, TAIL, TURNED, Walk

PART = records("sureness", "first last edges dropped")
"""An unbroken route, from the `first` observation to the `last`. It has so many `edges`, once its
first piece is `dropped` if that has no length. `sureness` is a sum over its fixes."""
PLACE = records(
    "lon lat moved share weight length metres", "part edge row along against alternatives"
)
"""Of a fix, on one `edge` of its part's walk. `weight`, `length` and `metres` are those of the walk
up to there. `along`, `against` and `share` are as in `Positions`."""
EDGE = records("turn weight length", "entry is_flipped")
"""More about an edge of a walk. `weight` and `length` are the sums before it."""

_PROBABLE = 3.0
"""Another state is an alternative if it costs at most so much more than the chosen one."""
_ERRORS_AROUND = 5
"""How far along the route from its observation a fix is looked for."""
_AT_POINT = 0.02
"""Metres. A place so near a point of the line is at it, since coordinates are rounded."""


class Line(NamedTuple):
    """A walk's `Trace`."""

    points: Floats
    first_point: Int64s
    metres: Floats
    """Room for the metres up to each point."""


@kernel
def choose(trellis: Trellis, found: Table, places: Table, parts: Table) -> int:
    """Follow the best state back. Lists the parts from the last on, and returns their number."""
    count, number, is_new = 0, trellis.first_state[len(found) - 1] + 0, True
    while number != NONE:
        state, part = trellis.states[number], parts[count]
        own = found[state["observation"]]
        if is_new:
            part["last"], part["sureness"] = state["observation"], 0
        own["state"], part["first"], is_new = number, state["observation"], state["is_first"] != 0
        sureness, alternatives = _weigh(trellis, number)
        part["sureness"] += sureness * (own["end"] - own["first"])
        for fix in range(own["first"], own["end"]):
            places[fix]["alternatives"] = alternatives
        # A lone observation between two breaks is an outlier, unless the vehicle stood there.
        if is_new and (part["first"] < part["last"] or own["is_still"]):
            last = trellis.states[found[part["last"]]["state"]]
            edges = trellis.pieces[last["piece"]]["depth"] + 1
            part["dropped"] = edges > 1 and state["share"] == 1
            edges -= part["dropped"]
            part["edges"] = edges - (edges > 1 and last["share"] == 0)
            count += 1
        number = state["before"] + 0
    return count


@step
def _weigh(trellis: Trellis, number: int) -> tuple[float, int]:
    """How sure a state is, from 0 to 1, and how many others are nearly as likely."""
    states, chosen = trellis.states, trellis.states[number]
    index, alternatives, odds = chosen["observation"], 0, 0.0
    for other in states[trellis.first_state[index] : trellis.first_state[index + 1]]:
        is_elsewhere = other["side"] >> 1 != chosen["side"] >> 1
        alternatives += is_elsewhere and other["cost"] < chosen["cost"] + _PROBABLE
        # At every junction the other roads are near for a moment. A true rival lasts.
        if not is_elsewhere or other["is_first"] or chosen["is_first"]:
            continue
        if states[other["before"]]["side"] >> 1 != states[chosen["before"]]["side"] >> 1:
            odds = max(odds, math.exp(min(chosen["cost"] - other["cost"], 0.0)))
    return math.exp(-max(chosen["surprise"] - 2, 0.0) / 3) / (1 + odds), alternatives


@kernel
def lay_out(
    roads: Roads,
    paces: Paces,
    lengths: Floats,
    pieces: Table,
    last: Table,
    part: Table,
    walk: Walk,
    edges: Table,
) -> None:
    """Write the route that ends with the state `last[0]`. `lengths` are by entry."""
    stretches, access = roads.stretches, roads.access
    number, end = last[0]["piece"], last[0]["share"]
    while number != NONE:
        piece = pieces[number]
        side, entry, at = piece["side"], piece["entry"], piece["depth"] - part[0]["dropped"]
        if 0 <= at < len(edges):
            edge, end = edges[at], max(end, piece["start"])
            tail, head = end_of(stretches, side ^ 1), end_of(stretches, side)
            edge["entry"], edge["turn"] = entry, piece["turn"] * (at > 0)
            edge["is_flipped"] = is_flipped(stretches, access, side, entry)
            walk.edges[ROW, at] = row_of(access.topology, entry)
            walk.edges[TAIL, at], walk.edges[HEAD, at] = tail, head
            walk.edges[TURNED, at] = side & (tail == head)
            walk.amounts[START, at], walk.amounts[END, at] = piece["start"], end
            taken = _progress(paces, edge, end) - _progress(paces, edge, piece["start"])
            walk.amounts[COST, at] = edge["turn"] + taken * access.weight[entry]
            walk.amounts[LENGTH, at] = (end - piece["start"]) * lengths[entry]
        number, end = piece["before"], 1 - piece["start"]
    weight = length = 0.0
    for at in range(len(edges)):
        edges[at]["weight"], edges[at]["length"] = weight, length
        weight, length = weight + walk.amounts[COST, at], length + walk.amounts[LENGTH, at]


@kernel
def place(
    paces: Paces,
    fixes: Fixes,
    trellis: Trellis,
    found: Table,
    dropped: int,
    walk: Walk,
    edges: Table,
    line: Line,
    number: int,
    places: Table,
) -> None:
    """Place the fixes of one part, whose observations are `found`, in order along its route."""
    points, metres = line.points, line.metres
    metres[0] = 0
    for at in range(1, len(points)):
        lon, lat = points[at, 0], points[at, 1]
        step = metres_apart(points[at - 1, 0], points[at - 1, 1], lon, lat, _lon_scale(lat))
        metres[at] = metres[at - 1] + step
    before = here = 0.0
    for index, own in enumerate(found):
        if own["state"] == NONE:
            continue
        after = metres[-1]
        for later in found[index + 1 :]:
            if later["state"] != NONE:
                after = _metres_to(trellis, later["state"], dropped, walk, line)
                break
        reach, count = _ERRORS_AROUND * own["error"], own["end"] - own["first"]
        window = max(before, here - reach), min(after, here + reach)
        for fix in range(own["first"], own["end"]):
            guess = here + reach * ((fix - own["first"] + 0.5) / count - 0.5)
            lon, lat = fixes.points[fix, 0], fixes.points[fix, 1]
            places[fix]["part"], places[fix]["metres"] = (
                number,
                _project(line, lon, lat, window, guess),
            )
        before, here = here, after
    first, end = found[0]["first"], found[-1]["end"]
    places[first]["metres"], places[end - 1]["metres"] = 0, metres[-1]
    _put_in_order(places[first:end])
    point = edge = 0
    for fix in range(first, end):
        own = places[fix]
        if own["part"] == NONE:
            continue
        is_last = fix == end - 1
        while point + 2 < len(points) and (
            is_last or metres[point + 1] < own["metres"] - _AT_POINT
        ):
            point += 1
        if own["metres"] > metres[point + 1] - _AT_POINT:
            own["metres"] = metres[point + 1]
        while line.first_point[edge + 1] <= point:
            edge += 1
        _describe(paces, walk, edges, line, point, edge, is_last, own)
        lon, lat = fixes.points[fix, 0], fixes.points[fix, 1]
        own["moved"] = metres_apart(lon, lat, own["lon"], own["lat"], _lon_scale(lat))


@step
def _progress(paces: Paces, edge: Record, share: float) -> float:
    return progress_of(paces, 2 * edge["entry"] + edge["is_flipped"], share)


@step
def _lon_scale(lat: float) -> float:
    return math.cos(math.radians(lat))


@step
def _share_of(metres: float, first: float, last: float) -> float:
    return min(max((metres - first) / (last - first), 0.0), 1.0) if last > first else 0.0


@step
def _metres_to(trellis: Trellis, number: int, dropped: int, walk: Walk, line: Line) -> float:
    state = trellis.states[number]
    at = trellis.pieces[state["piece"]]["depth"] - dropped
    if not 0 <= at < walk.edges.shape[1]:
        return 0.0 if at < 0 else float(line.metres[-1])
    first, last = line.metres[line.first_point[at]], line.metres[line.first_point[at + 1]]
    share = _share_of(state["share"], walk.amounts[START, at], walk.amounts[END, at])
    return float(first + share * (last - first))


@step
def _project(
    line: Line, lon: float, lat: float, window: tuple[float, float], guess: float
) -> float:
    """The metres up to the nearest point in a window. `guess` decides where the line doubles."""
    points, metres, lon_scale = line.points, line.metres, _lon_scale(lat)
    least, best, at = math.inf, window[0], max(int(np.searchsorted(metres, window[0])) - 1, 0)
    while at + 1 < len(points) and metres[at] <= window[1]:
        size = metres[at + 1] - metres[at]
        if size > 0:
            x, y = lon_scale * wrapped(lon - points[at, 0]), lat - points[at, 1]
            east = lon_scale * wrapped(points[at + 1, 0] - points[at, 0]) / size
            north = (points[at + 1, 1] - points[at, 1]) / size
            ahead = min(max((x * east + y * north) * METRES_PER_DEGREE**2, 0.0), size)
            ahead = min(max(ahead, window[0] - metres[at]), window[1] - metres[at])
            gap = ((x - ahead * east) ** 2 + (y - ahead * north) ** 2) * METRES_PER_DEGREE**2
            gap += 1e-4 * (metres[at] + ahead - guess) ** 2
            if gap < least:
                least, best = gap, metres[at] + ahead
        at += 1
    return best


@step
def _put_in_order(places: Table) -> None:
    """Give each run of fixes that goes backwards its mean: isotonic regression by pooling.

    Meanwhile a pool's last fix has its mean, its size in `share`, and the pool before in `edge`.
    """
    pool = NONE
    for fix, own in enumerate(places):
        if own["part"] == NONE:
            continue
        own["share"] = 1
        while pool != NONE and places[pool]["metres"] > own["metres"]:
            other = places[pool]
            own["share"] += other["share"]
            own["metres"] += (other["metres"] - own["metres"]) * other["share"] / own["share"]
            pool = other["edge"] + 0
        own["edge"], pool = pool, fix
    while pool != NONE:
        for fix in range(places[pool]["edge"] + 1, pool):
            places[fix]["metres"] = places[pool]["metres"]
        pool = places[pool]["edge"] + 0


@step
def _describe(
    paces: Paces,
    walk: Walk,
    edges: Table,
    line: Line,
    point: int,
    at: int,
    is_last: bool,
    own: Record,
) -> None:
    points, metres, edge = line.points, line.metres, edges[at]
    part = _share_of(own["metres"], metres[point], metres[point + 1])
    lon = wrapped(points[point, 0] + part * wrapped(points[point + 1, 0] - points[point, 0]))
    lat = points[point, 1] + part * (points[point + 1, 1] - points[point, 1])
    own["lon"], own["lat"] = np.rint(lon * 1e7) / 1e7, np.rint(lat * 1e7) / 1e7
    first, last = metres[line.first_point[at]], metres[line.first_point[at + 1]]
    part = 1.0 if is_last else _share_of(own["metres"], first, last)
    own["length"] = edge["length"] + part * walk.amounts[LENGTH, at]
    start, end = walk.amounts[START, at], walk.amounts[END, at]
    share = start + part * (end - start)
    if 0 < part < 1:
        start, end = _progress(paces, edge, start), _progress(paces, edge, end)
        part = _share_of(_progress(paces, edge, share), start, end)
    own["weight"] = edge["weight"] + edge["turn"] + part * (walk.amounts[COST, at] - edge["turn"])
    own["edge"], own["row"] = at, walk.edges[ROW, at]
    own["along"], own["against"], own["share"] = edge["entry"], NONE, share
    if edge["is_flipped"]:
        own["along"], own["against"], own["share"] = NONE, edge["entry"], 1 - share


def leg_between(walk: Walk, edges: Table, start: Record, end: Record) -> Walk:
    """The part of a walk from one fix's place to a later one's."""
    span = slice(start["edge"], end["edge"] + 1)
    amounts = walk.amounts[:, span].copy()
    for row, at, own in (START, 0, start), (END, -1, end):
        amounts[row, at] = own["share"] if own["against"] == NONE else 1 - own["share"]
    for row, name in (COST, "weight"), (LENGTH, "length"):
        amounts[row] = np.diff([start[name], *edges[name][span][1:], end[name]]).clip(0)
    first = int(amounts.shape[1] > 1 and amounts[START, 0] == 1)
    return Walk(walk.edges[:, span][:, first:].copy(), amounts[:, first:].copy())
