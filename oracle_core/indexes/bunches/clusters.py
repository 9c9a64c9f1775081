"""The clusters of one level: a pruned search from each centre, written to its hash table.

Bunches are stored inverted, as clusters, because that is how the searches find them.
"""

from typing import NamedTuple

import numpy as np

from oracle_core.base.arrays import NONE, Int32s, Int64s, Integers, narrow
from oracle_core.base.jit.kernel import kernel
from oracle_core.base.tasks import Tick
from oracle_core.graph.adjacency import Adjacency
from oracle_core.graph.dijkstra import Search, is_done, new_search, offer, settle, start
from oracle_core.indexes.bunches.hashing import home_slot, plan_table

_SLOTS_AT_ONCE = 2**20


class Batch(NamedTuple):
    """The tables of some centres, end to end."""

    centres: Int32s
    sizes: Int64s
    member: Int32s
    distance: Integers


def grow_clusters(
    graph: Adjacency,
    centres: Int32s,
    next_radius: Int64s,
    limit: int,
    batches: list[Batch],
    tick: Tick,
) -> bool:
    """Add the clusters to `batches`, unless they have more than `limit` members in all."""
    search = new_search(len(next_radius))
    earlier = len(batches)
    room = min(_SLOTS_AT_ONCE, 64 * len(next_radius))
    done = members = 0
    while done < len(centres):
        waiting = centres[done : done + room]
        batch = Batch(
            waiting,
            np.empty(len(waiting), np.int64),
            np.full(room, NONE, np.int32),
            np.zeros(room, np.int64),
        )
        grown = _fill_batch(graph, next_radius, search, np.empty(room, np.int32), batch)
        if grown < min(4, len(waiting)):
            # The search that finds the batch full is wasted, so a batch should hold several.
            room *= 2
        sizes = batch.sizes[:grown].copy()
        member, distance = batch.member[: sizes.sum()], batch.distance[: sizes.sum()]
        batches.append(Batch(waiting[:grown], sizes, member.copy(), narrow(distance)))
        done += grown
        tick(done / len(centres))
        members += int(np.count_nonzero(member != NONE))
        if members > limit:
            del batches[earlier:]
            return False
    return True


@kernel
def _fill_batch(
    graph: Adjacency, next_radius: Int64s, search: Search, next_slot: Int32s, batch: Batch
) -> int:
    """Grow clusters and write their tables until the batch is full. Returns how many fitted."""
    begin = 0
    for number, centre in enumerate(batch.centres):
        start(search, centre)
        while not is_done(search):
            vertex, distance = settle(search)
            for arc in range(graph.first_out[vertex], graph.first_out[vertex + 1]):
                head, further = graph.head[arc], distance + graph.weight[arc]
                # A cluster holds the shortest paths to its members, so this prunes none of them.
                if further < next_radius[head]:
                    offer(search, head, further, vertex)

        cluster = search.reached[: search.reached_count[0]]
        size = plan_table(cluster, next_slot, len(batch.member) - begin)
        if size == NONE:
            return number
        for vertex in cluster:
            home = home_slot(vertex, size)
            slot = begin + next_slot[home]
            next_slot[home] += 1
            batch.member[slot], batch.distance[slot] = vertex, search.distance[vertex]
        batch.sizes[number] = size
        begin += size
    return len(batch.centres)
