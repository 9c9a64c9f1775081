"""Ranges in metres: the search for trips, over a graph whose weights are its lengths."""

from dataclasses import replace

import numpy as np

from oracle_core.base.arrays import Floats, Int64s
from oracle_core.contents import Contents
from oracle_core.engine.engine import Engine
from oracle_core.engine.matrix import resolution_along
from oracle_core.engine.places import Stops
from oracle_core.errors import ArgumentError
from oracle_core.travel.finder import Finder
from oracle_core.travel.method import Journeys
from oracle_core.travel.timetable import Timetable


def engine_along(engine: Engine, along: str) -> Engine:
    """For "length", a view's engine whose limits and distances are the lengths of shortest ways."""
    resolution_along(engine.contents, along)
    if along == "weight":
        return engine
    if engine.travel is None or engine.travel.names != {"minimize"}:
        raise ArgumentError(
            "a range along 'length' needs minimize 'length', and takes no depart_at or arrive_by"
        )
    contents = engine.contents.settled
    finder = contents.remembered(_finder_of, contents)
    return engine.plain.travelling(_InMetres(engine.plain, finder, engine.travel.names, None))


class _InMetres(Journeys):
    def sweep(self, stops: Stops, limit: float, backwards: bool) -> tuple[Floats, Int64s]:
        if backwards:
            self.refuse("a search towards its stops")
        starts = self.pieces(stops, False)
        metres, origins = self._finder.sweep(self._course, starts, limit * (1 + 1e-9))
        return self.rounded(metres), origins


def _finder_of(contents: Contents) -> Finder:
    """What is closed or banned stays so, and a turn costs nothing."""
    weight, length = contents.metric
    metric = contents.metric._replace(weight=np.where(weight < np.inf, length, np.inf))
    if (turns := contents.turns) is not None:
        costs = np.where(turns.expansion.costs < np.inf, 0.0, np.inf)
        turns = turns._replace(expansion=turns.expansion._replace(costs=costs))
    facts = replace(contents.facts, resolution_is_given=False)
    measured = replace(contents, facts=facts, metric=metric, turns=turns)
    plain = replace(measured, schedule=None, layers=None, segment_times=None, separators=None)
    return Finder(Timetable(plain))
