"""A programme year by year, beside doing nothing, and what the usual rules buy on the same terms."""

import math
from typing import Any

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats
from wdnvv_core.base.result import Table
from wdnvv_core.studies.renewal.programme.problem import pipe_ends
from wdnvv_core.studies.renewal.schemes import Schemes
from wdnvv_core.studies.renewal.works import Works, WorksOptimiser
from wdnvv_core.studies.risk.annual import annual_impact
from wdnvv_core.studies.risk.budget import Budget
from wdnvv_core.studies.risk.consequences import Consequences

_UNITS = {"length": "m", "lost_volume": "m³", "lost_volume_doing_nothing": "m³"}


def year_table(
    budget: Budget, consequences: Consequences, optimiser: WorksOptimiser, works: Works, schemes: Schemes
) -> Table:
    """A row for each year: its work, and what breaks do once that and all earlier work is in place."""
    assets, stage, rows = budget.assets, works.stage, list[dict[str, Any]]()
    valves = [stage.shortlist.splits[index].valves for index in works.splits] if stage.shortlist else []
    for year in range(1, budget.year_count + 1):
        pipes, scheme_count = works.pipe_year == year, int((schemes.year == year).sum())
        valve_count = sum(n for n, each in zip(valves, works.split_years, strict=True) if each == year)
        laid = [c for c, each in zip(stage.connections, works.connection_years, strict=True) if each == year]
        costs = [
            *assets.cost[pipes],
            scheme_count * (budget.setup_cost or 0.0),
            valve_count * (budget.valve_cost or 0.0),
            *(budget.cost_of_connection(connection.length) for connection in laid),
        ]
        row = {
            "year": year,
            "spent": _within(math.fsum(costs), budget.amount),
            "scheme_count": scheme_count,
            "pipe_count": int(pipes.sum()),
            "length": 1000 * float(assets.km[pipes].sum()),
            **({"new_valve_count": valve_count} if budget.valve_cost else {}),
            **({"connection_count": len(laid)} if budget.connection_cost else {}),
            "risk_removed": optimiser.removed_by(works, year),
        }
        renewed = works.selected & (works.pipe_year <= year)
        impact = annual_impact(assets, consequences, renewed, optimiser.harms_by(works, year))
        for name in ("breaks", *consequences.reported_harms):
            if name in impact.after:
                row[name] = impact.after[name] if assets.absolute else math.nan
                row[f"{name}_doing_nothing"] = impact.before[name] if assets.absolute else math.nan
        rows.append(row)
    columns = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    names = list(columns)
    main = "customer_hours" if "customer_hours" in columns else "lost_volume"
    brief = (*names[: names.index("breaks")], *("breaks", main, f"{main}_doing_nothing") * assets.absolute)
    return Table(columns, _UNITS, brief)


def _within(spent: float, budget: float) -> float:
    """The sum, without the rounding error by which it may pass the budget."""
    return budget if budget < spent <= budget * (1 + 1e-12) else spent


def by_rule_each_year(budget: Budget, priority: Floats) -> Bools:
    """The pipes from the top of a list. One pays a set-up unless it adjoins another of its year."""
    ends, cost, setup = (
        pipe_ends(budget.network).tolist(),
        budget.assets.cost.tolist(),
        budget.setup_cost or 0,
    )
    waiting = [*np.flatnonzero(budget.forced_in).tolist(), *budget.in_order(priority).tolist()]
    chosen = np.zeros(len(cost), dtype=bool)
    for _ in range(budget.year_count):
        left, joints, passed_over = budget.yearly_limit, set[int](), []
        for pipe in waiting:
            if cost[pipe] <= left and (price := cost[pipe] + setup * joints.isdisjoint(ends[pipe])) <= left:
                chosen[pipe], left = True, left - price
                joints.update(ends[pipe])
            else:
                passed_over.append(pipe)
        waiting = passed_over
    return chosen
