"""The ranks of the ten leading groups over the time horizon, as lines."""

import numpy as np
from markupsafe import Markup

from layouts.palette import GROUPS
from layouts.ranking.time_axis import TimeAxis
from wdnvv_core.influence.ranking import Ranking
from wdnvv_core.influence.settings import PULSES

_SAMPLES = 64


def rank_lines_html(ranking: Ranking, axis: TimeAxis, selected: int) -> Markup:
    """The chart, with a row for each present rank and one under them for every lower rank."""
    pipes, ids = ranking.leading(), ranking.analysis.network.pipe_ids
    fits = ranking.require_timing().pulse_length if ranking.settings.measure in PULSES else 0
    windows = np.geomspace(max(axis.low, fits), axis.high, _SAMPLES)
    windows = np.union1d(windows, min(axis.now - axis.origin, axis.high))
    rows, count = ranking.ranks[pipes], len(pipes) + 1
    places = np.interp(ranking.ranks_over(windows, pipes), np.r_[rows, 2 * rows[-1] + 1], np.arange(count))
    x = [axis.percent(axis.origin + window) for window in windows]
    lines, names = [], []
    for k, pipe in enumerate(pipes.tolist()):
        style = Markup('data-pipe="{}" class="{}" style="--colour:{}"').format(
            ids[pipe], "selected" * (pipe == selected), GROUPS[k]
        )
        points = " ".join(f"{a:.2f},{b + 0.5:.2f}" for a, b in zip(x, places[:, k], strict=True))
        lines.append(Markup('<polyline points="{}" {}/>').format(points, style))
        names.append(Markup("<div {}><b>{:,}</b> {}</div>").format(style, rows[k], ranking.name(pipe)))
    picture = Markup(
        '<svg viewBox="0 0 100 {}" preserveAspectRatio="none" role="img" '
        'aria-label="The ranks of the ten leading {}s over time">{}</svg>'
    ).format(count, ranking.noun, Markup().join(reversed(lines)))
    caption = f"Each line is the rank of one of the ten leading {ranking.noun}s. Where two cross, they swap."
    return Markup('<div class="ranked"><div>Rank now</div>{}<div>lower</div></div>{}').format(
        Markup().join(names), axis.frame("horizon", ranking.require_timing(), picture, caption, 12)
    )
