"""Forecasting the size of hub labels: the real order is computed, and the labels are sampled."""

from dataclasses import dataclass

from oracle_core.base.tasks import ignore, in_turn
from oracle_core.graph.adjacency import Adjacency
from oracle_core.indexes.labels.assembly import distance_type, hub_type
from oracle_core.indexes.labels.build import budget_for, total_budget
from oracle_core.indexes.labels.plan import first_survey, make_plan
from oracle_core.indexes.labels.slots import to_slots
from oracle_core.indexes.labels.table import table_width
from oracle_core.indexes.labels.thinning import partial_budget


@dataclass(frozen=True)
class LabelForecast:
    short_paths: bool
    """Whether shortest paths have no more than about log n arcs."""
    file_bytes: int = 0
    pool_bytes: int = 0
    complete: bool = False
    exact_budget: int | None = None


def forecast_labels(
    arcs: Adjacency, directed: bool, longest: int, has_lengths: bool, label_budget: int | None
) -> LabelForecast:
    """`longest` is a guess at the longest shortest path."""
    graph = to_slots(arcs, directed)
    survey = first_survey(graph, ignore)
    short_paths = not survey.has_long_paths
    if label_budget == 0:
        return LabelForecast(short_paths)
    budget, slots = total_budget(graph, label_budget, not short_paths), len(graph.anchor)
    plan = make_plan(graph, survey, budget, in_turn, ignore, precise=True)
    complete, contracted = plan.entries <= budget, len(plan.overlay.fringe) > 0
    entries = min(
        plan.entries, budget if complete or not directed else partial_budget(graph, budget)
    )
    longest <<= graph.tie_bits
    size = (
        32 * slots
        + (hub_type(len(plan.order)).itemsize + distance_type(longest).itemsize) * entries
    )
    if complete:
        size += 12 * slots + (9 if contracted else 4) * len(plan.overlay.middle)
        size += (1 + 4 * has_lengths) * entries
        size += slots * table_width(slots, entries, longest, budget)
    # Labels that grow by searches keep spare room. Merged ones are allocated at their exact size.
    slack = 1.1 if complete and contracted else 1.5
    pool = int(slack * entries * (4 + plan.batches.labeller.labels.value.itemsize))
    needed = None if complete else budget_for(graph, plan.entries)
    return LabelForecast(short_paths, size, pool, complete, needed)
