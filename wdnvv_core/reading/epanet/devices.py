"""One row of [PUMPS] or [VALVES]."""

from typing import NamedTuple

from wdnvv_core.base.errors import file_error
from wdnvv_core.base.notes import quoted
from wdnvv_core.network import LinkKind
from wdnvv_core.reading.epanet.fields import NUMBER, choice, is_number, require_fields
from wdnvv_core.reading.epanet.parse_state import ParseState
from wdnvv_core.reading.epanet.patterns_curves import Curve, PatternsAndCurves
from wdnvv_core.reading.epanet.rows import InpRow

_VALVE_TYPES = {kind.name: kind for kind in LinkKind if kind > LinkKind.PUMP}
_PRESSURE_VALVES = ("PRV", "PSV", "PBV")


class DeviceRow(NamedTuple):
    """A pump or valve in the file's units. `fields` is what EPANET gets after the two nodes."""

    kind: LinkKind
    fields: list[str | float]
    diameter: float = 0.0
    minor_loss: float = 0.0
    curve: Curve | None = None
    power: float = 0.0


def read_pump(state: ParseState, series: PatternsAndCurves, row: InpRow) -> DeviceRow:
    require_fields(row, 4, "ID, start node, end node, then HEAD curve or POWER value")
    if is_number(row.fields[3]):
        return _old_style_pump(state, series, row)
    name, warn = quoted(row.fields[0]), state.log.warn
    value_positions = {  # the last of several counts
        choice(row, position - 1, ("HEAD", "POWER", "SPEE", "PATT"), "a pump keyword"): position
        for position in range(4, len(row.fields), 2)
    }
    if "HEAD" not in value_positions and "POWER" not in value_positions:
        raise file_error(row.line, f"Pump {name} needs a HEAD curve or a POWER value.")
    if len(row.fields) % 2 == 0:
        text = f"{quoted(row.fields[-1])} is not a keyword with a value and was ignored, as in EPANET."
        state.log.repair(row.line, text)
    if "HEAD" in value_positions and "POWER" in value_positions:
        text = "Its HEAD curve was used, as in EPANET 2.3; EPANET 2.2 uses its POWER."
        warn(row.line, f"Pump {name} has both a curve and a power. {text}")
    curve = series.curve(row, value_positions["HEAD"], "pump") if "HEAD" in value_positions else None
    power = 0.0 if curve else _power(state, row, value_positions["POWER"])
    fields: list[str | float] = ["HEAD", curve.alias] if curve else ["POWER", power]
    if "SPEE" in value_positions:
        fields += ["SPEED", state.numbers.number(row, value_positions["SPEE"], "speed")]
    if "PATT" in value_positions and (pattern := series.pattern(row, value_positions["PATT"])):
        fields += ["PATTERN", pattern]
        if pattern in series.negative_patterns:
            warn(row.line, f"The pattern of pump {name} has a negative speed, which no pump can run at.")
    return DeviceRow(LinkKind.PUMP, fields, curve=curve, power=power)


def _power(state: ParseState, row: InpRow, position: int) -> float:
    field = row.fields[position]
    if (number := NUMBER.match(field)) and field[number.end() :].isalpha():
        text = f"The unit in {quoted(field)} was ignored, as in EPANET 2.2: the flow unit decides kW or hp."
        state.log.warn(row.line, text)
        row, position = InpRow(row.line, [row.fields[0], number[0]]), 1
    return state.numbers.positive(row, position, "power")


def _old_style_pump(state: ParseState, series: PatternsAndCurves, row: InpRow) -> DeviceRow:
    """A pump from an EPANET 1 row, which 2.2 reads and 2.3 does not: a power, one point, or three."""
    state.numbers.positive(row, 3, "pump data")
    numbers = [state.numbers.number(row, position, "pump data") for position in range(3, len(row.fields))]
    if len(numbers) in (3, 4):
        raise file_error(row.line, "An old-style pump row has 1, 2 or at least 5 numbers. Use a HEAD curve.")
    form = {1: "a constant power", 2: "a one-point curve"}.get(len(numbers), "a three-point curve")
    state.log.repair(row.line, f"The old-style pump row was read as {form}, as EPANET 2.2 does.")
    if len(numbers) == 1:
        return DeviceRow(LinkKind.PUMP, ["POWER", numbers[0]], power=numbers[0])
    points = (
        [(numbers[1], numbers[0])]
        if len(numbers) == 2
        else [(0.0, numbers[0]), (numbers[2], numbers[1]), (numbers[4], numbers[3])]
    )
    curve = series.write_curve(points, row.line)
    return DeviceRow(LinkKind.PUMP, ["HEAD", curve.alias], curve=curve)


def read_valve(state: ParseState, series: PatternsAndCurves, row: InpRow) -> DeviceRow:
    diameter, warn = state.numbers.positive(row, 3, "diameter"), state.log.warn
    kind = choice(row, 4, _VALVE_TYPES, "a valve type")
    state.has_pressures |= kind in _PRESSURE_VALVES
    if (minor_loss := state.numbers.optional(row, 6, "minor loss")) < 0:
        warn(row.line, "A valve's negative minor loss was read as none, as in EPANET 2.2.")
        minor_loss = 0.0
    curve = None
    if kind == "GPV":
        require_fields(row, 6, "ID, start node, end node, diameter, GPV, curve")
        curve = series.curve(row, 5, "GPV")
        if len(curve.points) < 2:
            raise file_error(
                row.line, f"The curve of valve {quoted(row.fields[0])} needs at least two points."
            )
    elif len(row.fields) < 6:
        warn(row.line, "A valve has no setting, so 0 was assumed, as in EPANET 2.3.")
    setting = 0.0 if curve else state.numbers.optional(row, 5, "setting")
    if setting < 0 and kind not in ("PRV", "PSV"):
        warn(row.line, f"A {kind} has a negative setting, which no real valve can have.")
    fields: list[str | float] = [diameter, kind, curve.alias if curve else setting, minor_loss]
    if kind == "PCV" and len(row.fields) > 7 and row.fields[7] not in ("", "*"):
        fields.append(series.curve(row, 7, "PCV").alias)
    return DeviceRow(_VALVE_TYPES[kind], fields, diameter, minor_loss, curve)
