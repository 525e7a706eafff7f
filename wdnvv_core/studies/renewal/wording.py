"""The plan in words: its sentence, what it assumes, and what looks amiss."""

from collections.abc import Iterator, Mapping

from wdnvv_core.base.display import Units, percent
from wdnvv_core.base.notes import counted
from wdnvv_core.studies.new_valves.joint import Purchase
from wdnvv_core.studies.new_valves.placement import VALVE_ASSUMPTION, ValvePlacement
from wdnvv_core.studies.risk.budget import Budget
from wdnvv_core.studies.risk.result import RiskResult


def headline(
    plan: RiskResult,
    budget: Budget,
    purchase: Purchase,
    valves: int,
    by_rules: Mapping[str, float],
    units: Units,
) -> str:
    """The work, its cost, what it saves, and then its share of the risk beside the usual rules'."""
    assets, selected = budget.assets, purchase.selected
    if not selected.any() and not valves:
        if not purchase.benefit.any():
            return "No pipe carries any risk: none is expected to break, or no break would affect anyone."
        return f"A budget of {assets.cost_text(budget.amount)} buys no pipe that would lower the risk."
    unit = units.distance
    km = float(assets.km[selected].sum())
    length = f" ({1000 * km / unit.size:,.2f} {unit.name})"
    pipes = f"Renewing {counted(int(selected.sum()), 'pipe')}"
    spent = assets.cost_text(assets.cost[selected].sum() + valves * (budget.valve_cost or 0))
    if not assets.priced:
        text = f"{pipes} takes {assets.cost_text(round(km, 3))}{'' if unit.name == 'km' else length}"
    elif valves:
        work = f"{pipes}{length} and adding" if selected.any() else "Adding"
        text = f"{work} {counted(valves, 'valve')} costs {spent}"
    else:
        text = f"{pipes}{length} costs {spent}"
    saving = plan.annual.saving(units)
    text += f" and saves {saving}. It" if saving else " and"
    text += f" removes {percent(purchase.risk_removed)} of the risk"
    if saving and plan.risk.factors(budget.influence_weight)[1]:
        text += ", which also counts influence"
    shares = [
        (name.replace("_", " "), percent(share))
        for name, share in by_rules.items()
        if valves or name != "pipes_alone"
    ]
    if len(shares) > 2:
        return f"{text}; {' would remove '.join(shares[0])}, {' '.join(shares[1])} and {' '.join(shares[2])}."
    return text + (f"; {' and '.join(map(' would remove '.join, shares))}." if shares else ".")


def assumptions(
    plan: RiskResult, budget: Budget, placement: ValvePlacement | None, units: Units
) -> list[str]:
    risk, weight = plan.risk, budget.influence_weight
    shares = f"Risk is taken as {100 * (1 - weight):.3g}% {plan.harm_name} and {100 * weight:.3g}% influence."
    if risk.harm_per_year.any() != risk.disturbance.any():
        alone = "influence" if risk.disturbance.any() else plan.harm_name
        shares = f"Risk is {alone} alone, whatever the weight, since the other term is zero for every pipe."
    forced = {"in": budget.forced_in, "out": budget.forced_out}
    return [
        *budget.assets.assumptions(),
        *plan.break_assumptions(units),
        shares,
        "A new pipe does not break, and breaks come one at a time.",
        *_valve_assumptions(budget, placement),
        *(f"Forced {way}: {plan.pipe_names(pipes)}." for way, pipes in forced.items() if pipes.any()),
        *plan.not_converged(),
    ]


def _valve_assumptions(budget: Budget, placement: ValvePlacement | None) -> Iterator[str]:
    if budget.valve_cost is not None:
        price = f"Every new valve costs {budget.assets.cost_text(budget.valve_cost)}, whatever its size."
        if placement is None:
            yield f"{price} They are placed once all shutdowns have been run."
        else:
            yield (
                f"{price} {VALVE_ASSUMPTION}"
                if placement.splits
                else f"{price} At that price none beats renewal."
            )


def budget_warnings(plan: RiskResult, budget: Budget, placement: ValvePlacement | None) -> Iterator[str]:
    assets, valves = budget.assets, len(placement.places) if placement else 0
    amount = assets.cost_text(budget.amount)
    worthwhile = (plan.risk.benefit(budget.influence_weight) > 0) & ~budget.forced_out
    if not assets.priced and budget.amount > 2 * assets.km.sum():  # it was probably meant as money
        yield (
            f"No costs are given, so the budget is {amount} of pipe, "
            f"and the network has only {assets.cost_text(assets.km.sum())}."
        )
    if budget.amount and worthwhile.any() and not plan.selected.any() and not valves:
        cheapest = assets.cost_text(assets.cost[worthwhile].min())
        yield f"The budget of {amount} buys no pipe: the cheapest that would lower the risk costs {cheapest}."
    if placement and valves >= (limit := placement.shortlist.max_valves):
        yield f"Only about the {limit:,} best new valves are weighed, and all are bought, so more may pay."
