"""`update`: from an oracle file and some changed edges to a new oracle file."""

import time
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from oracle_core.errors import ArgumentError, OracleFileError
from service.cli.command import OracleFile, Threads, check_output, only_with
from service.cli.terminal import answer, counted, progress


def _column(holds: str) -> Any:
    return typer.Option(metavar="C", help=f"The column of {holds}, by name or by number from 1.")


def update(
    file: OracleFile,
    path: Annotated[
        Path,
        typer.Argument(
            metavar="CHANGES",
            help="A table of source,target,weight or of edge,weight, or - for standard input. "
            "A weight of inf or closed closes the edge.",
            readable=False,
        ),
    ],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="OUT",
            help="The new file. By default, FILE is replaced.",
            readable=False,
        ),
    ] = None,
    speeds: Annotated[
        bool,
        typer.Option(
            "--speeds",
            help="For OpenStreetMap: CHANGES has from_node,to_node,km/h or way,speed. "
            "A speed of 0 closes the road.",
        ),
    ] = False,
    source_column: Annotated[str | None, _column("sources")] = None,
    target_column: Annotated[str | None, _column("targets")] = None,
    weight_column: Annotated[str | None, _column("weights")] = None,
    decimal: Annotated[
        Literal[".", ","] | None, typer.Option(help="The decimal mark, if it is ambiguous.")
    ] = None,
    threads: Threads = None,
) -> None:
    """Change weights, and close, open or add edges."""
    if str(output) == "-":
        raise ArgumentError("an oracle is a file to be mapped, so it cannot go to standard output")
    columns = {
        "source_column": source_column,
        "target_column": target_column,
        "weight_column": weight_column,
    }
    if speeds:
        only_with("a table of weights", **columns)
    output = output or file
    check_output(output, path)
    from oracle_core.contents import open_contents
    from oracle_core.readers.tables.changes import read_changes
    from oracle_core.store import container
    from oracle_core.tools.speeds import read_speeds
    from oracle_core.updates.apply import updated
    from oracle_core.updates.changes import Changes

    started, old = time.monotonic(), open_contents(file, private=True)
    with progress() as report:
        report("Reading", None)
        if speeds:
            feed = read_speeds(path, old, decimal)
            changes = Changes(entries=feed.entries, weights=feed.weights)
        else:
            changes = Changes(**read_changes(path, **columns, decimal=decimal))
        new = updated(old, changes, threads, report)
        report("Writing", None)
        packed = new.container
        if (
            output.exists()
            and output.samefile(file)
            and container.peek_id(file) != old.container.id
        ):
            raise OracleFileError(f"{file} was replaced during this update, so run it again")
        container.write(packed, output)
    if speeds:
        skipped = f"; {feed.unmatched:,} matched none and were skipped" * (feed.unmatched > 0)
        answer(f"{feed.rows - feed.unmatched:,} of {feed.rows:,} rows matched a road{skipped}.")
    done = counted(len(changes.weights), "change")
    if old.topology and new.topology and (added := len(new.topology.tail) - len(old.topology.tail)):
        done += f", with {counted(added, 'new edge')},"
    answer(f"Wrote {done} to {output} in {time.monotonic() - started:.1f} s: id {packed.id}.")
    if not old.facts.options.live:
        answer("The indexes were built again. A file that is built with --live updates faster.")
