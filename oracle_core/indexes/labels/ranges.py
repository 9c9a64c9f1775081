"""Nearest and range queries over candidates, from buckets that are sorted by distance."""

from oracle_core.base.arrays import INFINITY, Int32s, Int64s
from oracle_core.base.jit.kernel import kernel
from oracle_core.graph.dijkstra import Found
from oracle_core.indexes.labels.buckets import Buckets, bucket_span, outgoing_entry
from oracle_core.indexes.labels.index import Labels
from oracle_core.indexes.labels.query import fetch_label, label_span
from oracle_core.indexes.nearest import admit


@kernel
def fill_nearest(
    labels: Labels, buckets: Buckets, sources: Int32s, limit: int, columns: Int64s, units: Int64s
) -> None:
    """Find each source's nearest candidates. `columns` starts as -1, and `units` as INFINITY."""
    for row, source in enumerate(sources):
        fetch_label(labels, sources[min(row + 2, len(sources) - 1)])
        found, distances = columns[row], units[row]
        first, end = label_span(labels, source)
        # Start with the least important hubs. They are the closest, so most others are then
        # skipped.
        for entry in range(end, first - 1, -1):
            key, outward = outgoing_entry(labels, source, entry, end)
            if outward > distances[-1]:
                continue
            start, stop = bucket_span(buckets, key)
            for place in range(start, stop):
                column, distance = buckets.column[place], outward + buckets.distance[place]
                if distance > limit or (distance, column) >= (distances[-1], found[-1]):
                    break
                admit(found, distances, column, distance)


@kernel
def find_within(
    labels: Labels, buckets: Buckets, sources: Int32s, limit: int, best: Int64s, out: Found
) -> tuple[int, int]:
    """List the candidates within `limit` of each source. Returns how many sources and results.

    It stops early when `out` may not have room for the next source's results. `best` is scratch by
    candidate, which starts and ends as INFINITY.
    """
    count = 0
    for row, source in enumerate(sources):
        if count + len(best) > len(out.source):
            return row, count
        before = count
        first, end = label_span(labels, source)
        for entry in range(first, end + 1):
            key, outward = outgoing_entry(labels, source, entry, end)
            if outward > limit:
                continue
            start, stop = bucket_span(buckets, key)
            for place in range(start, stop):
                column, distance = buckets.column[place], outward + buckets.distance[place]
                if distance > limit:
                    break
                if best[column] == INFINITY:
                    out.target[count] = column
                    count += 1
                best[column] = min(best[column], distance)
        for index in range(before, count):
            out.source[index], out.distance[index] = row, best[out.target[index]]
            best[out.target[index]] = INFINITY
    return len(sources), count
