"""The drawing beside the sliders: the input against time, with T, μ and η, and one main's response to it."""

import math
from dataclasses import replace

import numpy as np
from markupsafe import Markup

from layouts.ranking.svg import svg, svg_text
from wdnvv_core.base.arrays import Floats
from wdnvv_core.engine.measures import Measure, Timing
from wdnvv_core.influence.ranking import MainsRanking, Ranking
from wdnvv_core.influence.settings import PULSES
from wdnvv_core.studies.response import response_norm

WIDTH, HEIGHT = 216, 74
LEFT, RIGHT, TOP, BASE = 3, 213, 18, 58
"""The plot's edges, in the picture's units."""
_LETTER_WIDTH = 5.4
_MAX_NAME_LETTERS = 20
"""A longer name keeps its end, where such names differ."""
_MAX_CYCLES = 6
"""More swings of a sine would be a blur, so only the first are drawn."""
_AFTER_AN_EDGE = np.linspace(0, 1, 17) ** 2.5
"""Shares of a stretch of time. They crowd at its start, where the response changes fastest."""


def signal_svg(ranking: Ranking, selected: int | None = None) -> str:
    """The drawing and its key. The response is that of the selected pipe or its main, or else a leader's."""
    if (timing := ranking.timing) is None:
        return ""
    measure, endless = ranking.settings.measure, math.isinf(timing.horizon)
    span = 2 * (timing.delay + timing.length(measure)) if endless else timing.horizon
    window = span - timing.delay
    start = LEFT + (RIGHT - LEFT) * timing.delay / span
    end = min(max(start + (RIGHT - LEFT) * timing.pulse_length / span, start + 1.5), RIGHT)
    drawn = min(window, _MAX_CYCLES * timing.period) if measure == "sine" else window

    parts = [_path("input", _input_shape(measure, start, end, drawn / timing.period))]
    key = Markup('<i class="input"></i>Input')
    if selected is None and len(ranking.leaders):
        selected = int(ranking.leaders[0])
    if selected is not None:
        times, shares = _response(ranking, timing, selected, drawn)
        points = zip(
            (start + (RIGHT - start) * times / drawn).tolist(),
            (BASE - (BASE - TOP) * shares).tolist(),
            strict=True,
        )
        parts.append(
            _path("response", f"M{start:.1f} {BASE}" + "".join(f"L{x:.1f} {y:.1f}" for x, y in points))
        )
        what = "Effect" if shares.any() else "No effect"
        name = ranking.phrase(int(ranking.members(selected)[0]))
        name = name if len(name) <= _MAX_NAME_LETTERS else f"…{name[-_MAX_NAME_LETTERS // 2 :]}"
        key += Markup('<i class="response"></i>{} of {}').format(what, name)

    parts.append(_path("axis", f"M{LEFT} {BASE}H{RIGHT}M{start:.1f} {BASE}v4M{RIGHT} {BASE + 4}V{TOP - 4}"))
    ending = "watched without end" if endless else "watched until T"
    room = RIGHT - _LETTER_WIDTH * (len(ending) + 2)
    parts += [_label("starts at μ", start, HEIGHT - 2, room), svg_text(RIGHT + 2, HEIGHT - 2, ending, "end")]
    if measure == "sine":
        end = min(start + (RIGHT - start) * timing.period / drawn, RIGHT)
    length = "period P" if measure == "sine" else "lasts η" if measure in PULSES else "a pulse would last η"
    parts += [
        _path("axis", f"M{start:.1f} {TOP - 2}v-3H{end:.1f}v3"),
        _label(length, (start + end) / 2, TOP - 8, RIGHT),
    ]
    label = "The input against time, from its start at μ until T, and how far the flows shift"
    return svg(WIDTH, HEIGHT, label, parts) + Markup("<p>{}</p>").format(key)


def _path(kind: str, shape: str) -> Markup:
    return Markup(f'<path class="{kind}" d="{shape}"/>')


def _label(text: str, x: float, y: float, right: float) -> Markup:
    """Centred on `x`, as far as the picture's left edge and `right` allow."""
    half = _LETTER_WIDTH * len(text) / 2
    if x - half < LEFT:
        return svg_text(0, y, text, "start")
    return svg_text(min(x, right - half), y, text)


def _input_shape(measure: Measure, start: float, end: float, cycles: float) -> str:
    if measure == "impulse":
        return f"M{start - 1:.1f} {BASE}V{TOP + 5}h-2l3-6l3 6h-2V{BASE}z"
    if measure == "sine":
        share = np.linspace(0, 1, 12 * math.ceil(cycles) + 1)
        middle, swing = (TOP + BASE) / 2, (BASE - TOP) / 2 * np.sin(2 * np.pi * cycles * share)
        wave = zip((start + (RIGHT - start) * share).tolist(), (middle - swing).tolist(), strict=True)
        return f"M{start:.1f} {middle}" + "".join(f"L{x:.1f} {y:.1f}" for x, y in wave) + f"V{middle}z"
    return f"M{start:.1f} {BASE}V{TOP}H{end if measure in PULSES else RIGHT:.1f}V{BASE}z"


def _response(ranking: Ranking, timing: Timing, pipe: int, window: float) -> tuple[Floats, Floats]:
    """Seconds since μ, and the size of all flow changes then, as a share of the most that it would reach.

    For a step or a pulse that is the settled step's, so a short time shows flows that have hardly moved.
    """
    measure, pipes = ranking.settings.measure, ranking.members(pipe)
    of_pipes = ranking.of_pipes if isinstance(ranking, MainsRanking) else ranking
    leading = int(pipes[of_pipes.influence[pipes].argmax()])
    if not ranking.analysis.pipes.ranked[leading]:
        return np.array([0.0, window]), np.zeros(2)
    if measure == "sine":
        times = np.linspace(0, window, 12 * math.ceil(window / timing.period) + 1)
    elif measure in PULSES:
        length = min(timing.pulse_length, window)
        after = length + (window - length) * _AFTER_AN_EDGE[1:]
        times = np.r_[length * _AFTER_AN_EDGE, after[: 0 if measure == "pulse-peak" else None]]
    else:
        times = window * _AFTER_AN_EDGE
    flow = response_norm(ranking, leading, times)
    settled = 0.0 if measure in ("sine", "impulse") else _settled_norm(ranking, leading)
    return times, flow / (max(flow.max(), settled) or 1)


def _settled_norm(ranking: Ranking, pipe: int) -> float:
    step = replace(ranking, settings=replace(ranking.settings, measure="step"))
    return float(response_norm(step, pipe, np.array([np.inf]))[0])
