"""The shapes of requests and replies. Replies are only described here, not checked."""

from typing import Annotated, Any, Literal, TypeAlias, TypeVar

from pydantic import BaseModel, ConfigDict, Field, GetPydanticSchema
from pydantic_core import core_schema

from oracle_core.options import CellType, MethodName
from service.http.errors import invalid

T = TypeVar("T")


def _text_or_integer(*_: Any) -> core_schema.CoreSchema:
    return core_schema.union_schema(
        [core_schema.str_schema(strict=True), core_schema.int_schema(strict=True)],
        mode="left_to_right",
        custom_error_type="id_type",
        custom_error_message="An id should be a string or an integer",
    )


Column: TypeAlias = Annotated[list[T], Field(fail_fast=True)]
Id: TypeAlias = Annotated[str | int, GetPydanticSchema(_text_or_integer)]
Ids: TypeAlias = Annotated[Column[Id], Field(examples=[["0", "1"]])]
Number: TypeAlias = Annotated[float, Field(ge=-1e300, le=1e300)]
Radius: TypeAlias = Annotated[float, Field(ge=0, allow_inf_nan=False, examples=[60])]
Weight: TypeAlias = (
    Annotated[int, Field(ge=0, lt=2**63)] | Annotated[float, Field(ge=0, allow_inf_nan=False)]
)
Distance: TypeAlias = Annotated[float | None, Field(description="Null where there is no path.")]

_STEPS = "Add directions and the ways' ids. The graph needs coordinates."
_DECIMAL = r"[0-9]{1,20}(\.[0-9]{0,20})?([eE][-+]?[0-9]{1,2})?"


class _Query(BaseModel):
    model_config = ConfigDict(extra="forbid")

    method: MethodName | None = Field(None, description="By default, the server's own.")


class PairQuery(_Query):
    source: str = Field(examples=["0"])
    target: str = Field(examples=["3455"])


class NextHopQuery(PairQuery):
    previous: str | None = Field(None, description="The vertex before, if turns matter.")


class RouteQuery(PairQuery):
    steps: bool = Field(False, description=_STEPS)


class IsochroneQuery(_Query):
    """From a vertex, or from the place on a road that is nearest to a point."""

    source: str | None = None
    lon: float | None = Field(None, ge=-180, le=180)
    lat: float | None = Field(None, ge=-90, le=90)
    max_distance: str = Field(
        pattern=f"^{_DECIMAL}(,{_DECIMAL}){{0,9}}$",
        description="In the weights' unit. Up to ten, split by commas.",
    )


class _Avoiding(_Query):
    """With any of these, the answers are exact for the graph without them."""

    avoid_edges: Column[Annotated[list[Id], Field(min_length=2, max_length=2)]] | None = Field(
        None, description="Pairs of ids. The edges between them are closed for this query."
    )
    avoid_vertices: Column[Id] | None = None
    avoid_area: dict[str, Any] | None = Field(None, description="A GeoJSON polygon.")

    def avoided(self) -> dict[str, Any]:
        """Keywords for the library. An empty list avoids nothing, so it need not search."""
        given = ((name, getattr(self, name)) for name in _AVOID)
        return {name: value for name, value in given if value not in (None, [])}


_AVOID = "avoid_edges", "avoid_vertices", "avoid_area"


class PairsQuery(_Avoiding):
    sources: Ids
    targets: Ids

    def pair_count(self) -> int:
        sources, targets = len(self.sources), len(self.targets)
        if sources != targets:
            raise invalid(
                f"pairs need as many sources as targets, not {sources:,} and {targets:,}. "
                "For every source to every target, use /v1/matrix"
            )
        return sources


class DistancesQuery(PairsQuery):
    model_config = ConfigDict(title="PairsQuery")

    unknown: Literal["raise", "null"] = Field(
        "raise", description="With `null`, a pair with an unknown id gives null and not a 404."
    )


class RoutesQuery(PairsQuery):
    count: int = Field(1, ge=1, le=1000, description="Above 1, the routes are always exact.")
    steps: bool = Field(False, description=_STEPS)


class NextHopsQuery(PairsQuery):
    all: bool = False
    previous: Column[Id | None] | None = Field(
        None, description="For each pair, the vertex before its source, if turns matter."
    )


class MatrixQuery(_Avoiding):
    sources: Ids
    targets: Ids | None = Field(None, description="By default, the sources.")
    dtype: CellType = "float64"
    unreachable: (
        Annotated[int, Field(ge=-(2**63), lt=2**64)]
        | Annotated[float, Field(ge=-1e38, le=1e38)]
        | None
    ) = Field(None, description="The value of a pair with no path. An integer dtype needs it.")
    along: Literal["weight", "length"] = Field(
        "weight", description="length sums the second weight along the best routes."
    )


class NearestQuery(_Query):
    sources: Ids
    candidates: Ids
    count: int = Field(3, ge=1, lt=2**31)
    max_distance: Radius | None = None


class WithinQuery(_Query):
    sources: Ids
    max_distance: Radius
    candidates: Ids | None = Field(None, description="By default, all vertices.")


class AggregateQuery(_Query):
    sources: Ids
    candidates: Ids
    values: Column[Number] = Field(description="One for each candidate.", examples=[[1, 1]])
    max_distance: Radius


