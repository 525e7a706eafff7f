"""One shutdown: the valves to close, and what it does to customers and to the flows."""

import datetime
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.progress import Progress, silent
from wdnvv_core.influence.solved import SolvedNetwork
from wdnvv_core.network.customers import CRITICAL_WEIGHT
from wdnvv_core.outages.exposure import DRY_PRESSURE
from wdnvv_core.outages.runs import Report, open_outages
from wdnvv_core.outages.supply_state import MIN_PRESSURE
from wdnvv_core.reading.records.hydrants import HydrantChoice, load_hydrants
from wdnvv_core.reading.records.valves import ValveChoice
from wdnvv_core.studies.arguments import checked
from wdnvv_core.studies.fire_flow.flows import RESIDUAL_M
from wdnvv_core.studies.fire_flow.options import REQUIRED, RESIDUAL
from wdnvv_core.studies.record_options import HYDRANT_OPTIONS
from wdnvv_core.studies.shutdowns.assumptions import (
    ASSUMPTION_OPTIONS,
    DURATION,
    FAILED_VALVES,
    Assumptions,
    CustomerChoice,
    need_duration,
)
from wdnvv_core.studies.shutdowns.best_start import try_starts
from wdnvv_core.studies.shutdowns.conditions import prepare_conditions
from wdnvv_core.studies.shutdowns.hydrants import NO_HYDRANTS, affected_hydrants
from wdnvv_core.studies.shutdowns.isolation import Isolation
from wdnvv_core.studies.shutdowns.job import MAX_DESCRIPTION_LENGTH, JobDetails, find_work, segments_for
from wdnvv_core.studies.shutdowns.losses import run_baseline, run_isolated
from wdnvv_core.studies.shutdowns.restoration import Restoration, find_restorations
from wdnvv_core.studies.shutdowns.result import Shutdown
from wdnvv_core.studies.shutdowns.sediment import find_sediment
from wdnvv_core.studies.study import SCHEDULER, Option, Study


