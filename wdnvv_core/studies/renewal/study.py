"""The whole plan in one call, and its declaration."""

from collections.abc import Callable, Iterable
from dataclasses import replace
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
from wdnvv_core.studies.connections.options import CONNECTION_COST, MAX_LENGTH, MAX_LENGTH_M, STRUCK_OUT
from wdnvv_core.studies.forecast.options import rates_stage, stage_values
from wdnvv_core.studies.new_valves.candidates import find_shortlist, valves_to_weigh
from wdnvv_core.studies.renewal.result import Plan
from wdnvv_core.studies.renewal.stages import ConnectionTerms, find_stages
from wdnvv_core.studies.risk.assets import assess_pipes
from wdnvv_core.studies.risk.budget import INFLUENCE_WEIGHT, make_budget
from wdnvv_core.studies.risk.consequences import REPAIR_HOURS, find_consequences
from wdnvv_core.studies.risk.options import BUDGET_OPTIONS, CONSEQUENCE_OPTIONS, RISK_OPTIONS
from wdnvv_core.studies.shutdowns.assumptions import CustomerChoice
from wdnvv_core.studies.study import Option, Study

_CONNECTION_COST = replace(
    CONNECTION_COST, help=f"{CONNECTION_COST.help} The budget then buys new connections too."
)
SPENDING_OPTIONS = (*BUDGET_OPTIONS[:2], _CONNECTION_COST, *BUDGET_OPTIONS[2:])
"""Those of `make_budget`."""


@checked
def plan(
    analysis: SolvedNetwork,
    *,
    budget: float,
    valve_cost: float | None = None,
    connection_cost: float | None = None,
    max_length: float = MAX_LENGTH_M,
    struck_out: str | None = None,
    setup_cost: float | None = None,
    years: int | None = None,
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
    """Choose the renewals, and the new valves and connections that have a price, which remove most risk.

    Args:
        analysis: What `analyze` returned.
        budget: In the register's money, or in km of pipe if it gives no costs.
        valve_cost: The cost of one new valve, in the register's money. None buys no valves.
        connection_cost: The cost of a metre of new connection, in the register's money. None buys none.
        max_length: The longest connection, in m.
        struck_out: Connections that cannot be built, each by its two junctions: "J3/J7,J4/J9".
        setup_cost: What each scheme, a connected run of work in one year, costs to set up.
        years: The length of a programme, from 1 to 25. The budget is then for each year.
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
        A set-up cost or a number of years adds "years", and a connection's cost "connections".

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
    budget = make_budget(network, assets, **stage_values(SPENDING_OPTIONS, values))
    budget.check()
    size = valves_to_weigh(budget, values.get("valves", "ends"))
    consequences = find_consequences(
        analysis,
        **stage_values(CONSEQUENCE_OPTIONS, values),
        progress=progress,
        so_far=so_far and (lambda draft: so_far(Plan(budget, draft))),
    )
    breaks, scheduler = assets.breaks_per_year, values.get("scheduler")
    shortlist = find_shortlist(consequences, breaks, size, scheduler, progress) if size else None
    terms = ConnectionTerms.of(budget, values.get("max_length"), values.get("struck_out"))
    stages = find_stages(consequences, breaks, shortlist, terms, scheduler, progress) if terms else None
    (result := Plan(budget, consequences, shortlist, stages)).check()
    return result


STUDY = Study(
    "plan",
    "Renewal plan",
    "What should we renew first?",
    "The budget goes where it removes the most risk: breaks a year times what each break does.",
    run_plan,
    "state",
    (
        *SPENDING_OPTIONS,
        MAX_LENGTH,
        STRUCK_OUT,
        Option("cell", int, "", label="Cell of the matrix", limits=(11, 55)),
        *RISK_OPTIONS,
    ),
    reported_with="budget",
)
