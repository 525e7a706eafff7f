"""The units that the user sees, and the one way each to write a number, a share, a volume and money."""

import math
import re
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from wdnvv_core.base.units import FLOW_UNITS, FOOT, GALLON, INCH, MILE, PSI

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_CURRENCY_SIGNS = "£$€¥₹"
_TERM = re.compile(r"(?<!\w)(m³/s|m³|km|m)(?!\w)|/|\bper\b")
_SQUARED = re.compile(r"[^(]*\)²")


@dataclass(frozen=True)
class Unit:
    name: str
    size: float
    """In SI units."""

    def text(self, value: float, digits: int = 3) -> str:
        """An SI value in this unit, with its name."""
        return f"{number(value / self.size, digits)} {self.name}"


class _HasUnit(Protocol):
    def unit(self) -> str: ...


@dataclass(frozen=True)
class Units:
    """A display unit for each kind of quantity. Whatever writes a sentence takes one."""

    flow: Unit
    length: Unit
    diameter: Unit
    pressure: Unit
    volume: Unit
    distance: Unit
    """For the length of many pipes."""

    @property
    def velocity(self) -> Unit:
        return Unit(f"{self.length.name}/s", self.length.size)

    def influence(self, settings: _HasUnit) -> Unit:
        """The unit of the influence that a ranking's settings give."""
        return display_unit(settings.unit(), "influence", self)


_METRE = Unit("m", 1.0)
_CUBIC_METRE = Unit("m³", 1.0)
_KM = Unit("km", 1000.0)
SI = Units(Unit("m³/s", 1.0), _METRE, _METRE, _METRE, _CUBIC_METRE, _KM)
SYSTEMS = {
    "metric": Units(Unit("L/s", 1e-3), _METRE, Unit("mm", 1e-3), _METRE, _CUBIC_METRE, _KM),
    "us": Units(
        flow=Unit("gpm", FLOW_UNITS["GPM"]),
        length=Unit("ft", FOOT),
        diameter=Unit("in", INCH),
        pressure=Unit("psi", PSI),
        volume=Unit("gal", GALLON),
        distance=Unit("mi", MILE),
    ),
}


def display_unit(si: str, name: str, units: Units) -> Unit:
    """The display unit for an SI unit such as 'm³/s per m'. The name tells a diameter from a length."""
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

    # The impulse's seconds cancel.
    shown = re.sub(r"·s per \((\w+)·s\)²$", r"/s per \1²", _TERM.sub(convert, si))
    return Unit(shown.replace("·s per s²", "/s"), size)


def number(value: float, digits: int = 3) -> str:
    """'1,230', '0.0123' or '1.23×10⁻⁵'."""
    if math.isinf(value):
        return "∞"
    rounded = float(f"{value:.{digits}g}")
    if value and not 1e-3 <= abs(rounded) < 1e7:
        mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
        power = f"10{str(int(exponent)).translate(_SUPERSCRIPTS)}"
        return power if float(mantissa) == 1 else f"{float(mantissa):g}×{power}".replace("-", "−")
    return f"{rounded:,.10g}".replace("-", "−")


def percent(share: float, decimals: int = 1) -> str:
    """'12.3%'. A share that is nearly none or nearly all is never rounded to 0 or 100."""
    step = 10.0**-decimals
    if 0 < 100 * share < step / 2:
        return f"under {step:.{decimals}f}%"
    if 100 - step / 2 <= 100 * share < 100 - 1e-7:
        return f"over {100 - step:.{decimals}f}%"
    return f"{share:.{decimals}%}"


def volume_text(volume: float, units: Units) -> str:
    """'435 m³' or '11,500,000 gal': three digits, and no power of ten however large."""
    value = float(f"{volume / units.volume.size:.3g}")
    return f"{value:,.0f} {units.volume.name}" if value >= 100 else units.volume.text(volume)


def money(amount: float, currency: str = "") -> str:
    """'£1,200,000' or '588.2 CHF': a sign goes before the amount, and a name after it."""
    digits = np.format_float_positional(amount, 4, fractional=False, trim="-")
    text = f"{amount:,.0f}" if amount >= 1000 else digits
    return currency + text if currency[-1:] in _CURRENCY_SIGNS else f"{text} {currency}"


def decades(low: float, high: float, most: int) -> list[float]:
    """At most `most` evenly spaced powers of ten within a range."""
    powers = range(math.ceil(math.log10(low) - 1e-9), math.floor(math.log10(high) + 1e-9) + 1)
    step = max(math.ceil(len(powers) / most), 1)
    return [10.0**power for power in powers if power % step == 0]
