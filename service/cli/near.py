"""`nearest`, `within`, `reach`, `neighbors` and `isochrone`: what lies near some ends."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

import orjson
import typer

from oracle_core import ArgumentError, tools
from service.cli.bulk import Writing
from service.cli.command import OracleFile, check_output
from service.cli.options import Conditions, Method, Placing, Reverse
from service.cli.terminal import answer_json

_CANDIDATES = typer.Option(metavar="TABLE", help="The ids or positions to look for.")
_RANGE = typer.Option(metavar="D", min=0, help="The greatest distance, in the unit of the weights.")
_Along = Annotated[
    Literal["weight", "length"],
    typer.Option(help="With length, and --minimize length, the distances are metres of road."),
]


@dataclass(frozen=True)
class Origins:
    words: Annotated[
        list[str] | None, typer.Argument(metavar="SOURCE", help="Ids, or lon,lat.")
    ] = None
    sources: Annotated[
        Path | None, typer.Option(metavar="TABLE", help="Ids or positions, in place of SOURCE.")
    ] = None

    def __post_init__(self) -> None:
        if bool(self.words) == (self.sources is not None):
            raise ArgumentError("give the sources either as arguments or in a file with --sources")

    @property
    def side(self) -> Path | list[str]:
        return self.sources or self.words or []


def nearest(
    file: OracleFile,
    origins: Origins,
    *,
    candidates: Annotated[Path, _CANDIDATES],
    count: Annotated[
        int, typer.Option(metavar="K", min=1, help="How many candidates to list for each source.")
    ] = 3,
    max_distance: Annotated[float | None, _RANGE] = None,
    reverse: Reverse = False,
    method: Method = "auto",
    writing: Writing,
    placing: Placing,
    conditions: Conditions,
) -> None:
    """List the nearest candidates for each source."""
    output = writing.checked(file, origins.sources, candidates)
    with writing.jobs(conditions.view_of(file), placing, method) as jobs:
        sides = origins.side, candidates
        jobs.nearest(*sides, output, count=count, max_distance=max_distance, reverse=reverse)


def within(
    file: OracleFile,
    origins: Origins,
    *,
    max_distance: Annotated[float, _RANGE],
    candidates: Annotated[Path | None, _CANDIDATES] = None,
    reverse: Reverse = False,
    along: _Along = "weight",
    method: Method = "auto",
    writing: Writing,
    placing: Placing,
    conditions: Conditions,
) -> None:
    """List the vertices, or the candidates, within a distance of each source."""
    output = writing.checked(file, origins.sources, candidates)
    with writing.jobs(conditions.view_of(file), placing, method) as jobs:
        jobs.within(
            origins.side, max_distance, output, candidates=candidates, reverse=reverse, along=along
        )


def reach(
    file: OracleFile,
    origins: Origins,
    *,
    max_distance: Annotated[float | None, _RANGE] = None,
    reverse: Annotated[
        bool,
        typer.Option(
            "--reverse", "--towards", help="Measure distances to the sources, not from them."
        ),
    ] = False,
    writing: Writing,
    placing: Placing,
    conditions: Conditions,
) -> None:
    """For every vertex, list the nearest source and its distance."""
    output = writing.checked(file, origins.sources)
    with writing.jobs(conditions.view_of(file), placing) as jobs:
        jobs.reach(origins.side, output, max_distance=max_distance, reverse=reverse)


def neighbors(
    file: OracleFile,
    vertex: Annotated[str, typer.Argument(metavar="VERTEX", help="A vertex id.")],
    writing: Writing,
    conditions: Conditions,
) -> None:
    """List a vertex's neighbours, with each edge's weight and input row."""
    output = writing.checked(file)
    with writing.jobs(conditions.view_of(file), Placing()) as jobs:
        jobs.neighbors(vertex, output)


def isochrone(
    file: OracleFile,
    source: Annotated[str, typer.Argument(metavar="SOURCE", help="An id, or lon,lat.")],
    *,
    max_distance: Annotated[
        list[float],
        typer.Option(
            metavar="D", min=0, help="The distance, in the unit of the weights. May be repeated."
        ),
    ],
    reverse: Reverse = False,
    along: _Along = "weight",
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="OUT", help="The GeoJSON file. By default, standard output."
        ),
    ] = None,
    placing: Placing,
    conditions: Conditions,
) -> None:
    """Write the area within reach of a source as GeoJSON, with a feature for each distance."""
    output = None if str(output) == "-" else output
    if output is not None:
        check_output(output, file, conditions.avoid_area)
    oracle = conditions.view_of(file)
    (start,) = placing.reader.read(oracle, [source], roles=["target" if reverse else "source"])
    areas = oracle.isochrones(start.stops[0], max_distance, reverse=reverse, along=along)
    if output is None:
        answer_json(areas)
        return
    with tools.publishing(output) as written:
        written.write(orjson.dumps(areas, option=orjson.OPT_APPEND_NEWLINE))
