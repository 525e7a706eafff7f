"""The controls, rules and pump patterns of a model that is open in EPANET.

EPANET makes up a pressure for a junction that is cut off, and obeys it. So controls on junction pressure
stay switched off until `enforce` names them, and rules are shown such a junction at zero pressure.

EPANET also reports a valve's setting as 0 both when it is 0 and when its status is fixed. So every
setting of zero is given to it as −0.0, which acts the same and can be told apart.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats
from wdnvv_core.base.units import length_unit
from wdnvv_core.hydraulics.toolkit import codes
from wdnvv_core.hydraulics.toolkit.library import Handle
from wdnvv_core.network import LinkKind, Network

_ALWAYS_BELOW = 1e30
_ON_PRESSURE = (codes.RULE_HEAD, codes.RULE_GRADE, codes.RULE_LEVEL, codes.RULE_PRESSURE)


class ThresholdControl(NamedTuple):
    """An action on a link, when a junction's pressure or a tank's level is above or below a threshold."""

    number: int
    link: int
    node: int
    above: bool
    threshold: float
    """In metres."""
    shuts: bool
    setting: float
    """As `EpanetModel.settings` would give it afterwards."""

    def leaves(self, shut: bool, setting: float) -> bool:
        """Whether a link in this position is as the control would put it."""
        same = math.isclose(setting, self.setting) or (math.isnan(setting) and math.isnan(self.setting))
        return shut == self.shuts and (shut or same)


class ModelControls:
    """Reads the controls and rules, and switches them off and on."""

    def __init__(self, handle: Handle, network: Network, pressure_unit: float) -> None:
        self._call, self._network, self._kind = handle.call, network, network.links.kind
        self._node_index = handle.node_index
        self._junctions = int(np.count_nonzero(~network.nodes.fixed_head))  # they come first
        self.on_pressure: list[ThresholdControl] = []
        self.on_level: list[ThresholdControl] = []
        """The simple controls on junctions, and on tanks."""
        self._enforced: list[int] = []
        self._actions: dict[int, float] = {}
        self._holds: dict[int, int] = {}
        # By link: a call, its arguments as the file has them, and those that cannot open the link.
        self._switchers: dict[int, list[tuple[str, tuple[Any, ...], tuple[Any, ...]]]] = defaultdict(list)
        self._premises: list[tuple[int, int, list[Any]]] = []
        self._pressure_unit = pressure_unit
        self._read_controls()
        self._read_rules()
        for link in range(network.pipe_count, len(self._kind)):
            if self._kind[link] == LinkKind.PUMP:
                if pattern := self._call("getlinkvalue", link + 1, codes.LINK_PATTERN):
                    where = link + 1, codes.LINK_PATTERN
                    self._switchers[link].append(("setlinkvalue", (*where, pattern), (*where, 0)))
            elif self._call("getlinkvalue", link + 1, codes.INITIAL_STATUS) == codes.HAS_SETTING:
                setting = self._call("getlinkvalue", link + 1, codes.INITIAL_SETTING)
                if self._is_zero(link, setting):
                    self._call("setlinkvalue", link + 1, codes.INITIAL_SETTING, -0.0)

    @property
    def watch_pressure(self) -> bool:
        """Whether any control or rule looks at a junction's pressure."""
        return bool(self.on_pressure or self._premises)

    def action_count(self, link: int) -> int:
        """How many controls, actions of rules and patterns can switch a link."""
        return len(self._switchers.get(link, ())) + sum(control.link == link for control in self.on_pressure)

    def freeze(self) -> None:
        """Switch off for good all but the controls on junction pressure."""
        for link in list(self._switchers):
            self.lock_shut(link)
        self._switchers.clear()

    def lock_shut(self, link: int) -> None:
        """Let no timer, tank level, rule or pattern open a link."""
        for name, _, never_opening in self._switchers.get(link, ()):
            self._call(name, *never_opening)

    def unlock(self, link: int) -> None:
        for name, original, _ in self._switchers.get(link, ()):
            self._call(name, *original)

    def enforce(self, controls: Collection[ThresholdControl]) -> None:
        """Have EPANET obey these controls on pressure whatever the pressure is, and no others."""
        for number in self._enforced:
            self._call("setcontrol", number, 0, 0, 0.0, 0, 0.0)  # these ignore EN_setcontrolenabled
        self._enforced = [control.number for control in controls]
        for number, link, junction, *_ in controls:
            self._call(
                "setcontrol",
                number,
                codes.BELOW,
                link + 1,
                self._actions[number],
                junction + 1,
                _ALWAYS_BELOW,
            )

    def hold(self, link: int, time: int | None) -> None:
        """Shut a link at this time, after all other controls have acted; or, with None, no longer."""
        control = codes.TIMER, 0 if time is None else link + 1, codes.SET_CLOSED, 0, float(time or 0)
        if link in self._holds:
            self._call("setcontrol", self._holds[link], *control)
        else:
            self._holds[link] = self._call("addcontrol", *control)

    @contextmanager
    def with_true_pressures(self, nodes: Bools, pressure: Floats) -> Iterator[None]:
        """A block in which rules see these junctions at this pressure, and not at what EPANET made up."""
        moved = [entry for entry in self._premises if nodes[entry[2][2] - 1]]
        for rule, premise, (*clause, limit) in moved:
            node, variable = clause[2:4]
            if variable == codes.RULE_PRESSURE:
                key, shown = codes.PRESSURE, pressure[node - 1] / self._pressure_unit
            else:
                head = self._network.nodes.elevation[node - 1] + pressure[node - 1]
                key, shown = codes.HEAD, head / length_unit(self._network.options.flow_units)
            made_up = self._call("getnodevalue", node, key) - shown
            self._call("setpremise", rule, premise, *clause, limit + made_up)  # setpremisevalue is misbound
        yield
        for rule, premise, clause in moved:
            self._call("setpremise", rule, premise, *clause)

    def _is_zero(self, link: int, setting: float) -> bool:
        return bool(setting == 0 and self._kind[link] > LinkKind.PUMP and self._kind[link] != LinkKind.GPV)

    def _read_controls(self) -> None:
        count, text = self._call("getcount", codes.CONTROL_COUNT), self._network.epanet_input
        lines = text[text.find("[CONTROLS]") :].split("\n", count + 1)
        for number in range(1, count + 1):
            trigger, index, action, node, level = self._call("getcontrol", number)
            link, off = index - 1, (number, 0, 0, 0.0, 0, 0.0)
            action = self._action(link, action, lines[number])
            if 0 < node <= self._junctions:
                self._actions[number] = action
                position = self._position(link, action)
                condition = node - 1, trigger == codes.ABOVE, level * self._pressure_unit
                self.on_pressure.append(ThresholdControl(number, link, *condition, *position))
                self._call("setcontrol", *off)
            else:
                if node:
                    height = level * length_unit(self._network.options.flow_units)
                    condition = self._node_index(node), trigger == codes.ABOVE, height
                    self.on_level.append(
                        ThresholdControl(number, link, *condition, *self._position(link, action))
                    )
                self._switchers[link].append(
                    ("setcontrol", (number, trigger, index, action, node, level), off)
                )
                if self._is_zero(link, action):
                    self._call("setcontrol", number, trigger, index, action, node, level)

    def _action(self, link: int, action: float, text: str) -> float:
        if self._kind[link] == LinkKind.GPV:  # EPANET gives back its curve, not what the control does to it
            return codes.SET_CLOSED if "CLOSED" in text else codes.SET_OPEN
        if self._kind[link] == LinkKind.PIPE:
            return codes.SET_CLOSED if action <= 0 else codes.SET_OPEN
        return -0.0 if self._is_zero(link, action) else action

    def _position(self, link: int, action: float) -> tuple[bool, float]:
        if self._kind[link] == LinkKind.PUMP:
            return action == 0, action
        return action == codes.SET_CLOSED, np.nan if abs(action) == codes.SET_OPEN else action

    def _read_rules(self) -> None:
        texts = self._network.epanet_input.partition("[RULES]")[2].split("\nRULE ")
        for rule in range(1, self._call("getcount", codes.RULE_COUNT) + 1):
            premises, then, otherwise, _ = self._call("getrule", rule)
            for premise in range(1, premises + 1):
                _, subject, node, variable, *_ = clause = self._call("getpremise", rule, premise)
                if subject == codes.RULE_NODE and node <= self._junctions and variable in _ON_PRESSURE:
                    self._premises.append((rule, premise, clause))
            lines = iter(texts[rule].split("\n")[1 + premises :])
            for part, count in (("thenaction", then), ("elseaction", otherwise)):
                for action in range(1, count + 1):
                    self._read_action(part, rule, action, next(lines))

    def _read_action(self, part: str, rule: int, action: int, text: str) -> None:
        index, status, _ = self._call(f"get{part}", rule, action)
        setting = float(text.split()[5]) if status < 0 else codes.MISSING  # the binding drops its decimals
        original = rule, action, index, status, setting
        if self._is_zero(index - 1, setting):
            original = rule, action, index, status, -0.0
            self._call(f"set{part}", *original)
        shut = rule, action, index, codes.RULE_CLOSED, codes.MISSING
        self._switchers[index - 1].append((f"set{part}", original, shut))
