"""Dates as people write them. Inside `data`, a day is its proleptic ordinal."""

import re
from collections.abc import Sequence
from datetime import date, datetime

import numpy as np

from mdl_jax.data.text import fold, plain, quoted
from mdl_jax.errors import InputError

NO_DAY = 0
ORDERS = ("dmy", "mdy", "ymd")

_TIME = re.compile(
    r"(?:[T_]|,? )\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]\.?m\.?)?"
    r" ?(?:Z|UTC|GMT)?(?:[+-]\d\d(?::?\d\d)?)?(?: [A-Z]{2,4})?$",
    re.IGNORECASE,
)
_NUMERIC = re.compile(r"(\d{1,4}) ?[-/. 年년] ?(\d{1,2}) ?[-/. 月월] ?(\d{1,4})[.日일]?Z?")
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:\.0+|T\d{4,6}Z?)?")
_WEEK = re.compile(r"(\d{4})-?W(\d\d?)(?:-?([1-7]))?", re.IGNORECASE)
_DASHES = str.maketrans("‐‑‒–—−", "------")
_SPREADSHEET_ZERO = date(1899, 12, 30).toordinal()
_UNIX_ZERO = date(1970, 1, 1).toordinal()
_MONTH_NAMES = (
    "january januar janvier enero janeiro gennaio",
    "february februar fevrier febrero fevereiro febbraio",
    "march marz mrz mars marzo marco",
    "april avril abril aprile",
    "may mai mayo maio maggio",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august aout agosto",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dezembro dicembre",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for length in (3, 4, None)
    if name[:length] != "jui"
}


def iso(day: int | np.integer) -> str:
    return date.fromordinal(int(day)).isoformat()


def as_date(value: object, flag: str) -> date:
    """The date that a user gave for `flag`. One that can be read two ways is refused."""
    if isinstance(value, np.datetime64):
        value = str(value.astype("datetime64[D]"))
    if isinstance(value, date) and value == value:  # pandas' NaT is a date, unequal to itself
        return value.date() if isinstance(value, datetime) else value
    found = readings(str(value))
    days = {day for order, day in found.items() if order != "ymd"} or set(found.values())
    if len(days) != 1:
        problem = "can be read two ways" if days else "is not a date"
        raise InputError(f"{flag} {quoted(value)} {problem}. Write it as YYYY-MM-DD.")
    return date.fromordinal(days.pop())


def readings(text: str) -> dict[str, int]:
    """The day that `text` means in each order of day, month and year that gives a real one.

    A time of day is ignored, and no time zone is converted.
    """
    text = _TIME.sub("", plain(text).translate(_DASHES)).lstrip("'")
    if match := _NUMERIC.fullmatch(text):
        first, second, third = match.groups()
        if len(first) == 4:
            return _in_any_order(_day(first, second, third))
        days = {"dmy": _day(third, second, first), "mdy": _day(third, first, second)}
        if len(first) == len(third) == 2:
            days["ymd"] = _day(first, second, third)
        return {order: day for order, day in days.items() if day}
    if match := _COMPACT.fullmatch(text):
        return _in_any_order(_day(*match.groups()))
    if match := _WEEK.fullmatch(text):
        try:
            year, week, weekday = (int(part or 7) for part in match.groups())
            return _in_any_order(date.fromisocalendar(year, week, weekday).toordinal())
        except ValueError:
            return {}
    return _in_any_order(_with_month_name(text)) if len(text) < 50 else {}


def _in_any_order(day: int) -> dict[str, int]:
    return dict.fromkeys(ORDERS, day) if day else {}


def _day(year: str, month: str | int, day: str) -> int:
    if len(year) not in (2, 4):
        return NO_DAY
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
    try:
        found = date(century + int(year), int(month), int(day))
    except ValueError:
        return NO_DAY
    return found.toordinal() if 1000 < found.year < 9000 else NO_DAY


def _with_month_name(text: str) -> int:
    numbers = re.findall(r"\d+", text)
    names = re.findall(r"[^\W\d]{3,}", fold(text))
    if len(numbers) != 2 or not 1 <= len(names) <= 2 or names[-1] not in _MONTHS:
        return NO_DAY
    if len(names) == 2 and names[0][:3] not in ("mon", "tue", "wed", "thu", "fri", "sat", "sun"):
        return NO_DAY
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    return _day(year, _MONTHS[names[-1]], day)


def _from_serial(text: str) -> int:
    """A spreadsheet's day number, or Unix time in seconds or milliseconds."""
    if re.fullmatch(r"[2-6]\d{4}([.,]\d+)?", text):
        return _SPREADSHEET_ZERO + int(text[:5])
    if re.fullmatch(r"[12]\d{9}(\d{3})?(\.0)?", text):
        return _UNIX_ZERO + int(text[:10]) // 86_400
    return NO_DAY


def parse_dates(cells: Sequence[str | float], where: str, order: str | None = None) -> list[int]:
    """The day of each cell, or NO_DAY, under the one order that suits the whole column."""
    texts = [cell if isinstance(cell, str) else f"{cell:.15g}" for cell in cells]
    options = [readings(text) for text in texts]
    if not any(options):
        return [_from_serial(text.strip()) for text in texts]
    if order:
        return [option.get(order, NO_DAY) for option in options]
    columns = {name: [option.get(name, NO_DAY) for option in options] for name in ORDERS}
    fewest = min(days.count(NO_DAY) for days in columns.values())
    best = {name: days for name, days in columns.items() if days.count(NO_DAY) == fewest}
    extent = {name: max(days) - min(filter(None, days)) for name, days in best.items()}
    # Year-first with a two-digit year is rare: it stays a candidate only as the tightest reading.
    if "ymd" in best and any(extent[name] <= extent["ymd"] for name in best if name != "ymd"):
        del best["ymd"]
    first, *others = best.values()
    for other in others:
        for text, one, another in zip(texts, first, other, strict=True):
            if one != another and one and another:
                flags = " or ".join(f"--date-order {name}" for name in best)
                raise InputError(
                    f"{where}: {quoted(text)} may be {iso(one)} or {iso(another)}, and no other "
                    f"date settles it. Give {flags}."
                )
    return first
