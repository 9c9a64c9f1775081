"""The parts of a map that do not depend on its weights. Views and updates share them."""

import weakref
from collections.abc import Callable
from functools import cached_property, lru_cache, partial
from typing import TYPE_CHECKING

import numpy as np
import xxhash

from oracle_core.base.jit.kernel import bind
from oracle_core.base.tasks import Pool
from oracle_core.contents import Contents
from oracle_core.engine.places import expansion_of
from oracle_core.errors import MethodUnavailableError
from oracle_core.graph.streets import NO_STREETS, Streets, text_of
from oracle_core.maps.access import remembers
from oracle_core.maps.chains import Chains, build_chains
from oracle_core.maps.directions import Street
from oracle_core.maps.junctions import Surveyor
from oracle_core.maps.plateaus import Trees, new_trees
from oracle_core.maps.stretches import Stretches, build_stretches
from oracle_core.maps.trace import Tracer

if TYPE_CHECKING:
    from oracle_core.maps.areas import Areas

_STREETS_KEPT = 2**14
_BY_CHECKSUM: "weakref.WeakValueDictionary[int, Atlas]" = weakref.WeakValueDictionary()
"""A server opens each updated file anew, while it still has the one before."""


class Atlas:
    """Each part is built on first use, in linear time."""

    def __init__(self, contents: Contents) -> None:
        if contents.geography is None:
            raise MethodUnavailableError("the graph has no coordinates: build with --coordinates")
        self.geography, self.topology = contents.geography, contents.topology
        self.streets, self.bans = contents.streets or NO_STREETS, expansion_of(contents)
        self.is_directed = contents.facts.directed
        self.street = lru_cache(_STREETS_KEPT)(partial(_street_of, self.streets))
        """The `Street` of an input row."""

    def fits(self, contents: Contents) -> bool:
        """Whether some contents have the very same edges, as after a change of weights."""
        return (
            contents.topology.tail is self.topology.tail
            and contents.geography is not None
            and contents.geography.points is self.geography.points
        )

    @cached_property
    def stretches(self) -> Stretches:
        geography, digest = self.geography, xxhash.xxh3_64(seed=self.is_directed)
        for column in *self.topology, *geography[:4], geography.curve:
            digest.update(np.ascontiguousarray(column).reshape(-1).data)
        if (twin := _BY_CHECKSUM.get(digest.intdigest())) is not None:
            self.stretches = twin.stretches
        else:
            self.stretches = build_stretches(geography, self.topology, self.is_directed)
        _BY_CHECKSUM[digest.intdigest()] = self
        return self.stretches

    @cached_property
    def remembers(self) -> Callable[[int], bool]:
        """`access.remembers`, for an entry."""
        return bind(remembers, self.bans, self.topology, like=(0,))

    @cached_property
    def tracer(self) -> Tracer:
        return Tracer(self.geography)

    @cached_property
    def surveyor(self) -> Surveyor:
        return Surveyor(self.geography, self.stretches, self.topology, self.streets, self.bans)

    @cached_property
    def chains(self) -> Chains:
        return build_chains(self.stretches)

    @cached_property
    def trees(self) -> Pool[Trees]:
        return Pool(partial(new_trees, self.chains))

    @cached_property
    def areas(self) -> "Areas":
        # Shapely takes a while to load, and few queries need it.
        from oracle_core.maps.areas import Areas

        return Areas(self.geography, self.stretches, self.topology)


def _street_of(streets: Streets, row: int) -> Street:
    if not 0 <= row < len(streets.name):
        return Street()
    columns = streets.name, streets.ref, streets.destination
    name, ref, signs = (text_of(streets, column.item(row)) for column in columns)
    return Street(name, ref, signs, streets.flags.item(row))
