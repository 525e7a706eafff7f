"""The five measures, each as ⟨Γ, Q⟩ with a small matrix Q that depends only on the timing."""

import numpy as np

from wdnvv_core.arrays import Floats
from wdnvv_core.engine.responses import Responses, contract, outer
from wdnvv_core.engine.timeline import Timeline
from wdnvv_core.settings import Measure, Timing


def influence(
    timeline: Timeline, gram: Floats, measure: Measure, horizon: Floats, delay: Floats, pulse_length: Floats
) -> Floats:
    """[timing, source], for arrays of T, μ and η. Either every T is infinite or none is."""
    window = horizon - delay
    if measure == "impulse":
        return contract(gram, timeline.impulse_integral(window))
    endless = np.isinf(horizon[0])
    if measure == "step":
        mean = (
            outer(timeline.step(window))
            if endless
            else timeline.step_integral(window) / horizon[:, None, None]
        )
        return np.sqrt(contract(gram, mean))

    during, at_end = timeline.step_integral(pulse_length), outer(timeline.step(pulse_length))
    after = np.maximum(window - pulse_length, 0.0)
    if measure == "pulse-peak":
        both = contract(gram, np.concatenate([during / pulse_length[:, None, None], at_end]))
        return np.sqrt(np.maximum(both[: len(window)], both[len(window) :]))
    if measure == "pulse":
        mean = at_end if endless else (during + after[:, None, None] * at_end) / horizon[:, None, None]
        return np.sqrt(contract(gram, mean))
    total = during + timeline.after_pulse_integral(pulse_length, after)
    # A response that dies out has a mean of zero over an endless horizon, so there we keep √T·v.
    return np.sqrt(contract(gram, total if endless else total / horizon[:, None, None]))


def pipe_influence(responses: Responses, measure: Measure, timing: Timing) -> Floats:
    """The vulnerability vector for a disturbance of 1 m in every pipe."""
    times = np.array([[timing.horizon], [timing.delay], [timing.pulse_length]], dtype=float)
    return responses.per_pipe(influence(responses.timeline, responses.gram, measure, *times)[0])


def waveform(timeline: Timeline, measure: Measure, pulse_length: float, since_start: Floats) -> Floats:
    """[time, r]: the coefficients of the response to a measure's input, `since_start` seconds into it."""
    if measure == "impulse":
        return timeline.impulse(since_start)
    if measure == "step":
        return timeline.step(since_start)
    held = timeline.step(np.minimum(since_start, pulse_length))
    if measure == "pulse-recovery":
        over = since_start > pulse_length
        held[over] = timeline.after_pulse(pulse_length, since_start[over] - pulse_length)
    return held
