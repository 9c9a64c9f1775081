"""What the page may ask. Places are in the scene's plane."""

from typing import Annotated, Literal, TypeAlias

from pydantic import BaseModel, ConfigDict, Field

from oracle_core.options import MethodName
from service.api.v1.schemas import Radius

MOST_LINES = 40_000

Place: TypeAlias = Annotated[float, Field(ge=-1e5, le=1e5)]
Pixels: TypeAlias = Annotated[int, Field(ge=1, le=2**14)]


class Query(BaseModel):
    model_config = ConfigDict(extra="forbid")


class PointQuery(Query):
    x: Place
    y: Place


class EndsQuery(Query):
    source: str
    target: str


class RangeQuery(Query):
    source: str
    method: MethodName = "auto"
    radius: Radius | None = None


class ViewportQuery(Query):
    """A rectangle of the plane by its top left corner, and what to colour in it."""

    x: Place
    y: Place
    scale: float = Field(ge=1e-6, le=1e10, description="Pixels to a unit of the plane.")
    width: Pixels
    height: Pixels
    limit: int = Field(MOST_LINES, ge=1, le=MOST_LINES)
    layer: Literal["route", "tree", "clusters", "within"] = "route"
    vertex: str = Field("", description="Whose home tree, or whose range.")
    level: int = Field(0, ge=-1, le=58)
    radius: Radius = 0
    method: MethodName = "auto"
