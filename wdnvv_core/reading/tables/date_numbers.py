"""Dates stored as bare numbers: years, 20190531, Excel's day numbers, and times since 1970."""

import datetime
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from wdnvv_core.base.notes import Note
from wdnvv_core.base.units import DAY, HOUR

DateParts = tuple[int, int, int]
"""Year, month and day, with 0 for those that are not given."""

_EXCEL_EPOCH = datetime.date(1899, 12, 30).toordinal()
_UNIX_EPOCH = datetime.date(1970, 1, 1).toordinal()
_NUMBER = re.compile(r"-?[0-9]{1,14}([.,][0-9]+)?|-?[0-9][.,][0-9]{5,}[eE]\+?1[0-2]")
_GROUPED_YEAR = re.compile(r"([12])[.,' ]([0-9]{3})")
_COMPACT_DATE = re.compile(r"(1[89][0-9]{2}|20[0-9]{2}|9999)([01][0-9])([0-3][0-9])([0-9]{4}|[0-9]{6})?")
_DAY_NUMBERS = range(10_000, 60_000)
"""Those of Excel that cannot be years: 1927 to 2064."""
_MIN_EPOCH_MILLISECONDS = 1e10
_MIN_EPOCH_SECONDS = 1e8
_YEARS_PER_TYPO = 20
"""Among this many times as many years, a number of five digits is a slip, not a day."""
_LATEST_MIDNIGHT_WEST = 10.5 * HOUR
"""In UTC. Midnight in Hawaii is at 10:00, and the next day's in New Zealand's summer at 11:00."""


class DateNumbers(NamedTuple):
    parts: dict[str, DateParts | None]
    """For each cell that is a number; None if it is no date."""
    counts_from_1970: bool
    notes: list[Note]


def read_date_numbers(cells: Mapping[str, str], counts: Mapping[str, int]) -> DateNumbers:
    """The dates among a column's distinct cells, which map to their normalised text and to their rows."""
    numbers = {text: number for text, plain in cells.items() if (number := _number(plain)) is not None}
    parts: dict[str, DateParts | None] = dict.fromkeys(numbers)

    def rows(texts: Iterable[str]) -> int:
        return sum(counts[text] for text in texts)

    compact = {text: date for text in numbers if (date := _compact_date(cells[text]))}
    large = {text: number for text, number in numbers.items() if abs(number) >= 1e5}
    milliseconds = [text for text in large.keys() - compact if abs(large[text]) >= _MIN_EPOCH_MILLISECONDS]
    seconds = [text for text in large.keys() - compact if abs(large[text]) >= _MIN_EPOCH_SECONDS]
    if 2 * rows(milliseconds) >= rows(large):
        times = {text: number / 1000 for text, number in large.items()}
    elif 2 * rows(seconds) > rows(numbers):
        times = large
    else:
        times = {text: large[text] / 1000 for text in milliseconds}
    parts |= compact | dict(zip(times, local_dates(list(times.values())), strict=True))

    days = [text for text, number in numbers.items() if int(number) in _DAY_NUMBERS]
    short = [text for text, number in numbers.items() if 0 < number < _DAY_NUMBERS.start]
    years = [text for text in short if numbers[text].is_integer() and 1600 <= numbers[text] <= 3000]
    this_year = datetime.date.today().year
    likely_years = [text for text in years if 1850 <= numbers[text] <= this_year]
    notes = []
    if rows(days) * _YEARS_PER_TYPO <= rows(likely_years):
        days = []
    elif days and len(short) > 2 * len(likely_years) - 1:
        years = [text for text in years if numbers[text] == 1800]  # a placeholder, not 4 December 1904
        days += set(short) - set(years)
        notes += [Note("info", "Its numbers were taken as Excel's day numbers.")] if short else []
    elif days:
        notes.append(
            Note("info", "Its numbers of four digits were taken as years, and of five as Excel's days.")
        )
    parts |= {text: (int(numbers[text]), 0, 0) for text in years}
    parts |= {text: _from_ordinal(_EXCEL_EPOCH + int(numbers[text])) for text in days}
    return DateNumbers(parts, 2 * rows(times) > rows(numbers), notes)


def local_dates(times: Sequence[float]) -> list[DateParts | None]:
    """The dates of a column's times, in seconds since 1970 in UTC.

    A database stores a date as its local midnight, which east of Greenwich is on the day before in UTC. That
    shows as one or two times of day in nearly all rows. Noon alone is a way to avoid the problem.
    """
    usual = dict(Counter(time % DAY for time in times).most_common(3))
    midnights = {time_of_day for time_of_day in usual if time_of_day % (HOUR / 4) == 0}
    if sum(usual[time_of_day] for time_of_day in midnights) < 0.9 * len(times) or midnights == {DAY / 2}:
        midnights = set()
    eastern = {time_of_day for time_of_day in midnights if time_of_day > _LATEST_MIDNIGHT_WEST}
    if eastern and max(eastern) - min(eastern) > 2 * HOUR:
        eastern = set()
    return [_from_ordinal(_UNIX_EPOCH + int(time // DAY) + (time % DAY in eastern)) for time in times]


def excel_day(date: DateParts) -> int:
    """The number that Excel stores for a date."""
    return datetime.date(*date).toordinal() - _EXCEL_EPOCH


def valid_date(year: int, month: int, day: int) -> DateParts | None:
    """The parts, if the calendar has such a date. A day of 0 is unknown, and then a month of 0 too."""
    with suppress(ValueError, OverflowError):
        datetime.date(year, month if month or day else 1, day or 1)
        return year, month, day
    return None


def _number(text: str) -> float | None:
    if grouped := _GROUPED_YEAR.fullmatch(text):
        return float(grouped[1] + grouped[2])
    return float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else None


def _compact_date(text: str) -> DateParts | None:
    match = _COMPACT_DATE.fullmatch(text.removesuffix(".0"))
    return valid_date(int(match[1]), int(match[2]), int(match[3])) if match else None


def _from_ordinal(ordinal: int) -> DateParts | None:
    with suppress(ValueError, OverflowError):
        date = datetime.date.fromordinal(ordinal)
        return date.year, date.month, date.day
    return None
