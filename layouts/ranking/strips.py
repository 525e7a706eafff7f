"""The sensitivity strips as HTML, for the page and for the report."""

import math

from markupsafe import Markup

from layouts.palette import GROUPS
from layouts.ranking.captions import strip_caption, strips_summary
from layouts.ranking.headline import displayed_ranking
from layouts.ranking.rank_lines import rank_lines_html
from layouts.ranking.time_axis import TimeAxis, watched_axis
from layouts.view import View
from layouts.wording import MEASURE_NAMES, seconds_text
from wdnvv_core.base.notes import capitalised, listed
from wdnvv_core.influence.ranking import Ranking
from wdnvv_core.influence.strips import LeadInterval, Strips

_KEY = Markup(
    '<div class="key"><span><i class="now"></i>Your setting</span>'
    '<span><i class="hatch"></i>Pulse too long</span></div>'
)
_EMPTY = Markup('<p class="empty">No pipe here has influence, so none can lead.</p>')


def strips_html(ranking: Ranking, view: View, slots: str = "") -> tuple[str, str]:
    """The markup, and which leader has which colour. Pass that back, and leaders keep their colours."""
    ranking = displayed_ranking(ranking, view)
    if ranking.timing is None or not len(ranking.leaders):
        return _EMPTY, slots
    strips = ranking.strips(least=view.least and not view.lines)
    axes, measure = _axes(strips), ranking.settings.measure
    opening = Markup('<p class="story" data-settling="{}">{}</p>').format(
        strips.settling_horizon, strips_summary(ranking, strips)
    )
    selected = ranking.analysis.network.pipe_index.get(view.pipe or "", -1)
    if ranking.noun == "main" and selected >= 0:
        selected = int(ranking.analysis.mains.first_of_pipe[selected])
    if view.lines:
        return opening + rank_lines_html(ranking, axes["horizon"], selected), slots

    bands = [strips.bands[name].get(m, []) for m in (measure, *ranking.settings.measures) for name in axes]
    leaders = dict.fromkeys(str(interval.pipes[0]) for band in bands for interval in band)
    coloured = _colour_slots(slots.split(",")[:100], list(leaders))
    names = Markup().join(
        Markup('<div class="name{}">{}</div>').format(" current" * (m == measure), name)
        for m, name in MEASURE_NAMES.items()
        if m in ranking.settings.measures
    )
    parts = Markup().join(
        _strip(ranking, strips, name, axis, coloured, selected) for name, axis in axes.items()
    )
    body = Markup('<div class="names">{}{}</div>{}').format(names, _KEY, parts)
    return opening + body, ",".join(coloured)


def _axes(strips: Strips) -> dict[str, TimeAxis]:
    """Each strip's axis. A logarithmic one starts at a second, or before the first change of leader."""
    timing = strips.timing
    own = "period" if strips.settings.measure == "sine" else "pulse_length"

    def low(parameter: str, origin: float, now: float) -> float:
        ends = [band[0].end - origin for band in strips.bands[parameter].values()]
        return min(max(strips.shortest, min(1, *(end / 4 for end in ends))), now / 2)

    window, length = timing.horizon - timing.delay, getattr(timing, own)
    last = max(band[-1].end for band in strips.bands[own].values())
    return {
        "horizon": watched_axis(timing, low("horizon", timing.delay, window), strips.longest),
        "delay": TimeAxis(
            0, 0, strips.longest if math.isinf(window) else timing.horizon, timing.delay, log=False
        ),
        own: TimeAxis(0, low(own, 0, length), last, length),
    }


def _colour_slots(before: list[str], leaders: list[str]) -> list[str]:
    new_leaders = iter([leader for leader in leaders if leader not in before])
    return [slot if slot in leaders else next(new_leaders, "") for slot in before] + list(new_leaders)


def _strip(
    ranking: Ranking, strips: Strips, parameter: str, axis: TimeAxis, coloured: list[str], selected: int
) -> Markup:
    bands = []
    for measure in (m for m in MEASURE_NAMES if m in strips.settings.measures):
        band = strips.bands[parameter].get(measure, [])
        parts = Markup().join(
            _interval_html(ranking, interval, axis, coloured, selected) for interval in band
        )
        bands.append(
            Markup('<div class="band{}" data-measure="{}">{}</div>').format(
                " current" * (measure == strips.settings.measure),
                measure,
                parts or Markup("<i>has no {}</i>").format(parameter.replace("_", " ")),
            )
        )
    caption = strip_caption(ranking, strips, parameter)
    return axis.frame(parameter, strips.timing, Markup().join(bands), caption)


def _interval_html(
    ranking: Ranking, interval: LeadInterval, axis: TimeAxis, coloured: list[str], selected: int
) -> Markup:
    ids, left, right = (
        list(map(ranking.name, interval.pipes)),
        axis.percent(interval.start),
        axis.percent(interval.end),
    )
    span = " to ".join(seconds_text(max(time - axis.origin, 0)) for time in (interval.start, interval.end))
    return Markup(
        '<div class="segment{chosen}" style="left:{left:.2f}%;width:{width:.2f}%;--colour:{colour}" '
        'data-pipe="{first}" title="{title}"><b>{name}</b>{tied}</div>'
    ).format(
        chosen=" selected" * (selected in interval.pipes),
        left=left,
        width=right - left,
        colour=_colour(interval.pipes, coloured),
        first=ranking.analysis.network.pipe_ids[interval.pipes[0]],
        name=capitalised(ranking.phrase(interval.pipes[0])),
        title=f"{listed(ids)}: from {span}",
        tied=Markup("<span>and {} tied</span>").format(len(ids) - 1) if len(ids) > 1 else "",
    )


def _colour(pipes: tuple[int, ...], coloured: list[str]) -> str:
    return GROUPS[coloured.index(str(pipes[0])) % len(GROUPS)]
