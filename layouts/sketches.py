"""Small SVG pictures that must keep up with a dragged slider."""

import math

import numpy as np
from markupsafe import Markup

from layouts.layers import Layer, paint
from layouts.palette import FONT, SHADES, THEMES
from wdnvv_core.base.notes import counted
from wdnvv_core.export.display import Units, seconds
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
    span = 2 * (timing.delay + timing.pulse_length) if endless else timing.horizon
    left, right, top, base = 6, 208, 13, 31
    start = left + (right - left) * timing.delay / span
    end = max(start + (right - left) * timing.pulse_length / span, start + 1.5)
    if measure == "impulse":
        shape = f"M{left} {base}H{right}M{start:.1f} {base}V4m-4 6l4-6l4 6"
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


def distribution_svg(ranking: Ranking, layer: Layer, theme: str) -> str:
    """A histogram of influence on a logarithmic axis, and the counts of what has none."""
    shades, ticks = paint(layer, "log")
    counts = np.bincount(shades, minlength=256)[:SHADES]
    left, width, base, tall = 4, 336, 44, 40
    bar = Markup(
        '<rect x="{:.1f}" y="{:.1f}" width="{:.1f}" height="{:.1f}" fill="{}"><title>{}</title></rect>'
    )
    noun, step = "node" if layer.on_nodes else "pipe", width / SHADES
    parts = [Markup('<path class="axis" d="M{} {}h{}"/>').format(left, base + 0.5, width)]
    for shade in np.flatnonzero(counts).tolist():
        height, fill = max(tall * counts[shade] / counts.max(), 1.5), THEMES[theme]["ramp"][shade]
        parts.append(
            bar.format(
                left + shade * step, base - height, step - 1, height, fill, counted(counts[shade], noun)
            )
        )
    anchors = {0.0: "start", 1.0: "end"}
    parts += [_text(left + at * width, 57, text, anchors.get(at, "middle")) for at, text in ticks]
    figures = ranking.analysis.figures()
    caption = Markup("<p><b>{}</b> ranked · <b>{:,}</b> insignificant (paper's bound {:,})</p>").format(
        counted(int(counts.sum()), noun),
        figures[f"insignificant_{noun}s"],
        figures[f"insignificant_{noun}s_bound"],
    )
    return caption + (_svg(344, 60, "Distribution of influence", parts) if ticks else Markup())


def response_svg(ranking: Ranking, pipe: int, units: Units, theme: str) -> str:
    """The size of the flow change after the input starts, as a free-standing picture."""
    times, colours = response_times(ranking, per_decade=10), THEMES[theme]
    flow = response_norm(ranking, pipe, times) * (
        units.length.size if ranking.settings.scale == "head" else 1
    )
    x, y = 4 + 336 * times / times[-1], 46 - 30 * flow / (flow.max() or 1)
    line = " ".join(f"{a:.1f},{b:.1f}" for a, b in zip(x, y, strict=True))
    parts = [
        Markup('<path d="M4 46.5h336" stroke="{}"/>').format(colours["idle"]),
        Markup('<polyline points="{}" fill="none" stroke="{}" stroke-width="2"/>').format(
            line, colours["accent"]
        ),
        _text(4, 10, f"Flow change over time, up to {units.flow.text(flow.max())}", "start"),
        _text(4, 58, "μ", "start"),
        _text(340, 58, f"μ + {seconds(times[-1], 3)}", "end"),
    ]
    style = f'font-family="{FONT}" font-size="11" fill="{colours["muted"]}"'
    return _svg(344, 61, "Response", parts, style)
