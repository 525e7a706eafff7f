"""The whole plan in one call, and its declaration."""

from collections.abc import Callable, Iterable
from typing import Any

from wdnvv_core.base.progress import Progress, silent
from wdnvv_core.influence.solved import SolvedNetwork
from wdnvv_core.network.customers import CRITICAL_WEIGHT
from wdnvv_core.outages.exposure import DRY_PRESSURE
from wdnvv_core.outages.supply_state import MIN_PRESSURE
from wdnvv_core.reading.records.breaks import LogChoice
from wdnvv_core.reading.records.choices import Choices
from wdnvv_core.reading.records.register import RegisterChoice
from wdnvv_core.reading.records.valves import ValveChoice
from wdnvv_core.studies.arguments import checked
from wdnvv_core.studies.forecast.options import rates_stage, stage_values
from wdnvv_core.studies.new_valves.candidates import find_shortlist, valves_to_weigh
from wdnvv_core.studies.renewal.result import Plan
from wdnvv_core.studies.risk.assets import assess_pipes
from wdnvv_core.studies.risk.budget import INFLUENCE_WEIGHT, make_budget
from wdnvv_core.studies.risk.consequences import REPAIR_HOURS, find_consequences
from wdnvv_core.studies.risk.options import BUDGET_OPTIONS, CONSEQUENCE_OPTIONS, RISK_OPTIONS
from wdnvv_core.studies.shutdowns.assumptions import CustomerChoice
from wdnvv_core.studies.study import Option, Study


@checked
def plan(
    analysis: SolvedNetwork,
    *,
    budget: float,
    valve_cost: float | None = None,
    influence_weight: float = INFLUENCE_WEIGHT,
    force_in: str | Iterable[str] = (),
    force_out: str | Iterable[str] = (),
    register: RegisterChoice | None = None,
    breaks: LogChoice | None = None,
    rates: str | None = None,
    valves: ValveChoice = "ends",
    customers: CustomerChoice = None,
    min_pressure: float = MIN_PRESSURE,
    dry_pressure: float = DRY_PRESSURE,
    critical_weight: float = CRITICAL_WEIGHT,
    repair_hours: float = REPAIR_HOURS,
    starts: int = 1,
    exact: bool = False,
    instant: bool = False,
    log_years: str | None = None,
    columns: Choices | None = None,
    break_columns: Choices | None = None,
    valve_columns: Choices | None = None,
    customer_columns: Choices | None = None,
    reach: float | None = None,
    epsg: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Plan:
    """Choose the renewals, and the new valves if they have a price, that remove most risk for a budget.

    Args:
        analysis: What `analyze` returned.
        budget: In the register's money, or in km of pipe if it gives no costs.
        valve_cost: The cost of one new valve, in the register's money. None buys no valves.
        influence_weight: The share of risk that is influence, from 0 to 1. The rest is the harm of shutdowns.
        force_in: The IDs of pipes to renew in any case.
        force_out: The IDs of pipes to leave in any case.
        register: The path of a table of the pipes' materials, years, costs, and break rates or counts.
        breaks: The path of a log with a row for each break.
        rates: "fitted" or "pooled". By default they are fitted with a log, and pooled without.
        valves: The isolation valves: "ends" (of every link, the best case), "n-1" (a guess), "model" (its
            TCVs), or the path of a valve file.
        customers: The path of a file of customers, or their number. Harm is then in customer-hours.
        min_pressure: In m. A junction gets all its demand from this pressure up, and none at zero.
        dry_pressure: In m. At or under it, a customer has no water.
        critical_weight: How many customers a critical one counts for.
        repair_hours: How long a break keeps its segment shut, in h.
        starts: Over how many start hours the harm is averaged, spread evenly over a day.
        exact: Run every shutdown in full. Otherwise those of a large network are screened first.
        instant: Take the first instant's shortfall to last the whole repair.
        log_years: The years that the log covers, such as "1997-2017". By default they follow from its rows.
        columns: Overrides how the register is understood: {"cost": "Estimate", "breaks": None}.
        break_columns: The same for the log.
        valve_columns: The same for the valve file.
        customer_columns: The same for the customers' file.
        reach: How many metres a valve's point may be from its pipe.
        epsg: The model's coordinate system, such as 27700, to which GIS records are reprojected.
        scheduler: The address of a Dask scheduler, to use in place of this machine's cores.
        progress: Called with the name of a stage and the fraction done. Raise from it to cancel.

    Returns:
        The tables "pipes" (the chosen first, with each one's share of the risk), "schemes", "curve" and
        "matrix". A valve's cost adds "new_valves" and "valves", and a log "backtest" and "held_out".

    Example:
        >>> plan(analysis, budget=0.5).to_pandas().query("selected")["id"].tolist()
        ['P1']
    """
    return run_plan(**locals())


def run_plan(
    analysis: SolvedNetwork,
    *,
    progress: Progress = silent,
    so_far: Callable[[Plan], None] | None = None,
    **values: Any,
) -> Plan:
    """The study's entry, with its values by option name. `so_far` gets the provisional plans."""
    network = analysis.network
    assets = assess_pipes(network, rates_stage(network, values))
    budget = make_budget(network, assets, **stage_values(BUDGET_OPTIONS, values))
    budget.check()
    size = valves_to_weigh(budget, values.get("valves", "ends"))
    consequences = find_consequences(
        analysis,
        **stage_values(CONSEQUENCE_OPTIONS, values),
        progress=progress,
        so_far=so_far and (lambda draft: so_far(Plan(budget, draft))),
    )
    if not size:
        return Plan(budget, consequences)
    shortlist = find_shortlist(consequences, assets.breaks_per_year, size, values.get("scheduler"), progress)
    return Plan(budget, consequences, shortlist)


STUDY = Study(
    "plan",
    "Renewal plan",
    "What should we renew first?",
    "The budget goes where it removes the most risk: breaks a year times what each break does.",
    run_plan,
    "state",
    (*BUDGET_OPTIONS, Option("cell", int, "", label="Cell of the matrix", limits=(11, 55)), *RISK_OPTIONS),
    reported_with="budget",
)
