"""The only module that talks to EPANET. It takes and returns SI values and counts from 0."""

import locale
import re
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from enum import Enum, IntEnum
from pathlib import Path
from typing import Any

import epanet
import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.errors import HydraulicsError, NetworkFileError, file_error
from wdnvv_core.base.notes import quoted
from wdnvv_core.base.units import FLOW_UNITS, FOOT, PSI, length_unit
from wdnvv_core.network import LinkKind, Network, NodeKind

# Codes from epanet2_enums.h.
_TANK_LEVEL, _HEAD, _TANK_DIAMETER, _MIN_LEVEL, _MAX_LEVEL = 8, 10, 17, 20, 21
_EMITTER_FLOW, _LEAKAGE_FLOW, _DEMAND_FLOW, _FULL_DEMAND = 29, 30, 31, 32
_INITIAL_STATUS, _INITIAL_SETTING, _FLOW, _SETTING, _LINK_PATTERN = 4, 5, 8, 12, 15
_STATE, _POWER, _LEAK_AREA, _LEAK_EXPANSION = 16, 18, 26, 27
_HYDRAULIC_STEP, _PATTERN_START = 1, 4
_TRIALS, _ACCURACY, _SPECIFIC_GRAVITY, _UNBALANCED = 0, 1, 12, 14
_DAMP_LIMIT, _BACKFLOW, _PRESSURE_UNITS = 17, 24, 25
_CONTROL_COUNT, _RESET_FLOWS, _PRESSURE_DRIVEN = 5, 10, 1

_HAIR = 1e-9
_FIXES = {
    207: "A check-valve pipe cannot be given a status, nor a GPV a setting. Remove this entry.",
    219: "A PRV, PSV or FCV cannot join a tank or reservoir directly. Put a short pipe between them.",
    220: "This valve cannot share a node with another control valve. Put a short pipe between them.",
    225: "The tank's volume curve must cover all levels from its minimum to its maximum.",
    227: "The head of a pump curve must fall as the flow rises.",
}


class LinkState(IntEnum):
    """EPANET's internal link status; anything below OPEN passes no water."""

    CANNOT_LIFT = 0
    SHUT_FOR_NOW = 1
    CLOSED = 2
    OPEN = 3
    ACTIVE = 4


class Balance(Enum):
    CONVERGED = "converged"
    STATUS_FROZEN = "converged only with link statuses held fixed"
    UNBALANCED = "did not converge"


@contextmanager
def open_project(network: Network) -> Iterator["Project"]:
    """A project with its solver open, at the start of the run. Its files are removed afterwards."""
    with tempfile.TemporaryDirectory(prefix="wdnvv-") as folder:
        numeric_locale = locale.setlocale(locale.LC_NUMERIC)
        handle = epanet.EN_createproject()[1]
        locale.setlocale(locale.LC_NUMERIC, numeric_locale)  # EPANET changes it for the whole process
        try:
            yield Project(handle, network, Path(_ansi_path(folder)))
        finally:
            epanet.EN_closeH(handle)
            epanet.EN_deleteproject(handle)


def _ansi_path(folder: str) -> str:
    """On Windows, EPANET's C library cannot open a UTF-8 path with accents, but its short form works."""
    if sys.platform == "win32" and not folder.isascii():
        import ctypes

        short = ctypes.create_unicode_buffer(1024)
        if ctypes.windll.kernel32.GetShortPathNameW(folder, short, len(short)):
            return short.value
    return folder


