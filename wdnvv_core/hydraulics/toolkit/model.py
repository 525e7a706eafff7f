"""A network opened in EPANET: solving, stepping, and reading the results."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from enum import Enum, IntEnum

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.units import FLOW_UNITS, FOOT, PSI, length_unit
from wdnvv_core.hydraulics.toolkit import codes
from wdnvv_core.hydraulics.toolkit.controls import ModelControls
from wdnvv_core.hydraulics.toolkit.demands import ModelDemands
from wdnvv_core.hydraulics.toolkit.hubs import spread_hubs
from wdnvv_core.hydraulics.toolkit.input_errors import input_error
from wdnvv_core.hydraulics.toolkit.library import Handle, misreads_kilowatts, new_handle
from wdnvv_core.hydraulics.toolkit.tanks import Tanks
from wdnvv_core.hydraulics.toolkit.triggers import Triggers, read_triggers
from wdnvv_core.network import LinkKind, Network

_EXTRA_TRIALS = 20
_TRIALS_PER_SOLVE = 10
_ENDLESS_S = 2**31 - 1


class LinkState(IntEnum):
    """EPANET's internal link status; anything below OPEN passes no water."""

    CANNOT_LIFT = 0
    SHUT_FOR_NOW = 1
    CLOSED = 2
    OPEN = 3
    ACTIVE = 4


class Balance(Enum):
    """How a solve ended."""

    CONVERGED = "converged"
    STATUS_FROZEN = "converged only with link statuses held fixed"
    UNBALANCED = "did not converge"


@contextmanager
def open_epanet(network: Network) -> Iterator["EpanetModel"]:
    """The network with its solver open, at the start of a run that has no end."""
    with new_handle() as handle:
        yield EpanetModel(handle, network)


