"""`Timetable`: one version of a graph with all that its trips share, whenever they are made."""

from dataclasses import replace
from datetime import datetime, timedelta
from functools import cached_property, lru_cache, partial

import numpy as np
import xxhash

from oracle_core.base.arrays import NONE, Bools, Floats, Int32s, freeze
from oracle_core.contents import Contents
from oracle_core.engine.places import Roads, as_indexed
from oracle_core.errors import ArgumentError
from oracle_core.graph import schedule as schedules
from oracle_core.graph.components import components
from oracle_core.graph.layers import Layers, by_name, stacked
from oracle_core.graph.schedule import BANNED, LOCAL, NO_SCHEDULE, OPEN, WEEK, Rule, Schedule
from oracle_core.graph.turns import Expansion
from oracle_core.travel import clock as clocks
from oracle_core.travel.crossing import Clock, Costs
from oracle_core.travel.links import Links, backward_links, forward_links
from oracle_core.updates.layers import layered

_WEEKS_KEPT = 8
_NOT_SET = -1.0
_SQUARES_A_DEGREE = 2
_ANY_MOMENT = datetime(2001, 1, 1)


class Timetable:
    """Threads may share it."""

    def __init__(self, contents: Contents) -> None:
        self.contents = contents
        self.schedule, self.rules, sites = _localized(contents)
        ends = {layer.expires for layer in by_name(contents.layers).values()}
        self.expiries = np.array(sorted(ends - {np.inf}), np.float64)
        self._roads: dict[int, Roads] = {}
        self._rule_week = lru_cache(_WEEKS_KEPT)(partial(clocks.rule_week, self.rules, sites))

    def moment(self, value: object, name: str) -> datetime:
        """A time that a query gives, on the graph's own clock."""
        moment = clocks.parsed(value, name)
        if (zone_name := schedules.zone_of(self.schedule)) is not None:
            zone = schedules.time_zone(zone_name)
            aware = moment.replace(tzinfo=zone) if moment.utcoffset() is None else moment
            return clocks.later(aware.astimezone(zone), 0)
        if moment.utcoffset() is not None and schedules.varies(self.schedule):
            raise ArgumentError(
                f"the file has no time zone, so it cannot tell the local time of {name}: "
                "give a local time with no offset, or build with --timezone"
            )
        if moment.utcoffset() is None and len(self.expiries):
            raise ArgumentError(
                f"the file has no time zone, so it cannot tell whether a layer has expired by "
                f"{name}: build with --timezone"
                + ", or give the time its offset"
                * (not schedules.varies(self.schedule))
            )
        return moment

    def clock(self, moment: datetime | None, sign: float) -> Clock:
        moment = moment or _ANY_MOMENT
        first_day = (moment if self.rules else _ANY_MOMENT).date() - timedelta(6 * (sign < 0))
        return clocks.clock_at(moment, sign, self.expiries, self._rule_week(first_day))

    def key_at(self, clock: Clock) -> bytes:
        """The same for two moments at which the same windows, rules and layers hold."""
        parts = (
            self.schedule.patterns.slot[self._pieces_at(clock)],
            *self.rules_at(clock),
            clock.phase[:1],
        )
        return xxhash.xxh3_128_digest(b"".join(part.tobytes() for part in parts))

    def weights_at(self, clock: Clock) -> tuple[Floats, Bools]:
        """Each entry's weight at a clock's start, or inf if it is banned, and the open turns."""
        rule, (state, factor) = self.schedule.rule, self.rules_at(clock)
        usual, ruled = self._usual.copy(), np.flatnonzero(rule != NONE)
        scaled = ruled[factor[rule[ruled]] != 1]
        usual[scaled] = np.maximum(np.rint(100 * usual[scaled] * factor[rule[scaled]]), 1) / 100
        weight = np.where(usual < np.inf, self._scheduled(self._pieces_at(clock), usual), np.inf)
        entries, live = self._live
        now = live[:, clock.phase[0]]
        weight[entries[now != _NOT_SET]] = now[now != _NOT_SET]
        weight[ruled[state[rule[ruled]] != OPEN]] = np.inf
        return weight, state[self.schedule.turns.rule] == OPEN

    def rules_at(self, clock: Clock) -> tuple[Int32s, Floats]:
        """Each rule's state and factor at a clock's start."""
        week = clock.rules
        owner = np.arange(len(self.rules))
        keys = owner.repeat(np.diff(week.first)) * WEEK + week.start
        piece = keys.searchsorted(owner * WEEK + int(clock.origin[0] % WEEK), "right") - 1
        return week.state[piece], week.factor[piece]

    def lowest(self, pieces: Bools, phase: int | None = None) -> Floats:
        """Each entry's lowest weight in some pieces of the schedule, by any rule.

        The layers are as in one phase, or else in any.
        """
        usual, rule = self._usual.copy(), self.schedule.rule
        usual[: len(rule)] *= np.array([*(min(each.factors) for each in self.rules), 1])[rule]
        weight = np.where(usual < np.inf, self._scheduled(pieces, usual), np.inf)
        entries, live = self._live
        live = live if phase is None else live[:, phase, None]
        weight[entries] = np.where(live == _NOT_SET, weight[entries, None], live).min(axis=1)
        return weight

    @cached_property
    def floor(self) -> Floats:
        """Each entry's lowest weight at any time."""
        return freeze(self.lowest(np.ones(len(self.schedule.patterns.start), np.bool_)))

    @cached_property
    def expansion(self) -> Expansion | None:
        """With every timed turn open."""
        turns = self.contents.turns
        return turns and schedules.all_open(turns.expansion, self.schedule)

    def roads_in(self, phase: int) -> Roads:
        """They give places their ends on all edges and turns that are ever open."""
        if phase not in self._roads:
            self._roads[phase] = Roads(replace(self._opened, layers=self.layers_in(phase)))
        return self._roads[phase]

    def layers_in(self, phase: int) -> Layers | None:
        """Those that are left after so many expiries, over a base in which no road is shut."""
        if (layers := self.contents.layers) is None:
            return None
        last = self.expiries[phase - 1] if phase else -np.inf
        left = {name: each for name, each in by_name(layers).items() if each.expires > last}
        return stacked(schedules.opened(self.schedule, layers.base), left)

    @cached_property
    def forward(self) -> Links:
        return forward_links(self._opened)

    @cached_property
    def backward(self) -> Links:
        return backward_links(self.forward)

    @cached_property
    def costs(self) -> Costs:
        contents, patterns, rule = self.contents, self.schedule.patterns, self.schedule.rule
        entries, live = self._live
        layered = np.full(entries.max(initial=NONE) + 1, NONE, np.int32)
        layered[entries] = np.arange(len(entries))
        varies = np.zeros(contents.entry_count, np.bool_)
        for column in patterns.of_entry, rule, layered:
            varies[: len(column)] |= column != NONE
        turn_cost = (
            np.zeros(1)
            if self.expansion is None
            else as_indexed(self.contents, self.expansion.costs)
        )
        turn_rule, timed = np.full(len(turn_cost), NONE, np.int32), self.schedule.turns.rule
        turn_rule[-1 - len(timed) : -1] = timed
        unit = contents.length_resolution
        length = self._metres if unit is None else np.rint(self._metres / unit.value * 1024) / 1024
        ever = self._scheduled(np.ones(len(patterns.start), np.bool_), self._usual)
        usual = np.where(ever < np.inf, self._usual, np.inf)
        columns = usual, self._metres, length, varies, patterns, rule, self._estates, layered, live
        return freeze(Costs(*columns, turn_cost, turn_rule))

    @cached_property
    def estate_of_vertex(self) -> Int32s:
        estate, topology = self._estates, self.contents.topology
        found, entries = np.full(self.contents.facts.vertices, NONE, np.int32), estate != NONE
        for end in topology.tail, topology.head:
            found[end[: len(estate)][entries]] = estate[entries]
        return found

    def with_closed(self, state: Int32s) -> Contents:
        """For locating places: the contents, closed just where some states of the rules ban."""
        contents, schedule, rule = self._opened, self.schedule, self.schedule.rule
        weight = self.contents.metric.weight.astype(np.float64)
        weight[schedule.shut] = self.floor[schedule.shut]
        weight[: len(rule)][np.append(state, OPEN)[rule] == BANNED] = np.inf
        return replace(contents, metric=contents.metric._replace(weight=weight))

    @cached_property
    def _opened(self) -> Contents:
        contents = self.contents
        turns = contents.turns and contents.turns._replace(expansion=self.expansion)  # type: ignore[arg-type]
        return replace(contents, metric=contents.metric._replace(weight=self.floor), turns=turns)

    @cached_property
    def _estates(self) -> Int32s:
        rule, (tail, head, _) = self.schedule.rule, self.contents.topology
        is_ever_local = np.array([*(LOCAL in each.states for each in self.rules), False])
        entries = np.flatnonzero(is_ever_local[rule])
        estate = np.full(entries.max(initial=NONE) + 1, NONE, np.int32)
        if len(entries):
            part = components(self.contents.facts.vertices, tail[entries], head[entries])
            estate[entries] = np.unique(part[tail[entries]], return_inverse=True)[1]
        return estate

    @cached_property
    def _usual(self) -> Floats:
        contents = self.contents
        base = contents.metric.weight if contents.layers is None else contents.layers.base
        return freeze(as_indexed(contents, schedules.opened(self.schedule, base)).copy())

    @cached_property
    def _metres(self) -> Floats:
        length = self.contents.metric.length
        return length.astype(np.float64) if len(length) else np.zeros(self.contents.entry_count)

    @cached_property
    def _live(self) -> tuple[Int32s, Floats]:
        """The entries that layers set, and their weights before each expiry and after the last."""
        contents = self.contents
        if contents.layers is None:
            return np.empty(0, np.int32), np.empty((0, 1))
        entries = np.unique(contents.layers.settings.entry)
        live = np.full((len(entries), len(self.expiries) + 1), _NOT_SET)
        for phase in range(live.shape[1]):
            if (layers := self.layers_in(phase)) is not None:
                weights = layered(contents, layers, contents.segment_times, entries)
                is_set = np.isin(entries, layers.settings.entry)
                live[is_set, phase] = as_indexed(contents, weights[is_set])
        return entries, live

    def _pieces_at(self, clock: Clock) -> Bools:
        second = int(clock.origin[0] % WEEK)
        return schedules.pieces_during(self.schedule.patterns, second, second + 1)

    def _scheduled(self, pieces: Bools, usual: Floats) -> Floats:
        return schedules.lowest(self.schedule.patterns, pieces, usual, self._metres)


