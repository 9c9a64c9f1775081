"""What a `Route` on a map works out only when asked: its lists, its line and its steps."""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from oracle_core.base.arrays import Floats
from oracle_core.base.jit.kernel import brief
from oracle_core.engine.engine import Engine
from oracle_core.engine.methods.base import Method
from oracle_core.engine.routes import Trip
from oracle_core.graph.streets import NO_STREETS, text_of
from oracle_core.indexes.geo.snap import metres_between
from oracle_core.maps.atlas import Atlas
from oracle_core.maps.directions import driving_side_of, manoeuvres, mode_of
from oracle_core.maps.junctions import Survey
from oracle_core.maps.lanes import lanes_at
from oracle_core.maps.line import line_of
from oracle_core.maps.segments import segments_along
from oracle_core.maps.stretches import NO_ROW
from oracle_core.maps.trace import COST, END, HEAD, ROW, START, TAIL, Trace, Walk
from oracle_core.maps.walks import walk_of
from oracle_core.maps.wording import in_words
from oracle_core.results import Directions, Segments, Step


class Itinerary(ABC):
    """It pickles as `Directions`."""

    has_path = True

    def __init__(self, engine: Engine, atlas: Atlas, trace: Trace | None = None) -> None:
        self._engine, self._atlas, self._trace = engine, atlas, trace

    @abstractmethod
    def ids(self) -> list[Any]: ...

    @abstractmethod
    def rows(self) -> list[int]: ...

    @abstractmethod
    def walk(self, has_costs: bool = True) -> Walk: ...

    def line(self) -> Floats:
        return (self._trace or self._traced(has_costs=False)[1]).line

    @cached_property
    def ways(self) -> list[int] | None:
        """Consecutive rows on one way give it once."""
        if (streets := self._atlas.streets) is NO_STREETS:
            return None
        ways = streets.way[[row for row in self.rows() if row < len(streets.way)]]
        return list(ways[np.diff(ways, prepend=ways[:1] - 1) != 0].tolist())

    @cached_property
    def steps(self) -> list[Step]:
        if not self.has_path:
            return []
        atlas, (walk, trace) = self._atlas, self._traced()
        survey, line = atlas.surveyor.survey(walk, trace), trace.line
        totals = np.empty((2, len(trace.first_point)))
        _accumulate(walk.amounts, totals)
        weights, lengths = totals.tolist()
        has_lengths = self._engine.contents.length_resolution is not None
        metres = lengths if has_lengths else _metres_up_to(trace)
        ends = atlas.street(walk.edges.item(ROW, 0)), atlas.street(walk.edges.item(ROW, -1))
        found = manoeuvres(survey, atlas.street, ends, metres, trace.bearings.tolist())
        passed = self._intersections(survey, line, found[0].bearing_after, found[-1].bearing_before)
        per_weight, per_length = _scale(weights[-1]), _scale(lengths[-1])
        point, steps = trace.first_point.item, []
        for made, following in zip(found, [*found[1:], None], strict=True):
            first, end, street = made.edge, (following or made).edge, made.street
            crossings = passed[made.passing + 1 : following.passing + 1 if following else None]
            length = round((lengths[end] - lengths[first]) * per_length) / per_length
            steps.append(
                Step(
                    instruction=in_words(made),
                    type=made.type,
                    modifier=made.modifier,
                    exit=made.exit,
                    name=street.name,
                    ref=street.ref,
                    mode=mode_of(street),
                    bearing_before=made.bearing_before,
                    bearing_after=made.bearing_after,
                    distance=round((weights[end] - weights[first]) * per_weight) / per_weight,
                    length=length if has_lengths else None,
                    coordinates=line[point(first) : point(end) + 1],
                    destination=street.destination,
                    rotary=made.rotary,
                    driving_side=driving_side_of(street),
                    lanes=crossings[0].get("lanes"),
                    intersections=crossings,
                )
            )
        return steps

    @cached_property
    def segments(self) -> Segments:
        if not self.has_path:
            has_lengths = self._engine.contents.length_resolution is not None
            return Segments([], np.empty(0), np.empty(0) if has_lengths else None)
        return segments_along(self._engine, self._atlas, *self._traced())

    def __reduce__(self) -> tuple[Any, ...]:
        return Directions, (self.steps, self.ways, self.segments)

    def _traced(self, has_costs: bool = True) -> tuple[Walk, Trace]:
        walk = self.walk(has_costs)
        trace = self._trace = self._trace or self._atlas.tracer.trace(walk)
        return walk, trace

    def _intersections(
        self, survey: Survey, line: Floats, leaving: int, arriving: int
    ) -> list[dict[str, Any]]:
        """The start, each junction, and the end."""
        bearings, may_enter = survey.bearings.tolist(), survey.may_enter.tolist()
        locations = line.take(survey.passings[:, 0], axis=0).tolist()
        found = [{"location": line[0].tolist(), "bearings": [leaving], "entry": [True], "out": 0}]
        for location, (_, first, end, came, goes, text) in zip(
            locations, survey.passings.tolist(), strict=True
        ):
            passed = {
                "location": location,
                "bearings": bearings[first:end],
                "entry": may_enter[first:end],
                "in": came,
                "out": goes,
            }
            if text and (lanes := lanes_at(text_of(self._atlas.streets, text), passed)):
                passed["lanes"] = lanes
            found.append(passed)
        back = (arriving + 180) % 360
        found.append({"location": line[-1].tolist(), "bearings": [back], "entry": [True], "in": 0})
        return found


