"""The plan's list of pipes, term by term, its schemes, and how the register was understood."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.result import Table
from wdnvv_core.reading.records.register import Register
from wdnvv_core.studies.new_valves.placement import ValvePlacement
from wdnvv_core.studies.renewal.schemes import Schemes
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
) -> Table:
    risk = plan.risk
    network, assets, register = budget.network, budget.assets, budget.assets.register
    pipes, scale = slice(network.pipe_count), 1.0 if assets.absolute else np.nan
    volume_term, influence_term = (
        risk.breaks_per_year * term for term in risk.per_break(budget.influence_weight)
    )
    if placement:
        volume_term = np.maximum(benefit - influence_term, 0)
    unknown = np.full(network.pipe_count, np.nan)
    installed = register.installed if register else unknown
    reasons = {
        "forced in": budget.forced_in,
        "forced out": budget.forced_out,
        "among the best for the budget": selections["selected"],
        "removes no risk": benefit == 0,
        "costs more than the budget": assets.cost > budget.amount,
    }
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
    recorded = ("breaks_per_year", "lost_volume") * assets.absolute
    brief = (
        "id",
        "selected",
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


def scheme_table(plan: RiskResult, schemes: Schemes) -> Table:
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
    return schemes.table(texts, amounts)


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
