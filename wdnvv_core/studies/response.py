"""One pipe's disturbance followed through time and through the network."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from wdnvv_core.base.arrays import Floats, Ints
from wdnvv_core.base.display import SI, Units
from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.notes import counted, listed, quoted
from wdnvv_core.base.progress import Progress, silent
from wdnvv_core.base.result import Table
from wdnvv_core.engine.measures import Measure, waveform
from wdnvv_core.engine.responses import contract, outer
from wdnvv_core.influence.pipes import PipeState
from wdnvv_core.influence.ranking import Ranking
from wdnvv_core.influence.settings import PULSES
from wdnvv_core.network import LinkKind
from wdnvv_core.network.lookup import find_pipe
from wdnvv_core.studies.arguments import checked
from wdnvv_core.studies.dynamics import FlowDynamics, sample_times
from wdnvv_core.studies.nonlinear import simulate, stopping_head
from wdnvv_core.studies.ranking_study import RankingStudy
from wdnvv_core.studies.study import Option, Study

_MAX_HEAD_M = 1e6
_PLOTTED_PIPES = 4
_MAX_SINE_PERIODS = 8
"""A sine is followed for this many periods at most."""
_ONE_WAY = (LinkKind.CHECK_VALVE_PIPE, LinkKind.PUMP)


@dataclass(frozen=True, eq=False, repr=False)
class PipeResponse(RankingStudy):
    """The flow changes over time after extra head loss in one pipe."""

    pipe: int
    size: float
    times: Floats
    """Seconds since t = 0; the input starts at μ."""
    linear: Floats
    """‖flow change‖ over all pipes."""
    nonlinear: Floats | None
    stopping_head: float | None
    """On the closure scale, the head that really stops the flow. The nonlinear run uses it for `size`."""
    change: Floats
    """Each pipe's flow change at the peak; positive where its flow grows."""
    movers: Ints
    mover_histories: Floats
    """[time, mover]: the same for the pipes that move most, one of each series."""
    reversed_links: tuple[str, ...]
    """Pumps and check valves whose flow the nonlinear run reversed, so that they would have shut."""

    @property
    def gap(self) -> float | None:
        """The largest distance between the two curves, as a share of the nonlinear peak."""
        if self.nonlinear is None:
            return None
        return float(np.abs(self.linear - self.nonlinear).max() / max(self.nonlinear.max(), 1e-300))

    def sentence(self, units: Units) -> str:
        name = self.ranking.analysis.network.pipe_ids[self.pipe]
        moving = int((np.abs(self.change) > 0.1 * np.abs(self.change).max()).sum())
        text = f"Disturbing pipe {name} moves {counted(moving, 'pipe')} by over a tenth of the largest change"
        if self.gap is None:
            return text + "."
        verdict = "holds" if self.gap < 0.1 else "does not hold"
        text += (
            f"; at this size the linear model {verdict}, differing from the nonlinear one by {self.gap:.1%}."
        )
        if self.reversed_links:
            text += f" {listed(self.reversed_links)} would shut, which is not simulated."
        return text

    def context(self, units: Units = SI) -> dict[str, Any]:
        return self.ranking.context(units) | {
            "pipe": self.ranking.analysis.network.pipe_ids[self.pipe],
            "size": self.size,
        }

    def summary(self, units: Units = SI) -> dict[str, Any]:
        head = {} if self.stopping_head is None else {"stopping_head": self.stopping_head}
        return {"nonlinear_gap": self.gap, **head} | super().summary(units)

    def tables(self) -> dict[str, Table]:
        curves = {"linear": self.linear} | ({} if self.nonlinear is None else {"nonlinear": self.nonlinear})
        pipes = Table(
            {"id": self.ranking.analysis.network.pipe_ids, "flow_change": self.change},
            {"flow_change": "m³/s"},
        )
        return {
            "history": Table({"t": self.times, **curves}, {"t": "s"} | dict.fromkeys(curves, "m³/s")),
            "pipes": pipes.take(np.argsort(-np.abs(self.change), kind="stable")),
        }


def response_times(ranking: Ranking, per_decade: int) -> Floats:
    """Seconds since the input began, up to the horizon, with extra points after each edge of the input."""
    responses, timing = ranking.analysis.require_responses(), ranking.require_timing()
    if ranking.settings.measure == "sine":
        span = min(timing.horizon - timing.delay, _MAX_SINE_PERIODS * timing.period)
        steps = math.ceil(2 * per_decade * max(span / timing.period, 1))
        return np.r_[
            sample_times(responses.timeline, span / steps, 4)[:-1], np.arange(1, steps + 1) * span / steps
        ]
    length = timing.pulse_length if ranking.settings.measure in PULSES else 0.0
    window = timing.horizon - timing.delay if math.isfinite(timing.horizon) else length + responses.t_max
    after = length + sample_times(responses.timeline, window - length, per_decade)
    times = np.union1d(sample_times(responses.timeline, length, per_decade)[:-1], np.r_[0.0, after])
    return times if window <= times[-1] * (1 + 1e-9) else np.r_[times, window]


