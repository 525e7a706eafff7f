"""The tables of before and after. Elements are matched by ID, since the sides may be different models."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from wdnvv_core.base.arrays import Floats, Ints
from wdnvv_core.base.result import Table
from wdnvv_core.network.geometry import known_positions
from wdnvv_core.studies.what_if.outcome import Outcome

_LEADING_MAINS = 10
_OPTION_UNITS = {
    "length": "m",
    "lowest_pressure": "m",
    "lost_volume_per_year": "m³",
    "customer_hours_per_year": "h",
    "highest_influence": "m³/s",
}


def rows_in(ids: Sequence[str], among: Sequence[str]) -> Ints:
    """Each ID's index `among` others, or -1."""
    index = {name: row for row, name in enumerate(among)}
    return np.array([index.get(name, -1) for name in ids], dtype=np.int64)


def _at(values: np.ndarray, rows: Ints) -> Floats:
    """NaN for the row -1."""
    return np.r_[values, np.nan][rows]


def junction_table(before: Outcome, after: Outcome) -> Table:
    """The lowest pressure of the day at each junction, the lowest first."""
    nodes, day = after.network.nodes, after.day
    was = _at(before.lowest_pressure, rows_in(nodes.ids, before.network.nodes.ids))
    clocks = {time: day.clock(time) for time in np.unique(day.lowest_time).tolist()}
    columns: dict[str, Any] = {
        "id": nodes.ids,
        "lowest_pressure_before": was,
        "lowest_pressure_after": after.lowest_pressure,
        "pressure_change": after.lowest_pressure - was,
        "clock": [clocks[time] for time in day.lowest_time.tolist()],
        "has_demand": day.is_consumer,
        "under_minimum": after.under_minimum,
        "cut_off": day.cut_off,
    }
    units = {name: "m" for name in columns if "pressure" in name}
    points = np.where(known_positions(after.network)[:, None], nodes.xy, np.nan)
    order = np.argsort(after.lowest_pressure, kind="stable")
    return Table(columns, units, points=points).take(order[~nodes.fixed_head[order]])


def tank_table(before: Outcome, after: Outcome) -> Table:
    """Each tank's level at each step of the day."""
    rows = [
        (side, tank, time, outcome.day.clock(time), level)
        for side, outcome in (("before", before), ("after", after))
        for tank, levels in zip(outcome.day.tank_ids, outcome.day.tank_levels.T.tolist(), strict=True)
        for time, level in zip(outcome.day.times.tolist(), levels, strict=True)
    ]
    return Table.of(("side", "tank", "time", "clock", "level"), rows, time="s", level="m")


def pipe_table(before: Outcome, after: Outcome) -> Table:
    """Every pipe of the later network, in the file's order."""
    rows = rows_in(after.network.pipe_ids, before.network.pipe_ids)
    columns: dict[str, Sequence[object] | np.ndarray] = {"id": after.network.pipe_ids, "is_new": rows < 0}
    units: dict[str, str] = {}
    for name, unit, values in (
        ("influence", "m³/s", lambda side: side.influence),
        ("highest_velocity", "m/s", lambda side: side.day.highest_velocity),
        ("lost_volume", "m³", lambda side: side.risk.consequences.lost_volume),
    ):
        columns |= {f"{name}_before": _at(values(before), rows), f"{name}_after": values(after)}
        units |= {f"{name}_before": unit, f"{name}_after": unit}
    was, is_now = _at(before.analysis.pipes.insignificant, rows), after.analysis.pipes.insignificant
    columns["no_longer_insignificant"] = (was == 1) & ~is_now
    columns["newly_insignificant"] = (was == 0) & is_now
    return Table(columns, units)


def main_table(before: Outcome, after: Outcome) -> Table:
    """The mains that lead on either side, each by its most influential pipe."""
    labels = _leading_mains(before) | _leading_mains(after)
    ids = [name for name in labels if name in after.network.pipe_index]
    was, now = (_at(side.influence, rows_in(ids, side.network.pipe_ids)) for side in (before, after))
    change = np.where(np.abs(now - was) <= after.analysis.tie_tolerance * was, 0.0, now - was)
    columns = {"id": ids, "name": [labels[name] for name in ids]}
    influences = {"influence_before": was, "influence_after": now, "influence_change": change}
    table = Table(columns | influences, dict.fromkeys(influences, "m³/s"))
    return table.take(np.argsort(-np.fmax(was, now), kind="stable"))


def _leading_mains(outcome: Outcome) -> dict[str, str]:
    """The label of each leading main, by the ID of its most influential pipe."""
    mains, order = outcome.analysis.mains, np.argsort(-outcome.influence.astype(np.float32), kind="stable")
    order = order[outcome.influence[order] > 0]
    leaders = order[np.sort(np.unique(mains.first_of_pipe[order], return_index=True)[1])][:_LEADING_MAINS]
    labels = (*mains.labels, "")
    return {outcome.network.pipe_ids[pipe]: labels[mains.of_pipe[pipe]] for pipe in leaders.tolist()}


def plan_table(before: Outcome, after: Outcome) -> Table:
    """The pipes that enter the plan, and those that leave it."""
    was, now = (_planned(side) for side in (before, after))
    rows = [(name, "enters", cost) for name, cost in now.items() if name not in was]
    rows += [(name, "leaves", cost) for name, cost in was.items() if name not in now]
    return Table.of(("id", "move", "cost"), rows)


def _planned(outcome: Outcome) -> dict[str, float]:
    pipes = np.flatnonzero(outcome.plan.selected).tolist() if outcome.plan else []
    return {outcome.network.pipe_ids[pipe]: float(outcome.risk.assets.cost[pipe]) for pipe in pipes}


def option_table(outcomes: Sequence[Outcome]) -> Table:
    names = (
        *("changes", "length", "new_valves", "cost", "lowest_pressure", "junctions_under_minimum"),
        *("tanks_emptied", "customer_hours_per_year", "lost_volume_per_year", "single_feeds"),
        *("highest_influence", "insignificant_pipes", "is_estimate"),
    )
    rows = [(outcome.name, *(outcome.facts[name] for name in names)) for outcome in outcomes]
    return Table.of(("name", *names), rows, **_OPTION_UNITS)
