"""A run of EPANET in which only water that exists can flow."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.units import FOOT
from wdnvv_core.hydraulics.directions import AllowedDirections, allowed_directions, shut_on_purpose
from wdnvv_core.hydraulics.point import Moment
from wdnvv_core.hydraulics.power_limiter import MAX_REAL_LIFT_M, PowerLimiter
from wdnvv_core.hydraulics.supply import Supply, ZoneCache, balance_wells, find_supply
from wdnvv_core.hydraulics.tolerances import TRICKLE_M3S
from wdnvv_core.hydraulics.toolkit import Balance, EpanetModel, LinkState, open_epanet
from wdnvv_core.hydraulics.toolkit.controls import ThresholdControl
from wdnvv_core.network import LinkKind, Network
from wdnvv_core.network.graph import sum_at_ends

_HEAD_TOLERANCE_M = 0.0005 * FOOT
"""Heads this close are equal to EPANET's controls and valves."""
_MAX_ROUNDS = 30
_MAX_THROTTLINGS = 8
_TanksAtLimits = tuple[Bools, Bools]
"""By node: the empty tanks and the full ones."""


@dataclass(frozen=True, eq=False)
class Solution(Moment):
    """A moment as EPANET has just solved it."""

    balance: Balance
    overfed: Bools
    """The nodes of zones where wells give more than can be used."""


@contextmanager
def open_run(network: Network) -> Iterator["Run"]:
    with open_epanet(network) as epanet:
        yield Run(epanet, network)


