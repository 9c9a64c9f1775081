"""Which indexes a graph gets, in which order they are built, and what an update keeps of them."""

import threading
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from oracle_core.base.arguments import thread_count
from oracle_core.base.arrays import Int32s
from oracle_core.base.chunks import on_threads
from oracle_core.base.jit import ahead
from oracle_core.base.tasks import Progress, Spread, Tasks
from oracle_core.contents import Contents
from oracle_core.graph.schedule import NO_SCHEDULE, all_open
from oracle_core.indexes.builds import Dissection, Job, Wait
from oracle_core.indexes.chains import build as chains
from oracle_core.indexes.chains.finding import find_chains
from oracle_core.indexes.chains.growth import grown
from oracle_core.indexes.chains.index import Chains, Net
from oracle_core.indexes.geo.index import Positions
from oracle_core.indexes.separators import build as separators
from oracle_core.indexes.separators.customization import Version
from oracle_core.indexes.separators.shortcuts import narrowed, weighted
from oracle_core.indexes.separators.skeleton import (
    is_small_world,
    skeleton_between,
    skeleton_of,
)
from oracle_core.indexes.separators.workspace import Workspace
from oracle_core.options import Options
from oracle_core.store.sections import SECTIONS
from oracle_core.store.sizes import room_for_index, size_of

_DEFERRED = "ramsey", "trees", "bunches", "landmarks", "guides"
_ENTRIES_FOR_ANY_MAP, _ENTRIES_A_ROAD = 2**23, 20
"""A map's default budget. A town gets every label, and a country a smaller file than OSRM's."""
_FEWEST_IN_A_SMALL_WORLD = 1000
_LEAST_BYTES_A_NODE = {"guides": 16, "landmarks": 64}


def with_indexes(
    contents: Contents,
    threads: int | None = None,
    progress: Progress | None = None,
    positions: Positions | None = None,
    only: Sequence[str] = (),
) -> Contents:
    """Build the indexes that the options call for and that `contents` does not have yet.

    To rebuild an index, pass contents without it. `positions` are needed only to build the map.
    `only` names the indexes to build, whatever the options say.
    """
    facts, threads = contents.facts, thread_count(threads)
    has_labels = contents.labels or contents.separators
    limit = None if only else facts.options.max_size
    with Tasks(threads, progress) as tasks:
        job = Job(
            network=partial(getattr, contents, "network"),
            has_lengths=facts.length_exponent is not None,
            directed=facts.directed,
            streets=contents.graph.arcs,
            dissection=None if has_labels or only else dissection_of(contents),
            positions=positions,
            options=facts.options,
            tasks=tasks,
        )
        waits: dict[str, Wait] = {}
        left_out = set() if only else set(facts.deferred)
        # What one index turns out to be can call for another.
        while wanted := [
            name
            for name in only or _wanted(contents, job, left_out)
            if not getattr(contents, name) and name not in left_out
        ]:
            if limit is not None:  # What the options promise comes first.
                promised = [name for name in wanted if _is_promised(name, facts.options)]
                wanted = promised or wanted[:1]
            name = wanted[0]
            built: dict[str, Any] = {}
            if name == "separators" and job.dissection:
                built["chains"] = job.dissection.chains
            most = None if _is_promised(name, facts.options) else limit
            job.room = most and room_for_index(replace(contents, **built), most)
            if (
                job.room is not None
                and job.room < _LEAST_BYTES_A_NODE.get(name, 0) * contents.nodes
            ):
                left_out.add(name)
                continue
            if threads > 1:
                ahead.compile_ahead(ahead.for_builds(job.topics(wanted)), threads, progress)
            waits |= {each: SECTIONS[each].build(job) for each in wanted if each not in waits}
            built[name] = waits[name]()
            contents = replace(contents, facts=replace(facts, **job.findings), mapped=None)
            if built[name] and (most is None or size_of(replace(contents, **built)) <= most):
                contents = replace(contents, **built)
            elif built[name] or name != "separators":  # Without separators, hub labels are next.
                left_out.add(name)
    if job.workspace is None or contents.separators is None:
        return contents
    return replace(contents, workspace=job.workspace)


def deferring(contents: Contents) -> dict[str, Any]:
    """The fields that put off the indexes which no update repairs, until they are needed."""
    names = [name for name in _DEFERRED if getattr(contents, name) is not None]
    if contents.labels is not None and not contents.labels.complete:
        names.append("labels")
    if not names:
        return {}
    facts = replace(contents.facts, deferred=sorted({*contents.facts.deferred, *names}))
    return dict.fromkeys(names) | {"facts": facts}


def completed(contents: Contents) -> Contents:
    """The contents with their deferred indexes. The first thread that asks builds those."""
    if not (names := contents.facts.deferred):
        return contents

    def build() -> Contents:
        built = with_indexes(contents.settled, only=names)
        return replace(built, facts=replace(built.facts, deferred=()))

    with contents.memo.setdefault("building", threading.Lock()):
        built: Contents = contents.memo.get(completed) or contents.memo.setdefault(
            completed, build()
        )
        return built


