"""`distance`, `route` and `next-hop`: for one pair, or for a table of pairs."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from oracle_core import ArgumentError, tools
from service.api.v1.documents import distance_document, document_of_route, next_hop_document
from service.cli.bulk import Writing
from service.cli.command import AsJson, OracleFile, Steps, only_with
from service.cli.options import Conditions, Method, Placing
from service.cli.terminal import Row, aligned, answer, answer_json, counted, number, say

if TYPE_CHECKING:
    from oracle_core import Oracle, Route

_NO_PATH = "no path"
_END = "An id, or lon,lat."


def _column(holds: str) -> Any:
    return typer.Option(metavar="C", help=f"The pairs' column of {holds}, or two as LON,LAT.")


@dataclass(frozen=True)
class Asked:
    """One pair, or a table of them."""

    source: Annotated[str | None, typer.Argument(metavar="SOURCE", help=_END)] = None
    target: Annotated[str | None, typer.Argument(metavar="TARGET", help=_END)] = None
    pairs: Annotated[
        Path | None,
        typer.Option(metavar="TABLE", help="Pairs of ids or positions, or - for standard input."),
    ] = None
    source_column: Annotated[str | None, _column("sources")] = None
    target_column: Annotated[str | None, _column("targets")] = None

    def __post_init__(self) -> None:
        if self.pairs is not None and self.source is not None:
            raise ArgumentError("give either SOURCE and TARGET, or --pairs")
        if self.pairs is None:
            if self.target is None:
                raise ArgumentError("give SOURCE and TARGET, or --pairs")
            only_with("--pairs", **self.columns)

    @property
    def columns(self) -> dict[str, Any]:
        return {"source_column": self.source_column, "target_column": self.target_column}

    def each(self, oracle: "Oracle", placing: Placing) -> Iterator[tuple[Any, Any, str, str]]:
        """Each pair's two stops, and what they are called."""
        reader = placing.reader
        if self.pairs is None:
            batches = iter([reader.read(oracle, [self.source], [self.target])])
        else:
            listed = reader.pairs(oracle, self.pairs, **self.columns)
            batches = (reader.of_pairs(oracle, batch) for batch in listed)
        for sources, targets in batches:
            names = (map(str, side.names.tolist()) for side in (sources, targets))
            yield from zip(sources.each(), targets.each(), *names, strict=True)


def distance(
    file: OracleFile,
    asked: Asked,
    *,
    method: Method = "auto",
    as_json: AsJson = False,
    along: Annotated[
        Literal["weight", "length"] | None,
        typer.Option(help="With --pairs, length sums the second weight along the best routes."),
    ] = None,
    writing: Writing,
    placing: Placing,
    conditions: Conditions,
    avoid_direct: Annotated[
        bool, typer.Option("--avoid-direct", help="Without the edges between a pair's own ends.")
    ] = False,
) -> None:
    """The distance between two ends, or for a table of pairs."""
    if asked.pairs is not None:
        only_with("SOURCE and TARGET", json=as_json or None)
        output = writing.checked(file, asked.pairs)
        with writing.jobs(conditions.view_of(file), placing, method) as jobs:
            count = jobs.distances(
                asked.pairs,
                output,
                along=along or "weight",
                avoid_direct=avoid_direct,
                **asked.columns,
            )
        _report(count, output)
        return
    only_with("--pairs", output=writing.output, scheduler=writing.scheduler, along=along)
    oracle = conditions.view_of(file)
    ((start, end, source, target),) = asked.each(oracle, placing)
    found = distance_document(oracle, start, end, method)
    found.update(source=source, target=target)
    if avoid_direct:
        around = oracle.distances([start], [end], method=method, avoid_direct=True).item()
        found.update(reachable=around < math.inf, distance=around, lower_bound=around, exact=True)
    if as_json:
        answer_json(found)
        return
    answer(_short(oracle, found["distance"]) if found["reachable"] else _NO_PATH)
    if not found["exact"]:
        lower_bound = _short(oracle, found["lower_bound"])
        say(f"Approximate: the true distance is from {lower_bound} up to this.")


