"""Shares that rise along an axis, one line for each rule, on screen and in print."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from dash import html
from markupsafe import Markup

from layouts.palette import THEMES
from layouts.studies.plots import escape_label, plot
from wdnvv_core.base.arrays import Floats
from wdnvv_core.studies.forecast.backtest import RULES, Backtest
from wdnvv_core.studies.renewal.result import Plan

_NAMES = RULES | {"plan": "This plan", "pipes_alone": "Pipes alone", "chance": "By chance"}
_NAMES |= {"nothing": "Doing nothing"}
_BASELINES = ("chance", "nothing")
_SERIES = {"oldest_first": 0, "most_breaks_first": 2, "pooled": 4, "pipes_alone": 4, "fitted": 1}
_LEFT_PX = 50
_TOP_PX = 10
_WIDTH_PX = 550
_HEIGHT_PX = 150
"""The box of the printed axes."""


@dataclass(frozen=True, eq=False)
class Curves:
    name: str
    x: Floats
    percents: dict[str, Floats]
    """By rule, ours first."""
    x_title: str
    y_title: str
    marked: tuple[float, float]
    """The point of ours that the sentence is about."""
    x_suffix: str = ""
    whole_x: bool = False
    """Whether only whole numbers are marked along x."""

    @property
    def ours(self) -> str:
        return next(iter(self.percents))


def plan_curves(plan: Plan) -> Curves:
    """The risk that each budget removes, up to a few times this one."""
    columns = {name: np.asarray(values) for name, values in plan.curve().columns.items()}
    spent, unit = columns.pop("spent"), plan.assets.cost_unit
    shown = spent <= max(3 * plan.budget.amount, spent[0] + 0.05 * (spent[-1] - spent[0]))
    percents = {name: 100 * values[shown] for name, values in columns.items()}
    marked = min(plan.budget.amount, spent[shown][-1]), 100 * plan.risk_removed
    title = "Budget a year" if plan.budget.year_count > 1 else "Budget"
    title += "" if unit == "money" else f", {unit}"
    return Curves("curve", spent[shown], percents, title, "Risk removed", marked)


def backtest_curves(backtest: Backtest) -> Curves:
    """The breaks caught on the first half of the length, since no one renews more."""
    shares = np.arange(51) / 100
    rules = dict.fromkeys([backtest.rule_in_use, *backtest.priorities])
    percents = {rule: 100 * backtest.caught(rule, shares) for rule in rules} | {"chance": 100 * shares}
    y_title = "Later breaks caught"
    marked = 10, percents[backtest.rule_in_use][10]
    return Curves("backtest", 100 * shares, percents, "Length, the likeliest first", y_title, marked, "%")


def _colour(curves: Curves, rule: str, theme: str) -> str:
    colours = THEMES[theme]
    if rule == curves.ours:
        return colours["marks"]["dry"]
    return colours["muted"] if rule in _BASELINES else colours["series"][_SERIES[rule]]


def curves_key(curves: Curves, theme: str) -> html.Div:
    """The legend. Plotly's own takes a row for each name in a narrow panel, and leaves no room."""
    keys = [
        html.Span(
            [
                html.B("┄ " if rule in _BASELINES else "━ ", style={"color": _colour(curves, rule, theme)}),
                _NAMES[rule],
            ]
        )
        for rule in curves.percents
    ]
    style = {"display": "flex", "flexWrap": "wrap", "columnGap": "12px"}
    return html.Div(keys, className="quiet presented", id="curves-key", style=style)


