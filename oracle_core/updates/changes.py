"""Checks the changes that a caller asks for, and finds the entries that they name."""

from typing import Any, NamedTuple

import numpy as np

from oracle_core.base.arrays import NONE, Bools, Floats, Int32s, Int64s
from oracle_core.contents import Contents
from oracle_core.engine.segments import has_segments
from oracle_core.errors import ArgumentError, InputError, LimitError, UnknownVertexError, shorten
from oracle_core.graph.ids.columns import IdColumn, as_column, entry
from oracle_core.graph.ids.lookup import Ids
from oracle_core.graph.layers import NO_SETTINGS, Settings
from oracle_core.graph.simple import MOST_ENTRIES
from oracle_core.graph.sources import as_weights
from oracle_core.graph.topology import rows_of
from oracle_core.graph.weights import Locate, Weights, validated
from oracle_core.indexes.geo.snap import metres_between
from oracle_core.updates import segments
from oracle_core.updates.backlog import find_entries
from oracle_core.updates.change import Change, Growth
from oracle_core.updates.edits import as_compact, by_row, pair_keys
from oracle_core.updates.vertices import number_new_ids


class Changes(NamedTuple):
    """The arguments of `Oracle.update`, as a caller gives them."""

    sources: Any
    targets: Any
    weights: Any
    edges: Any
    add: bool
    lengths: Any
    close_vertices: Any
    locate: Locate | None
    """Names a change's line if it comes from a file, as in "closures.csv, line 7"."""

    def where(self, change: int) -> str:
        return f"change {change}" if self.locate is None else self.locate(change)


class _Named(NamedTuple):
    entry: Int64s
    """Ascending."""
    change: Int64s
    """For each entry, the change that names it."""
    segments: Settings = NO_SETTINGS
    growth: Growth = Growth()


def resolve(changes: Changes, contents: Contents) -> tuple[Change, Locate]:
    """The change, and a function that names an entry in an error."""
    if (changes.sources is None) != (changes.targets is None):
        raise ArgumentError("give both sources and targets, or neither")
    if changes.sources is not None and changes.edges is not None:
        raise ArgumentError("name the edges either by sources and targets or by rows, not both")
    if changes.lengths is not None and not (changes.add and changes.sources is not None):
        raise ArgumentError("lengths are for new edges: give their ends, and add=True")
    if changes.weights is not None:
        weights = _checked_weights(changes)
        named = (_by_rows if changes.sources is None else _by_ends)(changes, weights, contents)
    elif changes.close_vertices is not None and changes.sources is None and changes.edges is None:
        weights, named = np.empty(0), _Named(*np.empty((2, 0), np.int64))
    else:
        raise ArgumentError("give the new weights, with inf for an edge that is closed")
    weight = as_compact(weights[named.change])
    change = Change(named.entry.astype(np.int32), weight, named.segments, named.growth)
    change = with_closed(change, changes.close_vertices, contents)

    def locate(entry: int) -> str:
        place = int(named.entry.searchsorted(entry))
        if place < len(named.entry) and named.entry[place] == entry:
            return changes.where(int(named.change[place]))
        return by_row(contents)(entry)

    return change, locate


def _checked_weights(changes: Changes) -> Weights:
    weights = as_weights(changes.weights, 1)
    if weights.size and not weights.min() >= 0:
        first = int(np.argmin(weights >= 0))
        raise InputError(
            f"{changes.where(first)}: the weight is {weights[first]}, but must be 0 or more, "
            "or inf to close the edge"
        )
    return weights + 0.0 if weights.dtype.kind == "f" else weights


