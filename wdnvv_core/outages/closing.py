"""Closing links one at a time: each is an outage of no duration, with the controls frozen."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from wdnvv_core.base.arrays import Floats, Ints
from wdnvv_core.base.errors import HydraulicsError
from wdnvv_core.base.parallel import batches, run_tasks
from wdnvv_core.base.progress import Progress, ProgressCount
from wdnvv_core.hydraulics.dependents import find_dependents
from wdnvv_core.hydraulics.point import OperatingPoint
from wdnvv_core.hydraulics.steady import read_point
from wdnvv_core.hydraulics.tolerances import TRICKLE_M3S
from wdnvv_core.influence.ranking import rank_pipes
from wdnvv_core.influence.settings import Settings
from wdnvv_core.influence.solved import SolvedNetwork
from wdnvv_core.network import Network
from wdnvv_core.outages.normal import is_large
from wdnvv_core.outages.runs import open_outages
from wdnvv_core.outages.supply_state import (
    ClosureEffect,
    SupplyState,
    check_closable,
    effect_of,
    read_supply_state,
    share_served,
)

if TYPE_CHECKING:
    from wdnvv_core.hydraulics.newton import InstantSolver

COLUMNS = (
    "cut_off_demand",
    "cut_off_junctions",
    "shortfall",
    "low_pressure_junctions",
    "worst_pressure_drop",
)
_DRAFT_INTERVAL_S = 1.0


@dataclass(frozen=True, eq=False)
class ClosureSolver:
    """All that a worker needs to close any link."""

    network: Network
    point: OperatingPoint
    min_pressure: float
    baseline: SupplyState
    newton: "InstantSolver | None"

    @property
    def stalling(self) -> tuple[str, ...]:
        """The pumps of constant power that run in only one of the point and the baseline.

        Once an overshoot has stopped such a pump, EPANET may never start it again.
        """
        differs = (self.point.flow > TRICKLE_M3S) != (self.baseline.flow > TRICKLE_M3S)
        return tuple(self.network.links.ids[pump] for pump in self.network.links.power if differs[pump])

    def effects(self, links: Iterable[int]) -> Iterator[ClosureEffect]:
        """The effect of closing each link by itself."""
        with ExitStack() as stack:
            outages = None
            for link in links:
                if (after := self.by_newton(link)) is None:
                    outages = outages or stack.enter_context(
                        open_outages(self.network, self.min_pressure, frozen=True)
                    )
                    after = outages.instant(self.point, [link])
                yield effect_of(self.baseline, after, self.min_pressure)

    def by_newton(self, link: int) -> SupplyState | None:
        """The state with a link closed. None if that needs EPANET, as it does if any link starts or stops."""
        if self.newton is None:
            return None
        before, minimum = self.baseline, self.min_pressure
        if self.newton.point.shut[link]:
            return before
        if not (solution := self.newton.solve(closed=[link])).keeps_statuses:
            return None
        pressure, delivered = before.pressure + solution.head_change, before.delivered.copy()
        low = np.flatnonzero((pressure < minimum) | (before.pressure < minimum))
        gain = share_served(pressure[low], minimum) - share_served(before.pressure[low], minimum)
        delivered[low] = np.clip(delivered[low] + before.demand[low] * gain, 0, before.demand[low])
        pressure[solution.dry], delivered[solution.dry] = np.nan, 0.0
        flow = self.newton.states.flow[0] + solution.flow_change
        return SupplyState(True, before.supplied & ~solution.dry, before.demand, delivered, pressure, flow)


def closure_solver(network: Network, point: OperatingPoint, min_pressure: float) -> ClosureSolver:
    """Solve the baseline. A large network gets a Newton solver, unless a control acts or a well spills."""
    check_closable(point, min_pressure)
    with open_outages(network, min_pressure, frozen=True) as outages:
        solution, newton = outages.solve_instant(point), None
        if not (baseline := read_supply_state(outages.run, solution)).converged:
            raise HydraulicsError(
                "With pressure-driven demand, EPANET cannot balance the network even with all pipes open. "
                "Try another minimum pressure or another time."
            )
        same_settings = np.allclose(solution.setting[~point.shut], point.setting[~point.shut], equal_nan=True)
        if (
            is_large(network)
            and same_settings
            and (solution.shut == point.shut).all()
            and not solution.overfed.any()
        ):
            from wdnvv_core.hydraulics.newton import InstantSolver  # loads Numba

            newton = InstantSolver(outages.run, read_point(outages.run, solution), min_pressure)
    return ClosureSolver(network, point, min_pressure, baseline, newton)


def likely_worst_first(analysis: SolvedNetwork, links: Ints) -> Ints:
    """The links by their best place on four lists: dependent demand, closure influence, its α, and flow.

    The last is for what the others miss: pumps, valves, and pipes whose flow a valve or a well holds.
    """
    network, point = analysis.network, analysis.point
    influence, stopping_head = np.zeros((2, len(point.flow)))
    influence[: network.pipe_count] = rank_pipes(
        analysis, Settings(horizon=np.inf, scale="closure")
    ).influence
    stopping_head[: network.pipe_count] = analysis.sizes("closure")
    dependent = find_dependents(network, point, every_link=True).demand
    forced_flow = np.where(stopping_head == 0, np.abs(point.flow) - dependent, 0.0)
    scores = dependent, influence, stopping_head, np.where(forced_flow > TRICKLE_M3S, forced_flow, 0.0)
    places = [np.searchsorted(np.sort(-score[links]), -score[links], side="right") for score in scores]
    return links[np.argsort(np.min(places, axis=0), kind="stable")]


def close_each(
    solver: ClosureSolver,
    links: Ints,
    scheduler: str | None,
    progress: Progress,
    draft: Callable[[Ints, Floats], None] | None,
) -> Floats:
    """A row for each link: the `COLUMNS`, then whether it converged. `draft` gets those done so far."""
    tasks = batches(len(links), len(solver.point.flow), 0.25 if solver.newton else 4)
    rows, done = np.zeros((len(links), len(COLUMNS) + 1)), np.zeros(len(links), dtype=bool)
    next_draft = time.monotonic() + _DRAFT_INTERVAL_S / 4

    def collect(task: int, new_rows: Floats) -> None:
        nonlocal next_draft
        rows[tasks[task]], done[tasks[task]] = new_rows, True
        if draft and not done.all() and time.monotonic() >= next_draft:
            draft(links[done], rows[done])
            next_draft = time.monotonic() + _DRAFT_INTERVAL_S

    def report(_: float) -> None:
        progress("Closing pipes", ProgressCount(int(done.sum()), len(done)))

    run_tasks(
        _rows, solver, [links[task] for task in tasks], report, scheduler, on_outcome=collect, join_in=True
    )
    return rows


def _rows(solver: ClosureSolver, links: Ints) -> Floats:
    rows = []
    for effect in solver.effects(links.tolist()):
        solved = effect.shortfall, np.count_nonzero(effect.newly_low), effect.pressure_drop.max()
        cut_off = solver.baseline.demand[effect.cut_off]
        rows.append(
            (cut_off.sum(), len(cut_off), *(solved if effect.converged else (np.nan,) * 3), effect.converged)
        )
    return np.array(rows, dtype=float)
