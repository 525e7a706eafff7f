"""Lengths and diameters, whose unit a file seldom names. The model's own pipes then show it."""

import re

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats
from wdnvv_core.base.display import number
from wdnvv_core.base.units import FOOT, INCH, MILE
from wdnvv_core.reading.records.rows import RecordTable
from wdnvv_core.reading.tables.heads import words_of

_METRES_PER_UNIT = {
    "length": {"m": 1.0, "ft": FOOT, "km": 1000.0, "mi": MILE},
    "diameter": {"mm": 0.001, "in": INCH, "m": 1.0},
}
_LENGTH_TOLERANCE = 1.1
"""The factor within which a register's median length agrees with the model's."""
_SPELLED_OUT = {"m": "met(er|re)s?", "ft": "feet|foot", "mi": "miles?", "in": "inch(es)?"}


def in_metres(records: RecordTable, field: str, of_model: Floats, comparable: Bools | bool = True) -> Floats:
    """The "length" or "diameter" of each row; NaN if unknown. `of_model` is that of its pipe, or NaN.

    The unit is judged by the `comparable` rows. Lengths that fit none give way to the model's.
    """
    values = records.numbers(field, False, 1e9)
    values[values == 0] = np.nan
    units, ratios = _METRES_PER_UNIT[field], of_model / values
    last_word = "".join(words_of(records.head(field))[1:][-1:])
    unit = next((u for u in units if re.fullmatch(f"{u}|{_SPELLED_OUT.get(u, u)}", last_word)), "")
    is_sure = (ratios > 0) & comparable
    if (ratios > 0).any():
        ratio = np.median(ratios[is_sure if is_sure.any() else ratios > 0])
        is_trusted = field == "diameter" or (unit and (field in records.choices or not is_sure.any()))
        unit = unit or min(units, key=lambda name: abs(np.log(units[name] / ratio)))
        if not is_trusted and abs(np.log(units[unit] / ratio)) > np.log(_LENGTH_TOLERANCE):
            text = f"The lengths under {records.column(field).title} fit the model's in no unit: in {unit}"
            text += f" they are {number(units[unit] / ratio)} times as long. The model's were used"
            records.note("warning", f"{text}, and those of other mains scaled to match.", field)
            return np.where(np.isnan(of_model), values * ratio, of_model)
    if not unit:
        return np.full(len(values), np.nan)
    records.units[field] = f"in {'inches' if unit == 'in' else unit}"
    return values * units[unit]