class EpanetModel:
    """A network opened in EPANET."""

    def __init__(self, handle: Handle, network: Network) -> None:
        self._handle, self._call, self._network = handle, handle.call, network
        self._flow_unit = FLOW_UNITS[network.options.flow_units]
        self._length_unit = length_unit(network.options.flow_units)
        kind = network.links.kind
        self._pumps = np.flatnonzero(kind == LinkKind.PUMP)
        self._settable = np.flatnonzero((kind >= LinkKind.PUMP) & (kind != LinkKind.GPV))
        self.effort = 0
        """The solves so far. One that runs out of trials counts as many."""
        self._plain_pipes: set[int] = set()
        self._initial: tuple[Bools, Floats] | None = None
        if not handle.read(network.epanet_input):
            raise input_error(handle.last_report(), network)
        if network.links.power and misreads_kilowatts():
            for pump, power in network.links.power.items():
                self._call("setlinkvalue", pump + 1, codes.POWER, power)
        spread_hubs(handle, network)
        if handle.attempt("openH") >= 100:
            raise input_error(handle.last_report(), network)
        self.file_accuracy: float = self._call("getoption", codes.ACCURACY)
        self._damp_limit: float = max(self._call("getoption", codes.DAMP_LIMIT), 0.0)
        self._flow_change: float = self._call("getoption", codes.FLOW_CHANGE)
        self._pattern_start: int = self._call("gettimeparam", codes.PATTERN_START)
        self._pattern_step: int = self._call("gettimeparam", codes.PATTERN_STEP)
        self._hydraulic_step: int = self._call("gettimeparam", codes.HYDRAULIC_STEP)
        self._report_step: int = self._call("gettimeparam", codes.REPORT_STEP)
        self._trials = min(max(self._call("getoption", codes.TRIALS), 200), 2000)
        self._allow_trials(self._trials, _EXTRA_TRIALS)
        self._call("settimeparam", codes.DURATION, _ENDLESS_S)
        self.pressure_unit = self._pressure_unit()
        self.controls = ModelControls(handle, network, self.pressure_unit)
        self.demands, self.tanks = ModelDemands(handle, network), Tanks(handle, network)
        self.restart(0)

    def set_accuracy(self, accuracy: float, damped: bool, flow_change: float | None = None) -> None:
        """With `flow_change`, no flow may still change by more than that either, in m³/s."""
        limit = self._flow_change if flow_change is None else flow_change / self._flow_unit
        self._call("setoption", codes.FLOW_CHANGE, limit)
        self._call("setoption", codes.ACCURACY, accuracy)
        self._call("setoption", codes.DAMP_LIMIT, 0.1 if damped else self._damp_limit)

    def set_powers(self, powers: Mapping[int, float]) -> None:
        """In the file's hp or kW, by pump. EPANET reads them only as its solver opens, so restart next."""
        self._call("closeH")
        for pump, power in powers.items():
            self._call("setlinkvalue", pump + 1, codes.POWER, power)
        self._call("openH")

    def lengthen_steps(self, under: int, to: int) -> None:
        """Replace a hydraulic or report step of under so many seconds."""
        if self._report_step < under:
            self._report_step = to
            self._call("settimeparam", codes.REPORT_STEP, to)
        if self._hydraulic_step < under:
            self._hydraulic_step = to

    def make_pressure_driven(self, required: float) -> None:
        """Demands fall from full at `required` metres to nothing at 0, and emitters never draw water in."""
        # EPANET wants at least 0.1 of the file's unit, in bar a metre. Gravity shrinks the unit.
        gravity = self._call("getoption", codes.SPECIFIC_GRAVITY)
        self._call("setoption", codes.SPECIFIC_GRAVITY, 1024 * gravity)
        self._call("setdemandmodel", codes.PRESSURE_DRIVEN, 0.0, required / self._pressure_unit(), 0.5)
        self._call("setoption", codes.SPECIFIC_GRAVITY, gravity)
        # A drain that may not flow back shuts on a rounding error, and leaves its dry zone without a level.
        self._call("setoption", codes.BACKFLOW, float(not self.demands.has_emitter.any()))

    def make_demand_driven(self) -> None:
        """Demands are met in full, whatever the file says."""
        if self.pressure_dependence():
            self._call("setdemandmodel", codes.DEMAND_DRIVEN, 0.0, 1.0, 0.5)

    def start_links_at(self, shut: Bools, settings: Floats) -> None:
        """Make these the positions that a restart goes back to. A shut check valve becomes a plain pipe."""
        kind = self._network.links.kind
        plain = set(np.flatnonzero(shut & (kind == LinkKind.CHECK_VALVE_PIPE)).tolist())
        if plain != self._plain_pipes:
            self._call("closeH")
            for pipe in plain ^ self._plain_pipes:
                new = LinkKind.PIPE if pipe in plain else LinkKind.CHECK_VALVE_PIPE
                self._call("setlinktype", pipe + 1, int(new), 0)
            self._call("openH")
            self._plain_pipes = plain
        if self._initial is None:
            changed = (kind > LinkKind.PIPE) | shut | (self._links(codes.INITIAL_STATUS) == 0)
        else:
            was_shut, old = self._initial
            changed = (shut != was_shut) | ((settings != old) & ~(np.isnan(settings) & np.isnan(old)))
        for link in np.flatnonzero(changed & (shut | (kind != LinkKind.CHECK_VALVE_PIPE))).tolist():
            self._call("setlinkvalue", link + 1, codes.INITIAL_STATUS, float(not shut[link]))
            if kind[link] == LinkKind.PUMP:
                self._call(
                    "setlinkvalue", link + 1, codes.INITIAL_SETTING, 0 if shut[link] else settings[link]
                )
            elif not shut[link] and not np.isnan(settings[link]):
                self._call("setlinkvalue", link + 1, codes.INITIAL_SETTING, settings[link] or -0.0)
        self._initial = shut.copy(), settings.copy()

    def restart(self, time: int) -> None:
        """Go back to the starting levels and positions, with EPANET's standard first guess of the flows."""
        self._call("initH", codes.RESET_FLOWS)
        self._call("settimeparam", codes.NOW, time)

    def solve(self) -> Balance:
        """Solve at the current time. (EN_getstatistic would tell more, but its binding is unsafe.)"""
        self.effort += 1
        if not (code := self._handle.attempt("runH")):
            return Balance.CONVERGED
        # Warnings about pumps, valves and pressures overwrite the code for a frozen status.
        frozen = "Maximum trials exceeded" in self._handle.take_report() or code == 2
        self.effort += (frozen or code == 1) * int(self._call("getoption", codes.TRIALS)) // _TRIALS_PER_SOLVE
        if code == 1 or code >= 100:
            return Balance.UNBALANCED
        return Balance.STATUS_FROZEN if frozen else Balance.CONVERGED

    def apply_controls(self) -> None:
        """Let the patterns and controls of this time act. Only a solve does that, so make the least one."""
        self._allow_trials(1, 0)
        self.solve()
        self._allow_trials(self._trials, _EXTRA_TRIALS)

    def reopen(self, links: Iterable[int], settings: Floats) -> None:
        for link in links:
            key, value = (codes.STATUS, 1.0) if np.isnan(settings[link]) else (codes.SETTING, settings[link])
            self._call("setlinkvalue", link + 1, key, value or -0.0)

    def advance(self, now: int, at_most: int | None) -> int:
        """Move to the next event, no further than `at_most` seconds; return the step taken."""
        # EPANET stops at its report times too, but loses count of them in a run that starts late.
        step = min(self._hydraulic_step, self._report_step - now % self._report_step, at_most or _ENDLESS_S)
        self._call("settimeparam", codes.HYDRAULIC_STEP, step)
        return int(self._call("nextH"))

    def triggers(self) -> Triggers:
        return read_triggers(self._handle, self._network, self.controls, self.pressure_unit)

    def pattern_period(self, time: int) -> int:
        return (time + self._pattern_start) // self._pattern_step

    def flows(self) -> Floats:
        return self._links(codes.FLOW) * self._flow_unit

    def states(self) -> Ints:
        state = self._links(codes.STATE).astype(np.int64)
        for pump in self._pumps.tolist():
            if self._call("getlinkvalue", pump + 1, codes.SETTING) == 0:
                state[pump] = LinkState.CLOSED
            elif self._call("getlinkvalue", pump + 1, codes.STATUS):
                state[pump] = LinkState.OPEN  # EPANET reports one whose flow rounds below zero as shut
        return state

    def settings(self) -> Floats:
        """Pump speeds, and valve settings in the file's units. NaN for pipes, GPVs and fixed statuses."""
        settings, links = np.full(len(self._network.links.ids), np.nan), self._settable
        if len(links) > len(settings) // 8:
            values = self._links(codes.SETTING)[links]
        else:
            values = np.array(
                [self._call("getlinkvalue", link + 1, codes.SETTING) for link in links.tolist()]
            )
        fixed = (values == 0) & ~np.signbit(values) & (self._network.links.kind[links] != LinkKind.PUMP)
        settings[links] = np.where(fixed, np.nan, values + 0.0)
        return settings

    def leak_sizes(self) -> tuple[Floats, Floats]:
        """Each link's leak area, and its growth per metre of pressure, in one common unit."""
        return self._links(codes.LEAK_AREA), self._links(codes.LEAK_EXPANSION)

    def heads(self) -> Floats:
        return self._handle.values("node", codes.HEAD) * self._length_unit

    def lift(self, start: int, end: int) -> float:
        """The rise in head from one node to another."""
        heads = [self._handle.node_value(int(node), codes.HEAD) for node in (start, end)]
        return (heads[1] - heads[0]) * self._length_unit

    def deliveries(self) -> Floats:
        """What consumers get."""
        return self._handle.values("node", codes.DEMAND_FLOW) * self._flow_unit

    def net_inflow(self, nodes: Iterable[int]) -> float:
        """What flows into these reservoirs or tanks, together."""
        return sum([self._handle.node_value(node, codes.NET_INFLOW) for node in nodes]) * self._flow_unit

    def emitter_flows(self) -> Floats:
        flow = self._handle.values("node", codes.EMITTER_FLOW) * self._flow_unit
        return np.where(self.demands.has_emitter, flow, 0.0)

    def leakage_flows(self) -> Floats:
        return self._handle.values("node", codes.LEAKAGE_FLOW) * self._flow_unit

    def pressure_dependence(self) -> tuple[float, float, float] | None:
        """Minimum pressure, required pressure and exponent, if demands depend on pressure."""
        model, lowest, required, exponent = self._call("getdemandmodel")
        unit = self.pressure_unit
        return (lowest * unit, required * unit, exponent) if model == codes.PRESSURE_DRIVEN else None

    def _allow_trials(self, trials: float, extra: int) -> None:
        self._call("setoption", codes.TRIALS, trials)
        self._call("setoption", codes.UNBALANCED, extra)

    def _pressure_unit(self) -> float:
        """Metres of head in the file's pressure unit: psi, kPa, metres, bar or feet."""
        psi = PSI / self._call("getoption", codes.SPECIFIC_GRAVITY)
        units = psi, psi / 6.895, 1.0, psi / 0.068948, FOOT
        return float(units[int(self._call("getoption", codes.PRESSURE_UNITS))])

    def _links(self, key: int) -> Floats:
        return self._handle.values("link", key)[: len(self._network.links.ids)]  # our own ties come last
