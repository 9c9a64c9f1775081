"""`Contents`: an oracle's graph and indexes, and reading them from a file. Imports no Numba."""

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeVar

from oracle_core.base.checks import require
from oracle_core.errors import OracleFileError
from oracle_core.graph.ids.index import IdTable
from oracle_core.graph.layers import Layers
from oracle_core.graph.network import Network
from oracle_core.graph.resolution import EXPONENTS, Resolution
from oracle_core.graph.schedule import Schedule, check_schedule
from oracle_core.graph.segment_times import SegmentTimes
from oracle_core.graph.streets import Streets
from oracle_core.graph.topology import Metric, Topology
from oracle_core.graph.turns import Turns, turns_of
from oracle_core.indexes.bunches import index as bunch_index
from oracle_core.indexes.chains import index as chain_index
from oracle_core.indexes.geo import index as geo
from oracle_core.indexes.labels import index as label_index
from oracle_core.indexes.labels.dynamic import DynamicLabels
from oracle_core.indexes.landmarks import index as landmark_index
from oracle_core.indexes.ramsey import index as ramsey_index
from oracle_core.indexes.separators.index import SeparatorIndex
from oracle_core.indexes.separators.workspace import Workspace
from oracle_core.indexes.trees import index as tree_index
from oracle_core.options import Options
from oracle_core.store import container, upgrades
from oracle_core.store.container import Container
from oracle_core.store.journal import Record
from oracle_core.store.sections import SECTIONS as _SECTIONS

T = TypeVar("T")

_RETIRED_FACTS = {"lacks_rows"}
"""Older files have these in their header."""


@dataclass(frozen=True, kw_only=True)
class Facts:
    """The numbers and options in a file's header."""

    vertices: int
    edges: int
    components: int
    directed: bool
    unit: str | None
    weight_exponent: int
    length_exponent: int | None
    """None if there is no second weight."""
    exact_budget: int | None
    """If complete labels did not fit, the estimated label budget at which they would."""
    options: Options
    resolution_is_given: bool = False
    """Whether the user chose the resolution, and so accepts that weights are rounded to it."""
    deferred: Sequence[str] = ()
    """The indexes that a change has made stale, and that are built again when they are needed."""


class Unsaved(NamedTuple):
    """The records that lead from a file's oracle to a later one."""

    after: str
    """The file's id."""
    records: tuple[Record, ...]
    is_rebuilt: bool
    """Whether applying them means building an index."""


@dataclass(frozen=True, kw_only=True)
class Contents:
    facts: Facts
    graph: Network
    topology: Topology
    """The ends of every entry, whose weights are in `metric`."""
    metric: Metric
    turns: Turns | None = None
    streets: Streets | None = None
    segment_times: SegmentTimes | None = None
    layers: Layers | None = None
    schedule: Schedule | None = None
    geography: geo.Geography | None = None
    ramsey: ramsey_index.RamseyIndex | None = None
    trees: tree_index.TreeIndex | None = None
    landmarks: landmark_index.Landmarks | None = None
    guides: landmark_index.Guides | None = None
    labels: label_index.LabelIndex | None = None
    dynamic_labels: DynamicLabels | None = None
    """In place of complete `labels`, once the graph has changed."""
    chains: chain_index.Chains | None = None
    separators: SeparatorIndex | None = None
    """Its vertices are the chains if there are any, and else the nodes."""
    bunches: bunch_index.BunchIndex | None = None
    mapped: Container | None = None
    """The file that the arrays lie in, if any."""
    workspace: Workspace = field(default_factory=Workspace)
    """Arrays that speed up the next update of `separators`. They are not stored."""
    version: str | None = None
    """The id, if the graph has changed since it was built or read."""
    unsaved: Unsaved | None = None
    """Kept only for an `OracleFile`, which appends them."""

    @property
    def id(self) -> str:
        return self.version or self.container.id

    @property
    def ids(self) -> IdTable:
        return self.graph.ids

    @property
    def base(self) -> "Contents":
        """The contents whose graph `dynamic_labels.patch` adds to. See `updates/backlog.py`."""
        return self

    @property
    def settled(self) -> "Contents":
        """These contents with no change left to be put into their arrays and facts."""
        return self

    @cached_property
    def memo(self) -> dict[Any, Any]:
        """What has been worked out from the graph, and is not stored."""
        return {}

    def remembered(self, make: Callable[..., T], *arguments: Any) -> T:
        """`make(*arguments)`, which must depend on nothing but the graph."""
        if make not in self.memo:
            self.memo[make] = make(*arguments)
        made: T = self.memo[make]
        return made

    def with_same_graph(self, **changed: Any) -> Self:
        """Like `dataclasses.replace`, but all that has been worked out from the graph is kept."""
        new = object.__new__(type(self))
        vars(new).update(vars(self), memo=self.memo, **changed)
        for name in "container", "settled":
            vars(new).pop(name, None)
        return new

    @cached_property
    def container(self) -> Container:
        if self.mapped is not None:
            return self.mapped
        sections = {
            name: kind.write(index)
            for name, kind in _SECTIONS.items()
            if (index := getattr(self.settled, name)) is not None
        }
        return container.pack(dataclasses.asdict(self.settled.facts), sections, self.version)

    @cached_property
    def network(self) -> Network:
        """The routing graph: what the indexes cover and searches walk. Its vertices are *nodes*."""
        if (turns := self.turns) is None:
            return self.graph
        from oracle_core.graph.moves import routing_graph

        return routing_graph(turns, self.topology, self.graph.ids)

    @property
    def nodes(self) -> int:
        return self.facts.vertices if self.turns is None else len(self.turns.expansion.vertex)

    @property
    def net(self) -> chain_index.Net:
        assert self.turns is not None
        assert self.chains is not None
        return chain_index.Net(self.turns, self.chains, self.topology.tail)

    @property
    def entry_count(self) -> int:
        return len(self.topology.tail)

    @cached_property
    def row_count(self) -> int:
        """The number of input rows, which is also the next free one."""
        topology, geography, streets = self.topology, self.geography, self.streets
        used = int(topology.row.max()) + 1 if len(topology.row) else len(topology.tail)
        return max(
            used, len(geography.bend_start) if geography else 0, len(streets.way) if streets else 0
        )

    def bytes_of(self, *names: str) -> int:
        sections = self.container.sections
        return sum(sections[name].size for name in names if name in sections)

    @cached_property
    def resolution(self) -> Resolution:
        return Resolution(self.facts.weight_exponent)

    @cached_property
    def length_resolution(self) -> Resolution | None:
        exponent = self.facts.length_exponent
        return None if exponent is None else Resolution(exponent)


