"""The pipeline from a file to an analysis: read, solve, linearise, and run the engine."""

import math
from numbers import Real
from typing import Any

import numpy as np

from wdnvv_core.base.clock import parse_time, run_time
from wdnvv_core.base.errors import HydraulicsError, SettingsError, wrong_type
from wdnvv_core.base.progress import Progress, silent
from wdnvv_core.changes import ChangeList, read_changed_network, with_changes
from wdnvv_core.engine.measures import Measure
from wdnvv_core.engine.model import linearise
from wdnvv_core.engine.skeleton import skeletonise
from wdnvv_core.hydraulics import solve
from wdnvv_core.hydraulics.point import OperatingPoint
from wdnvv_core.influence.filters import PipeFilter
from wdnvv_core.influence.pipes import pipe_facts
from wdnvv_core.influence.ranking import Ranking, rank_pipes
from wdnvv_core.influence.settings import Scale, Settings
from wdnvv_core.influence.solved import SolvedNetwork
from wdnvv_core.influence.unsolvable import naming_unsolvable_change
from wdnvv_core.network import Network
from wdnvv_core.reading.source import load_bytes


class Analysis(SolvedNetwork):
    def rank(
        self,
        measure: Measure = "step",
        *,
        horizon: float | None = None,
        delay: float | None = None,
        pulse_length: float | None = None,
        period: float | None = None,
        scale: Scale = "head",
        only: PipeFilter | None = None,
    ) -> Ranking:
        """Rank by influence: how far all flows shift when one pipe is disturbed.

        Args:
            measure: The disturbance's shape: "step", "pulse", "pulse-recovery", "pulse-peak", "impulse" or
                "sine".
            horizon: T in s, when watching ends; it may be `math.inf`. By default 90% of `t_max`.
            delay: μ in s, when the disturbance starts. By default a quarter of T.
            pulse_length: η in s, how long a pulse lasts. By default a fifth of T − μ.
            period: P in s, one cycle of the sine. By default a fifth of T − μ.
            scale: The size of each pipe's disturbance: "head" (1 m, as in the paper), "closure" (what stops
                its flow), "friction" (10% more) or "throttle" (a valve with K = 1).
            only: A `PipeFilter`, to rank only some of the pipes.

        Returns:
            The ranking, with the tables "pipes", "nodes" and "mains", `top_pipes`, `top_nodes` and `strips`.
            Influence is in m³/s, or in m³/s per m on the scale "head"; the impulse's is an energy.

        Example:
            >>> analysis.rank(horizon=600, delay=0, scale="closure").top_pipes
            ['P2']
        """
        if only and not isinstance(only, PipeFilter):
            raise wrong_type("only", "a PipeFilter", only)
        settings = Settings(measure, horizon, delay, pulse_length, scale, only or PipeFilter(), period)
        return rank_pipes(self, settings)

    def changed(self, *changes: str) -> "Analysis":
        """Solve the network again, at the same time, with these changes after any that it has.

        Args:
            changes: Each is one line, such as "twin P9" or "demand J7 5L/s".

        Example:
            >>> analysis.changed("twin P9").network.pipe_ids[-1]
            'P9-twin'
        """
        return changed_analysis(self, changes)