def reindexed(
    old: Contents, new: Contents, suspects: Int32s | None, threads: int, progress: Progress | None
) -> Contents:
    """Bring the indexes up to date. `new` has the changed graph, but still the indexes of `old`.

    `suspects`, if known, are the only vertices whose outgoing edges may have changed.
    """
    stale: dict[str, Any] = {name: None for name, kind in SECTIONS.items() if kind.over == "nodes"}
    bare = replace(new, **stale, workspace=Workspace(), facts=replace(new.facts, exact_budget=None))
    if found := _repaired(old, new, suspects, partial(on_threads, threads=threads)):
        bare = replace(bare, chains=found[0], **found[1]._asdict())
        bare.workspace.is_repaired = True
    return with_indexes(bare, threads, progress)


def _repaired(
    old: Contents, new: Contents, suspects: Int32s | None, spread: Spread
) -> tuple[Chains | None, Version] | None:
    """The chains and the separator labels of the changed graph. None if it needs another order."""
    if old.separators is None or old.nodes != new.nodes:
        return None
    version, limit = Version(old.separators, old.workspace), old.facts.options.max_size
    room = limit and room_for_index(replace(new, separators=None), limit)
    budget = separators.Budget(_most_entries(new, len(old.separators.tree.rank)), room)
    if old.turns is None:
        before, after = (weighted(each.graph.arcs, each.graph.length) for each in (old, new))
        updated = separators.update(version, before, after, budget, spread, suspects)
        return updated and (None, updated)
    # The chains refer to the kinds of link by number.
    if old.chains is None or old.turns.expansion.shift is not new.net.turns.expansion.shift:
        return None
    if new.entry_count > old.entry_count:
        links = all_open(new.net.turns.expansion, new.schedule)
        return grown(old.separators, new.net, old.entry_count, links, budget, spread, suspects)
    return old.chains, chains.update(version, old.net, new.net, budget, spread, suspects)


def _is_promised(name: str, options: Options) -> bool:
    return name in ("geography", "bunches") or (name in ("ramsey", "trees") and not options.live)


def dissection_of(contents: Contents) -> Dissection | None:
    """What to build separator labels from, or None if they would not pay.

    A map gets them at any size, so that it takes updates quickly. Its closed edges are included,
    as are a live file's, so that opening one later is quick too.
    """
    facts, topology, options = contents.facts, contents.topology, contents.facts.options
    is_preferred = options.live or _is_map(contents)
    if (options.label_budget == 0 and not options.live) or (
        contents.nodes < separators.FEWEST_VERTICES and not is_preferred
    ):
        return None
    found = None
    if contents.turns is not None:
        # The hierarchy has room for the timed turns, so that opening them takes only new weights.
        schedule = contents.schedule or NO_SCHEDULE
        links = all_open(contents.turns.expansion, schedule)
        found = find_chains(links, topology.tail, schedule.turns.node)
        if len(found.node) == 0:
            return None
        net = Net(contents.turns, found, topology.tail)
        graph = narrowed(chains.graph_of(net, links))
        shape = chains.shape_of(net, graph)
    else:
        graph = weighted(contents.graph.arcs, contents.graph.length)
        if is_preferred and contents.metric.weight.max(initial=0) == np.inf:
            skeleton = skeleton_between(contents.nodes, topology.tail, topology.head)
        else:
            skeleton = skeleton_of(contents.graph.arcs, facts.directed)
        shape = separators.Shape(skeleton, facts.directed, is_preferred)
    may_be_small_world = not options.live and len(shape.skeleton.mass) >= _FEWEST_IN_A_SMALL_WORLD
    if may_be_small_world and is_small_world(shape.skeleton):
        return None
    return Dissection(shape, graph, _most_entries(contents, len(graph.first_out) - 1), found)


def _is_map(contents: Contents) -> bool:
    return contents.turns is not None or contents.streets is not None


def _most_entries(contents: Contents, count: int) -> int | None:
    """The limit on all separator labels together, for an index over `count` vertices."""
    facts, budget = contents.facts, contents.facts.options.label_budget
    if budget is None:
        return None
    if facts.options.thins:
        return budget * facts.vertices
    if _is_map(contents):
        return max(_ENTRIES_FOR_ANY_MAP, _ENTRIES_A_ROAD * count)
    return budget * count * (1 + facts.directed)


def _wanted(contents: Contents, job: Job, left_out: set[str]) -> Iterator[str]:
    """The names of the indexes that this graph should have, with the slowest to build first.

    Those in `left_out` have turned out not to fit.
    """
    options, labels = job.options, contents.labels
    is_over = bool(left_out & {"labels", "separators"}) or bool(labels and not labels.complete)
    has_separators = bool(job.dissection or contents.separators)
    if job.positions is not None:  # It is quick, and its scratch should not come on top of labels.
        yield "geography"
    if has_separators:
        yield "separators"
    elif options.label_budget != 0:
        yield "labels"
    if options.bunches:
        yield "bunches"
    falls_short = is_over or (not has_separators and options.label_budget == 0)
    if job.directed:
        if falls_short:
            yield "guides"
        return
    if falls_short or not options.live:
        yield from ("ramsey", "trees")
    if is_over:
        yield "landmarks"
