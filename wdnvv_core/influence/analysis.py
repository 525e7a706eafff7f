"""A network solved once, from which any ranking or strip follows in about a millisecond."""

from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats
from wdnvv_core.base.clock import format_time, parse_time
from wdnvv_core.base.errors import HydraulicsError, SettingsError
from wdnvv_core.base.notes import Note
from wdnvv_core.base.progress import Progress, silent
from wdnvv_core.engine.model import LinearModel, linearise
from wdnvv_core.engine.responses import Responses
from wdnvv_core.engine.skeleton import Skeleton, shrink
from wdnvv_core.hydraulics import solve
from wdnvv_core.hydraulics.point import OperatingPoint
from wdnvv_core.hydraulics.supply import Dependents, find_dependents
from wdnvv_core.influence.filters import PipeFilter
from wdnvv_core.influence.model_check import check_model, inventory, why_no_influence
from wdnvv_core.influence.pipes import PipeFacts, disturbance_sizes, nodes_with_only, pipe_facts
from wdnvv_core.influence.ranking import Ranking, rank_pipes
from wdnvv_core.influence.settings import Measure, Scale, Settings
from wdnvv_core.influence.settling import settling_horizon
from wdnvv_core.network import Network
from wdnvv_core.reading import read_network
from wdnvv_core.reading.source import load_bytes


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    network: Network
    point: OperatingPoint
    newton_tolerance: float | None
    model: LinearModel
    skeleton: Skeleton
    responses: Responses | None
    pipes: PipeFacts

    def __repr__(self) -> str:
        return (
            f"<Analysis of {self.network.name} at {format_time(self.point.time)}: {inventory(self.network)}>"
        )

    @property
    def t_max(self) -> float | None:
        """Five times the slowest time constant, in seconds; None for a network without loops."""
        return self.responses.t_max if self.responses else None

    @property
    def spectral_abscissa(self) -> float | None:
        """Minus the slowest decay rate, in 1/s. Its size is the local stability index."""
        return -self.responses.slowest_rate if self.responses else None

    @cached_property
    def notes(self) -> tuple[Note, ...]:
        """The model check."""
        return check_model(self.network, self.point, self.model, self.pipes, self.responses)

    @property
    def warnings(self) -> list[str]:
        """The repairs and warnings of the model check."""
        return [str(note) for note in self.notes if note.level != "info"]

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
        """Every pipe's influence. Times are in seconds; the horizon may be `math.inf`."""
        settings = Settings(measure, horizon, delay, pulse_length, scale, only or PipeFilter(), period)
        return rank_pipes(self, settings)

    def sizes(self, scale: Scale) -> Floats:
        """α, each pipe's disturbance in metres."""
        return disturbance_sizes(self.network, self.point, scale, self.pipes.flow, self.responses)

    def settling_horizon(self, scale: Scale, only: PipeFilter) -> float | None:
        """Kept for the choices last asked about, since no slider changes it."""
        kept = self._settling_horizons
        if (found := kept.get((scale, only))) is None and self.responses:
            if len(kept) > 100:
                kept.clear()
            included = only.mask(self.network, self.pipes.nearly_stagnant)
            found = kept[scale, only] = settling_horizon(self.responses, self.sizes(scale), included)
        return found

    @cached_property
    def _settling_horizons(self) -> dict[tuple[Scale, PipeFilter], float | None]:
        return {}

    @cached_property
    def dependents(self) -> Dependents:
        return find_dependents(self.network, self.point)

    @cached_property
    def pruned_nodes(self) -> Bools:
        """The insignificant nodes that the paper's procedure finds."""
        return nodes_with_only(self.network, self.pipes, self.pipes.pruned)

    @cached_property
    def insignificant_nodes(self) -> Bools:
        return nodes_with_only(self.network, self.pipes, self.pipes.insignificant)

    def passing(self, only: PipeFilter) -> list[str]:
        """The IDs of the pipes that pass a filter."""
        return list(compress(self.network.pipe_ids, only.mask(self.network, self.pipes.nearly_stagnant)))

    def need_responses(self) -> Responses:
        if self.responses is None:
            raise HydraulicsError(why_no_influence(self.network, self.model, self.pipes))
        return self.responses

    def context(self) -> dict[str, Any]:
        context = {"network": self.network.name, "time": format_time(self.point.time)}
        tolerance = {} if self.newton_tolerance is None else {"newton_tolerance": self.newton_tolerance}
        return context | {"hydraulics": self.point.hydraulics} | tolerance

    def figures(self) -> dict[str, Any]:
        """The network's own numbers, which no setting changes."""
        return {
            "t_max": self.t_max,
            "spectral_abscissa": self.spectral_abscissa,
            "stability_index": self.responses.slowest_rate if self.responses else None,
            "insignificant_pipes": int(self.pipes.insignificant.sum()),
            "insignificant_pipes_bound": int(self.pipes.pruned.sum()),
            "insignificant_nodes": int(self.insignificant_nodes.sum()),
            "insignificant_nodes_bound": int(self.pruned_nodes.sum()),
        }


def analyze(
    source: Any,
    *,
    time: str | int = 0,
    hydraulics: str = "epanet",
    newton_tolerance: float | None = None,
    progress: Progress = silent,
) -> Analysis:
    """Read and solve a network, given as a path to an `.inp` file or as a wntr `WaterNetworkModel`.

    `time` counts from the start of the model's run, as "HH:MM" or in seconds.
    """
    seconds = seconds_of(time)
    progress("Reading the file", 0.0)
    network = read_network(*load_bytes(source))
    [point] = solve(network, [seconds], hydraulics, newton_tolerance, progress)
    return analyze_point(network, point, newton_tolerance, progress)


def seconds_of(time: str | int) -> int:
    if isinstance(time, str):
        return parse_time(time)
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
    skeleton = shrink(model)
    responses = build_responses(model, skeleton, progress, threads)
    facts = pipe_facts(network, point, model, skeleton)
    return Analysis(network, point, newton_tolerance, model, skeleton, responses, facts)
