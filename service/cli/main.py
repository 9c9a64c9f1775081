"""The `ramsey-oracle` command: its subcommands, and its exit statuses."""

import io
import os
import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, NoReturn

import typer

from oracle_core.errors import ArgumentError, OracleError
from service.cli.audit import audit
from service.cli.build import build
from service.cli.bulk import matrix
from service.cli.command import Command
from service.cli.export import export
from service.cli.file import info, verify
from service.cli.near import isochrone, nearest, neighbors, reach, within
from service.cli.profile import profile
from service.cli.query import distance, next_hop, route
from service.cli.serve import serve
from service.cli.terminal import answer, say
from service.cli.update import update
from service.cli.warm import warm

_NAME = "ramsey-oracle"
_BAD_DATA, _WRONG_CALL, _INTERRUPTED = 1, 2, 130

app = typer.Typer(
    add_completion=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command(cls=Command)(build)
app.command()(serve)
_QUERIES = distance, route, next_hop, matrix, nearest, within, reach, neighbors, isochrone
for _command in (update, *_QUERIES, info, verify, audit, export, profile, warm):
    app.command(cls=Command)(_command)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import distributions

        versions = (found.version for found in distributions(name=_NAME))
        answer(f"{_NAME} {next(versions, '(not installed)')}")
        raise typer.Exit


@app.callback(invoke_without_command=True)
def _start(
    context: typer.Context,
    _: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Shortest-path distances and routes in microseconds, from one memory-mapped file."""
    if context.invoked_subcommand is None:
        typer.echo(context.get_help())
        raise typer.Exit(_WRONG_CALL)


def run(arguments: Sequence[str]) -> int:
    """Run one command, and return its exit status."""
    try:
        status = typer.main.get_command(app).main(arguments, _NAME, standalone_mode=False)
    except typer.TyperException as error:
        say(f"error: {error.format_message()}")
        if context := getattr(error, "ctx", None):
            say(f"See {context.command_path} --help.")
        return error.exit_code
    except OracleError as error:
        say(f"error: {error}")
        return _WRONG_CALL if isinstance(error, ArgumentError) else _BAD_DATA
    except OSError as error:
        say(": ".join(map(str, filter(None, ("error", error.filename, error.strerror or error)))))
        return _BAD_DATA
    except MemoryError:
        say("error: out of memory")
        return _BAD_DATA
    except KeyboardInterrupt:
        return _INTERRUPTED
    return int(status or 0)


def main() -> NoReturn:
    for name in ("stdin", "stdout", "stderr"):
        if getattr(sys, name) is None:  # Closed, as by >&-.
            setattr(sys, name, Path(os.devnull).open("r+"))  # noqa: SIM115
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    status = run(sys.argv[1:])
    # Another Ctrl-C, while Python waits for its threads, then ends it without a traceback.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    if status == _INTERRUPTED:
        say("Interrupted.")
    try:
        sys.stdout.flush()
    except OSError:
        # Already dealt with, but Python would try once more at exit, and complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    sys.exit(status)
