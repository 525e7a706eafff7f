"""The sensitivity strips as HTML, for the page and for the report."""

import math
from dataclasses import dataclass

from markupsafe import Markup

from layouts.palette import GROUPS
from layouts.view import View
from layouts.words import MEASURE_NAMES, PARAMETER_NAMES
from wdnvv_core.base.notes import listed
from wdnvv_core.export.display import decades, round_seconds, seconds
from wdnvv_core.influence.ranking import Ranking
from wdnvv_core.influence.strips import Segment, Strips

_ROOMY = 40
"""Percent of a strip in which both a pipe's name and a time fit."""


@dataclass(frozen=True)
class _Axis:
    """Logarithmic in `sign·(value − origin)`, since the order of the pipes follows T − μ."""

    origin: float
    sign: int
    left: float
    right: float
    prefix: str

    def span(self, value: float) -> float:
        return self.sign * (value - self.origin)

    def percent(self, span: float) -> float:
        share = math.log(max(span, 1e-300) / self.left) / math.log(self.right / self.left)
        return 100 * min(max(share, 0.0), 1.0)


def _axes(strips: Strips) -> dict[str, _Axis]:
    timing, low, high = strips.timing, strips.shortest, strips.longest
    endless = math.isinf(timing.horizon)
    return {
        "horizon": _Axis(timing.delay, 1, low, high, "μ + "),
        "delay": _Axis(0, 1, low, high, "")
        if endless
        else _Axis(timing.horizon, -1, timing.horizon, low, "T − "),
        "pulse_length": _Axis(0, 1, low, min(timing.horizon - timing.delay, high), ""),
    }


def strips_html(ranking: Ranking, view: View, slots: str = "") -> tuple[str, str]:
    """The markup, and which leader has which colour. Pass that back, and leaders keep their colours."""
    if ranking.timing is None or not len(ranking.leaders):
        return Markup('<p class="empty">No pipe here has influence, so none can lead.</p>'), slots
    strips = ranking.strips(least=view.least)
    leaders = [part.pipes[0] for bands in strips.bands.values() for band in bands.values() for part in band]
    owners = _colour_owners(slots.split(",")[:100], [str(pipe) for pipe in dict.fromkeys(leaders)])
    current = {ranking.settings.measure: " current"}
    names = Markup().join(
        Markup('<div class="name{}">{}</div>').format(current.get(measure, ""), name)
        for measure, name in MEASURE_NAMES.items()
    )
    parts = [
        _strip(ranking, strips, parameter, axis, owners, view.pipe)
        for parameter, axis in _axes(strips).items()
    ]
    return Markup('<div class="names">{}</div>{}').format(names, Markup().join(parts)), ",".join(owners)


def _colour_owners(before: list[str], leaders: list[str]) -> list[str]:
    newcomers = iter([leader for leader in leaders if leader not in before])
    return [owner if owner in leaders else next(newcomers, "") for owner in before] + list(newcomers)


def _strip(
    ranking: Ranking, strips: Strips, parameter: str, axis: _Axis, owners: list[str], selected: str | None
) -> Markup:
    bands = []
    for measure in MEASURE_NAMES:
        band = strips.bands[parameter].get(measure, [])
        parts = [
            _segment(ranking, part, changes, axis, owners, selected)
            for part, changes in zip(band, _change_labels(band, axis), strict=True)
        ]
        bands.append(
            Markup('<div class="band{}" data-measure="{}" title="{}">{}</div>').format(
                " current" * (measure == ranking.settings.measure),
                measure,
                "The pulse does not fit before T here" if parts else "",
                Markup().join(parts) or Markup("<i>{}</i>").format("does not apply"),
            )
        )
    low, high = sorted((axis.left, axis.right))
    ticks = [(axis.percent(span), axis.prefix + round_seconds(span)) for span in decades(low, high, 5)]
    tick = Markup('<span style="left:{:.1f}%">{}</span>')
    value = getattr(ranking.timing, parameter)
    return Markup(
        '<div class="strip" data-parameter="{parameter}" data-axis="{a.origin} {a.sign} {a.left} {a.right}">'
        "<header><h3>{name} <span>{value}</span></h3>{key}</header>"
        '<div class="bands">{bands}<div class="cursor" style="left:{at:.2f}%"></div></div>'
        '<div class="ticks">{ticks}</div></div>'
    ).format(
        parameter=parameter,
        a=axis,
        name=PARAMETER_NAMES[parameter],
        value=seconds(value),
        key=_key(ranking, strips.bands[parameter].get(ranking.settings.measure, []), owners),
        bands=Markup().join(bands),
        at=axis.percent(axis.span(value)),
        ticks=Markup().join(tick.format(*entry) for entry in ticks if 7 < entry[0] < 93),
    )


def _change_labels(band: list[Segment], axis: _Axis) -> list[Markup]:
    """For each segment. A change is labelled on its right, or on its left if only there is room."""
    widths = [axis.percent(axis.span(part.end)) - axis.percent(axis.span(part.start)) for part in band]
    labels = [Markup()] * len(band)
    for index in range(1, len(band)):
        text = axis.prefix.replace(" ", "") + seconds(axis.span(band[index].start), 2)
        on_left = widths[index] < _ROOMY <= widths[index - 1]
        labels[index - on_left] += Markup('<small class="{}">{}</small>').format(
            "end" if on_left else "start", text
        )
    return labels


def _segment(
    ranking: Ranking, part: Segment, changes: Markup, axis: _Axis, owners: list[str], selected: str | None
) -> Markup:
    ids = [ranking.analysis.network.pipe_ids[pipe] for pipe in part.pipes]
    left, right = axis.percent(axis.span(part.start)), axis.percent(axis.span(part.end))
    return Markup(
        '<div class="segment{chosen}" style="left:{left:.2f}%;width:{width:.2f}%;--colour:{colour}" '
        'data-pipe="{first}" title="{title}"><b>{label}</b>{changes}</div>'
    ).format(
        chosen=" selected" * (selected in ids),
        left=left,
        width=right - left,
        colour=_colour(part, owners),
        first=ids[0],
        title=f"{listed(ids)}: from {seconds(part.start, 5)} to {seconds(part.end, 5)}",
        label=ids[0] + (f" +{len(ids) - 1}" if len(ids) > 1 else ""),
        changes=changes,
    )


def _colour(part: Segment, owners: list[str]) -> str:
    return GROUPS[owners.index(str(part.pipes[0])) % len(GROUPS)]


def _key(ranking: Ranking, band: list[Segment], owners: list[str]) -> Markup:
    """The leaders between the first and the last, whose segments are often too narrow for a name."""
    chip, ids = (
        Markup('<span class="chip" style="background:{}">{}</span>'),
        ranking.analysis.network.pipe_ids,
    )
    return Markup().join(chip.format(_colour(part, owners), ids[part.pipes[0]]) for part in band[1:-1])
