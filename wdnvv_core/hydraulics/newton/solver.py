"""The one call to the Newton method: `NewtonSolver.solve`."""

import copy
import math
from collections.abc import Mapping, Sequence
from enum import Enum
from typing import Any, NamedTuple, Self

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.hydraulics.newton.arrays import (
    BACKWARD,
    FORWARD,
    TRANSMITS_HEAD,
    BaseStates,
    FixedHeads,
    NewtonBuffers,
    StateChanges,
)
from wdnvv_core.hydraulics.newton.elimination import Tangent, matrix_pattern
from wdnvv_core.hydraulics.newton.iteration import solve_states
from wdnvv_core.hydraulics.newton.link_losses import PipeLaws
from wdnvv_core.hydraulics.newton.states import (
    base_states,
    device_modes,
    incidence_between,
    pipe_laws,
    select_part,
)
from wdnvv_core.hydraulics.point import OperatingPoint
from wdnvv_core.network import Network

_MAX_HEAD_CHANGE_M = 300.0
"""A larger change means that a well or a pump has nowhere to deliver, or that a demand cannot be met."""
_NO_INDICES = np.zeros(0, dtype=np.int64)


class NewtonStatus(Enum):
    SOLVED = "solved"
    SWITCHED = "solved, and a check valve, pump, pressure valve or tank inlet has started or stopped"
    NEEDS_EPANET = "not solved: its numbers mean nothing"


class NewtonSolution(NamedTuple):
    """The changes from the base state, in m and m³/s. If several states were solved, from the last."""

    status: NewtonStatus
    head_change: Floats
    flow_change: Floats
    dry: Bools
    """The nodes that the closed links cut off. They draw nothing, and their `head_change` means nothing."""
    draw: Floats
    """The extra demand that holds each fixed head, in their order. Negative where water must come in."""
    by_state: StateChanges
    tangent: Tangent | None = None

    @property
    def is_solved(self) -> bool:
        return self.status is not NewtonStatus.NEEDS_EPANET

    @property
    def keeps_statuses(self) -> bool:
        """Whether it is solved, and no link has started or stopped."""
        return self.status is NewtonStatus.SOLVED


class FirstGuess(NamedTuple):
    """Changes from the base state to start from. Nodes of fixed head keep the change that it gives them."""

    head_change: Floats
    flow_change: Floats
    draw: Floats | float = 0.0


class TankStorage(NamedTuple):
    """The tanks whose levels move in a state that lasts."""

    nodes: Ints
    area: Floats
    """In m²."""
    headroom: Floats
    """By state and tank, the metres by which it can rise."""


