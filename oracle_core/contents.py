"""All that an oracle knows, and its way into and out of a file. Imports no Numba."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from oracle_core.base.checks import require
from oracle_core.errors import OracleFileError
from oracle_core.graph import network
from oracle_core.graph.ids.index import holds_text
from oracle_core.graph.resolution import EXPONENTS, Resolution
from oracle_core.indexes.bunches import index as bunch_index
from oracle_core.indexes.geo import index as geo
from oracle_core.indexes.labels import index as label_index
from oracle_core.indexes.landmarks import index as landmark_index
from oracle_core.indexes.ramsey import index as ramsey_index
from oracle_core.indexes.trees import index as tree_index
from oracle_core.options import Options
from oracle_core.store import container
from oracle_core.store.container import Container, Section
from oracle_core.store.fields import flatten, unflatten


@dataclass(frozen=True, kw_only=True)
class Facts:
    """What the file's header says of the graph and the build."""

    vertices: int
    edges: int
    components: int
    directed: bool
    unit: str | None
    weight_exponent: int
    length_exponent: int | None
    """None if there is no second weight."""
    exact_budget: int | None
    """Where labels are thinned, the forecast budget at which they would be complete."""
    options: Options


class _Kind(NamedTuple):
    nest: type[Any]
    check: Callable[[Any, int], None]
    version: int


_SECTIONS = {
    "graph": _Kind(network.Network, network.check, 1),
    "geography": _Kind(geo.Geography, geo.check, 1),
    "ramsey": _Kind(ramsey_index.RamseyIndex, ramsey_index.check, 1),
    "trees": _Kind(tree_index.TreeIndex, tree_index.check, 1),
    "landmarks": _Kind(landmark_index.Landmarks, landmark_index.check, 1),
    "labels": _Kind(label_index.LabelIndex, label_index.check, 1),
    "bunches": _Kind(bunch_index.BunchIndex, bunch_index.check, 1),
}


@dataclass(frozen=True, kw_only=True)
class Contents:
    facts: Facts
    graph: network.Network
    geography: geo.Geography | None = None
    ramsey: ramsey_index.RamseyIndex | None = None
    trees: tree_index.TreeIndex | None = None
    landmarks: landmark_index.Landmarks | None = None
    labels: label_index.LabelIndex | None = None
    bunches: bunch_index.BunchIndex | None = None
    mapped: Container | None = None
    """The file that the arrays lie in, if any."""

    @cached_property
    def container(self) -> Container:
        if self.mapped is not None:
            return self.mapped
        sections = {
            name: Section(kind.version, flatten(nest))
            for name, kind in _SECTIONS.items()
            if (nest := getattr(self, name)) is not None
        }
        return container.pack(dataclasses.asdict(self.facts), sections)

    @cached_property
    def resolution(self) -> Resolution:
        return Resolution(self.facts.weight_exponent)

    @cached_property
    def length_resolution(self) -> Resolution | None:
        exponent = self.facts.length_exponent
        return None if exponent is None else Resolution(exponent)

    @property
    def is_exact(self) -> bool:
        return self.labels is not None and bool(self.labels.complete)


def open_contents(path: Path) -> Contents:
    """Map a file, and check its checksums and its structure."""
    mapped = container.read(path)
    for name, section in mapped.sections.items():
        if name not in _SECTIONS or section.version != _SECTIONS[name].version:
            raise container.too_new(path, f"it has version {section.version} of section {name!r}")
    if unknown := _unknown_facts(mapped.facts):
        raise container.too_new(path, f"its header has {min(unknown)!r}")
    try:
        facts = dataclasses.replace(
            Facts(**mapped.facts), options=Options(**mapped.facts["options"])
        )
        nests = {}
        for name, section in mapped.sections.items():
            nests[name] = unflatten(_SECTIONS[name].nest, section.fields)
            _SECTIONS[name].check(nests[name], facts.vertices)
        contents = Contents(facts=facts, mapped=mapped, **nests)
        _check_together(contents)
    except (OracleFileError, TypeError, ValueError, LookupError) as error:
        raise container.corrupt(path, str(error)) from None
    return contents


def _unknown_facts(facts: Any) -> set[str]:
    if not isinstance(facts, dict) or not isinstance(facts.get("options"), dict):
        return set()
    known = Facts.__annotations__ | Options.__annotations__
    return {*facts, *facts["options"]} - known.keys()


def _check_together(contents: Contents) -> None:
    facts = contents.facts
    require(facts.weight_exponent in EXPONENTS, "the resolution is out of range")
    paper = contents.ramsey is not None and contents.trees is not None
    require(contents.is_exact if facts.directed else paper, "a section is missing")
    thinned = contents.labels is not None and not contents.is_exact
    require(contents.landmarks is not None or not thinned, "the landmarks are missing")


def describe(contents: Contents) -> dict[str, Any]:
    """`Oracle.info`. What does not apply is None."""
    facts, options, packed = contents.facts, contents.facts.options, contents.container

    def size(*names: str) -> int | None:
        sections = [packed.sections[name] for name in names if name in packed.sections]
        return sum(section.size for section in sections) if sections else None

    paper = {
        "k": options.k,
        "epsilon": options.epsilon,
        "stretch_bound": round(8 * (1 + options.epsilon) * options.k, 9),
        "tree_k": options.tree_k,
        "trees": contents.trees and tree_index.tree_count(contents.trees),
        "tree_stretch_bound": tree_index.stretch_bound(options.tree_k, facts.vertices),
        "paper_rules": options.paper_rules,
    }
    return {
        "id": packed.id,
        "format_version": container.FORMAT_VERSION,
        "vertices": facts.vertices,
        "edges": facts.edges,
        "components": facts.components,
        "directed": facts.directed,
        "id_type": "str" if holds_text(contents.graph.ids) else "int",
        "resolution": contents.resolution.value,
        "unit": facts.unit,
        "has_coordinates": contents.geography is not None,
        "has_lengths": facts.length_exponent is not None,
        "exact": contents.is_exact,
        "label_entries": contents.labels and len(contents.labels.labels.hub),
        "label_budget": options.label_budget,
        "exact_budget": facts.exact_budget,
        **(dict.fromkeys(paper) if facts.directed else paper),
        "bytes": {
            "total": packed.size,
            "graph": size("graph", "geography"),
            "ramsey": size("ramsey"),
            "trees": size("trees", "landmarks"),
            "labels": size("labels"),
            "bunches": size("bunches"),
        },
    }
