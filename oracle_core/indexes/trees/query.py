"""Distances, next hops and routes along the target's home tree, or the better of the two ends'."""

from oracle_core.base.arrays import Int32s, Int64s
from oracle_core.base.jit.kernel import kernel
from oracle_core.graph.forest_paths import first_hop, path_length, write_path
from oracle_core.indexes.trees.index import TreeIndex


@kernel
def distance(index: TreeIndex, source: int, target: int) -> int:
    """The distance in the target's home tree, in O(1). INFINITY if there is no path."""
    return path_length(index.forests, index.home[target], source, target)


@kernel
def distances_of_pairs(index: TreeIndex, sources: Int32s, targets: Int32s, out: Int64s) -> None:
    for pair in range(len(out)):
        target = targets[pair]
        out[pair] = path_length(index.forests, index.home[target], sources[pair], target)


@kernel
def by_home_trees(index: TreeIndex, source: int, target: int) -> int:
    """The shorter of the paths in the two ends' home trees."""
    length = path_length(index.forests, index.home[target], source, target)
    if index.home[source] != index.home[target]:
        length = min(length, path_length(index.forests, index.home[source], source, target))
    return length


@kernel
def lower_to_home_trees(index: TreeIndex, sources: Int32s, targets: Int32s, upper: Int64s) -> None:
    for pair in range(len(upper)):
        upper[pair] = min(upper[pair], by_home_trees(index, sources[pair], targets[pair]))


@kernel
def next_hop(index: TreeIndex, source: int, target: int) -> int:
    """The next vertex in the target's home tree, in O(1). NONE at the target, or with no path."""
    return first_hop(index.forests, index.home[target], source, target)


@kernel
def next_hops_of_pairs(index: TreeIndex, sources: Int32s, targets: Int32s, hops: Int32s) -> None:
    for pair in range(len(hops)):
        hops[pair] = next_hop(index, sources[pair], targets[pair])


@kernel
def route(index: TreeIndex, source: int, target: int, out: Int32s) -> int:
    """Write the route to `out`, which has room for all vertices.

    Returns its size, or 0 if no path.
    """
    return write_path(index.forests, index.home[target], source, target, out)
