"""The hydrants' required flows, and their unit."""

import re

import numpy as np

from wdnvv_core.base.arrays import Floats
from wdnvv_core.base.display import number
from wdnvv_core.base.notes import quoted
from wdnvv_core.reading.records.choices import FLOW_CHOICES, flow_unit_label
from wdnvv_core.reading.records.rows import RecordTable
from wdnvv_core.reading.tables.heads import words_of

_PER = "(/ |per |p |pro )?"
_LITRES = "(l|lit(er|re)s?)"
_SPELLINGS = {
    "l/s": rf"lps|ls|{_LITRES} {_PER}s(ec(ond)?)?",
    "l/min": rf"lpm|lmin|{_LITRES} {_PER}m(in(ute)?)?",
    "m3/h": rf"cmh|m 3 {_PER}h(r|our)?",
    "m3/s": rf"cms|m 3 {_PER}s(ec(ond)?)?",
    "igpm": rf"igpm|(imp(erial)?|uk) (gpm|gal(lon)?s? {_PER}min(ute)?)",
    "gpm": rf"(us)?gpm|gal(lon)?s? {_PER}min(ute)?",
}
"""As `words_of` writes them. The first to match counts."""
_PLAUSIBLE_M3S = (0.002, 1.0)
"""Standards ask for 8 to 760 L/s."""
_MAX_UNNAMED_MEDIAN_M3S = 0.3


def required_flows(records: RecordTable) -> Floats:
    """Each row's required flow in m³/s; NaN for a blank, and for 0, which layers have in its place."""
    is_used = ~records.is_left_out
    values = records.numbers("required", is_used, 1e9)
    values[(values == 0) | ~is_used] = np.nan
    if np.isnan(values).all():
        return values
    title, chosen = records.column("required").title, records.choices.get("flows")
    named = chosen or _unit_in(records.head("required"))
    unit = named or records.network.units().flow.name.lower()
    of_rows = ["" if chosen else text for text in records.texts("unit")]
    own_units = {text: _unit_in(text) for text in set(of_rows)}
    has_unit = np.array([bool(own_units[text]) for text in of_rows])
    flows = values * [FLOW_CHOICES[own_units[text] or unit] for text in of_rows]
    if has_unit.any():
        unread = np.array(list(map(bool, of_rows))) & ~has_unit & ~np.isnan(values)
        problem = "has a required flow in an unknown unit"
        records.warn(unread, problem, lambda row: f"{problem}, {quoted(of_rows[row])}, which was not used")
        flows[unread] = np.nan
    elif records.has("unit") and "unit" not in records.choices:
        records.drop("unit", "")
    if (in_that_unit := ~has_unit & ~np.isnan(flows)).any():
        median, label = float(np.median(flows[in_that_unit])), flow_unit_label(unit)
        text = f"The required flows under {title} in {records.name} name no unit"
        if named or _PLAUSIBLE_M3S[0] <= median <= _MAX_UNNAMED_MEDIAN_M3S:
            records.units["required"], records.settings["flows"] = f"in {label}", unit
            if not named:
                records.note("warning", f"{text}, and were taken in {label}.", "flows", unit)
        else:
            text += f", and were not used, since {number(median / FLOW_CHOICES[unit])} {label} is no usual"
            text += f" fire flow. Their unit may be {', '.join(FLOW_CHOICES)}."
            records.note("warning", text, "flows", "UNIT")
            flows[in_that_unit], records.settings["flows"] = np.nan, None
    is_odd = (flows < _PLAUSIBLE_M3S[0]) | (flows > _PLAUSIBLE_M3S[1])
    records.warn(is_odd, "has a required flow far outside the usual range, which was used")
    return flows


def _unit_in(text: str) -> str:
    words = " ".join(words_of(text))
    return next((unit for unit, spelling in _SPELLINGS.items() if re.search(rf"\b({spelling})\b", words)), "")
