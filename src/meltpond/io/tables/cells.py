"""Numbers and dates as people and spreadsheets spell them. A cell that is neither: ValueError."""

import contextlib
import math
import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

from meltpond.errors import ConfigError, suggest

DATE_ORDERS = ("dmy", "mdy", "ymd")
_EMPTY = {"", "-", "--", "na", "n/a", "#n/a", "#nv", "nan", "nat", "none", "null", "#div/0!"}
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*")
_CLOCK = re.compile(
    r"[t\s,]+(\d\d?):(\d\d?)(?::(\d\d?(?:[.,]\d+)?))?\s*([ap])?(?:\.?m\.?)?"
    r"\s*(?:z|utc|gmt| 0?0:00)?\s*(?:([+-])(\d\d?):?(\d\d)?)?$"
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*")
# How the months begin in English and in German.
_MONTHS = "jan feb m[aä]r|mrz apr ma[yi] jun jul aug sep o[ck]t nov de[cz]"
_SPREADSHEET_EPOCH = datetime(1899, 12, 30, tzinfo=UTC)


class AmbiguousDateError(Exception):
    """A column of dates that reads differently in each of `orders`."""

    def __init__(self, cell: str, orders: Sequence[str]) -> None:
        super().__init__(
            f"the date {cell} can be read in more than one way. Add --date-order "
            f"{' or '.join(orders)}, or write it like 2022-07-18."
        )
        self.orders = orders


def is_empty(cell: str) -> bool:
    return cell.strip().lower() in _EMPTY


def parse_number(cell: str) -> float | None:
    """A number with a decimal point or comma, or a percentage as its fraction."""
    if is_empty(cell):
        return None
    text = re.sub(r"[\s'\u2019](?=\d{3}(?!\d)|%|°)|°", "", cell.strip()).replace("\u2212", "-")
    if "," in text and "." in text:  # the earlier of the two groups the thousands
        text = text.replace(min(",.", key=text.index), "")
    try:
        value = float(text.removesuffix("%").replace(",", "."))
    except ValueError:
        raise ValueError(f"'{cell}' is not a number") from None
    if not math.isfinite(value):
        return None
    return value / 100 if text.endswith("%") else value


def parse_count(cell: str) -> int:
    """A whole number. It has no fraction, so in 1.234 and 1,234 the mark groups thousands."""
    value = parse_number(re.sub(r"[.,]", "", cell) if _GROUPED.fullmatch(cell) else cell)
    if value is None or value < 0 or not value.is_integer():
        raise ValueError(f"'{cell}' is not a count")
    return int(value)


def _time_of_day(clock: re.Match[str]) -> timedelta:
    """Since midnight UTC."""
    hours, minutes, seconds, half, sign, zone_hours, zone_minutes = clock.groups("0")
    hour = int(hours) if half == "0" else int(hours) % 12 + 12 * (half == "p")
    second = float(seconds.replace(",", "."))
    if hour > 24 or int(minutes) > 59 or second >= 61:
        raise ValueError
    zone = timedelta(hours=int(zone_hours), minutes=int(zone_minutes))
    local = timedelta(hours=hour, minutes=int(minutes), seconds=second)
    return local + zone if sign == "-" else local - zone


def _fields_and_orders(day: str) -> tuple[list[str], Sequence[str]]:
    """A date's three fields as digits, and the orders in which people write it so."""
    if re.fullmatch(r"\d{6}|\d{8}", day):
        return [day[:-4], day[-4:-2], day[-2:]], DATE_ORDERS
    fields = re.findall(r"\d+|[^\W\d_]{3,}", _WEEKDAY.sub("", day))
    if len(fields) != 3:
        raise ValueError
    if len(fields[0]) == 4 and fields[0].isdigit():
        orders: Sequence[str] = ["ymd"]
    elif fields[0].isalpha():
        orders = ["mdy"]
    elif fields[1].isalpha() or "." in day:
        orders = ["dmy"]
    else:
        orders = DATE_ORDERS if "-" in day else ["dmy", "mdy"]
    for number, month in enumerate(_MONTHS.split(), start=1):
        fields = [str(number) if re.match(month, field) else field for field in fields]
    return fields, orders


def _midnight(fields: Sequence[str], order: str) -> datetime:
    year, month, day = (fields[order.index(letter)] for letter in "ymd")
    if len(year) not in (2, 4):
        raise ValueError
    century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
    return datetime(century + int(year), int(month), int(day), tzinfo=UTC)


def _readings(cell: str, order: str | None) -> dict[str, datetime]:
    """What a cell means in each order that it can be read in."""
    text = cell.strip().lower()
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):  # a spreadsheet's date that lost its format
        seconds = round(86_400 * float(text.replace(",", ".")), 3)
        return dict.fromkeys(DATE_ORDERS, _SPREADSHEET_EPOCH + timedelta(seconds=seconds))
    if re.match(r"\d{4}-?\d\d-?\d\d", text):
        with contextlib.suppress(ValueError):
            time = datetime.fromisoformat(text.upper())
            time = time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)
            return dict.fromkeys(DATE_ORDERS, time)
    clock = _CLOCK.search(text)
    fields, usual = _fields_and_orders(text[: clock.start()] if clock else text)
    is_plain = len(usual) == 1 and not (order and re.match(r"\d\d?\.\d", text))
    readings = {}
    for each in [order] if order and not is_plain else usual:
        with contextlib.suppress(ValueError):
            since_midnight = _time_of_day(clock) if clock else timedelta()
            readings[each] = _midnight(fields, each) + since_midnight
    return dict.fromkeys(DATE_ORDERS, readings[usual[0]]) if is_plain and readings else readings


def check_date_order(order: str | None) -> None:
    if order is not None and order not in DATE_ORDERS:
        raise ConfigError(f"--date-order {order}: no such order. {suggest(order, DATE_ORDERS)}")


def parse_times(cells: Sequence[str], order: str | None = None) -> list[datetime | None]:
    """A column of dates or times, in UTC unless they give their zone.

    One order holds for the whole column, so 18/07/2022 settles what 01/08/2022 means.
    """
    readings: dict[str, dict[str, datetime]] = {}
    orders = list(DATE_ORDERS)
    for cell in (cell for cell in dict.fromkeys(cells) if not is_empty(cell)):
        with contextlib.suppress(ValueError, OverflowError):
            readings[cell] = _readings(cell, order)
        if not readings.get(cell):
            raise ValueError(
                f"'{cell}' is not a date" + (f" in the order {order}" if order else "")
            )
        if not (orders := [each for each in orders if each in readings[cell]]):
            raise ValueError(f"'{cell}' is in another order than the dates above it")
    for cell, reading in readings.items():
        if len({reading[each] for each in orders}) > 1:
            raise AmbiguousDateError(cell, orders)
    return [readings[cell][orders[0]] if cell in readings else None for cell in cells]
