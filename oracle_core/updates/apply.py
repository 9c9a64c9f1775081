"""An update from start to end: the layers, the table of edges, the graph, and then the indexes."""

import time
from collections.abc import Sequence
from math import inf

import numpy as np

from oracle_core.base.arguments import thread_count
from oracle_core.base.arrays import LONGEST_PATH, Integers
from oracle_core.base.checks import require
from oracle_core.base.tasks import Progress
from oracle_core.contents import Contents, Unsaved
from oracle_core.graph.layers import by_name
from oracle_core.graph.topology import as_written, rows_of
from oracle_core.graph.weights import Locate
from oracle_core.store.journal import Record, following
from oracle_core.updates import arcs
from oracle_core.updates.backlog import Pending, keeps_backlog
from oracle_core.updates.change import Change, check, decoded, encoded
from oracle_core.updates.edits import Edits, by_row
from oracle_core.updates.growing import grown
from oracle_core.updates.layers import weighed
from oracle_core.updates.reweighting import edited, reweighted
from oracle_core.updates.rounding import TOLERANCE, error_of


def updated(
    old: Contents,
    change: Change,
    locate: Locate | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Contents:
    """New contents that share unchanged arrays with `old`, or `old` if nothing changes.

    Layers that have expired are dropped first.
    """
    locate, threads = locate or by_row(old), thread_count(threads)
    if old.layers is not None or change.layer is not None:
        _require_usable(old, change, locate)
    is_empty = change.layer is None and not (len(change.entry) or len(change.segments.entry))
    if not (changes := _expired(old, []) + [change] * (not is_empty)):
        return old
    new, is_rebuilt = _applied(old, changes, locate, threads, progress)
    return old if new is old else _recorded(old, new, _records_of(changes, old.id), is_rebuilt)


def caught_up(old: Contents, records: Sequence[Record]) -> Contents:
    """The contents after some records of a file, and without the layers that have expired since.

    If `old` lists its unsaved changes, those are then the ones that drop these layers.
    """
    changes = _checked([decoded(record.payload) for record in records], old)
    expired, id = _expired(old, changes), records[-1].id if records else old.id
    if not changes and not expired:
        return old
    new, _ = _applied(old, [*changes, *expired], by_row(old), thread_count(None), None)
    if records:
        unsaved = old.unsaved and Unsaved(id, (), False)
        old = new = new.with_same_graph(version=id, mapped=None, unsaved=unsaved)
    return _recorded(old, new, _records_of(expired, id), False) if expired else new


def without_rows(old: Contents, rows: Integers) -> Contents:
    """For a view: some rows closed, whatever the layers say, in contents that are never stored."""
    entries = np.flatnonzero(np.isin(rows_of(old.topology), rows)).astype(np.int32)
    edits = Edits(entries, np.full(len(entries), inf))
    return reweighted(old, edits, by_row(old), thread_count(None), None)


def _applied(
    old: Contents, changes: list[Change], locate: Locate, threads: int, progress: Progress | None
) -> tuple[Contents, bool]:
    """Also returns whether an index had to be built from nothing."""
    edits, layers, times, schedule = weighed(old, changes)
    edits, new, is_rebuilt = _without_unchanged(edits, old), old, False
    if len(edits.entry):
        quick = grown(old, edits) if keeps_backlog(old) else None
        new = quick or reweighted(old, edits, locate, threads, progress)
        is_rebuilt = bool(new.labels or (new.separators and not new.workspace.is_repaired))
    if layers is not old.layers or times is not old.segment_times:
        new = new.with_same_graph(layers=layers, segment_times=times)
    if schedule is not old.schedule:
        new = new.with_same_graph(schedule=schedule)
    return new, is_rebuilt


def _without_unchanged(edits: Edits, old: Contents) -> Edits:
    known = len(edits.entry) - len(edits.growth.tail)
    if not known:
        return edits
    if isinstance(old, Pending) and known < len(old.backlog.weights):
        before = np.array([*map(old.backlog.weight_of, edits.entry[:known].tolist())])
    else:
        before = old.metric.weight[edits.entry[:known]]
    differs = np.ones(len(edits.entry), np.bool_)
    differs[:known] = before != edits.weight[:known]
    if not differs.any():  # Whoever sends a weight again is told again that it is rounded.
        given = as_written(edits.weight[edits.weight < inf])
        differs[:] = error_of(given, old.resolution) > TOLERANCE and old.facts.resolution_is_given
    return Edits(edits.entry[differs], edits.weight[differs], edits.growth)


def _expired(old: Contents, changes: list[Change]) -> list[Change]:
    """The changes that drop what has expired, in an order on which all processes agree."""
    ends = {name: layer.expires for name, layer in by_name(old.layers).items()}
    ends |= {change.layer: change.expires for change in changes if change.layer is not None}
    now = time.time()
    past = sorted((end, name) for name, end in ends.items() if 0 < end <= now)
    return [Change(layer=name, expires=0) for _, name in past]


def _records_of(changes: list[Change], id: str) -> tuple[Record, ...]:
    records = []
    for change in changes:
        records.append(following(id, encoded(change)))
        id = records[-1].id
    return tuple(records)


def _recorded(
    old: Contents, new: Contents, records: tuple[Record, ...], is_rebuilt: bool
) -> Contents:
    if unsaved := old.unsaved:
        unsaved = Unsaved(
            unsaved.after, unsaved.records + records, unsaved.is_rebuilt or is_rebuilt
        )
    return new.with_same_graph(version=records[-1].id, mapped=None, unsaved=unsaved)


def _checked(changes: list[Change], old: Contents) -> list[Change]:
    vertices, entries = old.facts.vertices, old.entry_count
    for change in changes:
        vertices, entries = vertices + len(change.growth.ids), entries + len(change.growth.tail)
        check(change, vertices, entries, old.length_resolution is not None)
        require(not change.growth.ids or old.geography is None, "a new vertex has no position")
    return changes


def _require_usable(old: Contents, change: Change, locate: Locate) -> None:
    """Refuse a weight that is too large, though a layer hides it: that layer may expire."""
    parts = [change[:2], (change.segments.entry, change.segments.weight)]
    entry, weight = map(np.concatenate, zip(*parts, strict=True))
    is_large = weight * float(2 * old.nodes) > old.resolution.to_float(LONGEST_PATH)
    if (is_large & (weight < inf)).any():
        entry, first = np.unique(entry, return_index=True)
        arcs.rebuilt(edited(old.settled, Edits(entry, weight[first], change.growth)), locate)