def _localized(contents: Contents) -> tuple[Schedule, list[Rule], dict[int, clocks.Site]]:
    """A rule that depends on the place gets a copy for each square of the map that has it.

    Returns the schedule with their numbers, all the rules, and a place for each copy.
    """
    schedule = contents.schedule or NO_SCHEDULE
    rules, turns, count = schedules.rules_of(schedule), schedule.turns, len(schedule.rule)
    is_local = np.array([*(any(map(clocks.is_local, rule.conditions)) for rule in rules), False])
    if contents.geography is None or not is_local.any():
        return schedule, rules, {}
    rule = np.append(schedule.rule, turns.rule)
    own = np.flatnonzero(is_local[rule])
    entries = np.concatenate([np.arange(count, dtype=np.int32), turns.entry])[own]
    points = contents.geography.points[contents.topology.tail[entries]]
    keys = np.column_stack([rule[own], np.floor(_SQUARES_A_DEGREE * points)])
    _, first, copy = np.unique(keys, return_index=True, return_inverse=True, axis=0)
    sites = {at: (lat, lon) for at, (lon, lat) in enumerate(points[first].tolist(), len(rules))}
    copies, rule[own] = [rules[each] for each in rule[own[first]]], len(rules) + copy.ravel()
    schedule = schedule._replace(rule=rule[:count], turns=turns._replace(rule=rule[count:]))
    return schedule, rules + copies, sites
