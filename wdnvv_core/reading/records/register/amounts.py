"""A register's rates, counts and costs, in our units, and warnings of those that no network has."""

import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.display import money, number
from wdnvv_core.base.notes import counted, listed, quoted
from wdnvv_core.reading.records.register.fields import currency_in, km_in, rate_unit, scale_in, years_in
from wdnvv_core.reading.records.rows import RecordTable, is_column_in_doubt
from wdnvv_core.reading.tables.cells import currency_of

_LARGEST = {"break_rate": 1e9, "breaks": 1e9, "years": 300, "cost": 1e18}
_USUAL_RATES = 0.001, 10.0
"""A network's mean, per km and year. Real networks have about 0.02 to 2."""
_HIGHEST_RATE = 100.0
"""Any one pipe's, per km and year."""
_USUAL_COSTS = 5.0, 1e5
"""Per metre, in pounds, dollars or euros. Other currencies may be 10,000 times as high."""
NO_BREAKS = "No break rates or counts were found in {}, so all pipes share one rate."
"""Untrue where a break log is given too."""


def read_amounts(records: RecordTable, needed: Bools) -> dict[str, Floats]:
    """The amounts by row, in the file's own units. Bad cells of `needed` rows are reported."""
    amounts = {key: records.numbers(key, needed, most) for key, most in _LARGEST.items()}
    if records.has("years"):
        amounts["years"] *= min(years_in(records.head("years")) or 1, 1)
    elif span := years_in(records.head("breaks")):
        amounts["years"][:] = span
        records.units["breaks"] = f"in {span:g} years"
    unobserved = np.flatnonzero((amounts["years"] == 0) & (amounts["breaks"] > 0))
    problems = dict.fromkeys(unobserved.tolist(), "is no time in which to have breaks")
    records.report_bad_cells("years", problems, needed, "unknown")
    amounts["years"][unobserved] = np.nan
    width = len(records.header.row.cells)
    if records.header.sheet.delimiter == "," and width:  # an unquoted 0,5 shifts the cells after it
        split = [row for row in np.flatnonzero(needed).tolist() if records.rows[row][width][:1].isdigit()]
        advice = "Put quotation marks around a number that has a comma"
        if is_column_in_doubt(len(split), int(needed.sum())):
            text = f"The row is longer than the header. {advice}."
            raise records.header.sheet.error(records.rows[split[0]], width, text)
        records.warn(split, f"has more cells than the header, so its amounts are unknown. {advice}")
        for values in amounts.values():
            values[split] = np.nan
    return amounts


def by_pipe(
    records: RecordTable, amounts: Mapping[str, Floats], row: Ints, share: Floats, km: Floats
) -> dict[str, Floats]:
    """Rates per km and year, and each pipe's own breaks and cost."""
    values = {key: np.r_[column, np.nan][row] for key, column in amounts.items()}
    values["breaks"] *= share
    if records.has("break_rate"):
        if not (unit := rate_unit(records.head("break_rate"))):
            examples = "'Break rate (per km and year)' or 'Breaks per pipe per year'"
            text = f"The unit of {records.column('break_rate').title} is unclear. Head it as in {examples}."
            raise records.cell_refusal(None, "break_rate", text)
        length, years = unit
        values["break_rate"] /= (length or km / share) * years
        per = "pipe" if length is None else "km" if length == 1 else f"{length:.6g} km"
        records.units["break_rate"] = f"per {per} and " + ("year" if years == 1 else f"{years:.4g} years")
    head, units = records.head("cost"), []
    if scale_in(head) == "million":
        values["cost"] = np.round(values["cost"] * 1e6, 6)
        units.append("in millions")
        records.note("info", f"The costs under {quoted(head)} are in millions. Give the budget in full.")
    if length := km_in(head):
        values["cost"] *= km / length
        units.append(f"per {1000 * length:.6g} m")
    elif re.search(r"(?i)unit.?cost|/|\bper (?!pipe)", head):
        message = f"The length that {quoted(head)} is for is unclear. Head it 'Cost' or 'Cost per m'."
        raise records.cell_refusal(None, "cost", message)
    else:
        values["cost"] *= share
    records.units["cost"] = " ".join(units)
    return values


def currency(records: RecordTable, rows: Ints) -> str:
    """The one currency of these rows' costs, or else that of their head."""
    texts = records.texts("cost")
    signs = {currency_of(texts[k]): k for k in sorted(rows.tolist(), reverse=True) if not texts[k].isdigit()}
    signs.pop("", None)
    if len(signs) > 1:
        first, other, *_ = sorted(signs, key=signs.__getitem__)
        raise records.cell_refusal(signs[other], "cost", f"This cost is in {other}, and others in {first}.")
    head = records.head("cost")
    name = next(iter(signs), currency_in(head))
    return f"thousand {name}".strip() if scale_in(head) == "thousand" else name


def plausibility_warnings(
    values: Mapping[str, Floats], km: Floats, pipe_ids: Sequence[str], name: str, unit: str
) -> Iterator[str]:
    """Warnings of amounts that can be read, but that no real network has."""

    def named(pipes: Bools) -> str:
        return listed([pipe_ids[pipe] for pipe in np.flatnonzero(pipes).tolist()])

    breaks, years, rate, cost = (values[key] for key in ("breaks", "years", "break_rate", "cost"))
    rated, observed = ~np.isnan(rate), ~np.isnan(breaks) & (years > 0)
    unknown = ~rated & np.isnan(breaks)
    if unknown.all():
        yield NO_BREAKS.format(name)
    elif unknown.any() and (breaks > 0).any() and not (breaks == 0).any():
        yield (
            f"No pipe has 0 breaks in {name}, and there is no count for "
            f"{counted(int(unknown.sum()), 'pipe')}. Write 0 where there was no break: a blank is unknown, "
            "which makes the rates too high."
        )
    if (unused := (breaks > 0) & np.isnan(years) & ~rated).any() and (rated | (years > 0)).any():
        yield f"The breaks of {named(unused)} are not used, since {name} does not give their years observed."

    if (known := rated | observed).any():
        yearly = np.where(rated, rate * km, breaks / np.where(observed, years, 1))
        if (mean := yearly[known].sum() / km[known].sum()) and not _USUAL_RATES[0] <= mean <= _USUAL_RATES[1]:
            yield (
                f"{name} gives {number(mean)} breaks per km and year, which no real network has: "
                "most have 0.02 to 2. Check the column and the unit in its head."
            )
        elif pipes := named(rate > _HIGHEST_RATE):
            yield f"{name} gives over {_HIGHEST_RATE:g} breaks per km and year for {pipes}."
    if (priced := cost > 0).any():
        per_metre = cost[priced].sum() / (1000 * km[priced].sum())
        most = _USUAL_COSTS[1] * (1 if unit[-1:] in ("£", "$", "€") else 1e4)
        if not _USUAL_COSTS[0] <= per_metre * (1000 if unit.startswith("thousand") else 1) <= most:
            yield (
                f"The costs in {name} come to {money(per_metre, unit).strip()} per metre, which no real main "
                "costs. If they are per metre, in thousands or in millions, say so in their head."
            )
