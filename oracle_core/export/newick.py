"""From a linkage to Newick text."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from oracle_core.base.arrays import Floats

# Unquoted, an underscore would be read as a blank.
_PLAIN = re.compile(r"[A-Za-z0-9.+-]+")


class _Cluster(NamedTuple):
    height: float | None
    """None for a leaf."""
    members: list[str]
    """A leaf's name, or the children with their branch lengths."""


def newick(names: Sequence[str], linkage: Floats) -> str:
    """Merges at the same height become one node, which keeps the nesting shallow."""
    clusters = {number: _Cluster(None, [_quoted(name)]) for number, name in enumerate(names)}
    for number, (left, right, height, _) in enumerate(linkage.tolist(), len(names)):
        if height == math.inf:
            break
        members = _children_at(height, clusters.pop(int(left)))
        members += _children_at(height, clusters.pop(int(right)))
        clusters[number] = _Cluster(height, members)
    return "".join(f"{_text(cluster)};\n" for cluster in clusters.values())


def _children_at(height: float, cluster: _Cluster) -> list[str]:
    if cluster.height == height:
        return cluster.members
    # Halved, since the path between two leaves goes up and then down.
    return [f"{_text(cluster)}:{(height - (cluster.height or 0)) / 2!r}"]


def _text(cluster: _Cluster) -> str:
    return cluster.members[0] if cluster.height is None else f"({','.join(cluster.members)})"


def _quoted(name: str) -> str:
    return name if _PLAIN.fullmatch(name) else "'" + name.replace("'", "''") + "'"
