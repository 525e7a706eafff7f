"""The best places for a number of new valves in one call, and its declaration."""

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
from wdnvv_core.studies.new_valves.candidates import (
    MAX_NEW_VALVES,
    check_real_valves,
    find_shortlist,
    shortlist_size,
    valve_count,
)
from wdnvv_core.studies.new_valves.result import NewValves
from wdnvv_core.studies.risk.assets import assess_pipes
from wdnvv_core.studies.risk.consequences import REPAIR_HOURS, find_consequences
from wdnvv_core.studies.risk.options import CONSEQUENCE_OPTIONS, RISK_OPTIONS
from wdnvv_core.studies.shutdowns.assumptions import CustomerChoice
from wdnvv_core.studies.study import Option, Study


@checked
def new_valves(
    analysis: SolvedNetwork,
    *,
    count: int,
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
) -> NewValves:
    """Choose the places where new isolation valves remove the most risk.

    Args:
        analysis: What `analyze` returned.
        count: How many valves to place. Fewer are placed if more would remove nothing.
        register: The path of a table of the pipes' materials, years, costs, and break rates or counts.
        breaks: The path of a log with a row for each break.
        rates: "fitted" or "pooled". By default they are fitted with a log, and pooled without.
        valves: Today's isolation valves: the path of a valve file, or "model" (its TCVs). It must be given.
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
        The tables "new_valves" (the best first, with the share of the risk that each removes), "valves" (old
        and new, as a valve file) and "pipes".

    Example:
        >>> new_valves(analysis, count=1, valves="valves.csv").to_pandas()["link"].tolist()
        ['P9']
    """
    return run_new_valves(**locals())


def run_new_valves(
    analysis: SolvedNetwork, *, count: int | None = None, progress: Progress = silent, **values: Any
) -> NewValves:
    """The study's entry, with its values by option name."""
    count = valve_count(count)
    check_real_valves(values.get("valves", "ends"))
    assets = assess_pipes(analysis.network, rates_stage(analysis.network, values))
    consequences = find_consequences(analysis, **stage_values(CONSEQUENCE_OPTIONS, values), progress=progress)
    size, scheduler = shortlist_size(count), values.get("scheduler")
    shortlist = find_shortlist(consequences, assets.breaks_per_year, size, scheduler, progress)
    return NewValves(assets, consequences, shortlist, count)


STUDY = Study(
    "new-valves",
    "New valves",
    "Where would new valves do most?",
    "Each splits a segment, so that a break shuts in less. The risk is from real shutdowns of the "
    "new segments.",
    run_new_valves,
    "state",
    (
        Option(
            "count",
            int,
            "How many valves to place.",
            label="New valves",
            limits=(0, MAX_NEW_VALVES),
            metavar="N",
            required=True,
            link_key="valve_count",
        ),
        *RISK_OPTIONS,
    ),
)
