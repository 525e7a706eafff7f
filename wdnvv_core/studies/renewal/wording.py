"""The plan in words: its sentence, what it assumes, and what looks amiss."""

from collections.abc import Iterator, Mapping

from wdnvv_core.base.display import Units, percent
from wdnvv_core.base.notes import counted
from wdnvv_core.studies.new_valves.placement import VALVE_ASSUMPTION, ValvePlacement
from wdnvv_core.studies.renewal.works import Works
from wdnvv_core.studies.risk.budget import Budget
from wdnvv_core.studies.risk.result import RiskResult
from wdnvv_core.studies.shutdowns.conditions import with_and


def headline(
    plan: RiskResult,
    budget: Budget,
    purchase: Works,
    counts: Mapping[str, int],
    spent: float,
    by_rules: Mapping[str, float],
    units: Units,
) -> str:
    """The work, its cost, what it saves, and then its share of the risk beside the usual rules'.

    `counts` has the numbers of each "scheme", "valve" and "connection".
    """
    added = with_and([counted(counts[noun], noun) for noun in ("valve", "connection") if counts[noun]])
    assets, selected = budget.assets, purchase.selected
    if not selected.any() and not added:
        if not purchase.benefit.any():
            return "No pipe carries any risk: none is expected to break, or no break would affect anyone."
        return f"A budget of {assets.cost_text(budget.amount)} buys no pipe that would lower the risk."
    unit = units.distance
    km = float(assets.km[selected].sum())
    length = f" ({1000 * km / unit.size:,.2f} {unit.name})"
    pipes = f"Renewing {counted(int(selected.sum()), 'pipe')}"
    schemes = f" in {counted(counts['scheme'], 'scheme')}" if budget.is_programme else ""
    if not assets.priced and not budget.setup_cost:
        text = f"{pipes}{schemes} takes {assets.cost_text(round(km, 3))}{'' if unit.name == 'km' else length}"
    elif added:
        work = f"{pipes}{length}{schemes} and adding" if selected.any() else "Adding"
        text = f"{work} {added} costs {assets.cost_text(spent)}"
    else:
        text = f"{pipes}{length}{schemes} costs {assets.cost_text(spent)}"
    text += f" over {budget.years} years" if budget.year_count > 1 else ""
    saving, share = plan.annual.saving(units), percent(purchase.risk_removed)
    counts_influence = bool(plan.risk.factors(budget.influence_weight)[1])
    saves = " and then saves" if budget.year_count > 1 else " and saves"
    if saving.endswith(f" ({share})") and not counts_influence:
        text += f"{saves} {saving.removesuffix(f' ({share})')}, which removes {share} of the risk"
    elif saving.startswith(f"{share} of") and not counts_influence:
        text += f" and removes {share} of the risk, which is{saving.removeprefix(f'{share} of')}"
    elif saving:
        text += f"{saves} {saving}. It removes {share} of the risk"
        text += ", which also counts influence" * counts_influence
    else:
        text += f" and removes {share} of the risk"
    shares = [
        (name.replace("_", " "), percent(share))
        for name, share in by_rules.items()
        if added or name != "pipes_alone"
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
        *_programme_assumptions(budget),
        *(f"Forced {way}: {plan.pipe_names(pipes)}." for way, pipes in forced.items() if pipes.any()),
        *plan.not_converged(),
    ]


def _programme_assumptions(budget: Budget) -> Iterator[str]:
    cost_text = budget.assets.cost_text
    if budget.connection_cost:
        valves = "plus its two valves" if budget.valve_cost else "with its two valves"
        yield (
            f"A connection costs {cost_text(budget.connection_cost)} a metre, whatever its size, {valves}. "
            "It is a straight line that knows no streets, rivers or land. Influence is taken as it is today."
        )
    if budget.setup_cost:
        yield (
            f"Each scheme{' and each connection' * bool(budget.connection_cost)} costs "
            f"{cost_text(budget.setup_cost)} to set up.{' A valve has no set-up.' * bool(budget.valve_cost)}"
        )
    if budget.year_count > 1:
        yield (
            f"The budget is {cost_text(budget.amount)} in each of {budget.years} years, and what a year "
            "leaves is not carried over. Adjoining pipes are renewed in one year, unless they cost more."
        )
        yield "Work counts from the start of its year. Pipes do not age, so doing nothing stays as today."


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


def budget_warnings(
    plan: RiskResult, budget: Budget, placement: ValvePlacement | None, has_connections: bool
) -> Iterator[str]:
    assets, valves = budget.assets, len(placement.places) if placement else 0
    amount = assets.cost_text(budget.amount)
    worthwhile = (plan.risk.benefit(budget.influence_weight) > 0) & ~budget.forced_out
    if not assets.priced and budget.amount > 2 * assets.km.sum():  # it was probably meant as money
        yield (
            f"No costs are given, so the budget is {amount} of pipe, "
            f"and the network has only {assets.cost_text(assets.km.sum())}."
        )
    if budget.amount and worthwhile.any() and not plan.selected.any() and not valves and not has_connections:
        cheapest = assets.cost_text(assets.cost[worthwhile].min() + (budget.setup_cost or 0.0))
        cheapest += " with its set-up" * bool(budget.setup_cost)
        yield f"The budget of {amount} buys no pipe: the cheapest that would lower the risk costs {cheapest}."
    if placement and valves >= placement.shortlist.max_valves:
        yield "Only the best new valves are weighed, and about all of those are bought, so more may pay."
