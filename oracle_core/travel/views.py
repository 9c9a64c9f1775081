"""`Travels`: the engines of an oracle's views that have a time, or that minimize length."""

from dataclasses import replace
from datetime import datetime
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from oracle_core.base.arguments import thread_count
from oracle_core.base.chunks import on_threads
from oracle_core.contents import Contents
from oracle_core.engine.engine import Engine
from oracle_core.engine.matrix import resolution_along
from oracle_core.engine.segments import times_now
from oracle_core.errors import MethodUnavailableError
from oracle_core.graph.layers import Layers
from oracle_core.graph.schedule import relinked, varies
from oracle_core.indexes.chains import build as chains
from oracle_core.indexes.separators.customization import customize, hierarchy_of
from oracle_core.indexing import reindexed
from oracle_core.travel.crossing import Clock
from oracle_core.travel.finder import Finder
from oracle_core.travel.guides import Shelf, shelf_for
from oracle_core.travel.kept import Kept
from oracle_core.travel.method import Journeys
from oracle_core.travel.timetable import Timetable
from oracle_core.updates import arcs
from oracle_core.updates.edits import Edits, as_compact, by_row
from oracle_core.updates.reweighting import edited, reweighted


class Still(NamedTuple):
    """The graph with the weights of one moment."""

    engine: Engine
    travels: "Travels"


class Travels:
    """Threads may share it. It refers to no oracle, so that an old version is freed at once."""

    def __init__(self, contents: Contents, shelf: Shelf | None = None) -> None:
        self._contents, self._shelf = contents, shelf or shelf_for(contents)
        self._stills = Kept[Still](_size_of)

    def engine(self, plain: Engine, names: set[str], when: object, moments: "Travels") -> Engine:
        """`plain` with the conditions that are named. `moments` has the file's time zone."""
        if "minimize" in names:
            resolution_along(self._contents, "length")
        name = min(names - {"minimize"}, default=None)
        moment = None if name is None else moments.moment(when, name)
        finder = self._untimed if moment is None else self._timed
        return plain.travelling(Journeys(plain, finder, names, moment))

    def moment(self, when: object, name: str) -> datetime:
        if (unit := self._contents.facts.unit) not in (None, "s"):
            raise MethodUnavailableError(
                f"{name} needs weights in seconds, and these are in {unit}"
            )
        return self._timed.timetable.moment(when, name)

    def at(self, when: object) -> Still:
        timetable = self._timed.timetable
        clock = timetable.clock(self.moment(when, "at"), 1.0)
        return self._stills.made(timetable.key_at(clock), partial(self._still, clock))

    @cached_property
    def _timed(self) -> Finder:
        return Finder(Timetable(self._contents.settled), self._shelf)

    @cached_property
    def _untimed(self) -> Finder:
        contents = self._contents.settled
        if not varies(contents.schedule) and contents.layers is None:
            return self._timed
        return Finder(Timetable(_standing(contents, contents.layers)), self._shelf)

    def _still(self, clock: Clock) -> Still:
        weight, is_open = self._timed.timetable.weights_at(clock)
        old, threads = self._contents.settled, thread_count(None)
        changed = np.flatnonzero(weight != old.metric.weight).astype(np.int32)
        edits, new, locate = Edits(changed, as_compact(weight[changed])), old, by_row(old)
        if old.turns is not None and old.schedule is not None and is_open.any():
            expansion = relinked(old.turns.expansion, old.schedule.turns, is_open)
            new = replace(edited(old, edits), turns=old.turns._replace(expansion=expansion))
            new = arcs.rebuilt(replace(new, schedule=None), locate)
            if old.separators is None:
                new = reindexed(old, new, None, threads, None)
            else:  # The hierarchy was made with the timed turns in it.
                graph, spread = chains.graph_of(new.net), partial(on_threads, threads=threads)
                index = customize(hierarchy_of(old.separators), old.workspace, graph, None, spread)
                new = replace(new, **index._asdict())
        elif len(changed):
            new = reweighted(old, edits, locate, threads, None)
        layers = self._timed.timetable.layers_in(clock.phase.item(0))
        new = replace(_standing(new, layers), mapped=None)
        return Still(Engine(new), Travels(new, self._shelf))


def _standing(contents: Contents, layers: Layers | None) -> Contents:
    """With nothing that changes in time. Its weights, and now its segments', have the layers'."""
    now = times_now(replace(contents, layers=layers))
    return replace(contents, schedule=None, layers=None, segment_times=now and now.stored())


def _size_of(still: Still) -> int:
    contents = still.engine.contents
    size = 40 * contents.entry_count
    if (index := contents.separators) is not None:
        size += index.labels.entries.nbytes + 3 * index.shortcuts.weight.nbytes
    if (hubs := contents.labels) is not None:
        size += hubs.labels.hub.nbytes + hubs.labels.distance.nbytes
    return size
