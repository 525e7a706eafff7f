"""The plan's list of pipes, term by term, its schemes, and how the register was understood."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.result import Table
from wdnvv_core.reading.records.register import Register
from wdnvv_core.studies.new_valves.placement import ValvePlacement
from wdnvv_core.studies.renewal.programme.problem import pipe_ends
from wdnvv_core.studies.renewal.schemes import Schemes
from wdnvv_core.studies.renewal.stages import Stage
from wdnvv_core.studies.risk.budget import Budget
from wdnvv_core.studies.risk.knapsack import by_benefit_per_cost
from wdnvv_core.studies.risk.result import RiskResult

_UNITS = {
    "length": "m",
    "diameter": "m",
    "break_rate": "1/km/year",
    "lost_volume": "m³",
    "lost_volume_per_year": "m³",
    "lost_volume_with_valves": "m³",
    "lost_volume_with_connections": "m³",
    "assumed_lost_volume": "m³",
    "influence": "m³/s",
    "disturbance": "m³/s/year",
}


def pipe_table(
    plan: RiskResult,
    budget: Budget,
    benefit: Floats,
    selections: Mapping[str, Bools],
    classes: Mapping[str, Ints],
    schemes: Schemes,
    placement: ValvePlacement | None,
    has_connections: bool,
) -> Table:
    risk = plan.risk
    network, assets, register = budget.network, budget.assets, budget.assets.register
    pipes, scale = slice(network.pipe_count), 1.0 if assets.absolute else np.nan
    volume_term, influence_term = (
        risk.breaks_per_year * term for term in risk.per_break(budget.influence_weight)
    )
    if placement or has_connections:
        volume_term = np.maximum(benefit - influence_term, 0)
    unknown = np.full(network.pipe_count, np.nan)
    installed = register.installed if register else unknown
    reasons = {
        "forced in": budget.forced_in,
        "forced out": budget.forced_out,
        "closes a gap in a scheme": selections["selected"] & (benefit == 0) & budget.needs_scheduling,
        "among the best for the budget": selections["selected"],
        "removes no risk": benefit == 0,
        "costs more than the budget": assets.cost + (budget.setup_cost or 0.0) > budget.amount,
    }
    if budget.year_count > 1:
        beside = np.isin(ends := pipe_ends(network), ends[selections["selected"]]).any(axis=1)
        reasons["others remove more for the money in the year of the scheme beside it"] = beside
    columns: dict[str, Any] = {
        "id": network.pipe_ids,
        **selections,
        "benefit": benefit,
        "cost": assets.cost,
        "reason": np.select(list(reasons.values()), list(reasons), "others remove more for the money"),
        "value_rank": 1 + np.argsort(by_benefit_per_cost(benefit, assets.cost)),
        "length": network.links.length[pipes],
        "diameter": network.links.diameter[pipes],
        "material": register.material if register else [""] * network.pipe_count,
        "installed": [None if np.isnan(year) else int(year) for year in installed.tolist()],
        "breaks_recorded": assets.rates.recorded,
        "break_rate": assets.rates.rate * scale,
        "rate_source": assets.rates.source_names,
        "breaks_per_year": risk.breaks_per_year * scale,
        "segment": risk.consequences.segment,
        "lost_volume": risk.consequences.lost_volume,
        "lost_volume_per_year": risk.lost_volume_per_year * scale,
        "influence": risk.consequences.influence,
        "disturbance": risk.disturbance * scale,
        "volume_term": volume_term,
        "influence_term": influence_term,
        **classes,
        "cost_estimated": assets.cost_estimated,
        "converged": risk.consequences.converged,
        "scheme": [number or None for number in schemes.of_pipe.tolist()],
        **plan.harm_columns(with_valves=bool(placement)),
        **(placement.pipe_columns(budget.valve_cost or 0.0) if placement else {}),
    }
    if budget.is_programme:
        columns["year"] = [year or None for year in schemes.pipe_year.tolist()]
    for name in plan.consequences.reported_harms if has_connections else ():
        columns[f"{name}_with_connections"] = plan.harms_after[name]
    recorded = ("breaks_per_year", "lost_volume") * assets.absolute
    brief = (
        "id",
        "selected",
        *["year"] * budget.is_programme,
        "always_selected",
        *["material"] * bool(register and any(register.material)),
        "segment",
        "cost",
        "benefit",
        "volume_term",
        "influence_term",
        *recorded,
        *(head for head in (register.own.shown if register else ()) if head not in columns),
    )
    units = {name: unit for name, unit in _UNITS.items() if name in columns}
    return Table(register.own.beside(columns) if register else columns, units, brief)


def scheme_table(plan: RiskResult, budget: Budget, schemes: Schemes) -> Table:
    assets, register = plan.assets, plan.assets.register
    breaks = assets.breaks_per_year * (1.0 if assets.absolute else np.nan)
    amounts = {"cost": assets.cost, "breaks_avoided_per_year": breaks}
    for name in plan.consequences.reported_harms:
        amounts[f"{name}_avoided_per_year"] = breaks * plan.harms_after[name]
    texts = (
        {"streets": register.street, "assets": asset_numbers(register), "materials": register.material}
        if register
        else {}
    )
    table = schemes.table(texts, amounts)
    if not budget.is_programme:
        return table
    setup = np.full(table.length, budget.setup_cost or 0.0)
    columns = {"id": table.columns["id"], "year": schemes.year, **table.columns}
    columns |= {"cost": schemes.total(assets.cost) + setup, "setup_cost": setup}
    return Table(columns, table.units, ("id", "year", *table.brief[1:]))


def connection_table(
    plan: RiskResult, budget: Budget, stages: Sequence[Stage], years: Sequence[int]
) -> Table:
    """The last stage's connections, each with what it saves after those before it."""
    connections, breaks, network = stages[-1].connections, plan.assets.breaks_per_year, budget.network

    def saved(name: str) -> Floats:
        return -np.diff([breaks @ stage.harms[name] for stage in stages])

    ends = np.array([(each.start, each.end) for each in connections], dtype=np.int64).reshape(-1, 2)
    columns: dict[str, Any] = {
        "id": [each.id for each in connections],
        **({"year": list(years)} if budget.is_programme else {}),
        "from_node": [network.nodes.ids[node] for node in ends[:, 0]],
        "to_node": [network.nodes.ids[node] for node in ends[:, 1]],
        "length": np.array([each.length for each in connections]),
        "diameter": np.array([each.diameter for each in connections]),
        "cost": np.array([budget.cost_of_connection(each.length) for each in connections]),
        "benefit": saved("harm") * plan.risk.factors(budget.influence_weight)[0],
    }
    brief = tuple(columns)
    for name in plan.consequences.reported_harms:
        columns[f"{name}_avoided_per_year"] = saved(name) * (1.0 if plan.assets.absolute else np.nan)
    columns["change"] = [each.change for each in connections]
    units = {"length": "m", "diameter": "m", "lost_volume_avoided_per_year": "m³"}
    return Table(columns, units, brief, network.nodes.xy[ends])


def asset_numbers(register: Register) -> list[str]:
    """Each pipe's asset number; empty where that is only the pipe's own ID."""
    numbers = [*register.inventory.ids, ""]
    pairs = zip(register.asset.tolist(), register.pipe_ids, strict=True)
    return ["" if numbers[asset] == pipe else numbers[asset] for asset, pipe in pairs]


def register_tables(register: Register | None) -> dict[str, Table]:
    if register is None:
        return {}
    columns = [(c.letter, c.head, c.example, c.used_as, c.unit) for c in register.columns]
    findings = [
        *((name, "unmatched", where) for name, where in register.unmatched),
        *((name, "duplicate", where) for name, where in register.duplicates),
        *((name, "left out", None) for name in register.left_out),
    ]
    return {
        "register_columns": Table.of(("column", "head", "example", "used_as", "taken_as"), columns),
        "register_findings": Table.of(("id", "finding", "where"), findings),
    }
