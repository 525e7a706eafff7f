"""The measures, each as ⟨Γ, Q⟩ with a small matrix Q that depends only on the timing."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from wdnvv_core.base.arrays import Floats
from wdnvv_core.engine.responses import Responses, contract, outer
from wdnvv_core.engine.sine import sine_mean, sine_state
from wdnvv_core.engine.time_basis import TimeBasis

Measure = Literal["step", "pulse", "pulse-peak", "impulse", "pulse-recovery", "sine"]


@dataclass(frozen=True)
class Timing:
    """T, μ, η and the sine's period, in seconds."""

    horizon: float
    delay: float
    pulse_length: float
    period: float

    def length(self, measure: Measure) -> float:
        """The input's own time: the period of a sine, and otherwise the pulse length."""
        return self.period if measure == "sine" else self.pulse_length


def influence(
    timeline: TimeBasis, gram: Floats, measure: Measure, horizon: Floats, delay: Floats, length: Floats
) -> Floats:
    """The influence [timing, source] for arrays of T, μ and η or P.

    Either every T is infinite or none is.
    """
    window = horizon - delay
    if measure == "impulse":
        return contract(gram, timeline.impulse_integral(window))
    is_infinite = np.isinf(horizon[0])
    if measure == "sine":
        fraction = 1.0 if is_infinite else (window / horizon)[:, None, None]
        return np.sqrt(contract(gram, sine_mean(timeline, window, length) * fraction))
    if measure == "step":
        mean = (
            outer(timeline.step(window))
            if is_infinite
            else timeline.step_integral(window) / horizon[:, None, None]
        )
        return np.sqrt(contract(gram, mean))

    during, at_end = timeline.step_integral(length), outer(timeline.step(length))
    after = np.maximum(window - length, 0.0)
    if measure == "pulse-peak":
        both = contract(gram, np.concatenate([during / length[:, None, None], at_end]))
        return np.sqrt(np.maximum(both[: len(window)], both[len(window) :]))
    if measure == "pulse":
        mean = at_end if is_infinite else (during + after[:, None, None] * at_end) / horizon[:, None, None]
        return np.sqrt(contract(gram, mean))
    total = during + timeline.after_pulse_integral(length, after)
    # A response that dies out has a mean of zero over an endless horizon, so there we keep √T·v.
    return np.sqrt(contract(gram, total if is_infinite else total / horizon[:, None, None]))


def pipe_influence(responses: Responses, measure: Measure, timing: Timing) -> Floats:
    """The vulnerability vector for a disturbance of 1 m in every pipe."""
    times = np.array([[timing.horizon], [timing.delay], [timing.length(measure)]], dtype=float)
    return responses.per_pipe(influence(responses.timeline, responses.gram, measure, *times)[0])


def waveform(timeline: TimeBasis, measure: Measure, length: float, since_start: Floats) -> Floats:
    """[time, r]: the coefficients of the response to a measure's input, `since_start` seconds into it."""
    if measure == "impulse":
        return timeline.impulse(since_start)
    if measure == "step":
        return timeline.step(since_start)
    if measure == "sine":
        return sine_state(timeline, length, since_start)
    coefficients = timeline.step(np.minimum(since_start, length))
    if measure == "pulse-recovery":
        after_pulse = since_start > length
        coefficients[after_pulse] = timeline.after_pulse(length, since_start[after_pulse] - length)
    return coefficients