def route(
    file: OracleFile,
    asked: Asked,
    *,
    method: Method = "auto",
    as_json: AsJson = False,
    steps: Steps = False,
    count: Annotated[
        int | None, typer.Option(metavar="K", min=1, help="The K shortest with no vertex twice.")
    ] = None,
    alternatives: Annotated[
        bool,
        typer.Option("--alternatives", help="On a map: up to --count, or 3, that differ clearly."),
    ] = False,
    placing: Placing,
    conditions: Conditions,
) -> None:
    """A route between two ends. For a table of pairs, a line of JSON each."""
    oracle, is_one = conditions.view_of(file), count is None and not alternatives
    several = oracle.alternatives if alternatives else oracle.shortest_routes
    for start, end, source, target in asked.each(oracle, placing):
        if is_one:
            routes = [oracle.route(start, end, method=method)]
        else:
            routes = several(start, end, count or 3, method=method)
        if as_json or asked.pairs is not None:
            documents = [document_of_route(found, source, target, steps) for found in routes]
            answer_json(documents[0] if is_one else {"routes": documents})
        elif routes and routes[0].distance < math.inf:
            lines = [line for found in routes for line in ("", *_in_words(oracle, found, is_one))]
            answer(*lines[1:])
        else:
            answer(_NO_PATH)


def next_hop(
    file: OracleFile,
    asked: Asked,
    *,
    method: Method = "auto",
    every: Annotated[
        bool, typer.Option("--all", help="Every hop that begins a shortest route.")
    ] = False,
    previous: Annotated[
        str | None, typer.Option(metavar="V", help="The vertex before SOURCE, for its turn.")
    ] = None,
    writing: Writing,
    placing: Placing,
    conditions: Conditions,
) -> None:
    """Where to go next from SOURCE towards TARGET, or for a table of pairs."""
    if previous is not None and (every or asked.pairs is not None):
        raise ArgumentError("--previous goes with neither --all nor --pairs")
    if asked.pairs is not None:
        output = writing.checked(file, asked.pairs)
        with writing.jobs(conditions.view_of(file), placing, method) as jobs:
            count = jobs.next_hops(asked.pairs, output, every=every, **asked.columns)
        _report(count, output)
        return
    only_with("--pairs", output=writing.output, scheduler=writing.scheduler)
    oracle = conditions.view_of(file)
    ((start, end, source, target),) = asked.each(oracle, placing)
    if every and (hops := oracle.all_next_hops(start, end, method=method)):
        answer(*map(str, hops))
        return
    found = next_hop_document(oracle, start, end, "auto" if every else method, previous)
    if found["next_hop"] is not None:
        answer(found["next_hop"])
        return
    why = "this is the target" if source == target else "no vertex lies before the target"
    say(f"There is no next hop: {why if found['reachable'] else _NO_PATH}.")


def _report(count: int, output: Path | None) -> None:
    if output is not None:
        say(f"Wrote {counted(count, 'pair')} to {output}.")


def _short(oracle: "Oracle", value: float, along: str = "weight") -> str:
    return number(tools.printed(oracle, value, along))


def _in_words(oracle: "Oracle", found: "Route", is_alone: bool) -> Iterator[str]:
    unit = oracle.info["unit"]
    yield from aligned(_rows(oracle, found, "not proven" if is_alone else "no"))
    for position, step in enumerate(found.steps or (), 1):
        amounts = [f"{step.distance:,.0f} {unit}" if unit else f"{step.distance:g}"]
        if step.length is not None and unit != "m":
            amounts.insert(0, f"{step.length:,.0f} m")
        yield f"{position:>3}. {step.instruction}" + f" ({', '.join(amounts)})" * (
            step.type != "arrive"
        )


def _rows(oracle: "Oracle", found: "Route", otherwise: str) -> Iterator[Row]:
    yield "distance", _short(oracle, found.distance)
    if found.length is not None:
        yield "length", _short(oracle, found.length, "length")
    for name, moment in ("departure", found.departure), ("arrival", found.arrival):
        if moment is not None:
            yield name, moment.isoformat(" ", "seconds")
    yield "shortest", "yes" if found.exact else otherwise
    yield "route", " -> ".join(map(str, found.vertices))
