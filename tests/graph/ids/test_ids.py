import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from oracle_core import ArgumentError, Graph, InputError, UnknownVertexError, build
from oracle_core.base.arrays import NONE
from oracle_core.graph.ids.columns import as_column
from oracle_core.graph.ids.lookup import Ids
from oracle_core.graph.ids.numbering import build_table, number_ids

seeded = settings(derandomize=True, deadline=None, max_examples=150)
numbers = st.integers(-(2**63), 2**63 - 1) | st.integers(-20, 20)
texts = st.text() | st.text("07-+ a\0", max_size=20)


@seeded
@given(
    st.lists(numbers, min_size=1, unique=True) | st.lists(texts, min_size=1, unique=True), st.data()
)
def test_the_table_finds_what_a_dict_finds(ids, data):
    table, expected = (
        Ids(build_table(as_column(ids, "ids"))),
        {str(v): i for i, v in enumerate(ids)},
    )
    asked = [*ids, *map(str, ids), *data.draw(st.lists(numbers | texts | st.integers()))]
    wanted = [expected.get(str(value), NONE) for value in asked]
    assert [table.find(value) for value in asked] == wanted
    assert table.find_all(as_column(asked, "asked")).tolist() == wanted
    assert table.find_all(as_column(ids, "ids")).tolist() == list(range(len(ids)))
    assert table.ids_of(table.sorted_vertices).tolist() == sorted(ids)
    assert table.ids_of(np.zeros(100, np.int32)).tolist() == [ids[0]] * 100


@pytest.mark.parametrize(
    ("text", "plain"),
    [(t, True) for t in ["0", "-1", "10", str(2**63 - 1), str(-(2**63))]]
    + [(t, False) for t in ["", "-", "-0", "007", "+7", " 7", "7.0", "1e5", "٧", "1_0"]]
    + [(str(n), False) for n in [2**63, -(2**63) - 1, 10**19 - 1, 2**64 + 5]],
)
def test_text_becomes_a_number_only_if_nothing_is_lost(text, plain):
    ids, _ = number_ids([pa.array([text])], None)
    assert (ids.tolist() == [int(text)]) if plain else (ids.to_pylist() == [text])
    if not plain:
        with pytest.raises(InputError, match="--id-type int"):
            number_ids([pa.array([text])], "int")


@pytest.fixture(scope="module", params=[int, str])
def path(request):
    ids = list(map(request.param, range(4)))
    return build(Graph.from_edges(ids[:-1], ids[1:]))


@pytest.mark.parametrize(
    "column",
    [
        [3, 1],
        ("3", 1),
        range(3, 0, -2),
        np.array([3, 1], np.uint8),
        np.array([3, 0, 1])[::2],
        np.array([3, 1], ">i8"),
        np.array(["3", "1"]),
        np.array([np.int32(3), np.str_("1")], object),
        pd.Series([3, 1], index=[7, 0]),
        pd.Series([3, 1], dtype="Int64"),
        pd.Series(["3", "1"]),
        pd.Series(["3", "1"], dtype="category"),
        pd.Index([3, 1]),
        pd.Index(["3", "1"]),
        pa.array([0, 3, 1], pa.int16())[1:],
        pa.array(["0", "3", "1"])[1:],
        pa.array(["3", "1"], pa.string_view()),
        pa.chunked_array([["3"], [], ["1"]], pa.string()),
        {3: "a", 1: "b"}.keys(),
    ],
)
def test_every_kind_of_column(path, column):
    assert path.distances(column, [0, 0]).tolist() == [3, 1]


@pytest.mark.parametrize(
    "column",
    [
        [1.0, 2],
        [True, 2],
        [None, 2],
        [b"1", 2],
        ["\ud800", "1"],
        "12",
        {1, 2},
        12,
        np.array([1.0, 2.0]),
        np.array([True, False]),
        np.array([[1, 2]]),
        np.array([1, 2], "datetime64[ns]"),
        np.ma.array([1, 2], mask=[0, 1]),
        pd.Series([1, None], dtype="Int64"),
        pd.Series(["1", None]),
        pd.DataFrame({"1": [1], "2": [2]}),
        pa.array([1, None]),
        pa.array([1.0, 2.0]),
    ],
)
def test_what_is_not_a_column_of_ids_is_refused(path, column):
    with pytest.raises(ArgumentError, match="sources"):
        path.distances(column, [0, 0])


@pytest.mark.parametrize(
    "vertex", [4, -1, "01", "", "\ud800", 2**70, np.uint64(2**64 - 1)], ids=ascii
)
def test_an_unknown_id_is_named(path, vertex):
    assert vertex not in path
    with pytest.raises(UnknownVertexError) as raised:
        path.distance(0, vertex)
    assert raised.value.vertex == str(vertex)


@pytest.mark.parametrize("vertex", [1.0, True, None, b"1"])
def test_a_float_or_a_boolean_is_no_id(path, vertex):
    assert vertex not in path
    with pytest.raises(ArgumentError, match="text or an integer"):
        path.distance(vertex, vertex)


def test_from_edges_keeps_the_callers_type():
    assert build(Graph.from_edges(["1"], ["2"])).next_hop(1, 2) == "2"
    hop = build(Graph.from_edges([1], [2])).next_hop("1", "2")
    assert (type(hop), hop) == (int, 2)
