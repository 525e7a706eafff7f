"""Small SVG pictures that must keep up with a dragged slider."""

import math

import numpy as np
from markupsafe import Markup

from layouts.map.layers import Layer
from layouts.map.shading import paint
from layouts.palette import FONT, SHADES, THEMES
from layouts.ticks import log_ticks
from wdnvv_core.base.arrays import Floats
from wdnvv_core.base.clock import duration_text
from wdnvv_core.base.display import Units
from wdnvv_core.base.notes import counted
from wdnvv_core.engine.measures import influence
from wdnvv_core.influence.ranking import Ranking
from wdnvv_core.influence.settings import PULSES
from wdnvv_core.studies.response import response_norm, response_times


def _text(x: float, y: float, text: str, anchor: str = "middle") -> Markup:
    return Markup('<text x="{:.1f}" y="{:.1f}" text-anchor="{}">{}</text>').format(x, y, anchor, text)


def _svg(width: int, height: int, label: str, parts: list[Markup], extra: str = "") -> Markup:
    return Markup(
        '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {} {}" role="img" aria-label="{}" {}>{}</svg>'
    ).format(width, height, label, Markup(extra), Markup().join(parts))


def signal_svg(ranking: Ranking) -> str:
    """The input against time, with μ, η and T to scale."""
    if (timing := ranking.timing) is None:
        return ""
    measure, endless = ranking.settings.measure, math.isinf(timing.horizon)
    span = 2 * (timing.delay + timing.length(measure)) if endless else timing.horizon
    left, right, top, base = 6, 208, 13, 31
    start = left + (right - left) * timing.delay / span
    end = max(start + (right - left) * timing.pulse_length / span, start + 1.5)
    if measure == "impulse":
        shape = f"M{left} {base}H{right}M{start:.1f} {base}V4m-4 6l4-6l4 6"
    elif measure == "sine":
        cycles = min((span - timing.delay) / timing.period, 24)  # more would be a solid block
        x, turn = np.linspace(start, right, 200), np.linspace(0, 2 * np.pi * cycles, 200)
        wave = zip(x, 20 - 10 * np.sin(turn), strict=True)
        shape = f"M{left} 20" + "".join(f"L{a:.1f} {b:.1f}" for a, b in wave)
    elif measure in PULSES:
        shape = f"M{left} {base}H{start:.1f}V{top}H{end:.1f}V{base}H{right}"
    else:
        shape = f"M{left} {base}H{start:.1f}V{top}H{right}"
    parts = [
        Markup('<path class="axis" d="M{0} {1}H{2}m0 3V6"/>').format(left, base, right),
        Markup('<path class="signal" d="{}"/>').format(shape),
        _text(min(start, right - 13), 44, "μ"),
        _text(right, 44, "∞" if endless else "T"),
    ]
    if start > left + 12:
        parts.append(_text(left, 44, "0"))
    if measure in PULSES:
        parts.append(_text((start + end) / 2, 9, "η"))
    return _svg(216, 47, "Sketch of the input signal", parts)


def distribution_svg(layer: Layer, theme: str) -> str:
    """A histogram of influence on a logarithmic axis, and the counts of what has none."""
    shades, ticks = paint(layer, "log")
    ranked = shades[layer.ranking.included] if layer.ranking else shades
    counts = np.bincount(ranked, minlength=256)[:SHADES]
    left, width, base, tallest = 4, 336, 44, 40
    noun, step = layer.ranking.noun if layer.ranking else "node", width / SHADES
    parts = [Markup('<path class="axis" d="M{} {}h{}"/>').format(left, base + 0.5, width)]
    for shade in np.flatnonzero(counts).tolist():
        height, fill = max(tallest * counts[shade] / counts.max(), 1.5), THEMES[theme]["ramp"][shade]
        title = f"<title>{counted(counts[shade], noun)}</title>"
        box = f'x="{left + shade * step:.1f}" y="{base - height:.1f}" width="{step - 1:.1f}"'
        parts.append(Markup(f'<rect {box} height="{height:.1f}" fill="{fill}">{title}</rect>'))
    anchors = {0.0: "start", 1.0: "end"}
    parts += [_text(left + at * width, 57, text, anchors.get(at, "middle")) for at, text in ticks]
    insignificant = (
        np.zeros(0, dtype=bool)
        if layer.insignificant is None
        else layer.insignificant & ~np.isnan(layer.values)
    )
    single_feeds = 0 if layer.supply is None else np.count_nonzero(layer.supply[insignificant])
    caption = Markup("<p><b>{}</b> ranked · <b>{:,}</b> {}insignificant (in no loop){}</p>").format(
        counted(int(counts.sum()), noun),
        np.count_nonzero(insignificant),
        "pipes " if layer.of_mains else "",
        Markup(", <b>{:,}</b> of them an only supply").format(single_feeds) if single_feeds else "",
    )
    return caption + (_svg(344, 60, "Distribution of influence", parts) if ticks else Markup())


def response_svg(ranking: Ranking, pipe: int, units: Units, theme: str) -> str:
    """The size of the flow change after the input starts, as a free-standing picture."""
    times = response_times(ranking, per_decade=10)
    flow = response_norm(ranking, pipe, times) * (
        units.length.size if ranking.settings.scale == "head" else 1
    )
    title = f"Flow change after the start, up to {units.flow.text(flow.max())}"
    return _curve(times / times[-1], flow, title, [(0, "0"), (1, duration_text(times[-1]))], theme)


def gain_svg(ranking: Ranking, pipe: int, units: Units, theme: str) -> str:
    """The pipe's influence in the steady oscillation, against the period of the sine."""
    responses, now = ranking.analysis.require_responses(), ranking.require_timing().period
    low, high = min(responses.time_range[0], now), max(responses.time_range[1], now)
    periods, gram = np.geomspace(low, high, 60), responses.gram[responses.source[[pipe]]]
    gain = influence(responses.timeline, gram, "sine", np.inf * periods, 0 * periods, periods)[:, 0]
    gain *= ranking.sizes[pipe]

    def share(period: float) -> float:
        return math.log(period / low) / math.log(high / low)

    title = f"Gain against period: steady swing, up to {units.influence(ranking.settings).text(gain.max())}"
    ticks = [(share(tick), duration_text(tick)) for tick in log_ticks(low, high, 7) if share(tick) < 0.95]
    return _curve(np.linspace(0, 1, len(gain)), gain, title, ticks, theme, share(now))


def _curve(
    x: Floats, y: Floats, title: str, ticks: list[tuple[float, str]], theme: str, cursor: float | None = None
) -> str:
    colours = THEMES[theme]
    line = " ".join(
        f"{4 + 336 * a:.1f},{56 - 40 * b:.1f}" for a, b in zip(x, y / (y.max() or 1), strict=True)
    )
    parts = [
        Markup('<path d="M4 56.5h336" stroke="{}"/>').format(colours["idle"]),
        Markup('<polyline points="{}" fill="none" stroke="{}" stroke-width="2"/>').format(
            line, colours["accent"]
        ),
        _text(4, 10, title, "start"),
        *(_text(4 + 336 * at, 68, text, {0.0: "start", 1.0: "end"}.get(at, "middle")) for at, text in ticks),
    ]
    if cursor is not None:
        parts.append(Markup('<path d="M{:.1f} 14v44" stroke="{}"/>').format(4 + 336 * cursor, colours["ink"]))
    return _svg(344, 71, title, parts, f'font-family="{FONT}" font-size="11" fill="{colours["muted"]}"')
