"""Round times for the ticks of an axis."""

import math

from wdnvv_core.base.display import decades
from wdnvv_core.base.units import DAY, HOUR

_ROUND_TIMES_S = (1, 10, 60, 600, HOUR, 10 * HOUR)
_TICK_STEPS_S = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, *(HOUR * n for n in (1, 2, 3, 6, 12)))


def log_ticks(low: float, high: float, most: int) -> list[float]:
    """Round times on a logarithmic axis, at least 1/`most` of it apart."""
    powers = decades(low, high, 100)
    rounds = [*(t for t in powers if t < 1), *_ROUND_TIMES_S, *(t * DAY / 1e5 for t in powers if t >= 1e6)]
    ticks: list[float] = []
    for tick in rounds:
        if low <= tick <= high and (not ticks or tick / ticks[-1] >= (high / low) ** (1 / most)):
            ticks.append(tick)
    return ticks


def even_ticks(high: float, most: int) -> list[float]:
    """Round times from 0 on a linear axis."""
    unit, least = DAY if high / most > _TICK_STEPS_S[-1] else 1, high / most
    power = unit * 10.0 ** math.floor(math.log10(least / unit))
    steps = _TICK_STEPS_S if 1 <= least <= _TICK_STEPS_S[-1] else [power * factor for factor in (1, 2, 5, 10)]
    step = next((step for step in steps if step >= least), steps[-1])
    return [step * k for k in range(int(high / step) + 1)]
