"""The shapes of requests. A `...Query` is a POST's body, and `...Parameters` are a GET's."""

from typing import Annotated, Any, Literal, NotRequired, TypeAlias, TypeVar

from pydantic import BaseModel, ConfigDict, Field, GetPydanticSchema, with_config
from typing_extensions import TypedDict

from oracle_core import CellType, MethodName
from service.http.errors import invalid

T = TypeVar("T")

_STRICT = ConfigDict(extra="forbid", strict=True)
_STEPS = "Add directions and the ways' ids. The graph needs coordinates."
_PREVIOUS = "The vertex before the source, if turns matter."
_REVERSE = "Measure towards the source, and not from it."
_ADD = "Give a pair of ids with no edge a new one, and make a vertex of an unknown id."
_DECIMAL = r"[0-9]{1,20}(\.[0-9]{0,20})?([eE][-+]?[0-9]{1,2})?"
DEFAULT_METRES = 1000


def _one_error(message: str) -> GetPydanticSchema:
    """For a union, which would report one error for each of its members."""
    how = {"mode": "left_to_right", "custom_error_type": "union", "custom_error_message": message}
    return GetPydanticSchema(lambda source, handler: {**handler(source), **how})


Column: TypeAlias = Annotated[list[T], Field(fail_fast=True)]
Number: TypeAlias = Annotated[float, Field(ge=-1e300, le=1e300)]
Radius: TypeAlias = Annotated[float, Field(ge=0, allow_inf_nan=False, examples=[60])]
Row: TypeAlias = Annotated[int, Field(ge=0, lt=2**63)]
Weight: TypeAlias = Row | Annotated[float, Field(ge=0, allow_inf_nan=False)]
Lifetime: TypeAlias = Annotated[
    float | None, Field(gt=0, allow_inf_nan=False, description="Seconds until it is dropped.")
]
Method: TypeAlias = Annotated[MethodName | None, Field(description="By default, the server's own.")]
RangeAlong: TypeAlias = Annotated[
    Literal["weight", "length"],
    Field(description="With length, and minimize=length, the range is in metres of road."),
]


@with_config(_STRICT)
class Position(TypedDict):
    """A point, which stands for the nearest place on a road."""

    lon: Number | None
    lat: Number | None
    bearing: NotRequired[
        Annotated[
            Number | Annotated[list[Number], Field(min_length=2, max_length=2)] | None,
            Field(description="Of travel: degrees from north, or those and a tolerance."),
        ]
    ]
    approach: NotRequired[Literal["curb", "opposite", "unrestricted"] | None]
    max_distance: NotRequired[
        Annotated[Radius | None, Field(description="In metres: 1000 if left out, any if null.")]
    ]


Id: TypeAlias = Annotated[str | int, _one_error("An id should be a string or an integer")]
End: TypeAlias = Annotated[
    str | int | Position,
    _one_error(
        "An end should be an id, as a string or an integer, or an object with the numbers lon and "
        "lat, and perhaps bearing, approach (curb, opposite or unrestricted) and max_distance"
    ),
]
Ends: TypeAlias = Annotated[Column[End], Field(examples=[["0", "1"]])]


class Times(BaseModel):
    """Each time is ISO 8601 text, in the graph's time zone unless it has an offset."""

    depart_at: str | None = Field(None, description="Leave then, such as 2026-03-02T08:00.")
    arrive_by: str | None = Field(None, description="For a pair: leave as late as arrives by then.")
    at: str | None = Field(None, description="Hold the weights of that moment still.")
    minimize: Literal["weight", "length"] | None = Field(
        None, description="length takes the shortest way in place of the fastest."
    )


class Conditions(Times):
    """The answers are exact for the graph without what these leave out."""

    model_config = _STRICT

    avoid_edges: Column[Annotated[list[Id], Field(min_length=2, max_length=2)]] | None = Field(
        None, description="Pairs of ids. The edges between them are closed for this query."
    )
    avoid_rows: Column[Row] | None = Field(None, description="Input rows, counted from 0.")
    avoid_vertices: Column[Id] | None = None
    avoid_area: dict[str, Any] | None = Field(None, description="A GeoJSON polygon.")
    exclude: Column[str] | None = Field(
        None, description="Classes of road: toll, motorway or ferry."
    )


class Query(Conditions):
    method: Method = None
    unknown: Literal["raise", "null"] = Field(
        "raise",
        description="With `null`, a position that is missing or too far from the graph has no "
        "path to anything, and is no error. In /v1/distances, the same holds for an unknown id.",
    )


class PairParameters(Times):
    source: str = Field(examples=["0"])
    target: str = Field(examples=["3455"])
    method: Method = None


class NextHopParameters(PairParameters):
    previous: str | None = Field(None, description=_PREVIOUS)


class RouteParameters(PairParameters):
    steps: bool = Field(False, description=_STEPS)


