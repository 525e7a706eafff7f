"""A network solved once, from which any ranking or strip follows in about a millisecond."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Any

from wdnvv_core.base.arrays import Bools, Floats
from wdnvv_core.base.clock import clock_text, format_time
from wdnvv_core.base.display import SI, Units
from wdnvv_core.base.errors import HydraulicsError
from wdnvv_core.base.notes import Note, warnings_among
from wdnvv_core.engine.measures import Timing
from wdnvv_core.engine.model import LinearModel
from wdnvv_core.engine.responses import Responses
from wdnvv_core.engine.skeleton import Skeleton
from wdnvv_core.hydraulics.dependents import Dependents, find_dependents
from wdnvv_core.hydraulics.point import OperatingPoint
from wdnvv_core.influence.filters import PipeFilter
from wdnvv_core.influence.model_check import check_hydraulics, check_ranking, inventory, why_no_influence
from wdnvv_core.influence.pipes import PipeHydraulics, disturbance_sizes, nodes_whose_pipes_are_all
from wdnvv_core.influence.settings import Scale, Settings
from wdnvv_core.influence.ties import TIE_TOLERANCE
from wdnvv_core.network import Network
from wdnvv_core.network.mains import Mains, find_mains


@dataclass(frozen=True, eq=False, repr=False)
class SolvedNetwork:
    network: Network
    point: OperatingPoint
    newton_tolerance: float | None
    model: LinearModel
    skeleton: Skeleton
    responses: Responses | None
    pipes: PipeHydraulics

    def __repr__(self) -> str:
        return f"<Analysis of {self.network.name} at {self.clock()}: {inventory(self.network)}>"

    def clock(self, time: int | None = None) -> str:
        """The time of day, for people to read, of this state or of another run time in s."""
        return clock_text(self.network.options.start_clock, self.point.time if time is None else time)

    @property
    def t_max(self) -> float | None:
        """Five times the slowest time constant, in seconds; None for a network without loops."""
        return self.responses.t_max if self.responses else None

    @property
    def spectral_abscissa(self) -> float | None:
        """Minus the slowest decay rate, in 1/s. Its size is the local stability index."""
        return -self.responses.slowest_rate if self.responses else None

    @property
    def tie_tolerance(self) -> float:
        """The relative difference up to which influences tie. It is wider where EPANET was less accurate."""
        return max(TIE_TOLERANCE, self.point.accuracy)

    @cached_property
    def hydraulic_notes(self) -> tuple[Note, ...]:
        """The model check without what matters only to influence."""
        return self._in_file_units(check_hydraulics(self.network, self.point))

    @cached_property
    def notes(self) -> tuple[Note, ...]:
        """The whole model check."""
        of_ranking = check_ranking(self.network, self.point, self.model, self.pipes, self.responses)
        return self.hydraulic_notes + self._in_file_units(of_ranking)

    def _in_file_units(self, notes: list[Note]) -> tuple[Note, ...]:
        return tuple(replace(note, usual=self.network.units()) for note in notes)

    @property
    def warnings(self) -> list[str]:
        """The repairs and warnings of the model check."""
        return warnings_among(self.notes, SI)

    def sizes(self, scale: Scale) -> Floats:
        """α, each pipe's disturbance in metres."""
        return disturbance_sizes(self.network, self.point, scale, self.pipes.flow, self.responses)

    @cached_property
    def mains(self) -> Mains:
        return find_mains(self.network)

    @cached_property
    def dependents(self) -> Dependents:
        return find_dependents(self.network, self.point)

    @cached_property
    def pruned_nodes(self) -> Bools:
        """The insignificant nodes that the paper's procedure finds."""
        return nodes_whose_pipes_are_all(self.network, self.pipes, self.pipes.pruned)

    @cached_property
    def insignificant_nodes(self) -> Bools:
        return nodes_whose_pipes_are_all(self.network, self.pipes, self.pipes.insignificant)

    def passing(self, only: PipeFilter) -> list[str]:
        """The IDs of the pipes that pass a filter."""
        return list(compress(self.network.pipe_ids, only.mask(self.network, self.pipes.nearly_stagnant)))

    def require_responses(self) -> Responses:
        if self.responses is None:
            raise HydraulicsError(why_no_influence(self.network, self.model, self.pipes))
        return self.responses

    def context(self) -> dict[str, Any]:
        time, network = self.point.time, self.network
        context = {"network": network.name, "time": format_time(time), "clock": network.options.clock(time)}
        tolerance = {} if self.newton_tolerance is None else {"newton_tolerance": self.newton_tolerance}
        changes = {"changes": list(network.change_texts)} if network.changes else {}
        return context | changes | {"hydraulics": self.point.hydraulics} | tolerance

    def context_of(self, settings: Settings, timing: Timing | None, units: Units) -> dict[str, Any]:
        names = ["horizon", "delay", "pulse_length", *["period"] * (settings.measure == "sine")]
        times = {name: timing and getattr(timing, name) for name in names}
        chosen = {"measure": settings.measure, "scale": settings.scale}
        return self.context() | chosen | times | {"filter": settings.only.describe(units)}

    def figures(self) -> dict[str, Any]:
        """The network's stability and its counts of insignificant pipes, which no setting changes."""
        return {
            "t_max": self.t_max,
            "spectral_abscissa": self.spectral_abscissa,
            "stability_index": self.responses.slowest_rate if self.responses else None,
            "insignificant_pipes": int(self.pipes.insignificant.sum()),
            "insignificant_pipes_bound": int(self.pipes.pruned.sum()),
            "insignificant_nodes": int(self.insignificant_nodes.sum()),
            "insignificant_nodes_bound": int(self.pruned_nodes.sum()),
        }
