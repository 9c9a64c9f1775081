"""`update`: changes to an oracle file, which are appended to it or written to another."""

import time
import warnings
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from oracle_core import ArgumentError, OracleWarning, UnmatchedWarning
from service.cli.command import Encoding, Threads, check_oracle_output, column_option, only_with
from service.cli.command import OracleFile as OraclePath
from service.cli.terminal import answer, counted, progress


def update(
    file: OraclePath,
    path: Annotated[
        Path | None,
        typer.Argument(
            metavar="[CHANGES]",
            help="A table of source,target,weight or of edge,weight, or - for standard input. "
            "A weight of inf or closed closes the edge.",
            readable=False,
        ),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="OUT",
            help="The new file. By default, FILE is changed.",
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
    add: Annotated[
        bool, typer.Option("--add", help="Make new edges, and new vertices for unknown ids.")
    ] = False,
    close_vertices: Annotated[
        list[str] | None,
        typer.Option("--close-vertex", metavar="ID", help="Close all its edges. May be repeated."),
    ] = None,
    layer: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Replace this layer, and leave the base weights alone."),
    ] = None,
    expires_in: Annotated[
        float | None, typer.Option(metavar="S", help="Drop the layer after so many seconds.")
    ] = None,
    drop_layers: Annotated[
        list[str] | None,
        typer.Option("--drop-layer", metavar="NAME", help="Remove a layer. May be repeated."),
    ] = None,
    source_column: Annotated[str | None, column_option("sources")] = None,
    target_column: Annotated[str | None, column_option("targets")] = None,
    weight_column: Annotated[str | None, column_option("weights")] = None,
    decimal: Annotated[
        Literal[".", ","] | None, typer.Option(help="The decimal mark, if it is ambiguous.")
    ] = None,
    encoding: Encoding = None,
    threads: Threads = None,
) -> None:
    """Change weights or speeds, close or add edges and vertices, and set or drop layers."""
    columns = {
        "source_column": source_column,
        "target_column": target_column,
        "weight_column": weight_column,
    }
    if speeds:
        only_with("a table of weights", **columns, add=add or None)
    if path is None:
        only_with("CHANGES", **columns, speeds=speeds or None, add=add or None)
        if not close_vertices:
            only_with("CHANGES or --close-vertex", layer=layer)
        if not (close_vertices or drop_layers):
            raise ArgumentError("give a table of CHANGES, --close-vertex or --drop-layer")
    if layer is None:
        only_with("--layer", expires_in=expires_in)
    output = output or file
    check_oracle_output(output, path)

    from oracle_core import Oracle, OracleFile, tables
    from service.graphs.tables import read_weights

    started = time.monotonic()
    with progress() as report, warnings.catch_warnings(record=True) as notices:
        warnings.simplefilter("always", OracleWarning)
        report("Reading", None)
        stored, table = OracleFile(file), dict[str, Any]()
        if path is not None and speeds:
            table = tables.read_speeds(path, decimal=decimal, encoding=encoding)
        elif path is not None:
            how: dict[str, Any] = {"decimal": decimal, "encoding": encoding, **columns}
            table = read_weights(path, stored.read(), add, **how)

        def change(oracle: Oracle) -> Oracle:
            for name in drop_layers or []:
                oracle = oracle.drop_layer(name, threads=threads, progress=report)
            if path is None and not close_vertices:
                return oracle
            return (oracle.update_speeds if speeds else oracle.update)(
                **table,
                close_vertices=close_vertices or None,
                layer=layer,
                expires_in=expires_in,
                threads=threads,
                progress=report,
            )

        if output.exists() and file.exists() and output.samefile(file):
            new = stored.change(change)
        else:
            (new := change(stored.read())).save(output)
    for notice in notices:
        warnings.warn(notice.message, stacklevel=1)
    rows = len(next((table[name] for name in ("kmh", "speeds", "weights") if name in table), ()))
    if speeds:
        unmatched = sum(n.message.count for n in notices if isinstance(n.message, UnmatchedWarning))
        skipped = f"; {unmatched:,} matched none and were skipped" * (unmatched > 0)
        answer(f"{rows - unmatched:,} of {rows:,} rows matched a road{skipped}.")
        rows -= unmatched
    changes = counted(rows + len(close_vertices or []) + len(drop_layers or []), "change")
    answer(f"Wrote {changes} to {output} in {time.monotonic() - started:.1f} s: id {new.id}.")
    for each in new.layers.values():
        until = f", until {each.expires_at:%Y-%m-%d %H:%M:%S} UTC" if each.expires_at else ""
        answer(f"The layer {each.name} sets {counted(each.edges, 'edge')}{until}.")
