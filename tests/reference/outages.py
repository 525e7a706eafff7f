"""Shutdowns in EPANET 2.3 on the user's own file, past our reader, our graphs and our toolkit wrapper."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

import epanet
import numpy as np

from wdnvv_core.base.units import FLOW_UNITS, length_unit
from wdnvv_core.network import NodeKind

_HEAD, _DELIVERED, _ASKED, _INITIAL_STATUS, _FLOW, _PATTERN = 10, 31, 32, 4, 8, 15
_TRIALS, _ACCURACY, _UNBALANCED, _PRESSURE_UNITS, _METRES = 0, 1, 14, 25, 2
_INFLOW, _VOLUME, _MIN_VOLUME, _FLOW_CHANGE = 9, 24, 18, 6
_DURATION, _HYDRAULIC_STEP, _CONTROLS, _RULES = 0, 1, 5, 6


@dataclass
class Record:
    """A row for each step, in SI units and in the order of our network."""

    times: np.ndarray
    unmet: np.ndarray
    head: np.ndarray
    flow: np.ndarray

    @property
    def unmet_volume(self):
        return self.unmet[:-1].sum(axis=1) @ np.diff(self.times)

    def total_at(self, times):
        return self.unmet.sum(axis=1)[np.searchsorted(self.times, times, side="right") - 1]


def run_with_closed(path, network, links, duration, min_pressure=14.0):
    """From the start of the run, with the links closed and whatever controls them deleted."""
    handle, units = epanet.EN_createproject()[1], network.options.flow_units

    def call(name, *arguments):
        code, *results = getattr(epanet, f"EN_{name}")(handle, *arguments)
        assert code < 100, (name, code)
        return results[0] if len(results) == 1 else results

    def nearly_empty():
        """EPANET would let such a tank supply for a whole step; one second takes it past its bottom."""
        for name in np.array(network.nodes.ids)[network.nodes.kind == NodeKind.TANK].tolist():
            index = call("getnodeindex", name)
            inflow, volume, least = (call("getnodevalue", index, k) for k in (_INFLOW, _VOLUME, _MIN_VOLUME))
            if 0 < (volume - least) * length_unit(units) ** 3 < -inflow * FLOW_UNITS[units]:
                return True
        return False

    with tempfile.TemporaryDirectory() as folder:
        call("open", str(path), str(Path(folder, "run.rpt")), "")
        closed = {call("getlinkindex", name) for name in links}
        for control in range(call("getcount", _CONTROLS), 0, -1):
            if call("getcontrol", control)[1] in closed:
                call("deletecontrol", control)
        for rule in range(1, call("getcount", _RULES) + 1):
            for part, count in zip(("thenaction", "elseaction"), call("getrule", rule)[1:3], strict=True):
                for action in range(1, count + 1):
                    if (link := call(f"get{part}", rule, action)[0]) in closed:
                        call(f"set{part}", rule, action, link, 2, -1e10)
        for link in closed:
            if call("getlinktype", link) == 0:
                call("setlinktype", link, 1, 0)
            call("setlinkvalue", link, _PATTERN, 0)
            call("setlinkvalue", link, _INITIAL_STATUS, 0)
        for option, value in {
            _TRIALS: 500,
            _ACCURACY: 1e-5,
            _UNBALANCED: 20,
            _PRESSURE_UNITS: _METRES,
        }.items():
            call("setoption", option, value)
        call("setoption", _FLOW_CHANGE, 1e-6 / FLOW_UNITS[units])
        call("setdemandmodel", 1, 0.0, min_pressure, 0.5)
        call("settimeparam", _DURATION, duration)
        longest = call("gettimeparam", _HYDRAULIC_STEP)
        nodes = [call("getnodeindex", name) - 1 for name in network.nodes.ids]
        order = [call("getlinkindex", name) - 1 for name in network.links.ids]
        call("openH")
        call("initH", 10)
        rows, step = [], 1
        while step:
            now = call("runH")
            asked, delivered, head = (
                np.array(call("getnodevalues", k))[nodes] for k in (_ASKED, _DELIVERED, _HEAD)
            )
            unmet = np.clip(asked - delivered, 0, np.maximum(asked, 0))
            rows.append((now, unmet, head, np.array(call("getlinkvalues", _FLOW))[order]))
            call(
                "settimeparam", _HYDRAULIC_STEP, 1 if nearly_empty() else max(min(longest, duration - now), 1)
            )
            step = call("nextH")
        call("closeH")
        epanet.EN_deleteproject(handle)
    times, unmet, head, flow = map(np.array, zip(*rows, strict=True))
    return Record(times, unmet * FLOW_UNITS[units], head * length_unit(units), flow * FLOW_UNITS[units])
