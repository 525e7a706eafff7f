"""Every segment ranked by what its shutdown costs, and every valve by what its failure adds."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from wdnvv_core.base.arrays import Floats
from wdnvv_core.base.progress import Progress, silent
from wdnvv_core.influence.ranking import rank_pipes
from wdnvv_core.influence.settings import Settings
from wdnvv_core.influence.solved import SolvedNetwork
from wdnvv_core.network.customers import CRITICAL_WEIGHT
from wdnvv_core.outages.exposure import DRY_PRESSURE
from wdnvv_core.outages.screening import Screening, screen
from wdnvv_core.outages.supply_state import MIN_PRESSURE
from wdnvv_core.reading.records.breaks import LogChoice
from wdnvv_core.reading.records.choices import Choices
from wdnvv_core.reading.records.register import RegisterChoice
from wdnvv_core.reading.records.valves import ValveChoice
from wdnvv_core.studies.arguments import checked
from wdnvv_core.studies.forecast.options import LOG_YEARS, RATE_OPTIONS, rates_stage
from wdnvv_core.studies.forecast.rates import BreakRates
from wdnvv_core.studies.segments.day_ahead import MAX_RUNS, DayAhead, look_a_day_ahead
from wdnvv_core.studies.segments.result import Segments
from wdnvv_core.studies.shutdowns.assumptions import (
    ASSUMPTION_OPTIONS,
    DURATION,
    EXACT,
    FAILED_VALVES,
    STARTS,
    Assumptions,
    CustomerChoice,
    need_duration,
)
from wdnvv_core.studies.shutdowns.conditions import Conditions, prepare_conditions
from wdnvv_core.studies.shutdowns.failures import critical_valves, rank_failures
from wdnvv_core.studies.study import SCHEDULER, Option, Study


@checked
def segments(
    analysis: SolvedNetwork,
    *,
    valves: ValveChoice = "ends",
    failed_valves: str | Iterable[str] = (),
    min_pressure: float = MIN_PRESSURE,
    duration: str | float | None = None,
    epsg: int | None = None,
    skip_valves: bool = False,
    starts: int = 1,
    exact: bool = False,
    customers: CustomerChoice = None,
    customer_columns: Choices | None = None,
    dry_pressure: float = DRY_PRESSURE,
    critical_weight: float = CRITICAL_WEIGHT,
    valve_columns: Choices | None = None,
    reach: float | None = None,
    look_ahead: bool = False,
    register: RegisterChoice | None = None,
    breaks: LogChoice | None = None,
    rates: str | None = None,
    log_years: str | None = None,
    columns: Choices | None = None,
    break_columns: Choices | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Segments:
    """Shut each segment between isolation valves in turn, and rank the segments and the valves.

    Args:
        analysis: What `analyze` returned.
        valves: The isolation valves: "ends" (of every link, the best case), "n-1" (a guess), "model" (its
            TCVs), or the path of a valve file.
        failed_valves: The IDs of valves that will not shut.
        min_pressure: In m. A junction gets all its demand from this pressure up, and none at zero.
        duration: "HH:MM" or seconds, to run on with patterns, controls and tanks. None solves one instant.
        epsg: The model's coordinate system, such as 27700, to which GIS valves are reprojected.
        skip_valves: Do not rank the valves by what their failure adds, which takes a run for each.
        starts: With a duration, average over this many start hours, spread evenly over a day.
        exact: Run every shutdown in full. Otherwise a network of 1,000 pipes or more is screened first.
        customers: The path of a customer file, or their number. The harm is then counted in customers.
        customer_columns: How to read that file, such as {"id": "Account"}.
        dry_pressure: In m. At or under this pressure there is no water.
        critical_weight: How many customers a critical one counts for in the harm.
        valve_columns: How to read the valve file, such as {"id": "Ref"}.
        reach: How far a valve's point may be from its pipe, in m.
        look_ahead: Run up to 40 shutdowns for a day, where tanks may carry the load.
        register: The path of a table of the pipes' streets, materials, years, and break rates or counts.
        breaks: The path of a log with a row for each break.
        rates: "fitted" or "pooled". By default they are fitted with a log, and pooled without.
        log_years: The years that the log covers, such as "1997-2017". By default they follow from its rows.
        columns: Overrides how the register is understood: {"cost": "Estimate", "breaks": None}.
        break_columns: The same for the log.
        scheduler: The address of a Dask scheduler, to use in place of this machine's cores.
        progress: Called with the name of a stage and the fraction done. Raise from it to cancel.

    Returns:
        The tables "segments" and "valves", the most harmful first, and "pipes". Flows are in m³/s, and
        volumes in m³.

    Example:
        >>> segments(analysis, valves="n-1").to_pandas()["shortfall"].round(4).tolist()[0]
        0.0225
    """
    need_duration(values := dict(locals()))
    return run_segments(**values)


@checked
def run_segments(
    analysis: SolvedNetwork,
    *,
    duration: str | float | None = None,
    skip_valves: bool = False,
    look_ahead: bool = False,
    scheduler: str | None = None,
    progress: Progress = silent,
    so_far: Callable[[Segments], None] | None = None,
    **values: Any,
) -> Segments:
    """The study's one entry. `so_far` gets the ranked segments before the valves, which take longer."""
    has_rates = any(values.get(option.name) is not None for option in RATE_OPTIONS)
    rates = rates_stage(analysis.network, values) if has_rates else None
    conditions = prepare_conditions(analysis, Assumptions.among(values), duration)
    segmentation, screening = conditions.segmentation, conditions.screening(progress)
    if screening.unfinished:
        conditions = replace(conditions, duration=None)
    day_ahead = look_a_day_ahead(conditions, look_ahead, progress)
    ranking = partial(_segment_ranking, conditions, screening, day_ahead, rates)
    critical = np.zeros(0, dtype=np.int64) if skip_valves else critical_valves(segmentation)
    singles = [(segment,) for segment in range(segmentation.count)]
    pairs = list(map(tuple, segmentation.sides[critical].tolist()))
    if so_far and not skip_valves:
        alone = screen(screening, singles, scheduler, progress)
        so_far(ranking(alone))
        joined = screen(
            screening, pairs, scheduler, lambda stage, done: progress(f"{stage}, with a valve failed", done)
        )
    else:  # together, a pair that stops the same links as one of its segments is solved only once
        harms = screen(screening, singles + pairs, scheduler, progress)
        alone = {name: values[: segmentation.count] for name, values in harms.items()}
        joined = {name: values[segmentation.count :] for name, values in harms.items()}
    result = ranking(alone)
    return (
        result
        if skip_valves
        else replace(result, failures=rank_failures(conditions, critical, alone, joined))
    )