class OfTrip(Itinerary):
    def __init__(self, engine: Engine, atlas: Atlas, trip: Trip, method: Method) -> None:
        super().__init__(engine, atlas)
        self._trip, self._method, self.has_path = trip, method, trip.distance < math.inf

    def ids(self) -> list[Any]:
        ids: list[Any] = self._engine.ids.ids_of(self._trip.path.vertices).tolist()
        return ids

    def rows(self) -> list[int]:
        return self._trip.rows

    def walk(self, has_costs: bool = True) -> Walk:
        return walk_of(self._atlas, self._trip, self._method if has_costs else None)

    def line(self) -> Floats:
        first, path, last, _, _ = self._trip
        if first or last:
            return super().line()
        return line_of(self._atlas.geography, path.vertices, path.rows)


class OfWalk(Itinerary):
    def __init__(self, engine: Engine, atlas: Atlas, walk: Walk, trace: Trace | None) -> None:
        super().__init__(engine, atlas, trace)
        self._walk = walk

    def ids(self) -> list[Any]:
        edges, amounts = self._walk
        first = edges[TAIL, : int(amounts[START, 0] == 0)]
        vertices = np.append(first, edges[HEAD, amounts[END] == 1])
        return list(self._engine.ids.ids_of(vertices).tolist())

    def rows(self) -> list[int]:
        rows = self._walk.edges[ROW]
        return list(rows[rows != NO_ROW].tolist())

    def walk(self, has_costs: bool = True) -> Walk:
        return self._walk


def _metres_up_to(trace: Trace) -> list[float]:
    along = np.cumsum(metres_between(trace.line[:-1], trace.line[1:]))
    return [0.0, *along[trace.first_point[1:] - 1].tolist()]


def _scale(total: float) -> float:
    """Rounding to twelve digits of a total drops what adding floats leaves behind."""
    return 10.0 ** (12 - math.ceil(math.log10(total))) if total > 1e-200 else 1.0


@brief
def _accumulate(amounts: Floats, totals: Floats) -> None:
    """The cost and the length up to each edge, and then in all."""
    for row in range(2):
        totals[row, 0] = 0
        for edge in range(amounts.shape[1]):
            totals[row, edge + 1] = totals[row, edge] + amounts[COST + row, edge]
