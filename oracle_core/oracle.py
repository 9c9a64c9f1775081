"""`Oracle`, and how one comes from a file or from another. Its queries are in `queries/`."""

import os
from collections.abc import Callable, Iterable
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack, final

import numpy as np
from numpy.typing import NDArray

from oracle_core.base.arguments import whole_number
from oracle_core.base.arrays import NONE, freeze
from oracle_core.base.tasks import Progress
from oracle_core.conditions import Conditions, Manner, Omission, omission_of, view_of
from oracle_core.contents import Contents
from oracle_core.engine.engine import Engine
from oracle_core.engine.info import describe
from oracle_core.engine.offers import offer
from oracle_core.errors import (
    ArgumentError,
    MethodUnavailableError,
    OracleFileError,
    UnknownLayerError,
    shorten,
)
from oracle_core.graph.ids.listing import find_vertices
from oracle_core.graph.layers import by_name
from oracle_core.options import MethodName
from oracle_core.queries.base import Id
from oracle_core.queries.batches import BatchQueries
from oracle_core.queries.maps import GeographicQueries
from oracle_core.queries.pairs import PairQueries
from oracle_core.queries.ranges import RangeQueries
from oracle_core.results import (
    Guarantee,
    Layer,
)
from oracle_core.store import saving
from oracle_core.updates.opening import open_current

if TYPE_CHECKING:
    from oracle_core.travel.views import Travels
    from oracle_core.updates.change import Change

_AT_NO_TIME = Manner()
_CLASS_VIEWS_KEPT = 3
"""Each may come to hold a copy of the index."""
_ARGUMENT_OF = {
    "avoid_edges": "edges",
    "avoid_vertices": "vertices",
    "avoid_area": "area",
    "exclude": "classes",
}