def curves_plot(curves: Curves, theme: str) -> html.Div:
    traces: list[dict[str, Any]] = [
        {
            "name": _NAMES[rule],
            "mode": "lines",
            "x": curves.x.tolist(),
            "y": values.round(1).tolist(),
            "line": {"color": _colour(curves, rule, theme), "width": 2 if place else 3}
            | ({"dash": "dot", "width": 1} if rule in _BASELINES else {}),
        }
        for place, (rule, values) in enumerate(curves.percents.items())
    ]
    x, y = curves.marked
    marker = {"color": _colour(curves, curves.ours, theme), "size": 10}
    traces.append(
        {"x": [x], "y": [round(y, 1)], "mode": "markers", "name": "", "showlegend": False, "marker": marker}
    )
    x_axis = {
        "title": escape_label(curves.x_title),
        "exponentformat": "SI",
        "minexponent": 3,
        "ticksuffix": curves.x_suffix,
    } | ({"dtick": math.ceil(x / 10)} if curves.whole_x else {})
    y_axis = {"title": curves.y_title, "ticksuffix": "%"} | (
        {"rangemode": "tozero"} if curves.whole_x else {}
    )
    return plot(curves.name, traces, theme, x_axis, y_axis, showlegend=False)


def curves_svg(curves: Curves) -> Markup:
    colours, bottom = THEMES["light"], _TOP_PX + _HEIGHT_PX
    x_max, y_max = curves.x[-1] or 1.0, max(values.max() for values in curves.percents.values()) or 1.0

    def place(x: float, y: float) -> tuple[float, float]:
        return round(_LEFT_PX + _WIDTH_PX * x / x_max, 1), round(bottom - _HEIGHT_PX * y / y_max, 1)

    text = Markup('<text x="{}" y="{:.0f}" text-anchor="{}" fill="{}">{}</text>')
    rule_line = Markup('<path d="M{} {}h{}" stroke="{}"/>')
    parts = []
    for tick in _ticks(y_max):
        parts.append(rule_line.format(*place(0, tick), _WIDTH_PX, colours["line" if tick else "idle"]))
        parts.append(
            text.format(_LEFT_PX - 5, place(0, tick)[1] + 4, "end", colours["muted"], f"{tick:.10g}%")
        )
    for tick in curves.x.tolist() if curves.whole_x else _ticks(x_max):
        label = f"{tick:,.10g}{curves.x_suffix}"
        parts.append(text.format(place(tick, 0)[0], bottom + 16, "middle", colours["muted"], label))
    parts.append(text.format(_LEFT_PX + _WIDTH_PX / 2, bottom + 33, "middle", colours["ink"], curves.x_title))
    title = Markup(
        '<text transform="translate(11 {}) rotate(-90)" text-anchor="middle" font-size="11">{}</text>'
    )
    parts.append(title.format(_TOP_PX + _HEIGHT_PX / 2 + 6, curves.y_title))
    row, line = (
        0.0,
        Markup('<polyline points="{}" fill="none" stroke="{}" stroke-width="2" stroke-dasharray="{}"/>'),
    )
    for rule, values in sorted(curves.percents.items(), key=lambda entry: -entry[1][-1]):
        points = " ".join("{},{}".format(*place(x, y)) for x, y in zip(curves.x, values, strict=True))
        row, colour = max(place(0, values[-1])[1] + 4, row + 14), _colour(curves, rule, "light")
        parts.append(line.format(points, colour, "2 4" if rule in _BASELINES else "none"))
        parts.append(text.format(_LEFT_PX + _WIDTH_PX + 8, row, "start", colour, _NAMES[rule]))
    parts.append(
        Markup('<circle cx="{}" cy="{}" r="5" fill="{}"/>').format(
            *place(*curves.marked), _colour(curves, curves.ours, "light")
        )
    )
    whole = Markup('<svg viewBox="0 0 740 {:.0f}" font-size="12" role="img" aria-label="{}">{}</svg>')
    return whole.format(max(bottom + 40, row + 4), curves.y_title, Markup().join(parts))


def _ticks(x_max: float) -> list[float]:
    """Three to six round numbers from 0."""
    power = 10.0 ** math.floor(math.log10(x_max / 2.5))
    step = max(each * power for each in (1, 2, 5) if each * power <= x_max / 2.5 * (1 + 1e-9))
    return [count * step for count in range(int(x_max / step + 1e-9) + 1)]
