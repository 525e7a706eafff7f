"""The controls and rules of a wntr model, as rows of [CONTROLS] and [RULES]."""

from collections.abc import Iterator
from typing import Any

from wdnvv_core.base.notes import quoted
from wdnvv_core.base.units import DAY, HOUR
from wdnvv_core.reading.wntr.inp_fields import FileUnits, SectionRow, id_field, no_equivalent

_STATUSES = ("CLOSED", "OPEN", "ACTIVE")
_MAX_PREMISES = 1000


class _NoEquivalentError(Exception):
    """A control cannot be written for EPANET. The message is the fix."""


def is_leak_control(control: Any) -> bool:
    return [action.target()[1] for action in control.actions()] == ["leak_status"]


def control_rows(model: Any, units: FileUnits) -> Iterator[SectionRow]:
    from wntr.network.controls import Control

    controls = [(name, control) for name, control in model.controls() if not is_leak_control(control)]
    # Of simple controls that act together, the last counts in EPANET, and the most urgent in wntr.
    controls.sort(key=lambda named: int(named[1].priority) if isinstance(named[1], Control) else 0)
    for name, control in controls:
        try:
            if isinstance(control, Control):
                link, _, value = _action(control._then_actions[0], units)
                if value == "ACTIVE":
                    raise _NoEquivalentError("Give the valve a setting instead of the status Active.")
                yield "CONTROLS", "LINK", link, value, *_trigger(model, control.condition, units)
            else:
                yield from _rule(control, units)
        except _NoEquivalentError as fix:
            raise no_equivalent(f"The control {quoted(str(name))}", str(fix)) from None


def _condition_kind(condition: Any) -> str:
    return type(condition).__name__.replace("TankLevel", "Value")


def _hours(seconds: float) -> float:
    """The hours and a quarter of a second, because EPANET cuts it down to a whole second."""
    return (int(seconds) + 0.25) / HOUR


def _status(value: Any) -> str:
    if isinstance(value, str) and value.upper() in _STATUSES:
        return value.upper()
    if value not in (0, 1, 2):
        raise _NoEquivalentError("A status must be Closed, Open or Active.")
    return _STATUSES[int(value)]


def _action(action: Any, units: FileUnits) -> tuple[str, str, str | float]:
    target, attribute = action.target()
    if not hasattr(target, "link_type") or attribute not in ("status", "setting", "base_speed"):
        raise _NoEquivalentError(
            f"It sets {quoted(attribute)}; only a link's status, setting or speed can be."
        )
    if attribute == "status":
        return id_field(target.name), "STATUS", _status(action._value)
    if getattr(target, "valve_type", "") == "GPV":
        raise _NoEquivalentError("A GPV can only be opened or closed.")
    return id_field(target.name), "SETTING", float(action._value) / units.of_setting(target)


def _trigger(model: Any, condition: Any, units: FileUnits) -> SectionRow:
    """The fields that say when a simple control acts."""
    kind, relation = _condition_kind(condition), getattr(getattr(condition, "_relation", None), "name", "")
    if kind == "SimTimeCondition" and relation in ("eq", "ge", "gt") and not condition._repeat:
        return "AT TIME", _hours(condition._threshold)
    if kind == "TimeOfDayCondition" and relation in ("eq", "ge", "gt"):
        if not condition._repeat:
            start = model.options.time.start_clocktime
            return "AT TIME", _hours(condition._first_day * DAY + condition._threshold - start)
        if not condition._first_day:
            return "AT CLOCKTIME", _hours(condition._threshold)
    if kind == "ValueCondition" and relation in ("gt", "ge", "lt", "le"):
        node, attribute = condition._source_obj, condition._source_attr
        node_type = getattr(node, "node_type", "")
        if node_type in ("Junction", "Tank") and attribute in ("pressure", "level", "head"):
            if attribute == "head":
                height = condition._threshold - node.elevation
            else:
                height = condition._threshold / (units.pressure if node_type == "Junction" else 1.0)
            level = height / (units.length if node_type == "Tank" else 1.0)
            return "IF NODE", id_field(node.name), "ABOVE" if relation[0] == "g" else "BELOW", level
    _premises(condition, units)  # has the better message, if a rule could not do it either
    raise _NoEquivalentError("A Control can only wait for a time, a level or a pressure. Make it a Rule.")


def _rule(rule: Any, units: FileUnits) -> Iterator[SectionRow]:
    yield "RULES", "RULE converted"
    for position, alternatives in enumerate(_premises(rule.condition, units)):
        for index, premise in enumerate(alternatives):
            yield "RULES", "OR" if index else "AND" if position else "IF", *premise
    for word, actions in (("THEN", rule._then_actions), ("ELSE", rule._else_actions)):
        for index, action in enumerate(actions):
            link, attribute, value = _action(action, units)
            yield "RULES", "AND" if index else word, "LINK", link, attribute, "IS", value
    yield "RULES", "PRIORITY", max(float(rule.priority), 0.0)


def _premises(condition: Any, units: FileUnits) -> list[list[SectionRow]]:
    """Groups that must all hold, each through any one premise: in EPANET, OR binds more tightly than AND."""
    kind = _condition_kind(condition)
    if kind not in ("AndCondition", "OrCondition"):
        return [[_premise(condition, units)]]
    first, second = _premises(condition._condition_1, units), _premises(condition._condition_2, units)
    groups = first + second if kind == "AndCondition" else [a + b for a in first for b in second]
    if sum(map(len, groups)) > _MAX_PREMISES:
        raise _NoEquivalentError(f"It needs over {_MAX_PREMISES:,} premises. Split it into simpler rules.")
    return groups


def _premise(condition: Any, units: FileUnits) -> SectionRow:
    kind = _condition_kind(condition)
    if kind not in ("SimTimeCondition", "TimeOfDayCondition", "ValueCondition"):
        raise _NoEquivalentError(f"It has a {kind}. Compare a time or a value with a fixed number instead.")
    relation, value = condition._relation.symbol, condition._threshold
    if kind == "SimTimeCondition" and not condition._repeat:
        return "SYSTEM TIME", relation, _hours(value)
    if kind == "TimeOfDayCondition" and condition._repeat and not condition._first_day:
        return "SYSTEM CLOCKTIME", relation, _hours(value)
    if kind != "ValueCondition":
        raise _NoEquivalentError("Use a time of the run that does not repeat, or a clock time on every day.")
    source, attribute = condition._source_obj, condition._source_attr.lower()
    if hasattr(source, "link_type"):
        subject, attribute_units = (
            "LINK",
            {"flow": units.flow, "setting": units.of_setting(source), "status": 1.0},
        )
    else:
        subject, attribute_units = "NODE", {"demand": units.flow, "pressure": units.pressure}
        attribute_units |= {"head": units.length, "level": units.length, "filltime": 1.0, "draintime": 1.0}
    if attribute not in attribute_units:
        raise _NoEquivalentError(f"It watches {quoted(attribute)}. Use one of {', '.join(attribute_units)}.")
    value = _status(value) if attribute == "status" else value / attribute_units[attribute]
    return subject, id_field(source.name), attribute, relation, value
