"""`build`: from a graph file to an oracle file."""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from oracle_core import ArgumentError, tools
from service.cli.command import Encoding, Threads, check_oracle_output, column_option
from service.cli.summary import file_rows, labels_name, reading_rows, verdict
from service.cli.terminal import aligned, answer, byte_size, progress

if TYPE_CHECKING:
    from oracle_core import Graph


def _option(help: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=help, metavar=metavar)


def build(
    path: Annotated[
        Path,
        typer.Argument(
            metavar="GRAPH",
            help="A graph file, plain or compressed, or - for standard input.",
            readable=False,
        ),
    ],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="The file to write.", readable=False),
    ] = None,
    threads: Threads = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Forecast size, memory and exactness; write nothing.")
    ] = False,
    label_budget: Annotated[
        int | None,
        _option(
            "All the label entries that a vertex may cost. Past it, exact answers are slower. "
            "0 leaves the labels out.",
            metavar="B",
        ),
    ] = None,
    exact: Annotated[bool, _option("Lift the label budget.", "--exact")] = False,
    max_size: Annotated[
        str | None,
        _option(
            "The largest file, such as 2GB. Answers stay exact, and get slower.", metavar="SIZE"
        ),
    ] = None,
    live: Annotated[
        bool, _option("Use separator labels, which stay as quick after a closure.", "--live")
    ] = False,
    k: Annotated[int, _option("The Ramsey oracle's stretch is 8(1+epsilon)k.", "--k")] = 4,
    epsilon: Annotated[float, _option("From 0.01 to 1. A query costs 1/epsilon.")] = 0.5,
    tree_k: Annotated[int, _option("Higher gives fewer trees and longer routes.")] = 8,
    bunches: Annotated[bool, _option("Add the oracle of stretch 2k-1.", "--bunches")] = False,
    paper_rules: Annotated[
        bool, _option("Pick centres and radii as the paper prints them; slower.", "--paper-rules")
    ] = False,
    directed: Annotated[bool, _option("Take each edge as one-way.", "--directed")] = False,
    undirected: Annotated[bool, _option("Take each edge as two-way.", "--undirected")] = False,
    format: Annotated[
        str | None, _option("By default, told from the content.", metavar="NAME")
    ] = None,
    id_type: Annotated[
        Literal["int", "str"] | None, _option("By default int, if every id is a plain integer.")
    ] = None,
    resolution: Annotated[
        float | None, _option("Round weights to this power of ten.", metavar="R")
    ] = None,
    source_column: Annotated[str | None, column_option("sources")] = None,
    target_column: Annotated[str | None, column_option("targets")] = None,
    weight_column: Annotated[str | None, column_option("weights")] = None,
    unweighted: Annotated[bool, _option("Every edge weighs 1.", "--unweighted")] = False,
    length_column: Annotated[str | None, column_option("a second weight, in metres")] = None,
    reverse_weight_column: Annotated[
        str | None, column_option("weights from target to source")
    ] = None,
    direction_column: Annotated[str | None, column_option("each row's direction")] = None,
    direction_values: Annotated[
        str | None,
        _option("What its values mean: W=forward,A=backward,T=both,P=closed.", metavar="LIST"),
    ] = None,
    id_column: Annotated[
        str | None, _option("The attribute of vertices that holds their ids.", metavar="NAME")
    ] = None,
    layer: Annotated[
        str | None, _option("Of a GeoPackage, or of Shapefiles in a zip.", metavar="NAME")
    ] = None,
    crs: Annotated[
        str | None,
        _option(
            "The coordinates' reference system, such as EPSG:2154, or planar.",
            "--crs",
            metavar="CRS",
        ),
    ] = None,
    tolerance: Annotated[
        float | None,
        _option("Join lines that miss by no more; 0.05 unless given.", metavar="METRES"),
    ] = None,
    turns: Annotated[
        Path | None,
        _option("Rows of from, via, to and a cost; empty or inf bans.", metavar="TABLE"),
    ] = None,
    no_turns: Annotated[bool, _option("Leave out a map's turns.", "--no-turns")] = False,
    schedule: Annotated[
        Path | None, _option("Weights or speeds by time of the week.", metavar="TABLE")
    ] = None,
    timezone: Annotated[
        str | None, _option("The graph's time zone, such as Europe/Vaduz.", metavar="ZONE")
    ] = None,
    decimal: Annotated[
        Literal[".", ","] | None, _option("The decimal mark, where it is in doubt.")
    ] = None,
    encoding: Encoding = None,
    comments: Annotated[
        Literal["keep", "skip"] | None, _option("For rows that could be comments or data.")
    ] = None,
    closed_cost: Annotated[
        float | None, _option("The cost that closes a direction.", metavar="COST")
    ] = None,
    coordinates: Annotated[
        Path | None, _option("A DIMACS .co file, or a table of vertices.", metavar="FILE")
    ] = None,
    profile: Annotated[
        str | None,
        _option(
            "For OpenStreetMap; car unless given.", metavar="bike|car|foot|truck|wheelchair|FILE"
        ),
    ] = None,
) -> None:
    """Build an oracle file from a graph."""
    if directed and undirected:
        raise ArgumentError("give either --directed or --undirected")
    if exact and label_budget is not None:
        raise ArgumentError("give either --label-budget or --exact")
    choices: dict[str, Any] = {
        "k": k,
        "epsilon": epsilon,
        "tree_k": tree_k,
        "paper_rules": paper_rules,
        "bunches": bunches,
        "label_budget": "auto" if label_budget is None and not exact else label_budget,
        "live": live,
        "max_size": max_size,
    }
    tools.check_options(**choices)
    if output is not None:
        check_oracle_output(output, path, coordinates, turns, schedule)
    elif not dry_run:
        raise ArgumentError("name the file to write with -o")

    started = time.monotonic()
    with progress() as report:
        report("Reading", None)
        from oracle_core import read_graph

        graph = read_graph(
            path,
            format=format,
            directed=directed if directed or undirected else None,
            id_type=id_type,
            resolution=resolution,
            source_column=source_column,
            target_column=target_column,
            weight_column=weight_column,
            unweighted=unweighted,
            length_column=length_column,
            coordinates=coordinates,
            profile=profile,
            decimal=decimal,
            reverse_weight_column=reverse_weight_column,
            direction_column=direction_column,
            direction_values=None if direction_values is None else _meanings(direction_values),
            id_column=id_column,
            layer=layer,
            crs=crs,
            tolerance=tolerance,
            turns=turns,
            no_turns=no_turns,
            encoding=encoding,
            comments=comments,
            closed_cost=closed_cost,
            schedule=schedule,
            timezone=timezone,
        )
    _show(f"Read {path}", aligned(reading_rows(graph.summary)))
    if dry_run or output is None:
        _forecast(graph, choices)
        return
    info = _build_and_save(graph, choices, threads, output)
    _show(f"Wrote {output} in {time.monotonic() - started:.1f} s", aligned(file_rows(info)))
    answer(*verdict(info["exact_budget"], info["searches"]))


def _meanings(listing: str) -> dict[str, str]:
    pairs = [item.rpartition("=") for item in listing.split(",")]
    if not all(equals for _, equals, _ in pairs):
        raise ArgumentError(
            f"--direction-values takes a list like F=forward,B=both, not {listing!r}"
        )
    return {value.strip(): way.strip() for value, _, way in pairs}


def _build_and_save(
    graph: "Graph", choices: dict[str, Any], threads: int | None, output: Path
) -> dict[str, Any]:
    from oracle_core import build

    with progress() as report:
        oracle = build(graph, **choices, threads=threads, progress=report)
        report("Writing", None)
        oracle.save(output)
    return oracle.info


def _forecast(graph: "Graph", choices: dict[str, Any]) -> None:
    with progress() as report:
        report("Forecasting", None)
        expected = tools.forecast_build(graph, **choices)
    sizes = [("file", expected.file_bytes), ("memory", expected.memory_bytes)]
    rows = [(name, f"about {byte_size(size)}") for name, size in sizes]
    _show("Forecast", aligned([("index", labels_name(expected.labels)), *rows]))
    answer(*verdict(expected.exact_budget, expected.searches))


def _show(heading: str, lines: list[str]) -> None:
    answer(heading, *(f"  {line}" for line in lines))
