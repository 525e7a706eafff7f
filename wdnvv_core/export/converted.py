"""Any result in display units. The conversion follows from the units that its tables and facts declare."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from wdnvv_core.base.display import SI, Unit, Units
from wdnvv_core.base.result import Result, Table

_TERM = re.compile(r"(?<!\w)(m³/s|m³|km|m)(?!\w)|/|\bper\b")
_SQUARED = re.compile(r"[^(]*\)²")


def display_unit(si: str, name: str, units: Units) -> Unit:
    """For a unit such as 'm³/s per m'. The quantity's name tells a diameter and a pressure from a length."""
    metre = units.diameter if "diameter" in name else units.pressure if "pressure" in name else units.length
    terms = {"m³/s": units.flow, "m": metre if si == "m" else units.length}
    terms |= {"m³": units.volume, "km": Unit(units.distance.name, units.distance.size / 1000)}
    size, sign = 1.0, 1

    def convert(term: re.Match[str]) -> str:
        nonlocal size, sign
        sign = sign if term[1] else -1
        unit = terms.get(term[0], Unit(term[0], 1.0))
        size *= unit.size ** (sign * (2 if _SQUARED.match(si, term.end()) else 1))
        return unit.name

    return Unit(_in_short(_TERM.sub(convert, si)), size)


def _in_short(unit: str) -> str:
    """The impulse's unit with its seconds cancelled, as `Units.influence` writes it."""
    return re.sub(r"·s per \((\w+)·s\)²$", r"/s per \1²", unit).replace("·s per s²", "/s")


@dataclass(frozen=True, eq=False, repr=False)
class Converted(Result):
    """Its numbers and sentences are all in `units`, whatever a caller asks for."""

    result: Result
    units: Units

    def tables(self) -> dict[str, Table]:
        return {name: self._table(table) for name, table in self.result.tables().items()}

    def table(self, name: str | None = None) -> Table:
        return self._table(self.result.table(name))

    def printed_tables(self, units: Units = SI) -> dict[str, Table]:
        return {name: self._table(table) for name, table in self.result.printed_tables(self.units).items()}

    def context(self, units: Units = SI) -> dict[str, Any]:
        return self._facts(self.result.context(self.units))

    def summary(self, units: Units = SI) -> dict[str, Any]:
        return self._facts(self.result.summary(self.units))

    def sentence(self, units: Units) -> str:
        return self.result.sentence(self.units)

    def unit_of(self, fact: str) -> str:
        return display_unit(self._si_unit_of(fact), fact, self.units).name

    def _si_unit_of(self, fact: str) -> str:
        if fact == "size":  # its released CSV column has no unit in its name, so it is not in FACT_UNITS
            return "m·s" if self.result.context().get("measure") == "impulse" else "m"
        return self.result.unit_of(fact)

    def _facts(self, facts: dict[str, Any]) -> dict[str, Any]:
        converted = dict(facts)
        for name, value in facts.items():
            if (si := self._si_unit_of(name)) and isinstance(value, int | float):
                converted[name] = _divided(value, display_unit(si, name, self.units).size)
        return converted

    def _table(self, table: Table) -> Table:
        shown = {name: display_unit(si, name, self.units) for name, si in table.units.items()}
        columns = dict(table.columns) | {
            name: _divided(table.columns[name], unit.size)
            for name, unit in shown.items()
            if name in table.columns
        }
        if {
            "influence_unit",
            "top_influence",
        } <= columns.keys():  # a batch, in which each row's measure has a unit of its own
            own = [display_unit(si or "", "", self.units) for si in columns["influence_unit"]]
            columns["influence_unit"] = [unit.name or None for unit in own]
            columns["top_influence"] = list(map(_divided, columns["top_influence"], (u.size for u in own)))
        return replace(table, columns=columns, units={name: unit.name for name, unit in shown.items()})


def _divided(values: Any, size: float) -> Any:
    """A 6 in pipe comes back as 6, not as 5.999999999999999."""
    if size == 1 or values is None:
        return values
    divided = np.asarray(values, dtype=float) / size
    tidy = divided.round(6)
    return np.where(np.isclose(divided, tidy, rtol=1e-14, atol=0), tidy, divided)[()]
