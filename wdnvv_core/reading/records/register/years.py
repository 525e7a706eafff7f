"""A register that counts each pipe's breaks year by year, in rows or in columns."""

import datetime
import re
from collections.abc import Sequence

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.reading.records.register.fields import amount_in
from wdnvv_core.reading.records.rows import RecordTable

_YEAR = re.compile(r"(?<![0-9])(?:19[5-9]|20[0-9])[0-9](?![0-9])")
_RECENT_YEARS = 5
_USUAL_RECORD_YEARS = 25


def find_yearly_counts(records: RecordTable) -> list[str]:
    """Assign the column that dates each row's count, or else those of each year's, whose fields it gives.

    'Year' or 'Period' is that of the count if it tells a pipe's rows apart, or is one recent year throughout.
    """
    columns, ids, yearly = records.columns, records.texts("id"), {}
    has_counts = records.has("breaks") or records.has("break_rate")
    if not has_counts and "year" not in records.choices:
        columns.pop("year", None)
    for column in records.profiles:
        field = next((name for name, index in columns.items() if index == column.index), "")
        if has_counts and column.head_matches("^(year|yr|jahr|ano|annee|period)$"):
            is_free = not records.has("year") and records.choices.keys().isdisjoint(["year", field])
            if is_free and _dates_the_counts(ids, [column.cells[at] for at in records.in_body.tolist()]):
                columns.pop(field, None)
                columns["year"] = column.index
        elif len(years := _YEAR.findall(column.head)) == 1 and not field:
            rest = _YEAR.sub("", column.head).strip(" _-()")
            if not rest or amount_in(rest)[0] == "breaks":
                yearly[f"breaks_in_{years[0]}"] = column.index
    is_headed = any(not records.profiles[index].head.isdigit() for index in yearly.values())
    if has_counts or "breaks" in records.choices or not (is_headed or len(yearly) > 1):
        return []
    columns |= yearly
    return sorted(yearly)


def add_up_rows(records: RecordTable, amounts: dict[str, Floats], first: Ints, needed: Bools) -> Bools:
    """Sum each pipe's years into one row, which `first` has for each. Gives the rows that were added."""
    texts = records.texts("year")
    year_of = {text: _first_year(text) or np.nan for text in set(texts)}
    year, count = np.array([year_of[text] for text in texts]), len(texts)
    undated = np.flatnonzero(np.isnan(year) & ~np.isnan(amounts["breaks"])).tolist()
    records.report_bad_cells("year", dict.fromkeys(undated, "is not a clear year"), needed, "unknown")
    if np.isnan(year).all():
        return np.zeros(count, dtype=bool)
    added = np.zeros(count, dtype=bool)
    added[np.unique(np.c_[first, np.nan_to_num(year)], axis=0, return_index=True)[1]] = True

    def total(values: Floats) -> tuple[Floats, Floats]:
        known = added & ~np.isnan(values)
        rows = np.bincount(first, known, count).astype(float)
        return np.where(rows > 0, np.bincount(first, np.where(known, values, 0), count), np.nan), rows

    start, end = int(np.nanmin(year)), int(np.nanmax(year))
    has_zeros = bool((amounts["breaks"] == 0).any())
    rates, rated = total(amounts["break_rate"])
    amounts["break_rate"] = rates / np.maximum(rated, 1)
    amounts["breaks"], listed_years = total(amounts["breaks"])
    amounts["years"] = np.where(listed_years > 0, listed_years if has_zeros else end - start + 1, np.nan)
    costs = amounts["cost"]
    for row in np.flatnonzero(~np.isnan(costs))[np.argsort(year[~np.isnan(costs)], kind="stable")].tolist():
        amounts["cost"][first[row]] = costs[row]
    text = f"{records.name} has a row for each pipe and year, from {start} to {end}. They were added up"
    records.note("info", f"{text}." if has_zeros else f"{text}, and a year without a row had no break.")
    return added


def add_up_columns(
    records: RecordTable, amounts: dict[str, Floats], fields: list[str], needed: Bools
) -> None:
    """Sum each row's counts for the years of these fields."""
    counts = np.column_stack([records.numbers(field, needed, 1e9) for field in fields])
    has_zeros = bool((counts == 0).any())
    years = (~np.isnan(counts)).sum(axis=1) if has_zeros else np.full(len(counts), len(fields))
    amounts["breaks"] = np.where(years > 0, np.nansum(counts, axis=1), np.nan)
    amounts["years"] = np.where(years > 0, years, np.nan)
    text = f"The breaks of {fields[0][-4:]} to {fields[-1][-4:]} in {records.name} were added up"
    records.note("info" if has_zeros else "warning", f"{text}{'' if has_zeros else ', a blank as 0'}.")


def _first_year(text: str) -> int | None:
    """The year in a text. A financial year such as 2022/23 counts as its first."""
    return int(year[0]) if (year := _YEAR.search(text)) else None


def _dates_the_counts(ids: Sequence[str], texts: Sequence[str]) -> bool:
    """Whether these years tell each pipe's rows apart, or are all one recent year.

    An old pipe and its successor repeat an ID too, but few pipes have one, and their years lie far apart.
    """
    if not (years := set(filter(None, map(_first_year, set(texts))))):
        return False
    pairs, age = len(set(zip(ids, texts, strict=True))), datetime.date.today().year - min(years)
    if not (repeats := pairs - len(set(ids))):
        return len(years) == 1 and len(ids) > 2 and age <= _RECENT_YEARS
    is_a_run = max(years) - min(years) < max(3 * len(years), 10)
    return age <= _USUAL_RECORD_YEARS or (is_a_run and 4 * repeats >= pairs)