class NewtonSolver:
    """Solves for changes to `points`, which are exact by definition. No solve depends on another.

    Demands fall with pressure under `min_pressure` metres, or with None are met in full. The points must have
    been solved in the same way. `pressure_unit` is the metres in a unit of their valves' settings.
    Threads may share a solver, and it can be pickled.
    """

    def __init__(
        self,
        network: Network,
        points: Sequence[OperatingPoint],
        pressure_unit: float,
        min_pressure: float | None,
        storage: TankStorage | None = None,
        watched_links: Ints = _NO_INDICES,
    ) -> None:
        self._min_pressure = -math.inf if min_pressure is None else float(min_pressure)
        links, nodes, pipes = network.links, network.nodes, pipe_laws(network)
        states = base_states(network, pipes, points, pressure_unit)
        self._set_up(
            links.start, links.end, nodes.elevation, nodes.fixed_head, pipes, states, storage, watched_links
        )

    def _set_up(
        self,
        start: Ints,
        end: Ints,
        elevation: Floats,
        has_fixed_head: Bools,
        pipes: PipeLaws,
        states: BaseStates,
        storage: TankStorage | None = None,
        watched_links: Ints = _NO_INDICES,
    ) -> None:
        self._graph, self._pipes, self.states = incidence_between(len(elevation), start, end), pipes, states
        self._storage = storage or TankStorage(_NO_INDICES, np.zeros(0), np.zeros((len(states.flow), 0)))
        self._is_junction, is_fixed = ~has_fixed_head, has_fixed_head.copy()
        is_fixed[self._storage.nodes] = False
        self._pattern = matrix_pattern(self._graph.start, self._graph.end, is_fixed)
        self._watched_links, self._elevation = watched_links, elevation
        routes = np.c_[states.flags & (FORWARD | BACKWARD | TRANSMITS_HEAD), states.supplied, states.sources]
        self._routes_change = np.r_[True, (routes[1:] != routes[:-1]).any(axis=1)]
        self._head_unknown = states.supplied & np.isnan(states.pressure)
        self._idle_buffers: list[NewtonBuffers] = []

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_idle_buffers": []}

    def solve(
        self,
        *,
        closed: Sequence[int] | Ints = (),
        extra_demand: Mapping[int, float] | None = None,
        fixed_head: Mapping[int, float] | None = None,
        draw_at: Sequence[int] | None = None,
        max_draw: float = math.inf,
        first_state: int = 0,
        seconds: Sequence[float] | Floats = (0.0,),
        guess: FirstGuess | None = None,
        allowed_error: float = 0.0,
        with_tangent: bool = False,
    ) -> NewtonSolution:
        """The state with these changes. Links and junctions are given by their indices.

        Args:
            closed: The links to shut.
            extra_demand: By junction, the m³/s that it draws besides its demand, whatever its pressure.
            fixed_head: By junction, the head in m at which a draw is to hold it. That draw is in the result.
            draw_at: For each fixed head, the junction that draws. By default the same one.
            max_draw: In m³/s. A single fixed head whose draw reaches this stays higher than was asked.
            first_state: Which of the points to start from.
            seconds: How long that state lasts, and each that follows it. For 0, tanks keep their levels.
            guess: Where the iteration starts. By default from no change.
            allowed_error: The metres by which the heads may be off, if a few millimetres are not needed.
            with_tangent: Whether to keep the linear model about the solution.
        """
        closed, durations = np.array(closed, dtype=np.int64), np.array(seconds, dtype=float)
        rows = slice(first_state, first_state + len(durations))
        drawing = np.array(list(extra_demand or ()), dtype=np.int64)
        if not self._is_junction[drawing].all() or not 0 <= rows.start < rows.stop <= len(self.states.flow):
            raise ValueError("Extra demand must be at junctions, and the states among the solver's points.")
        fixed = self._fixed_heads(fixed_head, draw_at, max_draw, first_state)
        ends = np.concatenate([self._graph.start[closed], self._graph.end[closed], drawing])
        shape = len(durations), len(self._elevation)
        changes = StateChanges(
            np.empty(shape), np.empty(shape, dtype=bool), np.empty((shape[0], len(self._watched_links))),
            np.zeros(shape[0], dtype=bool), np.empty(shape[1], dtype=bool),
        )  # fmt: skip
        try:
            buffers = self._idle_buffers.pop()
        except IndexError:
            buffers = self._new_buffers()
        buffers.extra_demand.fill(0.0)
        if extra_demand:
            buffers.extra_demand[drawing] = list(extra_demand.values())
        buffers.head_change[:], buffers.flow_change[:], fixed.draw[:] = guess or (0.0, 0.0, 0.0)
        if guess:
            np.add.at(buffers.extra_demand, fixed.draw_nodes, fixed.draw)
        network = self._graph, self._pattern, self._pipes, self.states, self._routes_change, *self._storage
        solved = not self._head_unknown[rows, ends].any() and solve_states(
            *network,
            self._watched_links,
            self._min_pressure,
            first_state,
            durations,
            closed,
            fixed,
            float(allowed_error),
            buffers,
            changes,
        )
        flow_change = buffers.flow_change.copy()
        tangent = Tangent(self._pattern, buffers.matrix.copy()) if with_tangent else None
        self._idle_buffers.append(buffers)
        max_change = _MAX_HEAD_CHANGE_M + sum(map(abs, fixed.head_change))
        if not solved or not np.abs(changes.head_change[-1]).max() <= max_change:
            status = NewtonStatus.NEEDS_EPANET
        else:
            status = NewtonStatus.SWITCHED if changes.switched.any() else NewtonStatus.SOLVED
        return NewtonSolution(
            status, changes.head_change[-1], flow_change, changes.dry[-1], fixed.draw, changes, tangent
        )

    def part(self, junctions: Ints) -> tuple["NewtonSolver", Ints, Ints]:
        """A solver for these junctions and their links alone, with the nodes and links that it numbers anew.

        The nodes around them have fixed heads, which a `guess` can set. It cannot close links.
        """
        start, end, is_inside = self._graph.start, self._graph.end, np.zeros_like(self._is_junction)
        is_inside[junctions] = self._is_junction[junctions]
        links = np.flatnonzero(is_inside[start] | is_inside[end])
        nodes, ends = np.unique(np.r_[start[links], end[links]], return_inverse=True)
        pipes, states = select_part(self._pipes, self.states, nodes, links)
        solver = NewtonSolver.__new__(NewtonSolver)
        solver._min_pressure = self._min_pressure
        start, end = ends.reshape(2, -1)
        solver._set_up(start, end, self._elevation[nodes], ~is_inside[nodes], pipes, states)
        return solver, nodes, links

    def with_pipes(self, network: Network, changed: Ints) -> Self:
        """A solver in which the `changed` pipes have the size and roughness that this network gives."""
        solver, slope = copy.copy(self), self.states.slope.copy()
        slope[:, changed] = np.nan  # so that no loss is extrapolated from the base state's
        solver._pipes, solver.states = pipe_laws(network), self.states._replace(slope=slope)
        return solver

    def device_modes(self, solution: NewtonSolution) -> bytes:
        """Which links are idle, at their flow limit or regulating. A change of that is a kink."""
        return device_modes(self._graph, self.states, solution.head_change, solution.flow_change).tobytes()

    def _fixed_heads(
        self, heads: Mapping[int, float] | None, draw_at: Sequence[int] | None, max_draw: float, state: int
    ) -> FixedHeads:
        nodes = np.array(list(heads or ()), dtype=np.int64)
        draw_nodes, change = nodes if draw_at is None else np.array(draw_at, dtype=np.int64), np.zeros(0)
        if heads:
            if len(draw_nodes) != len(nodes) or not self._is_junction[[*nodes, *draw_nodes]].all():
                raise ValueError("Each fixed head must be at a junction, and have one junction that draws.")
            change = (
                np.array(list(heads.values())) - self._elevation[nodes] - self.states.pressure[state, nodes]
            )
        responses = np.empty((len(nodes), len(self._pattern.pointers)))
        return FixedHeads(nodes, change, draw_nodes, float(max_draw), np.zeros(len(nodes)), responses)

    def _new_buffers(self) -> NewtonBuffers:
        pattern = self._pattern
        nodes, links, unknowns = len(pattern.position), len(pattern.slots), len(pattern.pointers)
        return NewtonBuffers(
            head_change=np.zeros(nodes),
            flow_change=np.zeros(links),
            extra_demand=np.zeros(nodes),
            dry=np.zeros(nodes, dtype=bool),
            out_of_service=np.zeros(links, dtype=bool),
            storage=np.zeros(nodes),
            level_change=np.zeros(nodes),
            flow_steps=np.zeros((links, 3)),
            previous_head_change=np.zeros(nodes),
            matrix=np.zeros(2 * len(pattern.rows) + unknowns),
            surplus=np.zeros(unknowns),
            queue=np.zeros(nodes, dtype=np.int64),
        )