class SnapQuery(_Query):
    lon: Column[Number] | Number = Field(examples=[[0.01]])
    lat: Column[Number] | Number = Field(examples=[[0.02]])
    max_distance: Radius | None = Field(1000, description="In metres; null for no limit.")
    anywhere: bool = Field(False, description="Look outside the largest strongly connected part.")


class VerticesQuery(BaseModel):
    model_config = ConfigDict(extra="forbid")

    prefix: str = Field("", description="Only ids that begin so.")
    limit: int = Field(100, ge=1)
    after: str | None = Field(None, description="The last id of the page before.")


class UpdateQuery(BaseModel):
    """Name edges by their ends, or by their input rows, or give a weight for every row."""

    model_config = ConfigDict(extra="forbid")

    sources: Ids | None = None
    targets: Ids | None = None
    edges: Column[Annotated[int, Field(ge=0, lt=2**63)]] | None = None
    weights: Column[Weight | None] = Field(description="Null closes the edge.")


class _PairReply(BaseModel):
    source: str
    target: str
    reachable: bool


class DistanceReply(_PairReply):
    distance: Distance
    lower_bound: Distance
    exact: bool


class NextHopReply(_PairReply):
    next_hop: str | None = Field(description="Null at the target, and where there is no path.")


class LineString(BaseModel):
    type: Literal["LineString"]
    coordinates: list[tuple[float, float]] = Field(description="Longitude, then latitude.")


class Step(BaseModel):
    """A manoeuvre, and the way from there to the next."""

    instruction: str = Field(examples=["Turn left onto Rue Grimaldi"])
    type: str = Field(description="With `modifier`, as in OSRM's protocol.")
    modifier: str | None
    exit: int | None = Field(description="Of a roundabout, from 1.")
    name: str
    ref: str = Field(description="The road's number.")
    mode: str
    bearing_before: int
    bearing_after: int
    distance: float
    length: float | None
    location: list[float] = Field(description="Longitude, then latitude.")
    geometry: LineString


class RouteReply(_PairReply):
    distance: Distance
    exact: bool
    vertices: list[str] | None
    edges: list[int] | None = Field(description="The input row of each edge, from 0.")
    length: float | None = Field(None, description="If the graph has a second weight.")
    geometry: LineString | None = Field(None, description="If the graph has coordinates.")
    steps: list[Step] | None = Field(None, description="If asked for.")
    ways: list[int] | None = Field(None, description="With steps: OpenStreetMap's way ids.")


class IsochroneReply(BaseModel):
    type: Literal["FeatureCollection"]
    features: list[dict[str, Any]] = Field(description="One for each `max_distance`, in order.")


class PairsReply(BaseModel):
    distances: list[Distance]
    lower_bounds: list[Distance]
    exact: bool = Field(description="Whether all are.")
    unknown: list[int] | None = Field(None, description="If asked: the pairs with an unknown id.")


class RoutesReply(BaseModel):
    routes: list[list[RouteReply]] = Field(description="For each pair; empty if it has no path.")


class NextHopsReply(BaseModel):
    next_hops: list[str | list[str] | None] = Field(
        description="For each pair an id, or null at the target and where there is no path. "
        "With `all`, a sorted list."
    )


class MatrixReply(BaseModel):
    distances: list[list[Distance]] = Field(description="A row for each source.")
    exact: bool


class NearestReply(BaseModel):
    indices: list[list[int]] = Field(description="Into the candidates, padded with -1.")
    distances: list[list[Distance]]


class WithinReply(BaseModel):
    source_index: list[int]
    vertices: list[str]
    distances: list[float]


class AggregateReply(BaseModel):
    sums: list[float] = Field(description="One for each source.")


class SnapReply(BaseModel):
    vertices: list[str]
    distances: list[float] = Field(description="How far each point moved, in metres.")


class Sizes(BaseModel):
    total: int
    graph: int
    ramsey: int | None
    trees: int | None
    labels: int | None
    bunches: int | None


class InfoReply(BaseModel):
    """What does not apply is null."""

    id: str
    format_version: int
    vertices: int
    edges: int
    components: int
    directed: bool
    id_type: Literal["int", "str"]
    resolution: float
    unit: str | None
    has_coordinates: bool
    has_lengths: bool
    has_turns: bool
    exact: bool
    searches: bool
    live: bool
    labels: Literal["hubs", "separators"] | None
    label_entries: int | None
    label_budget: int | None
    exact_budget: int | None
    k: int | None
    epsilon: float | None
    stretch_bound: float | None
    tree_k: int | None
    trees: int | None
    tree_stretch_bound: float | None
    paper_rules: bool | None
    bytes: Sizes


class GraphEntry(BaseModel):
    name: str
    info: InfoReply | None = Field(description="Null while the graph's file cannot be loaded.")


class GraphsReply(BaseModel):
    graphs: list[GraphEntry]


class VerticesReply(BaseModel):
    vertices: list[str]
    more: bool = Field(description="Whether there is another page.")
    coordinates: list[list[float]] | None = Field(
        None, description="Longitude and latitude, if the graph has them."
    )


class UpdateReply(BaseModel):
    id: str = Field(description="The new file's, as in the header Oracle-Id.")
    warnings: list[str] | None = Field(None, description="Present if weights were rounded.")


class StatusReply(BaseModel):
    status: Literal["ok"]
