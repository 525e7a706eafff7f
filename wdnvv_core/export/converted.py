"""Any result in display units. The conversion follows from the units that its tables and facts declare."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from wdnvv_core.base.display import SI, Units, display_unit
from wdnvv_core.base.result import Result, Table


@dataclass(frozen=True, eq=False, repr=False)
class ResultInUnits(Result):
    """A result whose numbers and sentences are all in `units`, whatever a caller asks for."""

    result: Result
    units: Units

    def tables(self) -> dict[str, Table]:
        return {name: self._converted_table(table) for name, table in self.result.tables().items()}

    def table(self, name: str | None = None) -> Table:
        return self._converted_table(self.result.table(name))

    def printed_tables(self, units: Units = SI) -> dict[str, Table]:
        return {
            name: self._converted_table(table)
            for name, table in self.result.printed_tables(self.units).items()
        }

    def context(self, units: Units = SI) -> dict[str, Any]:
        return self._converted_facts(self.result.context(self.units))

    def summary(self, units: Units = SI) -> dict[str, Any]:
        return self._converted_facts(self.result.summary(self.units))

    def sentence(self, units: Units) -> str:
        return self.result.sentence(self.units)

    def unit_of(self, fact: str) -> str:
        return display_unit(self._si_unit_of(fact), fact, self.units).name

    def _si_unit_of(self, fact: str) -> str:
        if fact == "size":  # its released CSV column has no unit in its name, so it is not in FACT_UNITS
            return "m·s" if self.result.context().get("measure") == "impulse" else "m"
        return self.result.unit_of(fact)

    def _converted_facts(self, facts: dict[str, Any]) -> dict[str, Any]:
        converted = dict(facts)
        for name, value in facts.items():
            if (si := self._si_unit_of(name)) and isinstance(value, int | float):
                converted[name] = _in_unit(value, display_unit(si, name, self.units).size)
        return converted

    def _converted_table(self, table: Table) -> Table:
        shown = {name: display_unit(si, name, self.units) for name, si in table.units.items()}
        columns = dict(table.columns) | {
            name: _in_unit(table.columns[name], unit.size)
            for name, unit in shown.items()
            if name in table.columns
        }
        if {
            "influence_unit",
            "top_influence",
        } <= columns.keys():  # a batch, in which each row's measure has a unit of its own
            row_units = [display_unit(si or "", "", self.units) for si in columns["influence_unit"]]
            columns["influence_unit"] = [unit.name or None for unit in row_units]
            columns["top_influence"] = list(
                map(_in_unit, columns["top_influence"], (u.size for u in row_units))
            )
        return replace(table, columns=columns, units={name: unit.name for name, unit in shown.items()})


def _in_unit(values: Any, size: float) -> Any:
    """Values divided by a unit's size, so that a 6 in pipe comes back as 6 and not 5.999999999999999."""
    if size == 1 or values is None:
        return values
    divided = np.asarray(values, dtype=float) / size
    tidy = divided.round(6)
    return np.where(np.isclose(divided, tidy, rtol=1e-14, atol=0), tidy, divided)[()]
