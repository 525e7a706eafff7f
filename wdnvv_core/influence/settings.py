"""What the user chooses for a ranking: the measure, the timing, the disturbance size and the pipes."""

import math
from dataclasses import dataclass, field
from typing import Literal, get_args

from wdnvv_core.base.errors import SettingsError
from wdnvv_core.engine.measures import Measure, Timing
from wdnvv_core.influence.filters import PipeFilter

Scale = Literal["head", "friction", "throttle", "closure"]
ALL_MEASURES: tuple[Measure, ...] = get_args(Measure)
MEASURES = ALL_MEASURES[:-1]
"""The measures of a result that covers them all. The sine is added only on request."""
SCALES: tuple[Scale, ...] = get_args(Scale)
PULSES: tuple[Measure, ...] = ("pulse", "pulse-peak", "pulse-recovery")
_MIN_TIME_S = 1e-30
_MAX_TIME_S = 1e30


@dataclass(frozen=True)
class Settings:
    """A ranking's settings. Times are in s, and None takes a default that depends on the network."""

    measure: Measure = "step"
    horizon: float | None = None
    """T, which may be infinite."""
    delay: float | None = None
    """μ"""
    pulse_length: float | None = None
    """η"""
    scale: Scale = "head"
    only: PipeFilter = field(default_factory=PipeFilter)
    period: float | None = None
    """P, of the sine."""

    def __post_init__(self) -> None:
        if self.measure not in ALL_MEASURES:
            raise SettingsError(f"Unknown measure {self.measure!r}. Choose one of {', '.join(ALL_MEASURES)}.")
        if self.scale not in SCALES:
            raise SettingsError(f"Unknown scale {self.scale!r}. Choose one of {', '.join(SCALES)}.")
        if self.horizon not in (None, math.inf):
            _check_seconds("time horizon", self.horizon, _MIN_TIME_S)
        _check_seconds("delay", self.delay, 0)
        _check_seconds("pulse length", self.pulse_length, _MIN_TIME_S)
        _check_seconds("period", self.period, _MIN_TIME_S)

    @property
    def measures(self) -> tuple[Measure, ...]:
        return ALL_MEASURES if self.measure == "sine" else MEASURES

    def timing(self, t_max: float) -> Timing:
        """Fill in the defaults (T = 0.9·T_max, μ = 0.25·T, η = P = 0.2·(T − μ)) and check the result."""
        horizon = 0.9 * t_max if self.horizon is None else self.horizon
        # An endless horizon has no quarter, so μ and η then take the defaults of the default horizon.
        delay = 0.25 * (0.9 * t_max if horizon == math.inf else horizon) if self.delay is None else self.delay
        if delay >= horizon:
            raise SettingsError(
                f"The delay ({delay:g} s) must be shorter than the time horizon ({horizon:g} s)."
            )
        window = horizon - delay
        default_length = 0.2 * (0.675 * t_max if horizon == math.inf else window)
        length = self.pulse_length or default_length
        if self.measure in PULSES and delay + length > horizon * (1 + 1e-12):
            raise SettingsError(
                f"The pulse length ({length:g} s) must fit between the delay and the time horizon: "
                f"at most {window:g} s."
            )
        return Timing(horizon, delay, min(length, window), self.period or default_length)

    def unit(self) -> str:
        """The SI unit of influence."""
        if self.measure == "impulse":
            return "(m³/s)²·s per (m·s)²" if self.scale == "head" else "(m³/s)²·s per s²"
        flow = "m³/s·√s" if self.measure == "pulse-recovery" and self.horizon == math.inf else "m³/s"
        return f"{flow} per m" if self.scale == "head" else flow


def _check_seconds(name: str, value: float | None, lowest: float) -> None:
    if isinstance(value, str):
        raise SettingsError(f"The {name} must be a number, not the text {value!r}.")
    if value is not None and not lowest <= value <= _MAX_TIME_S:
        bound = (
            f"at most {_MAX_TIME_S:g}" if value > _MAX_TIME_S else "above zero" if lowest else "zero or more"
        )
        raise SettingsError(f"The {name} must be a number of seconds, {bound}, not {value:g}.")
