"""What the commands have in common: their arguments, and how they end when told to."""

import dataclasses
import functools
import inspect
import itertools
import re
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, TypeAlias

import typer
from typer.core import TyperCommand

from oracle_core import ArgumentError, tools
from service.cli.terminal import showing_notices

OracleFile: TypeAlias = Annotated[
    Path, typer.Argument(metavar="FILE", help="An oracle file.", readable=False)
]
AsJson: TypeAlias = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Steps: TypeAlias = Annotated[bool, typer.Option("--steps", help="Put directions in the JSON.")]
Output: TypeAlias = Annotated[
    Path | None,
    typer.Option(
        "--output", "-o", metavar="OUT", help="The file to write; by default, CSV is printed."
    ),
]
Threads: TypeAlias = Annotated[
    int | None, typer.Option(metavar="N", min=1, max=4096, help="By default, one for each core.")
]
Encoding: TypeAlias = Annotated[
    str | None, typer.Option(metavar="NAME", help="Of text that is not Unicode, such as cp1252.")
]

_OPTION = re.compile(r"--?[^\d.]")
_CLOSED_PIPE = 141


def column_option(holds: str) -> Any:
    return typer.Option(metavar="C", help=f"The column of {holds}, by name or by number from 1.")


class Command(TyperCommand):
    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        for option in self.params:
            if option.metavar == "A B":  # Typer has no way to declare a pair that repeats.
                option.nargs = 2

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Let -5 and -73.9,40.7 through as arguments, unless some option is misspelt."""
        known = {name for option in self.get_params(ctx) for name in option.opts}
        options = filter(_OPTION.match, itertools.takewhile("--".__ne__, args))
        ctx.ignore_unknown_options = all(word.partition("=")[0] in known for word in options)
        return super().parse_args(ctx, args)

    def invoke(self, ctx: Any) -> None:
        try:
            with _unwinding_on_sigterm(), showing_notices():
                super().invoke(ctx)
                sys.stdout.flush()
        except BrokenPipeError:
            # The reader has left, as `head` does.
            raise typer.Exit(_CLOSED_PIPE) from None


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of each parameter that is a dataclass, in place of that parameter."""
    groups: dict[str, Any] = {}
    parameters: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(command).parameters.items():
        if dataclasses.is_dataclass(group := parameter.annotation):
            groups[name] = group
        parameters += (
            inspect.signature(groups[name]).parameters.values() if name in groups else [parameter]
        )

    @functools.wraps(command)
    def grouped(**given: Any) -> None:
        for name, group in groups.items():
            given[name] = group(*(given.pop(field.name) for field in dataclasses.fields(group)))
        command(**given)

    keywords = [each.replace(kind=inspect.Parameter.KEYWORD_ONLY) for each in parameters]
    grouped.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    grouped.__annotations__ = {each.name: each.annotation for each in parameters}
    return grouped


@contextmanager
def _unwinding_on_sigterm() -> Iterator[None]:
    """Turn SIGTERM into an exception, so that `kill` leaves no half-written file behind."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)


def check_output(output: Path, *inputs: Path | None) -> None:
    """Refuse, before any work, a target that cannot be written or that is one of the inputs."""
    tools.check_writable(output)
    refuse_overwriting(output, *inputs)


def check_oracle_output(output: Path, *inputs: Path | None) -> None:
    if str(output) == "-":
        raise ArgumentError("an oracle is a file to be mapped, so it cannot go to standard output")
    check_output(output, *inputs)


def refuse_overwriting(output: Path, *inputs: Path | None) -> None:
    for path in inputs:
        if path is not None and path.exists() and output.exists() and output.samefile(path):
            raise ArgumentError(f"the output would replace the input {path}: choose another name")


def only_with(owner: str, **options: object) -> None:
    """Refuse options that would otherwise be ignored."""
    for name, value in options.items():
        if value is not None:
            raise ArgumentError(f"--{name.replace('_', '-')} goes only with {owner}")