def open_contents(path: Path, private: bool = False, cache_dir: Path | None = None) -> Contents:
    """Map a file, and check its checksums and its structure.

    The contents lack the changes that were appended: `updates.opening.open_current` adds those.
    """
    mapped = container.read(path, private, cache_dir)
    for name, section in mapped.sections.items():
        if name not in _SECTIONS or not _SECTIONS[name].can_read(section.version):
            raise container.too_new(path, f"it has version {section.version} of section {name!r}")
    if unknown := _unknown_facts(mapped.facts):
        raise container.too_new(path, f"its header has {min(unknown)!r}")
    try:
        known = {name: fact for name, fact in mapped.facts.items() if name not in _RETIRED_FACTS}
        facts = dataclasses.replace(Facts(**known), options=Options(**known["options"]))
        sections = {name: _SECTIONS[name].read(held) for name, held in mapped.sections.items()}
        if "topology" not in sections and "metric" not in sections:
            _SECTIONS["graph"].check(sections["graph"], facts.vertices)
            sections["topology"], sections["metric"] = upgrades.table_of_edges(
                sections["graph"], facts.directed, facts.weight_exponent, facts.length_exponent
            )
        contents = Contents(facts=facts, mapped=mapped, **sections)
        if contents.turns is not None and mapped.sections["turns"].version == 1:
            units = contents.metric, contents.resolution, contents.length_resolution
            contents = dataclasses.replace(
                contents, turns=turns_of(contents.turns.expansion, *units)
            )
        _check(contents)
    except (
        OracleFileError,
        TypeError,
        ValueError,
        LookupError,
        AttributeError,
        OverflowError,
    ) as error:
        raise container.corrupt(path, str(error)) from None
    return contents


def _unknown_facts(facts: Any) -> set[str]:
    if not isinstance(facts, dict) or not isinstance(facts.get("options"), dict):
        return set()
    known = Facts.__annotations__ | Options.__annotations__
    return {*facts, *facts["options"]} - known.keys() - _RETIRED_FACTS


def _check(contents: Contents) -> None:
    facts, topology = contents.facts, contents.topology
    require(facts.weight_exponent in EXPONENTS, "the resolution is out of range")
    require(set(facts.deferred) <= _SECTIONS.keys(), "an unknown index is deferred")
    if (turns := contents.turns) is not None:
        require(len(turns.expansion.sink) == facts.vertices, "sinks and vertices differ in number")
    counts = {
        "vertices": facts.vertices,
        "entries": len(topology.tail),
        "nodes": contents.nodes,
    }
    if (chains := contents.chains) is not None:
        index = contents.separators
        require(turns and index and len(index.upward.first) == 2, "the chains lack their labels")
        chain_index.check_links(chains, contents.net.turns)
    for name, kind in _SECTIONS.items():
        if (section := getattr(contents, name)) is not None:
            is_over_chains = chains is not None and name == "separators"
            kind.check(
                section, len(contents.net.chains.first) - 1 if is_over_chains else counts[kind.over]
            )
    if contents.schedule is not None:
        check_schedule(contents.schedule, turns and turns.expansion, topology.tail)