@checked
def shutdown(
    analysis: SolvedNetwork,
    link: str | Iterable[str],
    *,
    valves: ValveChoice = "ends",
    valve_columns: Mapping[str, str | None] | None = None,
    reach: float | None = None,
    failed_valves: str | Iterable[str] = (),
    open: str | Iterable[str] = (),
    min_pressure: float = MIN_PRESSURE,
    duration: str | float | None = None,
    customers: CustomerChoice = None,
    customer_columns: Mapping[str, str | None] | None = None,
    dry_pressure: float = DRY_PRESSURE,
    critical_weight: float = CRITICAL_WEIGHT,
    hydrants: HydrantChoice = None,
    hydrant_columns: Mapping[str, str | None] | None = None,
    required: float | None = None,
    residual: float = RESIDUAL_M,
    epsg: int | None = None,
    best_start: bool = False,
    date: str | datetime.date | None = None,
    description: str | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Shutdown:
    """Isolate one or more links from the analysis's time: which valves to close, and who loses water.

    Args:
        analysis: What `analyze` returned.
        link: The ID of the pipe, pump or valve to take out of service, or a list of several. An isolation
            valve's own ID shuts both its sides, as for its replacement.
        valves: The isolation valves: "ends" (of every link, the best case), "n-1" (a guess), "model" (its
            TCVs), or the path of a valve file.
        valve_columns: How to read that file, such as {"id": "Asset", "TYPE:HV": "left out"}.
        reach: In m, how far a valve's point may be from its pipe.
        failed_valves: The IDs of valves that will not shut.
        open: The IDs of pipes or TCVs that the model keeps closed, to open for as long as it lasts.
        min_pressure: In m. A junction gets all its demand from this pressure up, and none at zero.
        duration: "HH:MM" or seconds, to run on with patterns, controls and tanks. None solves one instant.
        customers: The path of a customer file, or their number, which is shared out by mean demand.
        customer_columns: How to read that file, such as {"id": "Account"}.
        dry_pressure: In m. At or under this pressure there is no water.
        critical_weight: How many customers a critical one counts for, in choosing an hour or a valve to open.
        hydrants: The path of a hydrant file, to name the hydrants that are out and those that fall short.
        hydrant_columns: How to read that file, such as {"required": "NFF", "flows": "gpm"}.
        required: In m³/s. The fire flow of each hydrant that has none of its own.
        residual: In m. The pressure that a fire flow must leave.
        epsg: The model's coordinate system, such as 27700, to which GIS points are reprojected.
        best_start: With a duration, also try each hour of the day as the start.
        date: The day of the work, such as "2027-03-12", for the job pack. It changes no figure.
        description: What the work is, in up to 500 characters, for the job pack.
        scheduler: The address of a Dask scheduler, for those tries.
        progress: Called with the name of a stage and the fraction done. Raise from it to cancel.

    Returns:
        The tables "junctions", "pipes", "valves_to_close", "restorations", "sediment" and "customers", with
        `cut_off_demand` and `shortfall` in m³/s, `first_shortfall` in s, `lost_volume` in m³,
        `customers_without_water`, `critical_without_water`, `customer_hours` and `converged`. With hydrants
        it has the table "hydrants", and `hydrants_out` and `hydrants_short` as lists of IDs.

    Example:
        >>> round(shutdown(analysis, "P9", duration="02:00").lost_volume, 1)
        10.8
        >>> shutdown(analysis, "P9", duration="02:00", customers=1500).customers_without_water
        100
    """
    need_duration(values := dict(locals()))
    return run_shutdown(**values)


@checked
def run_shutdown(
    analysis: SolvedNetwork,
    link: str | Iterable[str],
    more_links: str | Iterable[str] = (),
    *,
    open: str | Iterable[str] | None = (),
    duration: str | float | None = None,
    best_start: bool = False,
    date: str | datetime.date | None = None,
    description: str | None = None,
    appendix: bool = False,
    hydrants: HydrantChoice = None,
    hydrant_columns: Mapping[str, str | None] | None = None,
    required: float | None = None,
    residual: float = RESIDUAL_M,
    fire_notice: bool = False,
    scheduler: str | None = None,
    progress: Progress = silent,
    **assumptions: Any,
) -> Shutdown:
    """The study's one entry. Without a duration there is no best hour to find."""
    details, moment = JobDetails.parse(date, description), analysis.point
    conditions = prepare_conditions(analysis, Assumptions(**assumptions), duration)
    segmentation, customers, limits = conditions.segmentation, conditions.customers, conditions.limits
    placed = load_hydrants(analysis.network, hydrants, hydrant_columns, assumptions.get("epsg"))
    if fire_notice and not placed:
        raise SettingsError(NO_HYDRANTS)
    work = find_work(analysis.network, segmentation.valves, [*_as_list(link), *_as_list(more_links)])
    segmentation = segments_for(work, segmentation, segmentation.failed)
    conditions = replace(conditions, segmentation=segmentation)
    isolation = Isolation(segmentation, work).with_opened(() if open is None else open)

    def stage(name: str) -> Report:
        return lambda done: progress(name, done)

    progress("Running the model", 0.0)
    seconds = conditions.duration or 0
    normal = run_baseline(segmentation, customers, limits, seconds, moment, stage("Running the model"))
    baseline = normal.history
    if baseline.failure:  # the first instant is all that can be known
        conditions = replace(conditions, duration=None)
        normal = run_baseline(segmentation, customers, limits, 0, moment)
    with open_outages(analysis.network, limits.min_pressure, normal.duration) as outages:
        losses = run_isolated(outages, isolation, normal, stage("Shutting the segment"))
        unopened = run_isolated(outages, replace(isolation, opened=()), normal) if isolation.opened else None
        restorations = find_restorations(outages, losses, stage("Trying the closed valves"))
    affected = affected_hydrants(analysis, losses, placed, required, residual, progress) if placed else None
    tries_starts = best_start and conditions.duration
    return Shutdown(
        conditions=conditions,
        losses=losses,
        baseline=baseline,
        boundary=isolation.boundary(normal.history.sources),
        numbers=isolation.map_numbers(conditions.failures, normal.history.sources),
        restored=Restoration(losses, unopened) if unopened else None,
        restorations=restorations,
        sediment=find_sediment(losses, stage("Running a normal day")),
        starts=try_starts(conditions, isolation, scheduler, progress) if tries_starts else None,
        details=details,
        appendix=appendix,
        hydrants=affected,
        fire_notice=fire_notice,
    )


def _as_list(ids: Any) -> list[Any]:
    return list(ids) if isinstance(ids, Iterable) and not isinstance(ids, str | bytes) else [ids]


STUDY = Study(
    "shutdown",
    "One shutdown",
    "Which valves isolate this link, and who loses water?",
    "Its segment is shut in EPANET, with demand that falls with pressure.",
    run_shutdown,
    "state",
    (
        Option(
            "link",
            str,
            "The ID of the pipe, pump or valve to take out of service, or of an isolation valve to replace.",
            label="Pipe, pump or valve",
            blank="click one on the map",
            positional=True,
            link_key="pipe",
        ),
        Option(
            "more_links",
            str,
            "Others to shut at the same time.",
            label="Also shut",
            blank="shift-click, or A, B",
            metavar="[LINK]...",
            positional=True,
            many=True,
        ),
        *ASSUMPTION_OPTIONS,
        FAILED_VALVES,
        DURATION,
        Option(
            "open",
            str,
            "Pipes or TCVs that the model keeps closed, to open meanwhile: A,B.",
            label="Valves opened",
            blank="none",
            metavar="IDS",
        ),
        Option(
            "best_start",
            bool,
            "With a duration, try each hour as the start.",
            False,
            "Find the best hour for it",
        ),
        Option(
            "date",
            str,
            "The day of the work, for the job pack, as 2027-03-12.",
            label="Date of the work",
            blank="YYYY-MM-DD",
            metavar="DATE",
        ),
        Option(
            "description",
            str,
            f"What the work is, for the job pack, in up to {MAX_DESCRIPTION_LENGTH} characters.",
            label="Description",
            blank="for the job pack",
            metavar="TEXT",
        ),
        Option(
            "appendix",
            bool,
            "Add the junctions, the pipes and a whole map to the job pack.",
            False,
        ),
        *HYDRANT_OPTIONS,
        REQUIRED,
        RESIDUAL,
        Option(
            "fire_notice", bool, "Print the hydrants for the fire service, in place of the job pack.", False
        ),
        SCHEDULER,
    ),
    reported_with="link",
)
