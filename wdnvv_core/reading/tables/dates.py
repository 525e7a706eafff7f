"""A column of dates or years, as people and databases write them.

The column as a whole decides what is unclear in one cell: whether the day comes first, and whether 1828 is a
year or Excel's number for 1 January 1905.
"""

import datetime
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wdnvv_core.base.arrays import Bools, Floats
from wdnvv_core.base.notes import Note
from wdnvv_core.reading.tables.cells import is_blank
from wdnvv_core.reading.tables.date_numbers import DateParts, excel_day, read_date_numbers
from wdnvv_core.reading.tables.date_texts import read_date_texts

_PLACEHOLDER = re.compile(
    r"[012]([.,]0+)?|-1|-?9{2,4}|1111|0+[-/.]0+[-/.]0+( .*)?|00:00(:00)?|0?1/0?0/(19)?00"
)
_EARLIEST_YEAR = 1801
_LATEST_YEAR = 2098
_EXCEL_FIRST_DAYS = ((1899, 12, 30), (1899, 12, 31), (1900, 1, 1))
_MIN_SPIKE = 3
"""A default year has at least this many rows, and this many times those of the next five years."""
_NOT_A_DATE = "is not a clear date or year"


@dataclass(frozen=True, eq=False)
class DateColumn:
    """Arrays are by row, with NaT or NaN for a blank, a placeholder and a cell that cannot be read."""

    dates: NDArray[np.datetime64]
    """A year alone is its 1 July, and a month its 15th."""
    years: Floats
    is_whole: Bools
    """Whether the cell gives a day."""
    is_placeholder: Bools
    """Whether the cell stands for "unknown", as 0, 9999 and 1800 do."""
    problems: dict[int, str]
    """By row, why a cell cannot be read, in words that follow 'The cell'."""
    notes: tuple[Note, ...]
    """What was assumed of the column as a whole."""
    order_is_guessed: bool
    """Whether the day was taken to come before the month, though the dates do not show it."""
    from_numbers: bool
    """Whether most cells are bare numbers, which could as well be something else."""


def read_dates(
    texts: Sequence[str], day_first: bool | None = None, as_written: Collection[str] = ()
) -> DateColumn:
    """The dates in a column's cells. The texts in `as_written` are never taken as placeholders."""
    counts = Counter(texts)
    filled = {text: unicodedata.normalize("NFKC", text[:200]) for text in counts if not is_blank(text)}
    placeholders = {text for text, plain in filled.items() if _PLACEHOLDER.fullmatch(plain)}
    cells = {text: plain for text, plain in filled.items() if text not in placeholders}
    numbers = read_date_numbers(cells, counts)
    written = read_date_texts({text: cells[text] for text in cells.keys() - numbers.parts.keys()}, day_first)
    parts = {text: date for text, date in (numbers.parts | written.parts).items() if date}
    notes = [*numbers.notes, *written.notes]
    if years := _years_formatted_as_dates(parts):
        parts |= years
        notes.append(
            Note("warning", "Its dates are all in 1905, so they were taken as years shown as dates.")
        )

    placeholders |= {text for text, date in parts.items() if _is_placeholder(date)}
    placeholders |= _spike(
        1900, {text for text, date in parts.items() if date == (1900, 0, 0)}, parts, counts
    )
    if numbers.counts_from_1970 and "0" in counts and not _spike(1970, {"0"}, parts, counts):
        parts["0"] = 1970, 1, 1
        placeholders.discard("0")
    placeholders -= parts.keys() & set(as_written)
    parts = {text: date for text, date in parts.items() if text not in placeholders}

    codes = dict(zip(counts, range(len(counts)), strict=True))
    rows = np.fromiter(map(codes.__getitem__, texts), np.int64, len(texts))
    year, month, day = np.array([parts.get(text, (0, 0, 0)) for text in counts], np.int64).reshape(-1, 3).T
    months = (12 * (year - 1970) + np.where(month, month, 7) - 1).astype("datetime64[M]")
    dates = months.astype("datetime64[D]") + (np.where(day, day, np.where(month, 15, 1)) - 1).astype("m8[D]")
    dates[year == 0] = np.datetime64("NaT", "D")
    is_placeholder = np.array([text in placeholders for text in counts], dtype=bool)
    is_unread = np.array([text in filled for text in counts], dtype=bool) & (year == 0) & ~is_placeholder
    return DateColumn(
        dates=dates[rows],
        years=np.where(year, year, np.nan)[rows],
        is_whole=(day > 0)[rows],
        is_placeholder=is_placeholder[rows],
        problems=dict.fromkeys(np.flatnonzero(is_unread[rows]).tolist(), _NOT_A_DATE),
        notes=tuple(notes),
        order_is_guessed=written.order_is_guessed,
        from_numbers=2 * sum(counts[text] for text in numbers.parts) > sum(counts[text] for text in cells),
    )


def _is_placeholder(date: DateParts) -> bool:
    return not _EARLIEST_YEAR <= date[0] <= _LATEST_YEAR or date in _EXCEL_FIRST_DAYS


def _spike(year: int, texts: set[str], parts: dict[str, DateParts], counts: Counter[str]) -> set[str]:
    """These texts for one year, if so many rows have them that they must be a database's default."""
    following = sum(counts[text] for text, date in parts.items() if year < date[0] <= year + 5)
    return texts if sum(counts[text] for text in texts) >= _MIN_SPIKE * max(1, following) else set()


def _years_formatted_as_dates(parts: dict[str, DateParts]) -> dict[str, DateParts]:
    """The years behind a column of dates in 1905: formatted as a date, 1974 shows as 27 May 1905."""
    days = {text: excel_day(date) for text, date in parts.items() if date[2] and not _is_placeholder(date)}
    are_years = all(_EARLIEST_YEAR <= day <= datetime.date.today().year for day in days.values())
    return {text: (day, 0, 0) for text, day in days.items()} if are_years and len(days) > 1 else {}