def analyze(
    source: Any,
    *,
    changes: ChangeList = (),
    time: str | int = 0,
    clock: str | None = None,
    hydraulics: str = "epanet",
    newton_tolerance: float | None = None,
    progress: Progress = silent,
) -> Analysis:
    """Read a network and solve it at one time. Every ranking and study starts from the result.

    Args:
        source: The path of an `.inp` file, or a wntr `WaterNetworkModel`.
        changes: Changes to make to the model first, such as ["twin P9", "peak 1.3"].
        time: From the start of the model's run, as "HH:MM" or in s.
        clock: In place of `time`, the time of day as "HH:MM", on the first day of the run.
        hydraulics: Who finds the steady state: "epanet", or "paper" for the paper's own model.
        newton_tolerance: For the paper's hydraulics; 1e-2 reproduces the paper. By default it converges.
        progress: Called with the name of a stage and the fraction done. Raise from it to cancel.

    Returns:
        The analysis, with `rank`, `warnings`, `t_max` (the time in s for disturbances to die out) and
        `spectral_abscissa` (in 1/s).

    Example:
        >>> analyze("network.inp", time="01:00")
        <Analysis of network.inp at 01:00: 9 pipes, 7 junctions, 1 reservoir>
    """
    seconds = seconds_of(time)
    if not isinstance(hydraulics, str):
        raise SettingsError(
            f"Unknown hydraulics of type {type(hydraulics).__name__}. Choose epanet or paper."
        )
    if newton_tolerance is not None and not isinstance(newton_tolerance, Real):
        raise wrong_type("newton_tolerance", "a number", newton_tolerance)
    if not callable(progress):
        raise wrong_type("progress", "a function of a stage and a fraction", progress)
    progress("Reading the file", 0.0)
    network = read_changed_network(*load_bytes(source), changes)
    return analyze_network(
        network, chosen_time(network, seconds, clock), hydraulics, newton_tolerance, progress
    )


def analyze_network(
    network: Network,
    time: int = 0,
    hydraulics: str = "epanet",
    newton_tolerance: float | None = None,
    progress: Progress = silent,
) -> Analysis:
    """The network solved at a run time in s. If a change makes that impossible, a `ChangeError` names it."""

    def solved(each: Network) -> Analysis:
        [point] = solve(each, [time], hydraulics, newton_tolerance, progress)
        return analyze_point(each, point, newton_tolerance, progress)

    return naming_unsolvable_change(solved, network) if network.changes else solved(network)


def changed_analysis(analysis: SolvedNetwork, changes: ChangeList, progress: Progress = silent) -> Analysis:
    """The same moment of the network with these changes after any that it has."""
    return _same_moment(analysis, with_changes(analysis.network, changes), progress)


def unchanged_analysis(analysis: SolvedNetwork, progress: Progress = silent) -> Analysis:
    """The same moment of the network without its changes."""
    return _same_moment(analysis, analysis.network.unchanged, progress)


def _same_moment(analysis: SolvedNetwork, network: Network, progress: Progress) -> Analysis:
    if network is analysis.network and isinstance(analysis, Analysis):
        return analysis
    point = analysis.point
    return analyze_network(network, point.time, point.hydraulics, analysis.newton_tolerance, progress)


def chosen_time(network: Network, time: str | int = 0, clock: str | None = None) -> int:
    """The run time, in s, that a `time` or a `clock` names."""
    if clock is None:
        return seconds_of(time)
    if seconds_of(time):
        raise SettingsError("Give the time from the start of the run or the clock's time of day, not both.")
    return run_time(clock, network.options.start_clock, network.options.last_time)


def seconds_of(time: str | int) -> int:
    if isinstance(time, str):
        return parse_time(time)
    if not isinstance(time, Real):
        raise wrong_type("time", 'text such as "08:30", or a number of seconds', time)
    if not abs(time) < math.inf:
        raise SettingsError(f"The time must be a number of seconds, not {time}.")
    if time < 0:
        raise SettingsError("The time counts from the start of the model's run and cannot be negative.")
    return round(time)


def analyze_point(
    network: Network,
    point: OperatingPoint,
    newton_tolerance: float | None = None,
    progress: Progress = silent,
    threads: int | None = None,
) -> Analysis:
    progress("Preparing the engine", 0.0)
    from wdnvv_core.engine.build import build_responses  # loads Numba, which a web process never needs

    with np.errstate(all="ignore"):
        model = linearise(network, point)
    values = np.r_[model.head_loss_slope[model.conducts], model.inertia[: model.pipe_count]]
    if not ((values > 1e-60) & (values < 1e60)).all():
        raise HydraulicsError(
            "The solved state is not physical. Check the file for extreme sizes or demands."
        )
    skeleton = skeletonise(model)
    responses = build_responses(model, skeleton, progress, threads)
    facts = pipe_facts(network, point, model, skeleton)
    return Analysis(network, point, newton_tolerance, model, skeleton, responses, facts)
