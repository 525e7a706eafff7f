"""Dates written out: 2019-05-31, 31/05/19, 31 May 2019, 2009/10, or a year among other words."""

import datetime
import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import NamedTuple

from wdnvv_core.base.notes import Note
from wdnvv_core.reading.tables.date_numbers import DateParts, local_dates, valid_date
from wdnvv_core.reading.tables.heads import words_of

_MONTHS = [
    re.compile(beginnings)
    for beginnings in (
        *("jan|ene", "feb|fev", "mar|mrz", "apr|avr|abr", "may|mai|mei", "jun|juin"),
        *("jul|juil", "aug|aou|ago", "sep", "oct|okt", "nov", "dec|dez|dic"),
    )
]
_UTC_TIME = re.compile(r"(\d{4})[-/](\d\d)[-/](\d\d)[T ](\d\d:\d\d:\d\d)(?:\.\d+)?(?:Z|\+00(?::?00)?)", re.A)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?!\d)", re.ASCII)
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)[-/.] ?(\d{4}|\d\d)(?=$|[ T,.](?!\d+$))", re.ASCII)
_YEAR_AND_PART = re.compile(r"(?i)(?:FY ?)?((?:1[6-9]|20)\d\d) ?[-/–] ?(\d{4}|\d\d?)", re.ASCII)
_YEAR = re.compile(r"(?<![0-9])(?:1[6-9]|20)[0-9]{2}(?![0-9])")
_MAX_CLEAR_SPAN_YEARS = 60
"""If two-digit years span more, some of the latest may well be a century older."""


class DateTexts(NamedTuple):
    parts: dict[str, DateParts | None]
    order_is_guessed: bool
    notes: list[Note]


def read_date_texts(cells: Mapping[str, str], day_first: bool | None) -> DateTexts:
    """The dates among a column's distinct cells, which map to their normalised text."""
    times = {text: time for text, plain in cells.items() if (time := _utc_seconds(plain)) is not None}
    parts = dict(zip(times, local_dates(list(times.values())), strict=True))
    triples = {text: match for text, plain in cells.items() if (match := _YEAR_LAST.match(plain))}
    pairs = {text: match for text, plain in cells.items() if (match := _YEAR_AND_PART.fullmatch(plain))}
    short = {text: match for text, match in triples.items() if len(match[4]) == 2}
    notes, without_century = [], set(short)

    if _short_year_is_first(short.values()):
        notes.append(Note("warning", "Its dates were taken as year, month and day, in that order."))
        for text in short:
            year, _, month, day = triples.pop(text).groups()
            parts[text] = valid_date(_with_century(year), int(month), int(day))
    shown_order = _day_is_first(triples.values()) if day_first is None else day_first
    for text, match in triples.items():
        day, month = int(match[1]), int(match[3])
        if month > 12 or (day <= 12 and shown_order is False) or (day and not month):
            day, month = month, day
        parts[text] = valid_date(_with_century(match[4]), month, day)

    are_financial = 2 * sum(map(_is_financial_year, pairs.values())) > len(pairs)
    for text, match in pairs.items():
        is_year = _is_financial_year(match) and (are_financial or not 0 < int(match[2]) <= 12)
        parts[text] = valid_date(int(match[1]), 0 if is_year else int(match[2]), 0)
    if are_financial:
        notes.append(Note("info", "A financial year was taken as the year in which it starts."))

    for text in cells.keys() - parts.keys():
        if year_first := _YEAR_FIRST.match(cells[text]):
            parts[text] = valid_date(*map(int, year_first.groups()))
        else:
            parts[text], lacks_century = _from_words(cells[text])
            without_century.update([text] * lacks_century)
    if years := [date[0] for text in without_century if (date := parts[text])]:
        wording = (
            f"Its two-digit years were taken as {min(years)} to {max(years)}, so that none is in the future."
        )
        notes.append(Note("warning" if max(years) - min(years) > _MAX_CLEAR_SPAN_YEARS else "info", wording))
    return DateTexts(parts, shown_order is None, notes)


def _utc_seconds(text: str) -> float | None:
    """Seconds since 1970, of a time that is marked as UTC."""
    if match := _UTC_TIME.fullmatch(text):
        with suppress(ValueError):
            return datetime.datetime.fromisoformat("{}-{}-{}T{}Z".format(*match.groups())).timestamp()
    return None


def _with_century(year: str) -> int:
    """The year itself or, for two digits, the latest such year that has begun."""
    this_year = datetime.date.today().year
    return int(year) if len(year) == 4 else this_year - (this_year - int(year)) % 100


def _day_is_first(dates: Collection[re.Match[str]]) -> bool | None:
    """The order that the dates show, by a day past 12 or by their points. None if it matters, and is unclear.

    One stray date among many does not put the order in doubt.
    """
    votes = [int(date[3]) <= 12 for date in dates if max(int(date[1]), int(date[3])) > 12 or date[2] == "."]
    if votes and not 0.1 < (share := sum(votes) / len(votes)) < 0.9:
        return share > 0.5
    return None if any(int(date[1]) != int(date[3]) for date in dates) else True


def _short_year_is_first(dates: Collection[re.Match[str]]) -> bool:
    """Whether dates such as 15-01-30 start with the year: most cannot be days, or would leave a long gap."""
    if not dates or not all(0 < int(date[3]) <= 12 and 0 < int(date[4]) <= 31 for date in dates):
        return False
    first, last = ([_with_century(date[group].zfill(2)) for date in dates] for group in (1, 4))
    if 2 * sum(int(date[1]) > 31 for date in dates) >= len(dates):
        return True
    return max(last) - min(last) > _MAX_CLEAR_SPAN_YEARS >= max(first) - min(first) and len(dates) > 3


def _is_financial_year(pair: re.Match[str]) -> bool:
    return pair[2] in (following := str(int(pair[1]) + 1), following[2:])


def _from_words(text: str) -> tuple[DateParts | None, bool]:
    """A date with its month's name, or the only year in the text; and whether its year has two digits."""
    words = words_of(re.sub(r"\d\d?:\d\d.*", "", text[:60]))
    months = [number for word in words for number, name in enumerate(_MONTHS, 1) if name.match(word)]
    numbers = sorted((word for word in words if word.isascii() and word.isdecimal()), key=len)
    if months and len(numbers) == 2 and len(numbers[0]) <= 2:
        day, year = reversed(numbers) if int(numbers[0]) > 31 else numbers
        # '12 Main Street, flat 14' is no date.
        if len(year) == 4 or (len(year) == 2 and len([word for word in words if word != "/"]) <= 4):
            return valid_date(_with_century(year), months[-1], int(day)), len(year) == 2
    if len(years := set(_YEAR.findall(text))) != 1:
        return None, False
    return (int(years.pop()), months[0] if months and len(words) == 2 else 0, 0), False
