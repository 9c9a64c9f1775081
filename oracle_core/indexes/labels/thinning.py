"""Labels within a budget, in two ways. Either way, entries are lengths of real paths.

*Thinned* labels give good estimates: a search also stops at a vertex with a crowd of hubs at least
as close. Each doubling of the number of hubs then adds about as many entries as the last, so size
grows like crowd · log n, and near pairs stay accurate.

*Partial* labels help a search: they have only the first hubs, but know every path through those.
"""

from functools import partial

from oracle_core.base.arrays import Int32s
from oracle_core.base.tasks import Spread, Tick
from oracle_core.indexes.labels.batches import Batches
from oracle_core.indexes.labels.lists import Lists, entry_count
from oracle_core.indexes.labels.pruning import new_labeller
from oracle_core.indexes.labels.slots import Slotted

_STAGES_PER_DOUBLING = 4

_PARTIAL_ENTRIES = 16
"""More for a slot would take longer to build, and spare a search little."""


def partial_budget(graph: Slotted, budget: int) -> int:
    return min(budget, _PARTIAL_ENTRIES * len(graph.anchor))


def partial_labels(
    graph: Slotted, order: Int32s, budget: int, spread: Spread, tick: Tick
) -> tuple[Lists, Int32s]:
    """The labels, and the start of `order` that they have as hubs."""
    labeller = new_labeller(graph.arcs, graph.mirror, graph.longest)
    batches, budget = Batches(labeller, spread), partial_budget(graph, budget)
    while batches.done < len(order):
        # A hub adds at most one entry to each slot.
        used = entry_count(labeller.labels)
        if (safe := (budget - used) // len(graph.anchor)) == 0:
            break
        batches.add(order[: batches.done + safe], partial(tick, used / budget))
    return labeller.labels, order[: batches.done]


def thinned_labels(graph: Slotted, order: Int32s, budget: int, spread: Spread, tick: Tick) -> Lists:
    """For an undirected graph, with at most `budget` entries in all.

    The crowd is steered stage by stage, from what the last one cost and what is left to spend.
    """
    labeller, count = new_labeller(graph.arcs, graph.mirror, graph.longest), len(order)
    batches, starts = Batches(labeller, spread), _stage_starts(count)
    # A search gives entries only to vertices that are not hubs yet, so late stages cost less.
    weights = [(count - start) ** 2 for start in starts]
    crowd = budget // count
    for stage, end in enumerate([*starts[1:], count]):
        before = entry_count(labeller.labels)
        _run_stage(batches, order, end, crowd, budget, tick)
        used, later = entry_count(labeller.labels), sum(weights[stage + 1 :])
        # Until labels are a fair share of the crowd, it stops nothing and shows nothing.
        if later and end > crowd // 8:
            felt = min(crowd, max(2 * used // count, 1))
            spare = budget - used - (count - end)
            affordable = felt * spare * weights[stage] // (later * max(used - before, 1))
            # Half way there, since one stage's cost is a noisy guide.
            crowd = max(min((affordable + min(felt, 2 * affordable) + 1) // 2, 2 * felt), 1)
    return labeller.labels


def _run_stage(
    batches: Batches, order: Int32s, end: int, crowd: int, budget: int, tick: Tick
) -> None:
    while batches.done < end:
        used, left = entry_count(batches.labeller.labels), len(order) - batches.done
        # Each vertex needs room for its own entry, and a search adds at most one to each vertex
        # that is left. So this many searches keep to the budget whatever they find.
        safe = (budget - used - left) // left
        goal = min(batches.done + safe, end) if safe else end
        batches.add(order[:goal], partial(tick, used / budget), crowd if safe else 0)


def _stage_starts(count: int) -> list[int]:
    starts = [0]
    while (start := starts[-1] + starts[-1] // _STAGES_PER_DOUBLING + 1) < count:
        starts.append(start)
    return starts
