"""Names and units for writing a wntr model as an input file."""

import re
from typing import Any

from wdnvv_core.base.errors import NetworkFileError
from wdnvv_core.base.notes import quoted
from wdnvv_core.base.units import FLOW_UNITS, diameter_unit, length_unit

Fields = tuple[Any, ...]
"""A section's name, and then the fields of one of its rows."""


class Units:
    """SI units in each unit that is written. The flow unit is the model's, which results are shown in."""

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
            raise refusal("A specific_gravity that is not above zero", "Correct it.")

    def of_setting(self, link: Any) -> float:
        kind = getattr(link, "valve_type", "")
        return self.pressure if kind in ("PRV", "PSV", "PBV") else self.flow if kind == "FCV" else 1.0


def name_of(name: Any, is_id: bool = True) -> str:
    text = str(name)
    if re.fullmatch(r'[^\s;"\[][^\s;]*', text):
        return text
    if is_id and re.search(r'^\[|["\r\n]', text):
        raise refusal(f"The name {quoted(text)}", "Rename it without quotes, line breaks or a leading '['.")
    return f'"{text}"'


def refusal(what: str, fix: str) -> NetworkFileError:
    return NetworkFileError(f"{what} in the wntr model has no equivalent in EPANET, which solves it. {fix}")
