"""A run of EPANET on the original file, with a check of whether its answer can be true."""

import tempfile
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import epanet
import numpy as np

from wdnvv_core.base.units import FLOW_UNITS, FOOT, length_unit
from wdnvv_core.network import LinkKind, NodeKind

_LEVEL_LIMITS, _NET_INFLOW, _HEAD, _EMITTED, _DELIVERED, _ASKED = (20, 21), 9, 10, 29, 31, 32
_MINOR_LOSS, _FLOW, _STATUS, _PATTERN = 3, 8, 11, 15
_TRIALS, _ACCURACY, _UNBALANCED, _BACKFLOW, _PRESSURE_UNITS, _FEET = 0, 1, 14, 24, 25, 4


@contextmanager
def plain_run(path, network):
    handle = epanet.EN_createproject()[1]
    with tempfile.TemporaryDirectory() as folder:
        assert epanet.EN_open(handle, str(path), str(Path(folder, "run.rpt")), "")[0] < 100
        try:
            yield PlainRun(handle, network)
        finally:
            epanet.EN_closeH(handle)
            epanet.EN_deleteproject(handle)


class PlainRun:
    """`doubt` is None, or the first reason since the start why EPANET's answer cannot be relied on."""

    def __init__(self, handle, network):
        self.handle, self.network, self.time, self.doubt = handle, network, 0, None
        self.links = np.array([self.call("getlinkindex", name) for name in network.links.ids])
        self.nodes = np.array([self.call("getnodeindex", name) for name in network.nodes.ids])
        self.call("setoption", _ACCURACY, 1e-5)
        self.call("setoption", _TRIALS, 200)
        self.call("setoption", _UNBALANCED, 0)
        self.call("openH")
        self.call("initH", 0)

    def call(self, name, *arguments):
        code, *results = getattr(epanet, f"EN_{name}")(self.handle, *arguments)
        assert code < 100, (name, code)
        return results[0] if len(results) == 1 else results

    def run_to(self, time):
        """With EPANET's own steps, the last of them cut short."""
        step = self.call("gettimeparam", 1)
        while (state := self.solve()) and self.time < time and not self.doubt:
            self.call("settimeparam", 1, min(step, time - self.time))
            self.time += self.call("nextH")
        return state

    def close(self, link, min_pressure):
        """The state with pressure-driven demand and one link closed."""
        self.call("setoption", _PRESSURE_UNITS, _FEET)
        self.call("setdemandmodel", 1, 0.0, min_pressure / FOOT, 0.5)
        self.call("setoption", _BACKFLOW, 0)
        index, kind, junctions = (
            int(self.links[link]),
            self.network.links.kind,
            ~self.network.nodes.fixed_head,
        )
        for pump in self.links[kind == LinkKind.PUMP].tolist():
            self.call("setlinkvalue", pump, _PATTERN, 0)
        controls = {
            number: self.call("getcontrol", number) for number in range(1, self.call("getcount", 5) + 1)
        }
        for number, control in controls.items():
            if not 0 < control[3] <= junctions.sum():
                self.call("setcontrol", number, 0, 0, 0.0, 0, 0.0)
        self.solve()
        for number, control in controls.items():
            if control[1] == index:
                self.call("setcontrol", number, 0, 0, 0.0, 0, 0.0)
        if kind[link] == LinkKind.CHECK_VALVE_PIPE:
            self.call("setlinkvalue", index, _MINOR_LOSS, 1e14)
        else:
            self.call("setlinkvalue", index, _STATUS, 0)
        return self.solve()

    def solve(self):
        network, units = self.network, self.network.options.flow_units
        code = epanet.EN_runH(self.handle)[0]

        def at_nodes(key):
            return np.array(self.call("getnodevalues", key))[self.nodes - 1]

        junction = ~network.nodes.fixed_head
        asked = np.maximum(at_nodes(_ASKED), 0) * FLOW_UNITS[units]
        state = SimpleNamespace(
            flow=np.array(self.call("getlinkvalues", _FLOW))[self.links - 1] * FLOW_UNITS[units],
            pressure=at_nodes(_HEAD) * length_unit(units) - network.nodes.elevation,
            delivered=np.clip(at_nodes(_DELIVERED) * FLOW_UNITS[units], 0, asked),
        )
        inflow = net_inflow(network, state.flow)
        taken = at_nodes(_NET_INFLOW) * FLOW_UNITS[units]
        if code in (1, 2) or code >= 100:
            self.doubt = self.doubt or "no convergence"
        if np.abs(inflow - taken)[junction].max() > 2e-6 or np.abs(state.pressure).max() > 2000:
            self.doubt = self.doubt or "water through a closed link"
        if at_nodes(_EMITTED).min() * FLOW_UNITS[units] < -1e-6:
            self.doubt = self.doubt or "an emitter is a source"
        for tank in np.flatnonzero(network.nodes.kind == NodeKind.TANK):
            limits = [self.call("getnodevalue", int(self.nodes[tank]), key) for key in _LEVEL_LIMITS]
            lowest, highest = np.array(limits) * length_unit(units)
            into = np.r_[state.flow[network.links.end == tank], -state.flow[network.links.start == tank]]
            level = state.pressure[tank]
            if (level < lowest + 1e-8 and into.min() < -1e-6) or (
                level > highest - 1e-8 and into.max() > 1e-6
            ):
                self.doubt = self.doubt or "a tank passes its limit"
        return state


def net_inflow(network, flow):
    count = len(network.nodes.ids)
    return np.bincount(network.links.end, flow, count) - np.bincount(network.links.start, flow, count)
