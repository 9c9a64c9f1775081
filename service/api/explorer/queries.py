"""The parameters of the page's own requests. Points are in the plane of the `Drawing`."""

from typing import Annotated, TypeAlias

from pydantic import BaseModel, ConfigDict, Field

from service.api.v1.queries import Column, End, Query, Radius, RangeAlong

MOST_LINES = 40_000

Coordinate: TypeAlias = Annotated[float, Field(ge=-1e5, le=1e5)]
Pixels: TypeAlias = Annotated[int, Field(ge=1, le=2**14)]


class TextParameters(BaseModel):
    text: str


class EdgeParameters(BaseModel):
    one: str
    other: str


class IdsQuery(BaseModel):
    ids: Column[str]


class PointQuery(BaseModel):
    model_config = ConfigDict(extra="forbid")

    x: Coordinate
    y: Coordinate
    scale: float = Field(ge=1e-6, le=1e10, description="Pixels for each unit of the plane.")


class EdgeClickQuery(PointQuery):
    route: Column[str] = Field([], description="The vertices of the route that is drawn.")


class EndQuery(Query):
    source: End


class Range(EndQuery):
    max_distance: Radius
    along: RangeAlong = "weight"


class ViewportQuery(PointQuery):
    """A rectangle from its top left corner, and a tree, a level of clusters or a range to show."""

    width: Pixels
    height: Pixels
    limit: int = Field(MOST_LINES, ge=1, le=MOST_LINES)
    tree: int | None = Field(None, ge=0)
    level: int | None = Field(None, ge=-1, le=58)
    within: Range | None = None
