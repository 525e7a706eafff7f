"""The histogram of influence, and the gain of a sine against its period."""

import math

import numpy as np
from markupsafe import Markup

from layouts.map.layers import Layer
from layouts.map.shading import paint
from layouts.palette import FONT, SHADES, THEMES
from layouts.ranking.svg import svg, svg_text
from layouts.ticks import log_ticks
from wdnvv_core.base.arrays import Floats
from wdnvv_core.base.clock import duration_text
from wdnvv_core.base.display import Units
from wdnvv_core.base.notes import counted
from wdnvv_core.engine.measures import influence
from wdnvv_core.influence.ranking import Ranking


def distribution_svg(layer: Layer, theme: str) -> str:
    """A histogram of influence on a logarithmic axis."""
    shades, ticks = paint(layer, "log")
    ranked = shades[layer.ranking.included] if layer.ranking else shades
    counts = np.bincount(ranked, minlength=256)[:SHADES]
    left, width, base, tallest = 4, 336, 44, 31
    noun, step = layer.ranking.noun if layer.ranking else "node", width / SHADES
    parts = [Markup('<path class="axis" d="M{} {}h{}"/>').format(left, base + 0.5, width)]
    for shade in np.flatnonzero(counts).tolist():
        height, fill = max(tallest * counts[shade] / counts.max(), 1.5), THEMES[theme]["ramp"][shade]
        title = f"<title>{counted(counts[shade], noun)}</title>"
        box = f'x="{left + shade * step:.1f}" y="{base - height:.1f}" width="{step - 1:.1f}"'
        parts.append(Markup(f'<rect {box} height="{height:.1f}" fill="{fill}">{title}</rect>'))
    anchors = {0.0: "start", 1.0: "end"}
    parts += [svg_text(left + at * width, 57, text, anchors.get(at, "middle")) for at, text in ticks]
    title = f"{counted(int(counts.sum()), noun)} by influence"
    return svg(344, 60, title, [*parts, svg_text(left + width, 10, title, "end")]) if ticks else Markup()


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
    x: Floats, y: Floats, title: str, ticks: list[tuple[float, str]], theme: str, cursor: float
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
        svg_text(4, 10, title, "start"),
        *(
            svg_text(4 + 336 * at, 68, text, {0.0: "start", 1.0: "end"}.get(at, "middle"))
            for at, text in ticks
        ),
        Markup('<path d="M{:.1f} 14v44" stroke="{}"/>').format(4 + 336 * cursor, colours["ink"]),
    ]
    return svg(344, 71, title, parts, f'font-family="{FONT}" font-size="11" fill="{colours["muted"]}"')
