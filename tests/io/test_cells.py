from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from meltpond.io.tables.cells import AmbiguousDateError, parse_count, parse_number, parse_times


def days(*cells, order=None):
    return [time and f"{time:%Y-%m-%d}" for time in parse_times(cells, order)]


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("0,25", 0.25),
        ("25 %", 0.25),
        ("2,5E-01", 0.25),
        ("\u22128.5°", -8.5),
        ("1.234,5", 1234.5),
        ("1,234.5", 1234.5),
        ("NA", None),
        ("#N/A", None),
    ],
)
def test_numbers_in_any_spelling(cell, value):
    assert parse_number(cell) == value


@pytest.mark.parametrize("cell", ["12345", "12,345", "12.345", "12 345", "12345.0", "1,2345E+04"])
def test_a_mark_in_a_count_groups_thousands(cell):
    assert parse_count(cell) == 12345


@pytest.mark.parametrize("cell", ["8.090.895", "pond", "0.1 0.2"])
def test_what_is_no_number_is_refused(cell):
    with pytest.raises(ValueError, match="not a number"):
        parse_number(cell)


@pytest.mark.parametrize(
    "cell",
    [
        *("2022-07-18", "2022/7/18", "2022.07.18", "20220718", "18.07.2022", "18.7.22"),
        *("18/07/2022", "7/18/22", "07-18-2022", "18-Jul-22", "18 July 2022", "18. Juli 2022"),
        *("Jul 18, 2022", "Monday, July 18th, 2022", "2022-07-18 00:00:00", "44760"),
    ],
)
def test_a_date_in_any_spelling(cell):
    assert days(cell, "") == ["2022-07-18", None]


@pytest.mark.parametrize(
    "cell",
    [
        *("2022-07-18T14:29:22Z", "2022-07-18 16:29:22+02:00", "18.07.2022 14:29:22"),
        *("7/18/2022 2:29:22 PM", "Mon, 18 Jul 2022 14:29:22 GMT", "2022-7-18 8:29:22 -6:00"),
    ],
)
def test_a_time_in_any_spelling(cell):
    assert parse_times([cell]) == [datetime(2022, 7, 18, 14, 29, 22, tzinfo=UTC)]


def test_one_plain_date_settles_the_order_of_its_column():
    assert days("01/08/2022", "30/07/2022") == ["2022-08-01", "2022-07-30"]
    assert days("01/08/2022", "01/30/2022") == ["2022-01-08", "2022-01-30"]
    with pytest.raises(ValueError, match="another order"):
        days("30/07/2022", "07/30/2022")


@pytest.mark.parametrize(("cell", "order"), [("01/08/2022", "dmy"), ("22-08-01", "ymd")])
def test_an_ambiguous_date_needs_its_order(cell, order):
    with pytest.raises(AmbiguousDateError, match="--date-order"):
        days(cell)
    assert days(cell, "2022-07-18", order=order) == ["2022-08-01", "2022-07-18"]


@given(
    st.datetimes(datetime(1980, 1, 1), datetime(2060, 1, 1)),
    st.sampled_from([("%d/%m/%y", "dmy"), ("%m-%d-%Y", "mdy"), ("%y.%m.%d", "ymd")]),
    st.sampled_from(["%H:%M:%S", "%I:%M:%S %p"]),
)
def test_what_strftime_writes_is_read_back(time, day, clock):
    cell = time.strftime(f"{day[0]} {clock}")
    assert parse_times([cell], day[1]) == [time.replace(microsecond=0, tzinfo=UTC)]
