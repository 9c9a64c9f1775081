"""`distance` and `route`."""

import math
from pathlib import Path
from typing import Annotated, Literal

import typer

from oracle_core.errors import ArgumentError
from service.api.v1.documents import distance_document, route_document
from service.cli.bulk import Scheduler, answer_pairs
from service.cli.command import AsJson, Method, OracleFile, Threads, only_with
from service.cli.terminal import aligned, answer, answer_json, number, say

_NO_PATH = "no path"


def distance(
    file: OracleFile,
    source: Annotated[str | None, typer.Argument(metavar="SOURCE", help="A vertex id.")] = None,
    target: Annotated[str | None, typer.Argument(metavar="TARGET", help="A vertex id.")] = None,
    method: Method = "auto",
    as_json: AsJson = False,
    pairs: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="A CSV or Parquet table of pairs, or - for standard input."
        ),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="OUT", help="CSV or .parquet; by default, standard output."
        ),
    ] = None,
    unknown: Annotated[
        Literal["raise", "nan"] | None,
        typer.Option(help="What a pair with an unknown id does; raise unless given."),
    ] = None,
    source_column: Annotated[
        str | None, typer.Option(metavar="C", help="The pairs' column of sources.")
    ] = None,
    target_column: Annotated[
        str | None, typer.Option(metavar="C", help="The pairs' column of targets.")
    ] = None,
    threads: Threads = None,
    scheduler: Scheduler = None,
) -> None:
    """The distance between two vertices, or for a table of pairs."""
    if pairs is not None:
        if source is not None or as_json:
            raise ArgumentError("--pairs goes with neither SOURCE and TARGET nor --json")
        columns = source_column, target_column
        answer_pairs(file, pairs, columns, output, method, unknown or "raise", threads, scheduler)
        return
    if source is None or target is None:
        raise ArgumentError("give SOURCE and TARGET, or --pairs")
    only_with(
        "--pairs",
        output=output,
        unknown=unknown,
        source_column=source_column,
        target_column=target_column,
        scheduler=scheduler,
    )
    from oracle_core import Oracle

    oracle = Oracle.open(file)
    if as_json:
        answer_json(distance_document(oracle, source, target, method))
        return
    estimate = oracle.estimate(source, target, method=method)
    answer(_NO_PATH if estimate.distance == math.inf else number(estimate.distance))
    if not estimate.exact:
        say(f"Approximate: the true distance is from {number(estimate.lower_bound)} up to this.")


def route(
    file: OracleFile,
    source: Annotated[str, typer.Argument(metavar="SOURCE", help="A vertex id.")],
    target: Annotated[str, typer.Argument(metavar="TARGET", help="A vertex id.")],
    method: Method = "auto",
    as_json: AsJson = False,
) -> None:
    """A route between two vertices."""
    from oracle_core import Oracle

    oracle = Oracle.open(file)
    if as_json:
        answer_json(route_document(oracle, source, target, method))
        return
    found = oracle.route(source, target, method=method)
    if not found.vertices:
        answer(_NO_PATH)
        return
    rows = [("distance", number(found.distance))]
    if found.length is not None:
        rows.append(("length", number(found.length)))
    rows.append(("shortest", "yes" if found.exact else "not proven"))
    rows.append(("route", " -> ".join(map(str, found.vertices))))
    answer(*aligned(rows))