def _by_ends(changes: Changes, weights: Weights, contents: Contents) -> _Named:
    columns = as_column(changes.sources, "sources"), as_column(changes.targets, "targets")
    if not len(columns[0]) == len(columns[1]) == len(weights):
        raise ArgumentError(
            f"sources, targets and weights must be of one length, not {len(columns[0]):,}, "
            f"{len(columns[1]):,} and {len(weights):,}"
        )
    ids = Ids(contents.ids)
    tail, head = ids.find_all(columns[0]), ids.find_all(columns[1])
    rest, settings, new_ids = np.arange(len(weights)), NO_SETTINGS, []
    if has_segments(contents):
        rest, settings = _by_segments(changes, weights, contents, columns, tail, head)
        tail, head = tail[rest], head[rest]
    if len(unknown := (np.minimum(tail, head) == NONE).nonzero()[0]):
        if not changes.add:
            change = int(rest[unknown[0]])
            vertex = entry(columns[int(tail[unknown[0]] != NONE)], change)
            if changes.locate is None:
                raise UnknownVertexError(vertex)
            raise InputError(f"{changes.where(change)}: unknown vertex {shorten(vertex)}")
        named = [column.take(rest[unknown]) for column in columns]
        new_ids = number_new_ids(
            contents, named, tail, head, unknown, lambda at: changes.where(int(rest[at]))
        )
    keys, first = _distinct(pair_keys(tail, head, contents.facts.directed), rest, weights, changes)
    entries, pair = find_entries(contents, keys)
    if len(settings.entry) and (is_both := np.isin(entries, settings.entry)).any():
        raise InputError(
            f"{changes.where(int(rest[first[pair[is_both.argmax()]]]))}: another change names a "
            "segment of this edge, so it is not clear which weight that should have"
        )
    is_new = np.ones(len(keys), np.bool_)
    is_new[pair] = False
    if not len(new := first[is_new]):
        return _Named(entries, rest[first[pair]], settings)
    new.sort()
    if not changes.add:
        one, other = (shorten(entry(column, int(rest[new[0]]))) for column in columns)
        raise InputError(
            f"{changes.where(int(rest[new[0]]))}: no edge leads from {one} to {other}. "
            "To make a new one, pass add=True, or --add to the command"
        )
    if max(contents.row_count, contents.entry_count) + len(new) > MOST_ENTRIES:
        raise LimitError(f"a graph may have at most {MOST_ENTRIES:,} edges")
    growth = Growth(new_ids, tail[new], head[new])
    growth = growth._replace(length=_new_lengths(changes, contents, growth, rest[new]))
    entries = np.concatenate([entries, contents.entry_count + np.arange(len(new))])
    return _Named(entries, rest[np.concatenate([first[pair], new])], settings, growth)


def _new_lengths(changes: Changes, contents: Contents, growth: Growth, new: Int64s) -> Floats:
    """`new` says which changes add the edges."""
    if contents.facts.length_exponent is None:
        if changes.lengths is not None:
            raise ArgumentError("the graph has no lengths, so a new edge cannot have one")
        return growth.length
    if changes.lengths is not None:
        lengths = as_weights(changes.lengths, 1).astype(np.float64)
        if len(lengths) != (count := len(changes.weights)):
            raise ArgumentError(f"there are {count:,} weights, but {len(lengths):,} lengths")
        validated(lengths[new], lambda at: changes.where(int(new[at])), "length")
        return lengths[new] + 0.0
    if contents.geography is None:
        raise InputError(
            f"{changes.where(int(new[0]))}: the graph has lengths and no coordinates, so a new "
            "edge needs its length. Pass lengths, or give the table a column named length"
        )
    points = contents.geography.points
    return np.rint(metres_between(points[growth.tail], points[growth.head]))


def _by_segments(
    changes: Changes,
    weights: Weights,
    contents: Contents,
    columns: tuple[IdColumn, IdColumn],
    tail: Int32s,
    head: Int32s,
) -> tuple[Int64s, Settings]:
    """The changes that name no segment within an edge of a map, and the settings of the others."""
    keys = pair_keys(tail, head, contents.facts.directed)
    known = np.unique(keys[keys >= 0])
    loose = np.flatnonzero(~np.isin(keys, known[find_entries(contents, known)[1]]))
    if not len(loose):
        return np.arange(len(keys)), NO_SETTINGS
    nodes = np.stack([segments.as_nodes(column.take(loose)) for column in columns])
    if not contents.facts.directed:
        nodes.sort(axis=0)
    _distinct(np.unique(nodes, axis=1, return_inverse=True)[1].ravel(), loose, weights, changes)
    found = segments.between_nodes(contents, nodes)
    named = np.maximum(found.along, found.against)
    is_set = named != NONE
    weight = weights[loose[named[is_set]]].astype(np.float64)
    settings = Settings(found.segments.entry[is_set], found.segments.place[is_set], weight)
    return np.delete(np.arange(len(keys)), loose[found.is_matched]), settings


