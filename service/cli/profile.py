"""`profile`: a built-in profile for OpenStreetMap, to copy and edit."""

from typing import Annotated

import typer


def profile(
    name: Annotated[
        str, typer.Argument(metavar="NAME", help="car, bike, foot, truck or wheelchair.")
    ],
) -> None:
    """Print a built-in profile as TOML, to edit and pass to build --profile."""
    from oracle_core.readers.osm.profile import built_in_text

    print(built_in_text(name), end="")