def response_norm(ranking: Ranking, pipe: int, since_start: Floats) -> Floats:
    """‖flow change‖ as the ranking's measure sees it, from the pipe's small matrix alone."""
    responses = ranking.analysis.require_responses()
    measure = ranking.settings.measure
    wave = waveform(responses.timeline, measure, ranking.require_timing().length(measure), since_start)
    return ranking.sizes[pipe] * np.sqrt(
        contract(responses.gram[responses.source[[pipe]]], outer(wave))[:, 0]
    )


def _signal(measure: Measure, length: float, time: float) -> float:
    """The input at a time after its start. An impulse is over by then."""
    if measure == "sine":
        return math.sin(2 * math.pi * time / length)
    return float(measure == "step" or (measure in PULSES and time <= length))


@checked
def response(
    ranking: Ranking,
    pipe: str,
    *,
    size: float | None = None,
    nonlinear: bool = False,
    progress: Progress = silent,
) -> PipeResponse:
    """Follow extra head loss in one pipe through time and through the network. A pulse always recovers here.

    Args:
        ranking: What `analysis.rank` returned. It gives the input and the timing.
        pipe: The pipe's ID.
        size: The head lost, in m, or in m·s for an impulse. By default that of the ranking's scale.
        nonlinear: Also simulate the true head losses, to see whether the linear model holds.
        progress: Called with the name of a stage and the fraction done. Raise from it to cancel.

    Returns:
        The tables "history" (the size of all flow changes in m³/s, against time in s) and "pipes" (each one's
        change at the peak).

    Example:
        >>> list(response(ranking, "P2", size=1.0).to_pandas().columns)
        ['t', 'linear']
    """
    analysis, timing, measure = ranking.analysis, ranking.require_timing(), ranking.settings.measure
    index, skeleton = find_pipe(analysis.network, pipe), analysis.skeleton
    if not analysis.pipes.ranked[index]:
        state = PipeState(analysis.pipes.state[index]).name.lower()
        state += " (in no loop)" * bool(analysis.pipes.insignificant[index])
        raise SettingsError(f"Pipe {quoted(pipe)} is {state}, so no flow responds to it.")
    if size is not None and not abs(size) < _MAX_HEAD_M:
        raise SettingsError("The size of the disturbance must be a number of metres.")
    on_closure_scale = size is None and ranking.settings.scale == "closure"
    size = float(ranking.sizes[index]) if size is None else size
    if on_closure_scale and not size:
        raise SettingsError(f"Pipe {quoted(pipe)} has no flow that a head could stop. Give the head lost.")

    dynamics, pipes = FlowDynamics(analysis), analysis.network.pipe_count
    direction = np.where(analysis.pipes.flow < 0, -1.0, 1.0)
    source = np.zeros(skeleton.branch_count)
    source[skeleton.branch[index]] = -direction[index] * skeleton.sign[index]
    waveform_measure: Measure = "pulse-recovery" if measure in PULSES else measure
    times, length = response_times(ranking, per_decade=24), timing.length(measure)
    flows = waveform(dynamics.timeline, waveform_measure, length, times) @ dynamics.basis(size * source)
    linear = dynamics.norm(flows)

    simulated, stopping, reversed_links = None, None, []
    if nonlinear:
        stopping = stopping_head(analysis, dynamics, index) if on_closure_scale else None
        head, start = (stopping, flows[0] * stopping / size) if stopping else (size, flows[0])
        history = simulate(
            analysis, dynamics, start, times, lambda t: head * _signal(measure, length, t) * source, progress
        )
        simulated = dynamics.norm(history)
        links = np.flatnonzero(np.isin(analysis.network.links.kind, _ONE_WAY) & analysis.point.is_open)
        changes = history[:, skeleton.branch[links]] * skeleton.sign[links]
        lowest = analysis.point.flow[links] + changes.min(axis=0)
        reversed_links = [analysis.network.links.ids[link] for link in links[lowest < -1e-6]]

    change = skeleton.spread(flows[linear.argmax()])[:pipes] * direction
    order = np.argsort(-np.abs(change), kind="stable")
    order = np.r_[index, order[change[order] != 0]]
    movers = order[np.sort(np.unique(skeleton.branch[order], return_index=True)[1])][:_PLOTTED_PIPES]
    histories = flows[:, skeleton.branch[movers]] * skeleton.sign[movers] * direction[movers]
    return PipeResponse(
        ranking,
        index,
        size,
        timing.delay + times,
        linear,
        simulated,
        stopping,
        change,
        movers,
        histories,
        tuple(reversed_links),
    )


STUDY = Study(
    "response",
    "Response",
    "What happens when one pipe is disturbed?",
    "The disturbance, with the chosen input and timing, is followed through time and through the network.",
    response,
    options=(
        Option("pipe", str, "The ID of the pipe to disturb.", positional=True),
        Option(
            "size",
            float,
            "Head lost, in m (m·s for an impulse). Default: by --scale.",
            label="Head lost",
            unit="disturbance",
            limits=(-_MAX_HEAD_M, _MAX_HEAD_M),
            blank="as ranked",
            metavar="M",
        ),
        Option(
            "nonlinear",
            bool,
            "Simulate the nonlinear equations too.",
            False,
            "Simulate the nonlinear network too",
            kept=True,
        ),
    ),
)