@final
class Oracle(PairQueries, BatchQueries, RangeQueries, GeographicQueries):
    """Answers distance and route queries on one graph. Get one from `build` or `Oracle.open`.

    An oracle never changes, and threads may share it. It pickles as the path and id of its file.

    These arguments mean the same in every query that takes them:

    source, target
        A vertex id, or a `Place` from `locate`. An unknown id raises UnknownVertexError.
    sources, targets, candidates
        A column of those: a list, a NumPy, pandas or Arrow column, or `Places`.
    method
        "auto" and "exact" are exact, and search the graph if the file has no exact labels.
        "approximate" is the best upper bound that the file gives with no search.
        "ramsey", "tree" and "bunches" are the paper's approximate methods.
    threads
        How many threads a large batch uses. By default, one for each core.
    avoid_edges, avoid_vertices, avoid_area, exclude
        Short for the `edges`, `vertices`, `area` and `classes` of `without`.
    depart_at, arrive_by
        A datetime or ISO 8601 text, in the graph's time zone if it has none. The answer is the
        earliest arrival, or for a pair the latest departure, by the graph's schedule.
    minimize
        "length" takes the shortest way in place of the fastest. Its distance is still its weight.
    reverse
        Measure from the candidates to the sources, which differs on a directed graph.

    Distances are in the unit of the weights. If there is no path, the distance is `inf`. That is
    not an error.
    """

    def __init__(self, _contents: Contents, _engine: Engine | None = None) -> None:
        super().__init__(_engine or Engine(_contents))
        self._stored = _contents
        """Queries read `_contents` instead, which for a view may have other weights."""
        self._path: Path | None = None
        """A file that holds just this oracle."""
        self._is_private = True
        self._origin: saving.Origin | None = None
        self._omissions: tuple[Omission, ...] = ()
        """What a view leaves out."""
        self._manner = _AT_NO_TIME
        self._class_views: dict[int, Oracle] = {}
        self._travels: dict[bool, Travels] = {}
        """Under False the file's, which all its views share. Under True those of an `at`."""

    @classmethod
    def open(
        cls,
        path: str | os.PathLike[str],
        *,
        private: bool = True,
        cache_dir: str | os.PathLike[str] | None = None,
    ) -> "Oracle":
        """Open an oracle file. Raises OracleFileError if it is damaged or is no oracle file.

        It maps a copy in `cache_dir`, which all processes that open the file share, so whatever
        happens to the file later cannot harm it. `private=False` maps the file itself, and then
        writing into that can crash the process.
        """
        folder = None if cache_dir is None else Path(cache_dir)
        contents, mark = open_current(Path(path), private, folder)
        return from_file(contents, Path(path), private, mark.id)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the oracle to a file. An existing file is replaced atomically.

        Raises FileChangedError if this is an update of that file, which has changed since.
        """
        contents = stored_form(self)
        saving.save(contents.container, Path(path), self._origin, contents.mapped is None)
        self._path = Path(path).absolute()

    def without(
        self,
        *,
        edges: Any = None,
        rows: Any = None,
        vertices: Any = None,
        area: Any = None,
        classes: str | Iterable[str] | None = None,
    ) -> "Oracle":
        """A view: an oracle that answers exactly, as if some parts were not in the graph.

        edges      Pairs of ids. Every edge from the first to the second is left out.
        rows       Input rows counted from 0, or a boolean mask of them.
        vertices   Ids. Such a vertex has no path, even to itself.
        area       A GeoJSON polygon. All that touches it is left out.
        classes    Any of "toll", "motorway" and "ferry".

        This oracle stays as it is, and views stack. Keep a view that you ask often: once its
        searches have cost as much as new weights for the index would, it gets those.
        """
        omission = omission_of(self._engine, edges, rows, vertices, area, classes)
        if not omission.names_only_classes:
            return self._view(omission)
        if not omission.classes:
            return self
        views = self._class_views
        view = views.pop(omission.classes, None) or self._view(omission)
        views[omission.classes] = view
        for oldest in list(views)[:-_CLASS_VIEWS_KEPT]:
            views.pop(oldest, None)
        return view

    def under(self, **conditions: Unpack[Conditions]) -> "Oracle":
        """The view that answers a query with these keywords, for asking several such queries."""
        for name in conditions.keys() - Conditions.__optional_keys__:
            raise TypeError(f"got an unexpected keyword argument {name!r}")
        given: dict[str, Any] = {
            _ARGUMENT_OF[name]: value for name, value in conditions.items() if name in _ARGUMENT_OF
        }
        view, manner = self.without(**given) if given else self, self._manner.under(conditions)
        return view if manner is self._manner else view._view(manner=manner)

    def at(self, when: datetime | str) -> "Oracle":
        """A view with the weights and the bans of one moment held still, at look-up speed.

        The first for some weights costs as much as an update of all edges. A few are kept.
        """
        if when is None:
            raise ArgumentError("at needs a date and time")
        return self._view(manner=self._manner._replace(at=when))

    def guarantee(self, method: MethodName = "auto") -> Guarantee:
        """What a method promises. Raises MethodUnavailableError if the file lacks it."""
        found = self._engine.offers.get(method) or offer(self._contents, method)
        if self._engine.closures is not None or self._engine.travel is not None:
            return Guarantee(None, searches=True, routes_search=True, has_routes=True)
        return Guarantee(found.stretch, found.searches, found.routes_search, found.has_routes)

    @property
    def id(self) -> str:
        """A hash of the build and of every change since. Saving and opening keep it."""
        return self._stored.id

    @property
    def info(self) -> dict[str, Any]:
        """A dict of the graph's size, the build's options and guarantees, and the file's id."""
        return describe(self._stored)

    @cached_property
    def ids(self) -> NDArray[Any]:
        """All vertex ids, sorted, as an array of int64 or of str objects."""
        return freeze(self._ids.ids_of(self._ids.sorted_vertices))

    def list_ids(self, prefix: str = "", after: Id | None = None, limit: int = 100) -> list[Any]:
        """A page of `ids`: the first `limit` that begin with `prefix` and come after `after`."""
        last, limit = None if after is None else str(after), whole_number("limit", limit, 1, 2**62)
        return list(self._ids.ids_of(find_vertices(self._ids, str(prefix), last, limit)).tolist())

    def update(
        self,
        sources: Any = None,
        targets: Any = None,
        weights: Any = None,
        *,
        edges: Any = None,
        add: bool = False,
        lengths: Any = None,
        close_vertices: Any = None,
        layer: str | None = None,
        expires_in: float | None = None,
        locate: Callable[[int], str] | None = None,
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> "Oracle":
        """Return a new oracle with changed weights. This one keeps answering as before.

            oracle.update(sources, targets, weights)    # the edges between these ids
            oracle.update(edges=rows, weights=weights)  # these input rows, counted from 0
            oracle.update(weights=weights)              # every input row
            oracle.update(close_vertices=ids)           # every edge of these vertices

        A weight of inf closes an edge, and a later update can open it again. On a map, a pair may
        be any two neighbouring OpenStreetMap nodes. A pair that has no edge is refused. With
        `add=True` it gains one, of its length in `lengths`, and an unknown id becomes a vertex.

        With `layer`, the changes replace that layer and leave the base weights alone. Where layers
        meet, the slowest counts. After `expires_in` seconds, opening or updating drops the layer.

        `locate` gives an error the name of the change at some position, such as its line in a file.
        """
        from oracle_core.updates.changes import Changes, resolve

        changes = Changes(sources, targets, weights, edges, add, lengths, close_vertices, locate)
        change, where = resolve(changes, self._stored)
        return self._updated(change.in_layer(layer, expires_in), where, threads, progress)

    def update_speeds(
        self,
        from_nodes: Any = None,
        to_nodes: Any = None,
        kmh: Any = None,
        *,
        ways: Any = None,
        edges: Any = None,
        speeds: Any = None,
        close_vertices: Any = None,
        layer: str | None = None,
        expires_in: float | None = None,
        locate: Callable[[int], str] | None = None,
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> "Oracle":
        """Return a new oracle of an OpenStreetMap file, with other speeds in km/h. 0 closes a road.

            oracle.update_speeds(from_nodes, to_nodes, kmh)  # between neighbouring nodes
            oracle.update_speeds(ways=ways, speeds=speeds)   # whole ways, in both directions
            oracle.update_speeds(edges=rows, speeds=speeds)  # input rows, in both directions

        All other segments stay as they were. Rows that match no road give an UnmatchedWarning. The
        other arguments are those of `update`.
        """
        from oracle_core.updates import changes
        from oracle_core.updates.speeds import resolve

        if kmh is not None and speeds is not None:
            raise ArgumentError("give either kmh or speeds, which mean the same")
        keys = {"nodes": [from_nodes, to_nodes], "ways": [ways], "edges": [edges]}
        change = resolve(self._stored, keys, speeds if kmh is None else kmh, locate)
        change = changes.with_closed(change, close_vertices, self._stored)
        return self._updated(change.in_layer(layer, expires_in), None, threads, progress)

    @property
    def layers(self) -> dict[str, Layer]:
        """Each `Layer` of weights, by its name."""
        return {
            name: Layer(
                name,
                int(np.count_nonzero(np.bincount(settings.entry))),
                None if end == np.inf else datetime.fromtimestamp(end, UTC),
            )
            for name, (settings, end) in by_name(self._stored.layers).items()
        }

    def drop_layer(
        self, name: str, *, threads: int | None = None, progress: Progress | None = None
    ) -> "Oracle":
        """Return a new oracle without a layer. Raises UnknownLayerError if there is none such."""
        from oracle_core.updates.change import Change

        if name not in by_name(self._stored.layers):
            raise UnknownLayerError(f"there is no layer {shorten(str(name))}")
        return self._updated(Change(layer=name, expires=0), None, threads, progress)

    def __contains__(self, vertex: object) -> bool:
        try:
            return self._ids.find(vertex) != NONE
        except ArgumentError:
            return False

    def __reduce__(self) -> tuple[Any, ...]:
        if self._path is None:
            raise OracleFileError("an oracle pickles as the path of its file, so save it first")
        file = str(self._path), self.id, self._is_private
        return _reopen, (*file, self._omissions, self._manner)

    def __repr__(self) -> str:
        kind = "View" if self._is_view else "Oracle"
        return f"<{kind} of {self._contents.facts.vertices:,} vertices>"

    @property
    def _is_view(self) -> bool:
        return bool(self._omissions) or any(each is not None for each in self._manner)

    def _view(self, *omissions: Omission, manner: Manner | None = None) -> "Oracle":
        manner, engine = manner or self._manner, self._engine.plain
        new, travels = omissions, self._travels
        if (names := manner.names) or manner.at is not None:
            from oracle_core.travel.views import Travels

            if False not in travels:
                travels.setdefault(False, Travels(self._stored))
        if manner.at is not self._manner.at:
            engine, held = travels[False].at(manner.at)
            new, travels = (*self._omissions, *omissions), travels | {True: held}
        for omission in new:
            engine = view_of(engine, omission, lambda: self._maps.map.atlas.areas)
        if names:
            when = manner.arrive_by if manner.depart_at is None else manner.depart_at
            engine = travels[True in travels].engine(engine, names, when, travels[False])
        view = Oracle(self._stored, engine)
        view._manner, view._travels = manner, travels
        if self._contents.geography is not None:
            view._maps = self._maps.of(engine)
        view._omissions = (*self._omissions, *omissions)
        view._path, view._is_private, view._origin = self._path, self._is_private, self._origin
        return view

    def _updated(
        self,
        change: "Change",
        locate: Callable[[int], str] | None,
        threads: int | None,
        progress: Progress | None,
    ) -> "Oracle":
        from oracle_core.updates.apply import updated

        new = Oracle(updated(self._stored, change, locate, threads, progress))
        new._origin = self._origin
        if "_maps" in vars(self):
            new._maps = self._maps.of(new._engine)
        return new._view(*self._omissions, manner=self._manner) if self._is_view else new


def engine_of(oracle: Oracle) -> Engine:
    """The engine behind an oracle, for this project's own tools. Not public."""
    return oracle._engine


def from_file(contents: Contents, path: Path, private: bool, stored_id: str) -> Oracle:
    """The oracle that a file holds. Its id differs from the file's once a layer has expired."""
    oracle = Oracle(contents)
    oracle._path, oracle._is_private = path.absolute(), private
    oracle._origin = saving.Origin(path.resolve(), stored_id)
    return oracle


def stored_form(oracle: Oracle) -> Contents:
    """What a file of the oracle holds. Not public."""
    if oracle._is_view:
        raise MethodUnavailableError("a view cannot be saved: close its edges with update instead")
    return oracle._stored


def _reopen(
    path: str, expected_id: str, private: bool, omissions: tuple[Omission, ...], manner: Manner
) -> Oracle:
    oracle = Oracle.open(path, private=private)
    if (found := oracle.id) != expected_id:
        raise OracleFileError(f"{path} has changed: its id is {found}, and was {expected_id}")
    return oracle._view(*omissions, manner=manner) if omissions or any(manner) else oracle
