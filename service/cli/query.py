"""`distance`, `route` and `next-hop`: for one pair, or for a table of pairs."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeAlias

import typer

from oracle_core.errors import ArgumentError
from service.api.v1.documents import distance_document, document_of_route
from service.cli.bulk import Scheduler, answer_pairs
from service.cli.command import (
    AsJson,
    AvoidArea,
    AvoidEdges,
    AvoidVertices,
    Method,
    OracleFile,
    Output,
    Threads,
    avoided,
    only_with,
    open_oracle,
    stops_named,
)
from service.cli.terminal import Row, aligned, answer, answer_json, number, say

if TYPE_CHECKING:
    from oracle_core import Oracle, Route

Source: TypeAlias = Annotated[
    str | None, typer.Argument(metavar="SOURCE", help="An id, or lon,lat.")
]
Target: TypeAlias = Annotated[
    str | None, typer.Argument(metavar="TARGET", help="An id, or lon,lat.")
]
PairsFile: TypeAlias = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="A CSV or Parquet table of pairs, or - for standard input."),
]
SourceColumn: TypeAlias = Annotated[
    str | None, typer.Option(metavar="C", help="The pairs' column of sources.")
]
TargetColumn: TypeAlias = Annotated[
    str | None, typer.Option(metavar="C", help="The pairs' column of targets.")
]

_NO_PATH = "no path"


def distance(
    file: OracleFile,
    source: Source = None,
    target: Target = None,
    method: Method = "auto",
    as_json: AsJson = False,
    pairs: PairsFile = None,
    output: Output = None,
    unknown: Annotated[
        Literal["raise", "nan"] | None,
        typer.Option(help="What a pair with an unknown id does; raise unless given."),
    ] = None,
    source_column: SourceColumn = None,
    target_column: TargetColumn = None,
    threads: Threads = None,
    scheduler: Scheduler = None,
    avoid_edge: AvoidEdges = None,
    avoid_vertex: AvoidVertices = None,
    avoid_area: AvoidArea = None,
    avoid_direct: Annotated[
        bool, typer.Option("--avoid-direct", help="Without the edges between a pair's own ends.")
    ] = False,
    along: Annotated[
        Literal["weight", "length"] | None,
        typer.Option(help="With --pairs, length sums the second weight along the best routes."),
    ] = None,
) -> None:
    """The distance between two vertices, or for a table of pairs."""
    keywords = {"method": method, **avoided(avoid_edge, avoid_vertex, avoid_area)}
    if pairs is not None:
        _refuse_one_pair(source, as_json)
        keywords |= {"avoid_direct": True} if avoid_direct else {}
        columns, kind = (
            (source_column, target_column),
            "length" if along == "length" else "distance",
        )
        answer_pairs(
            file, pairs, columns, output, kind, keywords, unknown or "raise", threads, scheduler
        )
        return
    ends = _one_pair(source, target, source_column, target_column)
    only_with("--pairs", output=output, unknown=unknown, scheduler=scheduler, along=along)
    if avoid_direct:
        keywords["avoid_edges"] = [*keywords.get("avoid_edges", ()), ends]
    oracle = open_oracle(file)
    start, end = stops_named(oracle, *ends)
    if as_json:
        document = distance_document(oracle, start, end, **keywords)
        answer_json(document | {"source": source, "target": target})
        return
    estimate = oracle.estimate(start, end, **keywords)
    answer(_NO_PATH if estimate.distance == math.inf else _short(oracle, estimate.distance))
    if not estimate.exact:
        lower_bound = _short(oracle, estimate.lower_bound)
        say(f"Approximate: the true distance is from {lower_bound} up to this.")


def route(
    file: OracleFile,
    source: Source = None,
    target: Target = None,
    method: Method = "auto",
    as_json: AsJson = False,
    count: Annotated[
        int | None, typer.Option(metavar="K", min=1, help="The K shortest with no vertex twice.")
    ] = None,
    pairs: PairsFile = None,
    source_column: SourceColumn = None,
    target_column: TargetColumn = None,
    avoid_edge: AvoidEdges = None,
    avoid_vertex: AvoidVertices = None,
    avoid_area: AvoidArea = None,
) -> None:
    """A route between two vertices. For a table of pairs, a line of JSON each."""
    keywords = {"method": method, **avoided(avoid_edge, avoid_vertex, avoid_area)}
    if pairs is not None:
        _refuse_one_pair(source, False)
    else:
        one = _one_pair(source, target, source_column, target_column)
    oracle = open_oracle(file)
    for ends in [one] if pairs is None else _listed(oracle, pairs, source_column, target_column):
        start, end = stops_named(oracle, *ends)
        if count is None:
            routes = [oracle.route(start, end, **keywords)]
        else:
            routes = oracle.shortest_routes(start, end, count, **keywords)
        if as_json or pairs is not None:
            documents = [document_of_route(found, *ends) for found in routes]
            answer_json(documents[0] if count is None else {"routes": documents})
        elif routes and routes[0].distance < math.inf:
            lines = [line for found in routes for line in ("", *_in_words(oracle, found, count))]
            answer(*lines[1:])
        else:
            answer(_NO_PATH)


def next_hop(
    file: OracleFile,
    source: Source = None,
    target: Target = None,
    method: Method = "auto",
    every: Annotated[
        bool, typer.Option("--all", help="Every hop that begins a shortest route.")
    ] = False,
    previous: Annotated[
        str | None, typer.Option(metavar="V", help="The vertex before SOURCE, for its turn.")
    ] = None,
    pairs: PairsFile = None,
    output: Output = None,
    source_column: SourceColumn = None,
    target_column: TargetColumn = None,
    avoid_edge: AvoidEdges = None,
    avoid_vertex: AvoidVertices = None,
    avoid_area: AvoidArea = None,
) -> None:
    """Where to go next from SOURCE towards TARGET, or for a table of pairs."""
    keywords: dict[str, Any] = {"method": method, **avoided(avoid_edge, avoid_vertex, avoid_area)}
    if previous is not None and (every or pairs is not None):
        raise ArgumentError("--previous goes with neither --all nor --pairs")
    if pairs is not None:
        _refuse_one_pair(source, False)
        kind = "all_next_hops" if every else "next_hop"
        answer_pairs(file, pairs, (source_column, target_column), output, kind, keywords)
        return
    ends = _one_pair(source, target, source_column, target_column)
    only_with("--pairs", output=output)
    oracle = open_oracle(file)
    start, end = stops_named(oracle, *ends)
    if every:
        hops = oracle.all_next_hops(start, end, **keywords)
    else:
        hop = oracle.next_hop(start, end, previous=previous, **keywords)
        hops = [] if hop is None else [hop]
    if hops:
        answer(*map(str, hops))
    elif source == target:
        say("There is no next hop: this is the target.")
    elif previous is None and oracle.distance(start, end, **keywords) < math.inf:
        say("There is no next hop: no vertex lies before the target.")
    else:
        say("There is no next hop: no path.")


def _one_pair(source: str | None, target: str | None, *columns: str | None) -> tuple[str, str]:
    if source is None or target is None:
        raise ArgumentError("give SOURCE and TARGET, or --pairs")
    only_with("--pairs", source_column=columns[0], target_column=columns[1])
    return source, target


def _refuse_one_pair(source: str | None, as_json: bool) -> None:
    if source is not None or as_json:
        raise ArgumentError("--pairs goes with neither SOURCE and TARGET nor --json")


def _listed(oracle: "Oracle", path: Path, *columns: str | None) -> Iterator[tuple[str, str]]:
    from oracle_core.readers.tables.columns import as_text
    from oracle_core.readers.tables.queries import read_pairs
    from oracle_core.tools.jobs.job import require_known

    for batch in read_pairs(path, source_column=columns[0], target_column=columns[1]):
        sides = batch.sources, batch.targets
        require_known(oracle, sides, batch.locate)
        yield from zip(*(as_text(side).to_pylist() for side in sides), strict=True)


def _short(oracle: "Oracle", value: float, along: str = "weight") -> str:
    """This rounds only a distance between points, which includes parts of edges."""
    from oracle_core.oracle import engine_of
    from oracle_core.stops import printed_decimals

    return number(round(value, printed_decimals(engine_of(oracle), along)))


def _in_words(oracle: "Oracle", found: "Route", count: int | None) -> Iterator[str]:
    unit = oracle.info["unit"]
    yield from aligned(_rows(oracle, found, "not proven" if count is None else "no"))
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
    yield "shortest", "yes" if found.exact else otherwise
    yield "route", " -> ".join(map(str, found.vertices))