def _segment_ranking(
    conditions: Conditions,
    screening: Screening,
    day_ahead: DayAhead,
    rates: BreakRates | None,
    harms: dict[str, Floats],
) -> Segments:
    analysis, segmentation, alone = conditions.analysis, conditions.segmentation, dict(harms)
    converged, run_in_full, before = (
        alone.pop("converged") == 1,
        alone.pop("run_in_full") == 1,
        screening.normal.start,
    )
    alone.pop("assumed_customer_hours", None)
    network, of_pipe = analysis.network, segmentation.of_link[: analysis.network.pipe_count]
    influence = np.zeros(segmentation.count)
    np.maximum.at(
        influence, of_pipe, rank_pipes(analysis, Settings(horizon=math.inf, scale="closure")).influence
    )
    facts = {
        "valve_count": segmentation.boundary.sizes.astype(float),
        "length": np.bincount(of_pipe, network.links.length[: network.pipe_count], segmentation.count).astype(
            float
        ),
        "influence": influence,
        "inside_demand": np.bincount(
            segmentation.of_node, before.demand * before.supplied, segmentation.count
        ).astype(float),
    }
    return Segments(
        conditions, facts | alone, converged, None, before.shortfall, run_in_full, screening, day_ahead, rates
    )


STUDY = Study(
    "segments",
    "Segments",
    "Which mains are critical, and which valves must not fail?",
    "Each segment between isolation valves is shut in turn, with demand that falls with pressure.",
    run_segments,
    "state",
    (
        *ASSUMPTION_OPTIONS,
        FAILED_VALVES,
        DURATION,
        STARTS,
        EXACT,
        Option("skip_valves", bool, "Do not rank the valves, which takes a run for each.", False),
        Option(
            "look_ahead",
            bool,
            f"Run up to {MAX_RUNS} shutdowns for a day, where tanks may carry the load.",
            False,
            "Look a day ahead",
        ),
        *(replace(option, label="") if option is LOG_YEARS else option for option in RATE_OPTIONS),
        SCHEDULER,
    ),
    reported_with="valves",
)
