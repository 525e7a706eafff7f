"""How often the top pipe survives, who replaces it, and how far the leaders' ranks range."""

from collections import Counter
from typing import Any

import numpy as np
from markupsafe import Markup

from layouts.grids import ranked_grid
from layouts.palette import THEMES
from layouts.ranking.headline import displayed_ranking
from layouts.studies.page import Exports, Page, Running, need_leader
from layouts.studies.plots import LEGEND, conclusion, escape_label, plot
from layouts.studies.report_sections import name_column, ranking_section
from layouts.view import View
from wdnvv_core.influence.ranking import Ranking
from wdnvv_core.network.geometry import Geometry
from wdnvv_core.studies.robustness import STUDY, Robustness

_NAMED_REPLACEMENTS = 4


def body(study: Robustness, ranking: Ranking, view: View) -> list[Any]:
    ids, levels = study.ranking.analysis.network.pipe_ids, [100 * level for level in study.levels]
    replaced = [dict(study.replacements(level)) for level in range(len(levels))]
    totals: Counter[str] = Counter()
    for shares in replaced:
        totals.update(shares)
    first_place_shares = {ids[study.watched[0]]: study.survival} | {
        name: np.array([shares.get(name, 0.0) for shares in replaced])
        for name, _ in totals.most_common(_NAMED_REPLACEMENTS)
    }
    index = study.ranking.analysis.network.pipe_index
    bars: list[dict[str, Any]] = [
        {
            "name": escape_label(study.ranking.name(index[name])),
            "y": (100 * shares).tolist(),
            "customdata": [{"pipe": name}] * len(levels),
        }
        for name, shares in first_place_shares.items()
    ]
    if len(totals) > _NAMED_REPLACEMENTS:
        rest = 100 * (1 - np.sum(list(first_place_shares.values()), axis=0))
        bars.append({"name": "others", "y": rest.tolist(), "marker": {"color": THEMES[view.theme]["idle"]}})
    traces = [bar | {"type": "bar", "x": levels} for bar in bars]
    x_axis = {"title": "Largest error in each steady flow", "ticksuffix": "%"}
    y_axis = {"title": "Draws in which it is first", "ticksuffix": "%", "range": [0, 100]}
    legend = LEGEND | {"traceorder": "normal"}
    return [
        conclusion(study.conclusion),
        plot(
            "robustness", traces, view.theme, x_axis, y_axis, barmode="stack", showlegend=True, legend=legend
        ),
        *ranked_grid(study.ranking, view, study.watched, _columns(study)),
    ]


def _columns(study: Robustness) -> dict[str, Any]:
    ranks, level = study.ranks[-1], f"{study.levels[-1]:.0%}"
    return {
        "Rank": study.ranking.ranks[study.watched],
        f"Best at {level}": ranks.min(axis=0),
        f"Median at {level}": np.median(ranks, axis=0),
        f"Worst at {level}": ranks.max(axis=0),
    }


def _report(study: Robustness, geometry: Geometry, view: View) -> Markup:
    return ranking_section(STUDY, study, view, name_column(study.ranking, study.watched) | _columns(study))


def _prepare(ranking: Ranking, view: View) -> dict[str, Any]:
    return need_leader(displayed_ranking(ranking, view), view) | {"mains": view.show == "mains"}


PAGE = Page(
    STUDY,
    "Trust",
    body,
    running=Running(150, _prepare, reads=("show",)),
    exports=Exports(table=lambda view: "rank_ranges", report=_report),
)