def _by_rows(changes: Changes, weights: Weights, contents: Contents) -> _Named:
    count = contents.row_count
    if changes.edges is None:
        if len(weights) != count:
            raise ArgumentError(
                f"the graph has {count:,} input rows, but there are {len(weights):,} weights. "
                "To change only some, name them by sources and targets, or by edges"
            )
        return _Named(np.arange(contents.entry_count), rows_of(contents.topology).astype(np.int64))
    try:
        rows = np.asarray(changes.edges)
    except ValueError:
        rows = np.empty((0, 0))
    is_whole = rows.dtype.kind in "iu" and not np.ma.is_masked(changes.edges)
    if rows.ndim != 1 or (rows.size and not is_whole):
        raise ArgumentError("edges must be one column of input rows, as whole numbers from 0")
    if len(rows) != len(weights):
        raise ArgumentError(f"there are {len(rows):,} edges, but {len(weights):,} weights")
    _require_known((rows >= 0) & (rows < count), rows, changes, contents)
    rows = rows.astype(np.int64)  # An empty list comes as floats.
    entries, change = named, first = _distinct(rows, np.arange(len(rows)), weights, changes)
    if count != contents.entry_count or len(contents.base.topology.row):
        change_of_row = np.full(count, NONE, np.int32)
        change_of_row[named] = first
        by_entry = change_of_row.take(rows_of(contents.topology))
        entries = np.flatnonzero(by_entry != NONE)
        change = by_entry[entries].astype(np.int64)
        _require_known(np.isin(rows, rows[change], kind="table"), rows, changes, contents)
    return _Named(entries, change)


def _require_known(is_known: Bools, rows: Int64s, changes: Changes, contents: Contents) -> None:
    if not is_known.all():
        change = int(is_known.argmin())
        hint = f"Its rows count from 0 to {contents.row_count - 1:,}"
        raise InputError(f"{changes.where(change)}: the graph has no edge {rows[change]}. {hint}")


def _distinct(
    keys: Int64s, change: Int64s, weights: Weights, changes: Changes
) -> tuple[Int64s, Int64s]:
    """The sorted distinct keys, and the first position of each. Conflicting repeats are refused.

    `change` says which change each key is from.
    """
    order = keys.argsort()
    rising = keys[order]
    if not (rising[1:] == rising[:-1]).any():
        return rising, order
    starts = np.flatnonzero(np.diff(rising, prepend=-1))
    first = np.minimum.reduceat(order, starts)
    later, earlier = change[order], change[np.repeat(first, np.diff(starts, append=len(keys)))]
    if len(clashes := np.flatnonzero(weights[later] != weights[earlier])):
        clash = clashes[later[clashes].argmin()]
        one, other = int(earlier[clash]), int(later[clash])
        raise InputError(
            f"{changes.where(other)}: the weight is {weights[other]}, but {changes.where(one)} "
            f"gives the same edge {weights[one]}"
        )
    return rising[starts], first


def with_closed(change: Change, ids: Any, contents: Contents) -> Change:
    """Also close every edge of some vertices, whatever else the change says of it."""
    if ids is None:
        return change
    is_closed = np.zeros(contents.facts.vertices + len(change.growth.ids), np.bool_)
    is_closed[Ids(contents.ids).vertices(as_column(ids, "close_vertices"))] = True
    ends = contents.topology, change.growth
    is_hit = np.concatenate([is_closed.take(e.tail) | is_closed.take(e.head) for e in ends])
    closed = np.flatnonzero(is_hit).astype(np.int32)
    entries, first = np.unique(np.append(closed, change.entry), return_index=True)
    weights = np.append(np.full(len(closed), np.inf), change.weight)[first]
    settings = Settings._make(column[~is_hit[change.segments.entry]] for column in change.segments)
    return change._replace(entry=entries, weight=weights, segments=settings)
