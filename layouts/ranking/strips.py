"""The sensitivity strips as HTML, for the page and for the report."""

import math

from markupsafe import Markup

from layouts.palette import GROUPS
from layouts.ranking.headline import displayed_ranking, tied_names
from layouts.ranking.rank_lines import rank_lines_html
from layouts.ranking.time_axis import TimeAxis, watched_axis
from layouts.view import View
from layouts.wording import MEASURE_NAMES, PARAMETER_NAMES
from wdnvv_core.base.clock import duration_text
from wdnvv_core.base.notes import capitalised, listed
from wdnvv_core.influence.ranking import Ranking
from wdnvv_core.influence.strips import LeadInterval, Strips

_MAX_LEGEND_ENTRIES = 6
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
    groups = {interval.pipes[0]: interval.pipes for band in bands for interval in band}
    coloured = _colour_slots(slots.split(",")[:100], [str(pipe) for pipe in groups])
    names = Markup().join(
        Markup('<div class="name{}">{}</div>').format(" current" * (m == measure), name)
        for m, name in MEASURE_NAMES.items()
        if m in ranking.settings.measures
    )
    parts = Markup().join(
        _strip(ranking, strips, name, axis, coloured, selected) for name, axis in axes.items()
    )
    body = Markup('<div class="names">{}</div>{}{}').format(
        names, parts, _legend(ranking, list(groups.values()), coloured)
    )
    return opening + body, ",".join(coloured)


def strips_summary(ranking: Ranking, strips: Strips) -> str:
    """Who leads for how long, with the chosen input, and when the order has settled."""
    band, delay = strips.bands["horizon"][strips.settings.measure], strips.timing.delay
    names = [tied_names(ranking, interval.pipes) for interval in band]
    ends = [duration_text(interval.end - delay, 2) for interval in band]
    verb = ("come", "comes") if strips.least else ("lead", "leads")
    text = f"{capitalised(names[0])} {verb[len(band[0].pipes) == 1]}{' last' * strips.least}"
    if len(band) == 1:
        text += " however long you watch."
    else:
        between = f", then {names[1]} until {ends[1]}" if len(band) == 3 else ""
        between += f", then {len(band) - 2} others until {ends[-2]}" * (len(band) > 3)
        text += f" for the first {ends[0]}{between}, then {names[-1]}."
    settling, step = strips.settling_horizon, " of the step" * (strips.settings.measure != "step")
    settled = (
        f"keep their order after {duration_text(settling, 2)}" if settling else "never change their order"
    )
    return text if strips.least else f"{text} The top ten{step} {settled}."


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
    title = "Time watched after the start" if parameter == "horizon" else PARAMETER_NAMES[parameter]
    return axis.frame(parameter, title, Markup().join(bands))


def _interval_html(
    ranking: Ranking, interval: LeadInterval, axis: TimeAxis, coloured: list[str], selected: int
) -> Markup:
    ids, left, right = (
        list(map(ranking.name, interval.pipes)),
        axis.percent(interval.start),
        axis.percent(interval.end),
    )
    span = " to ".join(duration_text(max(time - axis.origin, 0)) for time in (interval.start, interval.end))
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


def _legend(ranking: Ranking, groups: list[tuple[int, ...]], coloured: list[str]) -> Markup:
    entry = Markup('<span><i class="{}" style="--colour:{}"></i>{}</span>')
    entries = [
        entry.format("now", "none", "Your setting"),
        entry.format("hatch", "none", "Pulse does not fit"),
    ]
    entries += [
        entry.format("chip", _colour(pipes, coloured), capitalised(tied_names(ranking, pipes)))
        for pipes in groups[:_MAX_LEGEND_ENTRIES]
    ]
    more = (
        Markup("<span>and {} more</span>").format(len(groups) - _MAX_LEGEND_ENTRIES)
        if len(groups) > _MAX_LEGEND_ENTRIES
        else ""
    )
    return Markup('<div class="key">{}{}</div>').format(Markup().join(entries), more)
