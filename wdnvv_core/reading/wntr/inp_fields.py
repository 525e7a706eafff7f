"""Names and units for writing a wntr model as an input file."""

import re
from typing import Any

from wdnvv_core.base.errors import NetworkFileError
from wdnvv_core.base.notes import quoted
from wdnvv_core.base.units import FLOW_UNITS, FOOT, PSI, US_FLOW_UNITS, diameter_unit, length_unit

SectionRow = tuple[Any, ...]
"""A section's name, and then the fields of one of its rows."""
_KPA_PER_PSI = 6.895
_BAR_PER_PSI = 0.068948


class FileUnits:
    """The size in SI of each unit that is written. The flow unit is the model's, for showing results."""

    def __init__(self, model: Any) -> None:
        options = model.options.hydraulic
        name = str(getattr(options.inpfile_units, "name", options.inpfile_units)).upper()
        self.name = name if name in FLOW_UNITS else "LPS"
        self.flow = FLOW_UNITS[self.name]
        self.length = length_unit(self.name)
        self.diameter = diameter_unit(self.name)
        self.pressure: float = options.specific_gravity
        """wntr's pressures are in metres of water, and those written in metres of the liquid."""
        if not self.pressure > 0:
            raise no_equivalent("A specific_gravity that is not above zero", "Correct it.")

        flow_read, pressure_read = _option_as_read(model, "UNITS"), _option_as_read(model, "PRESSURE")
        self.read_in_us_units = flow_read in US_FLOW_UNITS
        psi = self.pressure / PSI
        per_metre = {"KPA": _KPA_PER_PSI * psi, "BAR": _BAR_PER_PSI * psi, "FEET": 1 / FOOT}
        self.unconverted = (
            pressure_read in per_metre
            and pressure_read == str(options.inpfile_pressure_units).upper()
            and not self.read_in_us_units
        )
        """Whether the pressures are still in the unit of a metric file, as wntr's reader leaves them."""
        if self.unconverted:
            self.pressure = per_metre[pressure_read]

    def of_setting(self, link: Any) -> float:
        kind = getattr(link, "valve_type", "")
        return self.pressure if kind in ("PRV", "PSV", "PBV") else self.flow if kind == "FCV" else 1.0


def _option_as_read(model: Any, name: str) -> str:
    """A one-word option of the file that wntr read the model from, or '' if there was no file."""
    lines = getattr(model._inpfile, "sections", {}).get("[OPTIONS]", ())
    rows = [line.partition(";")[0].upper().split() for _, line in lines]
    values = [row[1] for row in rows if len(row) == 2 and row[0] == name]
    return values[-1] if values else ""


def id_field(name: Any, is_id: bool = True) -> str:
    """A name as one field of a row, in quotation marks if it needs them."""
    text = str(name)
    if re.fullmatch(r'[^\s;"\[][^\s;]*', text):
        return text
    if is_id and re.search(r'^\[|["\r\n]', text):
        raise no_equivalent(
            f"The name {quoted(text)}", "Rename it without quotes, line breaks or a leading '['."
        )
    return f'"{text}"'


def no_equivalent(what: str, fix: str) -> NetworkFileError:
    return NetworkFileError(f"{what} in the wntr model has no equivalent in EPANET, which solves it. {fix}")