class Run:
    """An extended-period run. Call `solve` and `advance` in turn. It has no end: its patterns repeat."""

    def __init__(self, epanet: EpanetModel, network: Network) -> None:
        self.epanet, self.network, self.time = epanet, network, 0
        links = network.links
        leaks = sum_at_ends(len(network.nodes.ids), links.start, links.end, np.add(*epanet.leak_sizes()))
        self.has_outlet = epanet.demands.has_emitter | (leaks > 0)
        self._has_way_out = self.has_outlet
        self._closed = np.zeros(len(links.ids), dtype=bool)
        self._is_pump = links.kind == LinkKind.PUMP
        self._is_pcv = links.kind == LinkKind.PCV
        self._is_pressure_valve = (links.kind == LinkKind.PRV) | (links.kind == LinkKind.PSV)
        self._is_gpv_or_pbv = (links.kind == LinkKind.GPV) | (links.kind == LinkKind.PBV)
        self._held = np.zeros(len(links.ids), dtype=bool)
        self._supply_cache: dict[bytes, Supply] = {}
        self._zones = ZoneCache(network)
        self._setting = epanet.settings()
        self._shut = shut_on_purpose(network, epanet.states(), self._setting)
        self._demand = np.zeros(len(network.nodes.ids))
        self._head_unknown, self._pressure = np.zeros(len(self._demand), dtype=bool), self._demand
        self._limiter: PowerLimiter | None = None
        self.drains = np.zeros(len(self._demand), dtype=bool)
        """One junction of each zone to which no route led in the last solution."""
        self.before_pressure_control: Callable[[Solution], None] | None = None
        """Gets each solution that makes a control on pressure act, and so does not last."""

    def make_pressure_driven(self, required: float) -> None:
        """From now on demand is full only from `required` metres, and no pump lifts without limit."""
        self.epanet.make_pressure_driven(required)
        self._limiter = PowerLimiter(self.epanet, self.network)

    @property
    def is_throttled(self) -> bool:
        return bool(self._limiter and self._limiter.is_acting)

    def start_from(self, moment: Moment, closed: Sequence[int] | Ints = ()) -> None:
        """Go to a solved moment with EPANET's first guess of the flows, so that nothing before it counts.

        The `closed` links are shut, and no control, rule or pattern opens them until the next start.
        """
        self._release()
        if self._limiter:
            self._limiter.release()
        self._restart(moment, closed)

    def _restart(self, moment: Moment, closed: Sequence[int] | Ints) -> None:
        epanet, now_closed = self.epanet, np.zeros(len(self._closed), dtype=bool)
        now_closed[np.asarray(closed, dtype=np.int64)] = True
        for link in np.flatnonzero(now_closed != self._closed).tolist():
            (epanet.controls.lock_shut if now_closed[link] else epanet.controls.unlock)(link)
        self._closed, self._shut, self._setting = now_closed, moment.shut | now_closed, moment.setting
        self.time, self._demand = moment.time, moment.demand
        epanet.tanks.start_at(moment.head)
        epanet.start_links_at(self._shut, self._setting)
        # Before the restart, which clears the old outflows.
        supply = self._expected_supply(epanet.tanks.limits())[1]
        epanet.demands.curtail(supply.flowing, supply.drains, supply.spills)
        epanet.restart(moment.time)

    def solve(self) -> Solution:
        """The state now, once the controls on junction pressure have acted on true pressures."""
        solution = self._solve_with_controls()
        for attempt in range(_MAX_THROTTLINGS):
            if not (
                self._limiter
                and (shares := self._limiter.power_shares(solution, solution.balance, not attempt))
            ):
                break
            self._release()
            self._limiter.set(shares)
            self._restart(solution, np.flatnonzero(self._closed))
            solution = self._solve_with_controls()
        return solution

    def _solve_with_controls(self) -> Solution:
        limits = self.epanet.tanks.limits()
        enforced: dict[int, ThresholdControl] = {}
        tried = [enforced]
        solution = self._solve_with_supply(limits, enforced, True)
        while solution.balance != Balance.UNBALANCED:
            triggered = self._triggered_controls(solution)
            if triggered.items() <= enforced.items():
                break
            enforced = enforced | triggered
            if enforced in tried or len(tried) > _MAX_ROUNDS:
                solution = replace(solution, balance=Balance.STATUS_FROZEN)
                break
            tried.append(enforced)
            if self.before_pressure_control:
                self.before_pressure_control(solution)
            self._release()
            self._shut, self._setting = self._shut.copy(), self._setting.copy()
            for link, control in triggered.items():
                self._shut[link], self._setting[link] = control.shuts, control.setting
            solution = self._solve_with_supply(limits, enforced, False)
        self.epanet.controls.enforce(())
        self._head_unknown, self._pressure = ~solution.head_is_known, self._true_pressure(solution)
        return solution

    def advance(self, at_most: int | None = None, as_epanet: bool = False) -> int:
        """Move on to the next event, or by `at_most` seconds if that is sooner. Returns the step.

        Steps are whole seconds, so one can leave a tank a hair above empty. It is then emptied, unless
        `as_epanet`: EPANET lets it supply for the whole of the next step.
        """
        self._release()
        with self.epanet.controls.with_true_pressures(self._head_unknown, self._pressure):
            step = self.epanet.advance(self.time, at_most)
        self.epanet.tanks.round_to_limits(0.0 if as_epanet else 1.0)
        self.time += step
        return step

    def flows(self, solution: Solution) -> Floats:
        """Link flows. Like `deliveries`, ask for them before the run moves on."""
        supplied, links = solution.supplied, self.network.links
        return np.where(supplied[links.start] & supplied[links.end], self.epanet.flows(), 0.0)

    def deliveries(self, solution: Solution) -> Floats:
        """What each node's consumers get."""
        return np.clip(self.epanet.deliveries(), 0, np.maximum(solution.demand, 0) * solution.supplied)

    def well_inflow(self, solution: Solution) -> float:
        """What all wells give, less what they spill."""
        wells = (solution.demand < 0) & (solution.head_is_known | solution.overfed)
        return float(-solution.demand[wells].sum()) - sum(self.epanet.demands.spill_flows().values())

    def _solve_with_supply(
        self, limits: _TanksAtLimits, enforced: dict[int, ThresholdControl], first: bool
    ) -> Solution:
        """Solve until what is cut off, and what is held shut for want of water, no longer changes."""
        epanet, network = self.epanet, self.network
        passage, supply = self._expected_supply(limits)
        if first and self._links_to_hold_shut(passage, supply).any():
            epanet.demands.curtail(supply.flowing, supply.drains, supply.spills)
            epanet.apply_controls()  # holding a link hides what they do to it
            self._read_positions()
            passage, supply = self._expected_supply(limits)
        hold, previous = self._links_to_hold_shut(passage, supply), None
        for _ in range(_MAX_ROUNDS):
            applied = supply
            epanet.demands.curtail(applied.flowing, applied.drains, applied.spills)
            self._hold(hold)
            epanet.controls.enforce([control for link, control in enforced.items() if not hold[link]])
            balance = epanet.solve()
            state = self._read_positions()
            if drawing := [
                node for node, flow in epanet.demands.spill_flows().items() if flow < -TRICKLE_M3S
            ]:
                # The spill's head has opened a way out, so the zone needs none.
                self._has_way_out = self._has_way_out.copy()
                self._has_way_out[drawing] = True
                (passage, supply), previous = self._expected_supply(limits), None
                continue
            # The routes and the wells come first: until they are right, pumps and valves shut wrongly.
            passage, supply = self._expected_supply(limits, state)
            if (supply.drains != applied.drains).any():
                supply = self._expected_supply(limits)[1]
            if previous:
                supply = supply.within(previous)
            if is_consistent := self._same_boundary(applied, supply):
                supply = self._supply(passage, state, state >= LinkState.OPEN).within(supply)
                # Pressure-driven demand behind a link that has shut by itself falls to nothing unaided.
                forced = balance != Balance.UNBALANCED and epanet.pressure_dependence() is None
                is_consistent = not forced or self._same_boundary(applied, supply)
            previous = supply
            # EPANET keeps driving water through a GPV or PBV that it has shut at a tank.
            needed = self._links_to_hold_shut(passage, supply) | (
                self._is_gpv_or_pbv & (state == LinkState.SHUT_FOR_NOW)
            )
            needed |= self._dead_headed(passage, limits[1])
            if is_consistent and not (needed & ~hold).any():
                break
            hold = hold | needed
        head, self._has_way_out, self.drains = epanet.heads(), self.has_outlet, supply.drains
        if not np.isfinite(head[supply.supplied]).all():
            balance = Balance.UNBALANCED
        ends_supplied = supply.supplied[network.links.start] & supply.supplied[network.links.end]
        return Solution(
            time=self.time,
            head=head,
            demand=self._demand,
            state=state,
            shut=self._shut,
            setting=self._setting,
            passage=passage,
            carries=(state >= LinkState.OPEN) & passage.either & ends_supplied,
            balance=balance,
            supplied=supply.supplied,
            head_is_known=supply.flowing & ~supply.overfed,
            overfed=supply.overfed & supply.supplied,
        )

    def _read_positions(self) -> Ints:
        """Note the demands and the links' positions as EPANET has them now, and give the links' states."""
        epanet = self.epanet
        state, self._demand = epanet.states(), epanet.demands.required()
        state[self._held] = LinkState.SHUT_FOR_NOW
        self._setting = np.where(self._held, self._setting, epanet.settings())
        self._shut = shut_on_purpose(self.network, state, self._setting) | self._closed
        return state

    def _expected_supply(
        self, limits: _TanksAtLimits, state: Ints | None = None
    ) -> tuple[AllowedDirections, Supply]:
        """The supply if every link that can open does. Wells are balanced for the `state`, if it is known."""
        passage = allowed_directions(self.network, self._shut, self._setting, *limits)
        state = np.full(len(self._shut), LinkState.OPEN.value) if state is None else state
        return passage, self._supply(passage, state, passage.either)

    def _supply(self, passage: AllowedDirections, state: Ints, is_open: Bools) -> Supply:
        demand = self._demand
        masks = passage.forward, passage.backward, is_open & passage.either, demand < 0, demand > 0
        if (key := np.packbits(np.concatenate(masks)).tobytes()) not in self._supply_cache:
            if len(self._supply_cache) >= 16:
                self._supply_cache.clear()
            self._supply_cache[key] = find_supply(self.network, passage, is_open, demand)
        if not masks[3].any():
            return self._supply_cache[key]
        flow = self.epanet.flows() if (state == LinkState.ACTIVE).any() else np.zeros(len(state))
        driven = self.epanet.pressure_dependence() is not None
        state = np.where(passage.either, state, LinkState.CLOSED.value)
        return balance_wells(
            self._zones, self._supply_cache[key], state, flow, demand, self._has_way_out, driven
        )

    def _same_boundary(self, one: Supply, other: Supply) -> bool:
        has_flow = (self._demand != 0) | self.epanet.demands.has_emitter
        differs = (has_flow & (one.flowing != other.flowing)) | (one.drains != other.drains)
        return not (differs | (one.spills != other.spills)).any()

    def _links_to_hold_shut(self, passage: AllowedDirections, supply: Supply) -> Bools:
        """The links that must be kept shut although nothing has shut them.

        EPANET runs, or keeps switching, a pump or pressure valve with nothing to draw, and a pump with a
        full tank to fill. It lets a PCV at 0% trickle, which matters where that is the only way in or out.
        """
        start, end = self.network.links.start, self.network.links.end
        regulating = self._is_pressure_valve & ~np.isnan(self._setting)
        idle = (self._is_pump & ~passage.forward) | ((self._is_pump | regulating) & ~supply.supplied[start])
        level = supply.flowing & ~supply.overfed
        trickling = self._is_pcv & ~passage.either & ~(level[start] & level[end])
        return (idle | trickling) & ~self._shut

    def _dead_headed(self, passage: AllowedDirections, full: Bools) -> Bools:
        """Pumps of constant power with nowhere to deliver: EPANET raises their head without end."""
        network, dead_headed = self.network, np.zeros(len(self._shut), dtype=bool)
        for pump in network.links.power:
            start, end = network.links.start[pump], network.links.end[pump]
            dead_headed[pump] = not self._shut[pump] and self.epanet.lift(start, end) > MAX_REAL_LIFT_M
        if dead_headed.any():
            sinks = (self._demand > 0) | self.epanet.demands.has_emitter | (network.nodes.fixed_head & ~full)
            dead_headed &= ~AllowedDirections(passage.backward, passage.forward).reach(network, sinks)[
                network.links.end
            ]
        return dead_headed

    def _hold(self, links: Bools) -> None:
        for link in np.flatnonzero(links & ~self._held).tolist():
            self.epanet.controls.hold(link, self.time)
        self._held = self._held | links

    def _release(self) -> None:
        if held := np.flatnonzero(self._held).tolist():
            for link in held:
                self.epanet.controls.hold(link, None)
            self.epanet.reopen(held, self._setting)
            self._held = np.zeros(len(self._held), dtype=bool)

    def _true_pressure(self, solution: Solution) -> Floats:
        return np.where(solution.supplied, solution.head - self.network.nodes.elevation, 0.0)

    def _triggered_controls(self, solution: Solution) -> dict[int, ThresholdControl]:
        """By link, the last control whose condition holds, if it would change anything."""
        pressure, last = self._true_pressure(solution), {}
        for control in self.epanet.controls.on_pressure:
            excess = pressure[control.node] - control.threshold
            if (excess if control.above else -excess) >= -_HEAD_TOLERANCE_M:
                last[control.link] = control
        return {
            link: control
            for link, control in last.items()
            if not self._closed[link] and not control.leaves(solution.shut[link], solution.setting[link])
        }
