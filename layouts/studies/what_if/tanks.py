"""How full the tanks are through the day, before and after the changes."""

from typing import Any

import numpy as np
from dash import html

from layouts.palette import THEMES
from layouts.studies.plots import escape_label, plot
from wdnvv_core.base.arrays import Floats
from wdnvv_core.base.units import DAY, HOUR
from wdnvv_core.influence.whole_day import DayRun
from wdnvv_core.studies.what_if.result import WhatIf


def tanks_plot(result: WhatIf, theme: str) -> list[Any]:
    """One colour for each tank. Of more tanks than colours, those that empty or move most are drawn."""
    before, after, colours = result.before.day, result.after.day, THEMES[theme]["series"]
    if not (count := len(after.tanks)):
        return []
    was, now = _percent_full(before), _percent_full(after)
    moved = np.abs(now.min(axis=0) - was.min(axis=0)) + np.abs(now[-1] - was[-1])
    keeps_water = ~np.isin(after.tank_ids, after.tanks_emptied)
    drawn = np.sort(np.lexsort((now.min(axis=0), -moved, keeps_water))[: len(colours)])
    sides = [(before, was, "dot")] * (before is not after) + [(after, now, "solid")]
    traces = [
        {
            "name": escape_label(day.tank_ids[tank]),
            "legendgroup": str(tank),
            "showlegend": day is after,
            "mode": "lines",
            "line": {"color": colour, "dash": dash, "width": 2 if day is after else 1.5},
            "x": day.times.tolist(),
            "y": full[:, tank].round(1).tolist(),
            "text": [day.clock(time) for time in day.times.tolist()],
            "hoverinfo": "text+y+name",
        }
        for tank, colour in zip(drawn.tolist(), colours, strict=False)
        for day, full, dash in sides
    ]
    ticks = list(range(0, int(DAY) + 1, int(6 * HOUR)))
    x_axis = {"tickvals": ticks, "ticktext": [after.clock(time)[-5:] for time in ticks], "zeroline": False}
    y_axis = {"title": "Level, % of range", "range": [-3, 103]}
    key = "dotted before, solid after" * (before is not after)
    part = f"{len(drawn)} of {count:,}; the Excel export has all" * (len(drawn) < count)
    return [
        html.H3(["Tanks ", html.Small("; ".join(filter(None, [key, part])))], className="presented"),
        plot("tanks", traces, theme, x_axis, y_axis, showlegend=True),
    ]


def _percent_full(day: DayRun) -> Floats:
    """By time and tank, between its lowest and highest level."""
    span = day.tank_max_level - day.tank_min_level
    return 100 * (day.tank_levels - day.tank_min_level) / np.where(span > 0, span, 1)
