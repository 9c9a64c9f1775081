"""Two kinds of incomplete labels that fit a budget. In both, entries are lengths of real paths.

*Thinned* labels give good estimates. A search is also pruned at a vertex that already has a given
number of hubs, the *crowd*, at least as close. Each doubling of the number of hubs then adds about
as many entries as the last, so the size grows like crowd · log n, and near pairs stay accurate.

*Partial* labels speed up a search. They have only the first hubs, but cover every path through
those.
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
"""The most entries for each slot. More would take longer to build, and barely help a search."""


def partial_budget(graph: Slotted, budget: int) -> int:
    return min(budget, _PARTIAL_ENTRIES * len(graph.anchor))


def partial_labels(
    graph: Slotted, order: Int32s, budget: int, spread: Spread, tick: Tick
) -> tuple[Lists, Int32s]:
    """Partial labels, and the first vertices of `order`, which are their hubs."""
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
    """Thinned labels for an undirected graph, with at most `budget` entries in all.

    The crowd is adjusted after each stage, from what that stage added and what is left of the
    budget.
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
        # While labels are much smaller than the crowd, it prunes nothing, so there is nothing to
        # learn.
        if later and end > crowd // 8:
            felt = min(crowd, max(2 * used // count, 1))
            spare = budget - used - (count - end)
            affordable = felt * spare * weights[stage] // (later * max(used - before, 1))
            # Move only half way, since one stage's cost is a noisy guide.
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