class IsochroneParameters(Times):
    """From a vertex, or from the place on a road that is nearest to a point."""

    source: str | None = None
    lon: float | None = Field(None, ge=-180, le=180)
    lat: float | None = Field(None, ge=-90, le=90)
    max_distance: str = Field(
        pattern=f"^{_DECIMAL}(,{_DECIMAL}){{0,9}}$",
        description="In the weights' unit. Up to ten, split by commas.",
    )
    reverse: bool = Field(False, description=_REVERSE)
    along: RangeAlong = "weight"
    method: Method = None


class VerticesParameters(BaseModel):
    prefix: str = Field("", description="Only ids that begin so.")
    limit: int = Field(100, ge=1)
    after: str | None = Field(None, description="The last id of the page before.")


class PairQuery(Query):
    source: End
    target: End


class NextHopQuery(PairQuery):
    previous: Id | None = Field(None, description=_PREVIOUS)


class RouteQuery(PairQuery):
    steps: bool = Field(False, description=_STEPS)


class IsochroneQuery(Query):
    source: End
    max_distance: Radius | Annotated[list[Radius], Field(min_length=1, max_length=10)] = Field(
        description="In the weights' unit. One, or a list of up to ten."
    )
    along: RangeAlong = "weight"
    reverse: bool = Field(False, description=_REVERSE)


class PairsQuery(Query):
    sources: Ends
    targets: Ends

    def pair_count(self) -> int:
        sources, targets = len(self.sources), len(self.targets)
        if sources != targets:
            raise invalid(
                f"pairs need as many sources as targets, not {sources:,} and {targets:,}. "
                "For every source to every target, use /v1/matrix"
            )
        return sources


class RoutesQuery(PairsQuery):
    count: int | None = Field(
        None,
        ge=1,
        le=1000,
        description="By default 1, or 3 with alternatives. Above 1, the routes are always exact.",
    )
    alternatives: bool = Field(
        False, description="After the best, give routes that differ from it, not the next shortest."
    )
    steps: bool = Field(False, description=_STEPS)

    def route_count(self) -> int:
        return self.count or (3 if self.alternatives else 1)


class NextHopsQuery(PairsQuery):
    all: bool = False
    previous: Column[Id | None] | None = Field(
        None, description="For each pair, the vertex before its source, if turns matter."
    )


class MatrixQuery(Query):
    sources: Ends
    targets: Ends | None = Field(None, description="By default, the sources.")
    dtype: CellType = "float64"
    unreachable: (
        Annotated[int, Field(ge=-(2**63), lt=2**64)]
        | Annotated[float, Field(ge=-1e38, le=1e38)]
        | None
    ) = Field(None, description="The value of a pair with no path. An integer dtype needs it.")
    along: Literal["weight", "length"] = Field(
        "weight", description="length sums the second weight along the best routes."
    )


class _RangeQuery(Query):
    sources: Ends
    reverse: bool = Field(False, description=_REVERSE)


class NearestQuery(_RangeQuery):
    candidates: Ends
    count: int = Field(3, ge=1, lt=2**31)
    max_distance: Radius | None = None


class WithinQuery(_RangeQuery):
    max_distance: Radius
    candidates: Ends | None = Field(None, description="By default, all vertices.")
    along: RangeAlong = "weight"


class AggregateQuery(_RangeQuery):
    candidates: Ends
    values: Column[Number] = Field(description="One for each candidate.", examples=[[1, 1]])
    max_distance: Radius


class SnapQuery(Conditions):
    lon: Column[Number] | Number = Field(examples=[[0.01]])
    lat: Column[Number] | Number = Field(examples=[[0.02]])
    max_distance: Radius | None = Field(DEFAULT_METRES, description="In metres; null for no limit.")
    anywhere: bool = Field(False, description="Look outside the largest strongly connected part.")
    method: Method = None


class UpdateQuery(BaseModel):
    """Name edges by their ends, or by their input rows, or give a weight for every row."""

    model_config = _STRICT

    sources: Column[Id] | None = None
    targets: Column[Id] | None = None
    edges: Column[Row] | None = None
    ways: Column[Id] | None = Field(None, description="OpenStreetMap's, for speeds.")
    weights: Column[Weight | None] | None = Field(None, description="Null closes the edge.")
    speeds: Column[Weight | None] | None = Field(
        None, description="On a map, km/h in place of weights. 0 or null closes the road."
    )
    add: bool = Field(False, description=_ADD)
    lengths: Column[Weight | None] | None = Field(None, description="Of the edges that are new.")
    close_vertices: Column[Id] | None = Field(None, description="Close every edge of these.")


class LayerQuery(UpdateQuery):
    expires_in: Lifetime = None


class UpdateParameters(BaseModel):
    """For a body that is a table: CSV, Parquet or Arrow."""

    add: bool = Field(False, description=_ADD)
    speeds: bool | None = Field(
        None, description="Whether the table holds speeds. By default, its header tells."
    )


class LayerParameters(UpdateParameters):
    expires_in: Lifetime = None
