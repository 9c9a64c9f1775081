"""The public interface as lines of text. `python -m tests.release.surface` writes them down."""

import dataclasses
import importlib
import inspect
import json
from pathlib import Path
from typing import Literal, get_args, get_origin

import typer

from service.app import create_api
from service.cli.main import app

HERE = Path(__file__).parent
MODULES = ["oracle_core", "oracle_core.export", "oracle_core.routing"]
PROTOCOLS = ["__contains__", "__getitem__", "__iter__", "__len__"]


def surface():
    return [*python_lines(), *command_lines()]


# Today's wording, and the released one that it replaced when a restriction was lifted. The pinned
# document keeps the released lines, so both are fixed.
REWORDED = {
    "`true` adds directions to each leg.": "Only `false`.",
    "`true` leaves each waypoint in the direction of arrival.": (
        "`true` is refused for over two coordinates."
    ),
    "`true`, or how many to look for, up to 10.": ("Only `false` or 0."),
    "`true`, or any of nodes, distance, duration, weight, speed, datasources.": ("Only `false`."),
    "The places on edges that are nearest to one point.": ("The vertices nearest to one point."),
    "The longitude and latitude of the place.": ("The vertex's longitude and latitude."),
    "In nearest: the ids on either side of the place.": ("In nearest: the vertex's id, twice."),
}


def _in_released_words(document):
    def released():
        text = json.dumps(document())
        for today, first in REWORDED.items():
            assert json.dumps(today) in text, today
            text = text.replace(json.dumps(today), json.dumps(first))
        return json.loads(text)

    return released


@_in_released_words
def openapi():
    return json.loads(json.dumps(create_api().openapi()))


def _without_private_bases(lines):
    """Such a class is no part of the interface, though the attributes that it provides are."""
    return lambda: (line for line in lines() if " is a _" not in line)


@_without_private_bases
def python_lines():
    for module in MODULES:
        for name in importlib.import_module(module).__all__:
            yield from _describe(f"{module}.{name}", getattr(importlib.import_module(module), name))


def command_lines():
    for name, command in typer.main.get_command(app).commands.items():
        for parameter in command.params:
            kind = parameter.type_descriptor.annotation
            choices = sorted(get_args(kind)) if get_origin(kind) is Literal else ()
            if not choices and "|" in (parameter.metavar or ""):
                choices = sorted(word for word in parameter.metavar.split("|") if word.islower())
            for flag in [*parameter.opts, *parameter.secondary_opts]:
                yield f"ramsey-oracle {name} {flag} = {parameter.default!r}"
                yield from (f"ramsey-oracle {name} {flag} {choice}" for choice in choices)


def _describe(path, member):
    """A line for each parameter, so that adding one adds a line and changes none."""
    yield path
    if inspect.isclass(member):
        yield from (f"{path} is a {base.__name__}" for base in member.__mro__[1:-1])
        fields = dataclasses.fields(member) if dataclasses.is_dataclass(member) else ()
        names = {*vars(member), *member.__annotations__, *(field.name for field in fields)}
        names.update(*(vars(base) for base in member.__mro__ if base.__name__.startswith("_")))
        yield from (f"{path} has {name}" for name in PROTOCOLS if name in vars(member))
        for name in sorted(name for name in names if not name.startswith("_")):
            yield from _describe(f"{path}.{name}", getattr(member, name, None))
    elif inspect.isfunction(member) or inspect.ismethod(member):
        for position, parameter in enumerate(inspect.signature(member).parameters.values()):
            place = "*" if parameter.kind is parameter.KEYWORD_ONLY else position
            if parameter.name != "self":
                yield f"{path}({place}: {parameter.replace(annotation=parameter.empty)})"


if __name__ == "__main__":
    (HERE / "surface.txt").write_text("".join(f"{line}\n" for line in surface()))
    (HERE / "openapi.json").write_text(json.dumps(openapi(), indent=1) + "\n")
