"""The kinds of change, as frozen values. `str` of each is its canonical line of text."""

import re
from dataclasses import dataclass, fields
from typing import ClassVar

from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.units import DAY, FLOW_UNITS, FOOT, INCH, MILE

LENGTH_UNITS = {
    "mm": 1e-3,
    "cm": 0.01,
    "m": 1.0,
    "km": 1e3,
    "in": INCH,
    "ft": FOOT,
    "mi": MILE,
    "mft": FOOT / 1e3,
}
"""In metres. A millifoot is EPANET's unit of roughness height with US flows."""
DEMAND_UNITS = {
    "L/s": FLOW_UNITS["LPS"],
    "L/min": FLOW_UNITS["LPM"],
    "L/d": 1e-3 / DAY,
    "ML/d": FLOW_UNITS["MLD"],
    "m3/s": FLOW_UNITS["CMS"],
    "m3/h": FLOW_UNITS["CMH"],
    "m3/d": FLOW_UNITS["CMD"],
    "gpm": FLOW_UNITS["GPM"],
    "gpd": FLOW_UNITS["MGD"] / 1e6,
    "mgd": FLOW_UNITS["MGD"],
    "imgd": FLOW_UNITS["IMGD"],
    "cfs": FLOW_UNITS["CFS"],
    "afd": FLOW_UNITS["AFD"],
}
"""In m³/s."""


class ChangeError(SettingsError):
    """A change cannot be read or made."""

    index: int | None = None
    """Its place in the list of changes, from 0."""


@dataclass(frozen=True)
class Quantity:
    """A number in the unit that the user wrote it in."""

    number: float
    unit: str
    """One of `LENGTH_UNITS` or `DEMAND_UNITS`, or '' for a roughness coefficient."""

    @property
    def si(self) -> float:
        return self.number * (LENGTH_UNITS.get(self.unit) or DEMAND_UNITS.get(self.unit, 1.0))

    def __str__(self) -> str:
        return f"{self.number:.15g}{self.unit}"


@dataclass(frozen=True)
class Change:
    verb: ClassVar[str]
    example: ClassVar[str]
    named: ClassVar[tuple[str, ...]] = ("roughness", "customers")
    """The fields that are written as name=value."""

    def __str__(self) -> str:
        words = [self.verb]
        for field in fields(self):
            if isinstance(value := getattr(self, field.name), str):
                words.append(value if re.fullmatch(r'[^\s"]\S*', value) else f'"{value}"')
            elif value is not None:
                text = str(value) if isinstance(value, Quantity) else f"{value:.15g}"
                words.append(f"{field.name}={text}" if field.name in self.named else text)
        return " ".join(words)


@dataclass(frozen=True)
class NewPipe(Change):
    """A new pipe with a valve at each end. Its length is by default the straight distance."""

    verb = "pipe"
    example = "pipe N1 J3 J7 150mm [400m] [roughness=120]"
    id: str
    start: str
    end: str
    diameter: Quantity
    length: Quantity | None = None
    roughness: Quantity | None = None


@dataclass(frozen=True)
class Twin(Change):
    """A second pipe along one that exists, with valves at both ends of both."""

    verb = "twin"
    example = "twin P9 [150mm]"
    pipe: str
    diameter: Quantity | None = None


@dataclass(frozen=True)
class Resize(Change):
    """The renewal of a pipe at a size."""

    verb = "resize"
    example = "resize P9 150mm [roughness=120]"
    pipe: str
    diameter: Quantity
    roughness: Quantity | None = None


@dataclass(frozen=True)
class Close(Change):
    """Closes a link for good."""

    verb = "close"
    example = "close P5"
    link: str


@dataclass(frozen=True)
class Open(Change):
    """Opens a link for good."""

    verb = "open"
    example = "open P10"
    link: str


@dataclass(frozen=True)
class NewValve(Change):
    """An isolation valve on a link, next to one of its nodes."""

    verb = "valve"
    example = "valve P6 J3"
    link: str
    node: str


@dataclass(frozen=True)
class AddDemand(Change):
    """More mean demand at a junction."""

    verb = "demand"
    example = "demand J7 5L/s [customers=300]"
    junction: str
    flow: Quantity
    customers: int | None = None


@dataclass(frozen=True)
class Peak(Change):
    """Multiplies consumers' demands so far, but not wells, emitters or leaks."""

    verb = "peak"
    example = "peak 1.5"
    factor: float
