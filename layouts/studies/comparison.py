"""The pinned view against the current one."""

from typing import Any

import numpy as np
from dash import html

from layouts.grids import pipe_grid
from layouts.palette import THEMES
from layouts.studies.plots import conclusion, log_axis, pipe_points, plot, selection_ring
from layouts.view import View
from layouts.words import settings_text
from wdnvv_core.influence.ranking import Ranking
from wdnvv_core.studies.comparison import Comparison


def body(study: Comparison, ranking: Ranking, view: View) -> list[Any]:
    analysis, gained, colours = ranking.analysis, study.places_gained, THEMES[view.theme]
    x_axis, x = log_axis("Rank in the pinned view", study.ranks_before.astype(float))
    y_axis, y = log_axis("Rank now", study.ranks_after.astype(float))
    groups = (
        ("Rose", gained > 0, colours["series"][1]),
        ("Fell", gained < 0, colours["series"][0]),
        ("Unchanged", gained == 0, colours["idle"]),
    )
    traces = [
        pipe_points(analysis, view, study.pipes_after[group], x[group], y[group], name, colour)
        for name, group, colour in groups
        if group.any()
    ]
    reverse = {"autorange": "reversed"}
    order = np.argsort(-np.abs(gained), kind="stable")
    columns = {
        "Places gained": gained[order],
        "Rank pinned": study.ranks_before[order],
        "Rank now": study.ranks_after[order],
    }
    return [
        html.P([html.B("Pinned: "), settings_text(study.before)], className="quiet"),
        conclusion(study.conclusion),
        plot(
            "compare",
            [*traces, selection_ring(view.theme)],
            view.theme,
            x_axis | reverse,
            y_axis | reverse,
            showlegend=True,
        ),
        *pipe_grid(analysis, view, study.pipes_after[order], columns),
    ]