class Project:
    def __init__(self, handle: int, network: Network, folder: Path) -> None:
        self._handle, self._network, self._report = handle, network, folder / "model.rpt"
        self._flow_unit = FLOW_UNITS[network.options.flow_units]
        self._length_unit = length_unit(network.options.flow_units)
        self._controls: dict[int, list[tuple[int, list[Any]]]] = {}
        (folder / "model.inp").write_text(network.epanet_input, encoding="ascii")
        if epanet.EN_open(handle, str(folder / "model.inp"), str(self._report), "")[0] >= 100:
            raise self._input_error()
        for pump, power in network.links.power.items():
            # EPANET 2.3's reader converts kW to hp twice, which makes the pump 34% too strong.
            self._call("setlinkvalue", pump + 1, _POWER, power)
        if epanet.EN_openH(handle)[0] >= 100:
            raise self._input_error()
        self.file_accuracy: float = self._call("getoption", _ACCURACY)
        self._damp_limit: float = max(self._call("getoption", _DAMP_LIMIT), 0.0)
        self._hydraulic_step: int = self._call("gettimeparam", _HYDRAULIC_STEP)
        self._call("setoption", _TRIALS, min(max(self._call("getoption", _TRIALS), 200), 2000))
        self._call("setoption", _UNBALANCED, 20)
        self.restart()

    def set_accuracy(self, accuracy: float, damped: bool) -> None:
        self._call("setoption", _ACCURACY, accuracy)
        self._call("setoption", _DAMP_LIMIT, 0.1 if damped else self._damp_limit)

    def restart(self) -> None:
        """Go back to the start, with EPANET's standard first guess of the flows."""
        self._call("initH", _RESET_FLOWS)

    def solve(self) -> Balance:
        """Solve at the current time. (EN_getstatistic would tell more, but its binding is unsafe.)"""
        code = epanet.EN_runH(self._handle)[0]
        if code == 1 or code >= 100:
            return Balance.UNBALANCED
        # Warnings about pumps, valves and pressures overwrite the code for a frozen status.
        if code == 2 or (code and "Maximum trials exceeded" in self._take_report()):
            return Balance.STATUS_FROZEN
        return Balance.CONVERGED

    def advance(self, at_most: int) -> int:
        """Move to the next event, no further than `at_most` seconds; return the step taken."""
        self._call("settimeparam", _HYDRAULIC_STEP, min(self._hydraulic_step, at_most))
        return int(self._call("nextH"))

    def flows(self) -> Floats:
        return self._links(_FLOW) * self._flow_unit

    def states(self) -> Ints:
        return self._links(_STATE).astype(np.int64)

    def settings(self) -> Floats:
        """Pump speeds, and valve settings in the file's units (0 where a valve's status is fixed)."""
        return self._links(_SETTING)

    def leak_sizes(self) -> tuple[Floats, Floats]:
        """Each link's leak area, and its growth per metre of pressure, in one common unit."""
        return self._links(_LEAK_AREA), self._links(_LEAK_EXPANSION)

    def heads(self) -> Floats:
        return self._nodes(_HEAD) * self._length_unit

    def empty_tanks(self, heads: Floats) -> Bools:
        """By node. A tank without a diameter never empties: EPANET takes it as a reservoir."""
        empty = np.zeros(len(heads), dtype=bool)
        for tank, level, lowest, _ in self._tank_levels(heads):
            empty[tank] = level < lowest + _HAIR and self._call("getnodevalue", tank + 1, _TANK_DIAMETER) > 0
        return empty

    def demands(self) -> Floats:
        """What consumers ask for."""
        return self._nodes(_FULL_DEMAND) * self._flow_unit

    def deliveries(self) -> Floats:
        """What consumers get."""
        return self._nodes(_DEMAND_FLOW) * self._flow_unit

    def emitter_flows(self) -> Floats:
        return self._nodes(_EMITTER_FLOW) * self._flow_unit

    def leakage_flows(self) -> Floats:
        return self._nodes(_LEAKAGE_FLOW) * self._flow_unit

    def pressure_dependence(self) -> tuple[float, float, float] | None:
        """Minimum pressure, required pressure and exponent, if demands depend on pressure."""
        model, lowest, required, exponent = self._call("getdemandmodel")
        unit = self._pressure_unit()
        return (lowest * unit, required * unit, exponent) if model == _PRESSURE_DRIVEN else None

    def make_pressure_driven(self, required: float) -> None:
        """Demands fall from full at `required` metres to nothing at 0, and emitters never draw water in."""
        self._call("setdemandmodel", _PRESSURE_DRIVEN, 0.0, max(required / self._pressure_unit(), 0.1), 0.5)
        self._call("setoption", _BACKFLOW, 0)

    @contextmanager
    def without_demand(self, junctions: Bools) -> Iterator[None]:
        saved = [
            (node, category, self._call("getbasedemand", node, category))
            for node in (np.flatnonzero(junctions) + 1).tolist()
            for category in range(1, self._call("getnumdemands", node) + 1)
        ]
        for node, category, _ in saved:
            self._call("setbasedemand", node, category, 0.0)
        yield
        for entry in saved:
            self._call("setbasedemand", *entry)

    def start_from(self, time: int, heads: Floats, states: Ints, settings: Floats) -> None:
        """Make a solved moment the start of the run. Only controls on junction pressure stay in force."""
        nodes, kinds = self._network.nodes, self._network.links.kind
        self._call("settimeparam", _PATTERN_START, self._call("gettimeparam", _PATTERN_START) + time)
        for tank, level, lowest, highest in self._tank_levels(heads):
            if highest - lowest <= 2 * _HAIR:
                continue
            # EPANET refuses a level that rounding puts outside its limits, yet takes a tank as empty or
            # full only exactly at one. So we set the level a hair inside, and move the limit onto it.
            inside = min(max(level, lowest + _HAIR), highest - _HAIR)
            self._call("setnodevalue", tank + 1, _TANK_LEVEL, inside)
            if inside != level:
                self._call("setnodevalue", tank + 1, _MIN_LEVEL if inside > level else _MAX_LEVEL, inside)
                self._call("setnodevalue", tank + 1, _TANK_LEVEL, inside)  # renews the volume
        for link in np.flatnonzero(kinds != LinkKind.CHECK_VALVE_PIPE).tolist():
            kind, state = kinds[link], states[link]
            self._call("setlinkvalue", link + 1, _INITIAL_STATUS, float(state != LinkState.CLOSED))
            if kind == LinkKind.PUMP:
                self._call("setlinkvalue", link + 1, _LINK_PATTERN, 0)
            has_setting = kind > LinkKind.PUMP and (settings[link] or state == LinkState.ACTIVE)
            if kind == LinkKind.PUMP or (has_setting and kind != LinkKind.GPV):
                self._call("setlinkvalue", link + 1, _INITIAL_SETTING, settings[link])
        for index in range(1, self._call("getcount", _CONTROL_COUNT) + 1):
            _, link, _, node, _ = control = self._call("getcontrol", index)
            if node and nodes.kind[node - 1] == NodeKind.JUNCTION:
                self._controls.setdefault(link - 1, []).append((index, control))
            else:
                self._switch_off_control(index)

    @contextmanager
    def closed(self, pipe: int) -> Iterator[None]:
        """Shut an open pipe for good: as a plain pipe if it has a check valve, and with its controls off."""
        has_check_valve = self._network.links.kind[pipe] == LinkKind.CHECK_VALVE_PIPE
        controls = self._controls.get(pipe, [])
        for index, _ in controls:
            self._switch_off_control(index)
        if has_check_valve:
            self._set_kind(pipe, LinkKind.PIPE)
        status = self._call("getlinkvalue", pipe + 1, _INITIAL_STATUS)
        self._call("setlinkvalue", pipe + 1, _INITIAL_STATUS, 0)
        yield
        self._call("setlinkvalue", pipe + 1, _INITIAL_STATUS, status)
        if has_check_valve:
            self._set_kind(pipe, LinkKind.CHECK_VALVE_PIPE)
        for index, control in controls:
            self._call("setcontrol", index, *control)

    def _tank_levels(self, heads: Floats) -> Iterator[tuple[int, float, float, float]]:
        """Each tank, its level, and its lowest and highest level, in the file's unit."""
        nodes = self._network.nodes
        for tank in np.flatnonzero(nodes.kind == NodeKind.TANK).tolist():
            lowest, highest = (self._call("getnodevalue", tank + 1, key) for key in (_MIN_LEVEL, _MAX_LEVEL))
            yield tank, (heads[tank] - nodes.elevation[tank]) / self._length_unit, lowest, highest

    def _switch_off_control(self, index: int) -> None:
        # EN_setcontrolenabled is not enough: controls on junction pressure ignore it.
        self._call("setcontrol", index, 0, 0, 0.0, 0, 0.0)

    def _set_kind(self, pipe: int, kind: LinkKind) -> None:
        self._call("closeH")
        self._call("setlinktype", pipe + 1, int(kind), 0)
        self._call("openH")

    def _pressure_unit(self) -> float:
        """Metres of head in the file's pressure unit: psi, kPa, metres, bar or feet."""
        psi = PSI / self._call("getoption", _SPECIFIC_GRAVITY)
        return float(
            (psi, psi / 6.895, 1.0, psi / 0.068948, FOOT)[int(self._call("getoption", _PRESSURE_UNITS))]
        )

    def _links(self, key: int) -> Floats:
        # The bindings that return arrays never free them, so take lists. Our island ties come last.
        return np.array(self._call("getlinkvalues", key))[: len(self._network.links.ids)]

    def _nodes(self, key: int) -> Floats:
        return np.array(self._call("getnodevalues", key))

    def _call(self, name: str, *arguments: Any) -> Any:
        code, *results = getattr(epanet, f"EN_{name}")(self._handle, *arguments)
        if code >= 100:
            raise HydraulicsError(f"EPANET cannot work with this model (error {code} in EN_{name}).")
        return results[0] if len(results) == 1 else results

    def _take_report(self) -> str:
        """Read and clear the open report. Nothing flushes it, so pad it until a marker shows on disk."""
        self._call("writeline", "(read up to here)")
        for _ in range(256):
            self._call("writeline", " " * 8192)
            if "(read up to here)" in (text := self._report.read_text(errors="replace")):
                break
        self._call("clearreport")
        return text

    def _input_error(self) -> NetworkFileError:
        """EPANET's first complaint, led back to the user's own line."""
        epanet.EN_close(self._handle)
        report = self._report.read_text(errors="replace") if self._report.exists() else ""
        match = re.search(r"Error (\d+): (.*?)(?: in \[| in Rule|\s*$)", report, flags=re.MULTILINE)
        if not match:
            return NetworkFileError("EPANET cannot open this network and gives no reason.")
        code, reason = int(match[1]), match[2].rstrip(":")
        if named := re.search(r"\b([nl])(\d+)$", reason):
            owners = self._network.nodes if named[1] == "n" else self._network.links
            reason = reason[: named.start()] + quoted(owners.ids[int(named[2])])
        place = re.search(r";(\d+)", report[match.end() :].partition("Error")[0])
        if not place and named:
            place = re.search(rf"^{named[0]} .*;(\d+)$", self._network.epanet_input, flags=re.MULTILINE)
        message = (
            f"EPANET refuses this: {reason.strip()} (error {code}). {_FIXES.get(code, 'Correct the value.')}"
        )
        return file_error(int(place[1]), message) if place else NetworkFileError(message)
