"""How a layer's values become shades, and what its legend says."""

import numpy as np

from layouts.map.layers import Layer
from layouts.palette import SHADES, SUPPLY_SHADES, SpecialShade
from wdnvv_core.base.arrays import Bools, Floats
from wdnvv_core.base.display import decades, number
from wdnvv_core.influence.ties import TIE_TOLERANCE

Ticks = list[tuple[float, str]]
_LOG_RANGE = 1e-3
"""A logarithmic scale ends at this share of the largest value; the tail below would take most of it."""


def paint(layer: Layer, colours: str, counterpart: Layer | None = None) -> tuple[np.ndarray, Ticks]:
    """Each pipe's or node's shade, and the legend's ticks as (position from 0 to 1, text).

    The scale also spans the `counterpart`, so that a value has one colour before and after a change.
    """
    values, shown = _scaled_values(layer)
    shades = np.full(len(values), SpecialShade.NONE, dtype=np.uint8)
    ticks: Ticks = []
    if shown.any():
        others, others_shown = _scaled_values(counterpart) if counterpart else (values[:0], shown[:0])
        both = np.r_[values[shown], others[others_shown]]
        position, ticks = _linear_scale(both) if layer.even else _magnitude_scale(np.abs(both), colours)
        position = position[: np.count_nonzero(shown)]
        if layer.low_is_bad:
            position, ticks = 1 - position, [(1 - at, text) for at, text in reversed(ticks)]
        if layer.diverging:
            position = 0.5 + np.sign(values[shown]) * (0.06 + 0.44 * position)
            ticks = [(0.0, f"−{ticks[-1][1]}"), (0.5, "0"), (1.0, f"+{ticks[-1][1]}")]
        shades[shown] = np.minimum(position * SHADES, SHADES - 1)
    if layer.insignificant is not None:
        shades[layer.insignificant] = SpecialShade.INSIGNIFICANT
    if layer.supply is not None:
        single_feeds = (layer.supply > 0) & ~shown
        share = layer.supply[single_feeds] / max(layer.widest_supply, (counterpart or layer).widest_supply)
        shades[single_feeds] = SpecialShade.SUPPLY + np.minimum(share**0.5 * SUPPLY_SHADES, SUPPLY_SHADES - 1)
    shades[np.isnan(layer.values)] = SpecialShade.LEFT_OUT
    if layer.closed is not None:
        shades[layer.closed] = SpecialShade.CLOSED
    return shades, ticks


def _scaled_values(layer: Layer) -> tuple[Floats, Bools]:
    """The values in the layer's unit, and which of them get a colour of the scale."""
    missing = np.isnan(layer.values)
    values = np.where(missing, 0, layer.values) / layer.unit.size
    shown = ~missing if layer.even else values != 0
    if layer.diverging:
        shown &= np.abs(values) > _LOG_RANGE * np.abs(values).max()
    return values, shown


def _linear_scale(values: Floats) -> tuple[Floats, Ticks]:
    """Positions and ticks, linear from the lowest value to the highest but for outliers at either end."""
    low, high = np.quantile(values, [0.01, 0.99], method="nearest")
    ticks = [
        (0.0, number(low, 2) + " or less" * bool(values.min() < low)),
        (1.0, number(high, 3) + " or more" * bool(values.max() > high)),
    ]
    return np.clip((values - low) / ((high - low) or 1), 0, 1), ticks


def _magnitude_scale(values: Floats, colours: str) -> tuple[Floats, Ticks]:
    """Positions from 0 to 1 and ticks, on a linear, rank or logarithmic scale."""
    high, least = float(values.max()), float(values.min())
    if colours == "linear" or least > 0.999 * high:
        shares = (0.0, 0.5, 1.0)
        return values / high, [(share, number(share * high, 2 if share < 1 else 3)) for share in shares]
    if colours == "rank":
        ordered = np.sort(values)
        below = np.searchsorted(ordered, values * (1 - TIE_TOLERANCE))
        middle = f"median {number(float(np.median(values)), 2)}"
        return below / below.max(), [(0.0, number(least, 2)), (0.5, middle), (1.0, number(high))]
    low = max(least, _LOG_RANGE * high)
    span = np.log(high / low)
    inner = [(float(np.log(tick / low) / span), number(tick)) for tick in decades(low, high, 4)]
    inner = [tick for tick in inner if 0.42 < tick[0] < 0.72] or [
        (0.57, number(low * np.exp(0.57 * span), 2))
    ]
    ticks = [(0.0, number(low, 2) + " or less" * (least < low)), inner[0], (1.0, number(high))]
    return np.log(np.maximum(values, low) / low) / span, ticks


def legend_keys(layer: Layer, shades: np.ndarray) -> list[tuple[int, str]]:
    """The special shades in use, and what each means."""
    used = np.bincount(shades, minlength=256)
    names = {
        SpecialShade.INSIGNIFICANT: "In no loop (insignificant)",
        SpecialShade.CLOSED: "Closed or dry",
        SpecialShade.NONE: "Unchanged" if layer.diverging else layer.none,
        SpecialShade.LEFT_OUT: layer.left_out,
    }
    supply = [(SpecialShade.SUPPLY + SUPPLY_SHADES - 3, f"Single feed, by {layer.supply_by}")]
    keys = [(int(special), name) for special, name in names.items() if used[special] and name]
    return supply * bool(used[SpecialShade.SUPPLY : SpecialShade.NONE].any()) + keys
