"""The levels, pressures and flows at which a model's controls and rules act.

Only conditions of a known kind get a threshold. Any other must see no change at all, or marks the whole model
as not understood.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from wdnvv_core.base.arrays import Floats, Ints
from wdnvv_core.base.units import FLOW_UNITS, length_unit
from wdnvv_core.hydraulics.toolkit import codes
from wdnvv_core.hydraulics.toolkit.controls import ModelControls, ThresholdControl
from wdnvv_core.hydraulics.toolkit.library import Handle
from wdnvv_core.network import LinkKind, Network

_RULE_TOLERANCE = 1e-3
"""EPANET takes a premise's two sides as equal within this, in the file's units."""
_ANY_CHANGE = 0.0, np.inf
"""A threshold whose tolerance takes in every value."""


class Thresholds(NamedTuple):
    """Nodes or links, each with a value at which a condition turns, in m or m³/s."""

    indices: Ints
    values: Floats
    tolerances: Floats

    def margins(self, quantity: Floats) -> Floats:
        """How far each is from turning, given the quantity at every node or link. 0 where that is NaN."""
        return np.fmax(np.abs(quantity[self.indices] - self.values) - self.tolerances, 0.0)


class Triggers(NamedTuple):
    """What the controls and rules look at, apart from the time."""

    level_switches: tuple[ThresholdControl, ...]
    """The controls and rules of links that nothing switches but one tank, at a low level, a high or both."""
    levels: Thresholds
    """All other conditions on a tank."""
    pressures: Thresholds
    flows: Thresholds
    """Either way."""
    rule_step: int
    """The seconds between the times at which rules act; 0 if none looks at a tank."""
    understood: bool
    """False if a rule looks at anything else, such as a demand or a tank's time to fill."""

    @property
    def only_tanks(self) -> bool:
        """Whether no condition looks at a junction or a link."""
        return not len(self.pressures.indices) and not len(self.flows.indices)


def read_triggers(
    handle: Handle, network: Network, controls: ModelControls, pressure_unit: float
) -> Triggers:
    """The conditions of all simple controls and rules."""
    links, is_junction, units = network.links, ~network.nodes.fixed_head, network.options.flow_units
    on_node = [(control.node, control.threshold, _RULE_TOLERANCE) for control in controls.on_pressure]
    on_link, on_level, understood, rule_step = [], list(controls.on_level), True, 0
    # These valves change their law at heads and flows that the Newton solver does not know.
    untouchable = (links.kind == LinkKind.PCV) | ((links.kind == LinkKind.PBV) & (links.minor_loss > 0))
    for rule in range(1, handle.call("getcount", codes.RULE_COUNT) + 1):
        premises = handle.call("getrule", rule)[0]
        for premise in range(1, premises + 1):
            _, subject, number, variable, relation, _, value = handle.call("getpremise", rule, premise)
            if subject == codes.RULE_LINK and variable == codes.RULE_FLOW:
                on_link.append((number - 1, value * FLOW_UNITS[units], _RULE_TOLERANCE * FLOW_UNITS[units]))
            elif subject == codes.RULE_LINK and variable in (codes.RULE_STATUS, codes.RULE_SETTING):
                untouchable[number - 1] = True
            elif subject == codes.RULE_NODE and codes.RULE_HEAD <= variable <= codes.RULE_PRESSURE:
                node = handle.node_index(number)
                unit = pressure_unit if variable == codes.RULE_PRESSURE else length_unit(units)
                threshold = value * unit - network.nodes.elevation[node] * (variable < codes.RULE_LEVEL)
                actions = []
                if not is_junction[node]:
                    rule_step = handle.call("gettimeparam", codes.RULE_STEP)
                    if premises == 1 and relation in codes.RULE_BELOW + codes.RULE_ABOVE:
                        actions = _open_or_close_actions(handle, network, rule)
                condition = node, relation in codes.RULE_ABOVE, threshold
                on_level += [
                    ThresholdControl(rule, link, *condition, shuts, speed) for link, shuts, speed in actions
                ]
                on_node += [] if actions else [(node, threshold, _RULE_TOLERANCE * unit)]
            elif subject != codes.RULE_SYSTEM or variable not in (codes.RULE_TIME, codes.RULE_CLOCK):
                understood = False

    for link in np.flatnonzero(untouchable).tolist():
        on_link.append((link, *_ANY_CHANGE))
        on_node += [(ends[link], *_ANY_CHANGE) for ends in (links.start, links.end)]
    by_link, switches = defaultdict(list), []
    for control in on_level:
        by_link[control.link].append(control)
    for link, group in by_link.items():
        if len(group) == controls.action_count(link) and _is_level_switch(group):
            switches += group
        else:
            on_node += [(control.node, control.threshold, _RULE_TOLERANCE) for control in group]
    levels = _thresholds([row for row in on_node if not is_junction[row[0]]])
    pressures = _thresholds([row for row in on_node if is_junction[row[0]]])
    return Triggers(tuple(switches), levels, pressures, _thresholds(on_link), rule_step, understood)


def _open_or_close_actions(handle: Handle, network: Network, rule: int) -> list[tuple[int, bool, float]]:
    """Each action's link, whether it shuts it, and its setting. Empty if the rule does anything else."""
    _, then_count, else_count, _ = handle.call("getrule", rule)
    actions = [handle.call("getthenaction", rule, action)[:2] for action in range(1, then_count + 1)]
    if else_count or any(status not in (codes.RULE_OPEN, codes.RULE_CLOSED) for _, status in actions):
        return []
    is_pump = network.links.kind == LinkKind.PUMP
    return [
        (
            link - 1,
            status == codes.RULE_CLOSED,
            float(status == codes.RULE_OPEN) if is_pump[link - 1] else np.nan,
        )
        for link, status in actions
    ]


def _is_level_switch(controls: list[ThresholdControl]) -> bool:
    """Whether a link's controls are one, or two on one tank whose conditions never hold together."""
    if len(controls) != 2:
        return len(controls) == 1
    low, high = sorted(controls, key=lambda control: control.above)
    return low.node == high.node and high.above and not low.above and low.threshold < high.threshold


def _thresholds(rows: list[tuple[int, float, float]]) -> Thresholds:
    indices, values, tolerances = np.reshape(rows, (-1, 3)).T
    return Thresholds(indices.astype(np.int64), values, tolerances)
