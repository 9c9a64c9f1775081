"""The days and times of a schedule, as people type them and spreadsheets save them."""

import pytest

from oracle_core import InputError
from oracle_core.readers.tables.schedule import schedule_in
from oracle_core.readers.tables.source import open_source

HEADER = "edge,days,start,end,weight\n"


def rows_of(text):
    with open_source(text.encode()) as source:
        return schedule_in(source, None, ())


@pytest.mark.parametrize(
    ("days", "bits"),
    [
        *((days, 0b1100000) for days in ("Sa Su", "Sa/Su", "Sat & Sun", "Sa, Su,", "Sa,\xa0Su")),
        *((days, 0b0011111) for days in ("Mo—Fr", "Mon.-Fri.", "Monday – Friday")),
        ("Mo - We Fr", 0b0010111),
    ],
)
def test_days(days, bits):
    assert rows_of(f'{HEADER}0,"{days}",07:00,08:00,3\n').days.tolist() == [bits]


@pytest.mark.parametrize("days", [",", "Mo-", "Mo -, Fr", "Mo to Fr", "Mo..Fr", "T", "Mo-We-Fr"])
def test_what_are_no_days(days):
    with pytest.raises(InputError, match="line 2: the days"):
        rows_of(f'{HEADER}0,"{days}",07:00,08:00,3\n')


@pytest.mark.parametrize(
    ("start", "hours"),
    [("7:30\u202fPM", 19.5), ("7:30\xa0a.m.", 7.5), ("7 pm", 19), ("12am", 0), ("12 p. m.", 12)],
)
def test_times(start, hours):
    assert rows_of(f"{HEADER}0,,{start},23:00,3\n").start.tolist() == [3600 * hours]


@pytest.mark.parametrize("start", ["7", "0.25", "7.30", "13 pm"])
def test_what_is_no_time(start):
    with pytest.raises(InputError, match="line 2: the start"):
        rows_of(f"{HEADER}0,,{start},23:00,3\n")


def test_only_row_numbers_may_lack_a_name_where_there_are_no_days():
    assert rows_of(",edge,start,end,weight\n0,4,07:00,08:00,3\n").days.tolist() == [0b1111111]
    with pytest.raises(InputError, match="no column days"):
        rows_of(",edge,start,end,weight\nMo,4,07:00,08:00,3\n")


def test_an_empty_file():
    with pytest.raises(InputError, match="is empty"):
        rows_of("")


@pytest.mark.parametrize(
    ("name", "cause"), [("Bern", "no vertex 'Bern'$"), ("Zu\u0308rich", "another Unicode form")]
)
def test_an_unknown_end_is_named(read, save, name, cause):
    schedule = save(f"source,target,start,end,weight\nChur,{name},07:00,08:00,3\n", "week.csv")
    with pytest.raises(InputError, match=f"line 2: no edge leads.*{cause}"):
        read("source,target,weight\nChur,Zürich,5\n", schedule=schedule)
