"""Tables that leave the reader to guess: doubtful guesses are named, and ordinary ones are not."""

import numpy as np
import pytest

from oracle_core import InputError, OracleWarning
from oracle_core.readers.tables.changes import read_changes

RANDOM = np.random.default_rng(0)
TAILS, HEADS = RANDOM.integers(1, 101, (2, 300))
SMALL, ROWS = RANDOM.integers(1, 10, 300), np.arange(300)


def bare(*columns):
    return "".join(" ".join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ((TAILS, HEADS, 1_082_040_961 + 977 * ROWS), "Unix times"),
        ((TAILS, HEADS, 1_082_040_961_123 + 977 * ROWS), "Unix times"),
        ((ROWS, TAILS, HEADS), "columns 2 and 3 hold the same range"),
        ((SMALL, TAILS, HEADS), "columns 2 and 3 hold the same range"),
        ((TAILS, SMALL, HEADS), "columns 1 and 3 hold the same range"),
        ((TAILS, ROWS + 0.5, HEADS), "column 2 holds fractions"),
    ],
    ids=["seconds", "milliseconds", "row numbers", "weight first", "weight between", "fractions"],
)
def test_three_bare_columns_in_another_order(read, columns, message):
    with pytest.warns(OracleWarning, match=message):
        read(bare(*columns), directed=True)
    read(bare(*columns), directed=True, weight_column="3", id_type="str")


@pytest.mark.parametrize(
    "columns",
    [
        (TAILS, HEADS, SMALL),
        (TAILS, HEADS, HEADS[::-1]),
        (TAILS, HEADS, SMALL % 2 * 10**9 + 10**9),
        (ROWS + 1, ROWS // 2, SMALL),
        (ROWS, ROWS + 1, ROWS),
        (TAILS // 2, 50 + HEADS // 2, HEADS[::-1]),
        (TAILS + 0.5, HEADS + 0.5, SMALL),
    ],
    ids=["plain", "weights as large as ids", "gigabits", "tree", "path", "two sides", "points"],
)
def test_three_ordinary_columns_draw_no_warning(read, columns):
    assert read(bare(*columns), directed=True).summary["weight column"] == "3"


def test_the_summary_names_columns_that_could_be_directions(read):
    table = "u,v,w,name,jednosmerna\na,b,1,A,ano\nb,c,1,B,ne\nc,a,1,C,ne\n"
    hint = "none found; if it is in 'jednosmerna', pass --direction-column"
    assert read(table).summary["direction"] == hint
    assert "direction" not in read(table, directed=False).summary
    values = {"ano": "forward", "ne": "both"}
    summary = read(table, direction_column="jednosmerna", direction_values=values).summary
    assert (summary["edges"], "direction" in summary) == (5, False)


def test_a_matrix_of_crosses_is_not_left_empty_in_silence(read):
    with pytest.warns(OracleWarning, match="has no edges"):
        read(",a,b,c\na,,x,\nb,x,,x\nc,,x,\n")


@pytest.mark.parametrize("name", ["km/h", "Speed (km per hour)", "mph"])
def test_a_speed_is_not_taken_for_a_weight_in_silence(read, save, name):
    table = f"source,target,{name}\n1,2,30\n"
    with pytest.warns(OracleWarning, match="took the only numeric column"):
        read(table)
    with pytest.raises(InputError, match="--speeds"):
        read_changes(save(table))


def test_changes_under_a_name_that_is_not_a_weights(save):
    path = save("source,target,closed\n1,2,1\n")
    with pytest.warns(OracleWarning, match="took the column 'closed' as the new weights"):
        read_changes(path)
    assert read_changes(path, weight_column="closed")["weights"].tolist() == [1]
