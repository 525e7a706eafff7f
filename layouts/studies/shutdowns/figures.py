"""One shutdown as facts, and over time."""

from typing import Any

import numpy as np

from layouts.palette import THEMES
from layouts.studies.plots import escape_label, plot
from wdnvv_core.base.clock import duration_text
from wdnvv_core.base.display import Units, number, volume_text
from wdnvv_core.base.units import HOUR
from wdnvv_core.network import NodeKind
from wdnvv_core.outages.history import Outage
from wdnvv_core.outages.supply_log import NO_WATER
from wdnvv_core.studies.shutdowns.customer_lists import clock_times
from wdnvv_core.studies.shutdowns.result import Shutdown

_PLOTTED_TANKS = 3


def figures(study: Shutdown, units: Units) -> dict[str, str]:
    """The key figures by label, people first. Which there are depends only on the settings."""
    duration, customers, losses = study.conditions.duration, study.conditions.customers, study.losses
    about = "about " if customers and customers.estimated else ""

    def known(text: str, is_known: bool = study.converged) -> str:
        return text if is_known else "unknown"

    def approximate(text: str) -> str:
        return text if text == "0" else about + text

    def at_least(count: float) -> str:
        return approximate(f"{round(count):,}") if study.converged else f"{round(count):,} or more"

    if customers:
        facts = {
            "Customers without water": at_least(losses.counts["customers_without_water"]),
            "With low pressure": known(approximate(f"{round(losses.counts['customers_low_pressure']):,}")),
        }
        if duration:
            facts["Customer-hours"] = known(approximate(number(losses.counts["customer_hours"])))
    else:
        facts = {
            "Junctions without water": at_least(int(study.dry.sum())),
            "With low pressure": known(f"{study.weak.sum():,}"),
        }
    if duration:
        service = losses.customer_groups if customers else losses.junctions
        firsts, lost = service.first[service.state == NO_WATER], study.lost_volume
        when = "nobody" if not len(firsts) else "at once"
        if len(firsts) and firsts.min():
            when = f"at {clock_times(study, firsts.min(keepdims=True))[0]}"
        facts["First without water"] = known(when, study.converged or bool(len(firsts)))
        facts[f"Lost in {duration_text(duration)}"] = "unknown" if lost is None else volume_text(lost, units)
        if not customers:
            facts["Unmet at once"] = known(units.flow.text(study.shortfall), study.effect.converged)
    else:
        facts["Unmet in all"] = known(units.flow.text(study.shortfall))
        facts["Of it, cut off"] = units.flow.text(study.cut_off_demand)
        facts["Pipes that reverse"] = known(f"{study.reversed.sum():,}")
    facts["Pipes over daily peak"] = known(f"{study.sediment.stirred.sum():,}")
    if study.starts and (best := study.starts.best) is not None:
        facts["Best start"] = study.starts.clock(best)
    return facts


def timeline_plots(study: Shutdown, outage: Outage, units: Units, theme: str) -> list[Any]:
    """Plots of unmet demand and tank levels. Solid lines are the shutdown, dotted ones the normal run."""
    colours, runs = THEMES[theme], ((outage.closed, "solid"), (outage.normal, "dot"))
    hours = {"title": "Hours shut"}

    def line(run: Any, values: Any, name: str, colour: str, dash: str, **style: Any) -> dict[str, Any]:
        points = {"x": (run.times / HOUR).tolist(), "y": values.tolist(), "mode": "lines"}
        return points | {"name": name, "line": {"color": colour, "dash": dash, **style}}

    unmet = [
        line(run, run.unmet / units.flow.size, name, colour, dash, shape="hv")
        for (run, dash), name, colour in zip(
            runs, ("Shut", "Normal"), (colours["marks"]["dry"], colours["muted"]), strict=True
        )
    ]
    y_axis = {"title": f"Unmet, {units.flow.name}", "rangemode": "nonnegative"}
    plots = [plot("unmet", unmet, theme, hours, y_axis, showlegend=True)]
    nodes = study.analysis.network.nodes
    if len(tanks := np.flatnonzero(nodes.kind == NodeKind.TANK)):
        normal = [
            np.interp(outage.closed.times, outage.normal.times, level)
            for level in outage.normal.tank_levels.T
        ]
        moved = np.argsort(-np.abs(outage.closed.tank_levels.T - normal).max(axis=1), kind="stable")[
            :_PLOTTED_TANKS
        ]
        levels = [
            line(
                run,
                run.tank_levels[:, k] / units.length.size,
                escape_label(_tank(nodes.ids[tanks[k]])),
                colour,
                dash,
            )
            | {"showlegend": dash == "solid"}
            for k, colour in zip(moved, colours["series"], strict=False)
            for run, dash in runs
        ]
        y_axis = {"title": f"Tank level, {units.length.name}"}
        plots.append(plot("tanks", levels, theme, hours, y_axis, showlegend=True))
    return plots


def _tank(name: str) -> str:
    return f"Tank {name}" if len(name) < 5 else name


def starts_plot(study: Shutdown, units: Units, theme: str) -> Any:
    if not (starts := study.starts):
        return None
    colours, end = THEMES[theme], study.analysis.network.options.last_time
    harms, title = starts.lost_volume / units.volume.size, f"Lost, {units.volume.name}"
    if starts.counts:
        harms, title = starts.counts["customer_harm"], "Customer-hours, weighted"
    rows = range(len(starts.times))
    bars = {
        "type": "bar",
        "x": [starts.clock(row) for row in rows],
        "y": [None if np.isnan(harm) else harm for harm in harms.tolist()],
        "marker": {
            "color": [colours["series"][2] if row == starts.best else colours["idle"] for row in rows]
        },
        "customdata": [{"time": time} if time <= end else {} for time in starts.times.tolist()],
    }
    x_axis = {"title": "Start, by the model's clock; click to go there", "type": "category", "dtick": 4}
    # A bar of no height cannot be seen, so the best hour has a mark of its own.
    best = [] if starts.best is None else [starts.best]
    mark = {
        "mode": "markers+text",
        "x": [starts.clock(row) for row in best],
        "y": [harms[row] for row in best],
        "text": ["Best"],
        "textposition": "top center",
        "cliponaxis": False,
        "marker": {"color": colours["series"][2], "size": 10, "symbol": "diamond"},
        "customdata": [{"time": int(time)} if time <= end else {} for time in starts.times[best]],
    }
    return plot(
        "starts",
        [bars, mark],
        theme,
        x_axis,
        {"title": title, "rangemode": "nonnegative", "exponentformat": "none"},
        showlegend=False,
    )
