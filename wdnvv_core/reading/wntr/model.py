"""A wntr model as the text of an input file.

wntr's own writer rounds, drops what EPANET lacks without a word, and writes pressures in a unit that need
not be the one that the file names. Here everything is converted exactly, or refused by name.
"""

from collections.abc import Iterator
from typing import Any

from wdnvv_core.base.notes import Note, listed, quoted
from wdnvv_core.base.units import PSI, US_FLOW_UNITS
from wdnvv_core.reading.wntr.controls import control_rows, is_leak_control
from wdnvv_core.reading.wntr.inp_fields import FileUnits, SectionRow, id_field, no_equivalent

_WATTS_PER_HP = 745.699872
_WNTR_GRAVITY_M_PER_S2 = 9.81
_MIN_PRESSURE_RANGE_M = 0.1 + 1e-9
_PLAIN_OPTIONS = (
    *("specific_gravity", "viscosity", "trials", "accuracy", "checkfreq", "maxcheck", "damplimit"),
    *("headerror", "flowchange", "demand_multiplier"),
)
_TIME_OPTIONS = (
    *("duration", "hydraulic_timestep", "pattern_timestep", "pattern_start", "report_timestep"),
    *("rule_timestep", "start_clocktime"),
)


def write_model(model: Any) -> tuple[str, list[Note]]:
    """The input file's text, and notes on what was assumed."""
    units = FileUnits(model)
    sections: dict[str, list[str]] = {}
    for section_rows in (_options, _patterns, _nodes, _emitters, _links, control_rows):
        for section, *fields in section_rows(model, units):
            sections.setdefault(str(section), []).append(" ".join(map(str, fields)))
    title = [line for line in map(" ".join, map(str.split, model.title)) if "[" not in line[:2]]
    rows = [row for name, rows in sections.items() for row in (f"[{name}]", *rows)]
    return "\n".join(["[TITLE]", *title, *rows]), _notes(model, units)


def _notes(model: Any, units: FileUnits) -> list[Note]:
    notes, unit = [], str(model.options.hydraulic.inpfile_pressure_units or "PSI").upper()
    if units.unconverted:
        text = (
            f"The model's pressures were read in {unit}, the unit of its file, which wntr does not convert."
        )
        notes.append(Note("warning", f"{text} Any that you set yourself must be in {unit} too."))
    elif unit not in ("PSI", "METERS"):
        text = f"The model's pressures were read in metres, as wntr defines them, not in {quoted(unit)}."
        notes.append(Note("warning", text))
    nodes = (*model.junctions(), *model.tanks())
    if unopened := [name for name, node in nodes if node._leak and not _leak_controls(model, node)]:
        notes.append(Note("warning", f"The leak at {listed(unopened)} has no start time, so it never opens."))
    return notes


def _options(model: Any, units: FileUnits) -> Iterator[SectionRow]:
    options, graphics = model.options.hydraulic, model.options.graphics
    yield "OPTIONS", "UNITS", units.name
    yield "OPTIONS", "PRESSURE METERS"
    yield "OPTIONS", "HEADLOSS", options.headloss
    for name in _PLAIN_OPTIONS:
        yield "OPTIONS", name.replace("_", " "), getattr(options, name)
    if options.pattern in model.pattern_name_list or "1" in model.pattern_name_list:
        yield "OPTIONS", "PATTERN", id_field(options.pattern or "1")
    if options.demand_model in ("PDA", "PDD"):
        for name, junction in model.junctions():
            for key in ("required_pressure", "minimum_pressure", "pressure_exponent"):
                if getattr(junction, key) not in (None, getattr(options, key)):
                    fix = f"Set it to None, and use options.hydraulic.{key} for all junctions."
                    raise no_equivalent(f"The {key} of junction {quoted(name)}", fix)
        lowest = options.minimum_pressure / units.pressure
        required = options.required_pressure / units.pressure
        yield "OPTIONS", "DEMAND MODEL PDA"
        yield "OPTIONS", "MINIMUM PRESSURE", lowest
        yield "OPTIONS", "REQUIRED PRESSURE", max(required, lowest + _MIN_PRESSURE_RANGE_M)
        yield "OPTIONS", "PRESSURE EXPONENT", options.pressure_exponent
    for name in _TIME_OPTIONS:
        if not isinstance(seconds := getattr(model.options.time, name), str):  # a report step may be 'ALL'
            yield "TIMES", name.replace("_", " "), seconds, "SECONDS"
    yield "BACKDROP", "DIMENSIONS", *(graphics.dimensions or ())
    yield "BACKDROP", "UNITS", graphics.units


def _patterns(model: Any, units: FileUnits) -> Iterator[SectionRow]:
    time = model.options.time
    for name, pattern in model.patterns():
        factors = [float(factor) for factor in pattern.multipliers] or [1.0]
        if time.pattern_interpolation and len(set(factors)) > 1:
            raise no_equivalent("options.time.pattern_interpolation", "Set it to False.")
        if not pattern.wrap and len(factors) > 1:
            steps = int((time.duration + time.pattern_start) // time.pattern_timestep) + 1
            factors += [0.0] * (steps - len(factors))
        for first in range(0, len(factors), 12):
            yield "PATTERNS", id_field(name), *factors[first : first + 12]


def _pattern_of(series: Any) -> str:
    return "" if series.pattern is None else id_field(series.pattern.name)


def _curve(name: str, curve: Any, x_unit: float, y_unit: float) -> Iterator[SectionRow]:
    for x, y in curve.points:
        yield "CURVES", name, x / x_unit, y / y_unit


def _nodes(model: Any, units: FileUnits) -> Iterator[SectionRow]:
    for name, junction in model.junctions():
        yield "JUNCTIONS", id_field(name), junction.elevation / units.length
        for demand in junction.demand_timeseries_list:
            yield "DEMANDS", id_field(name), (demand.base_value or 0) / units.flow, _pattern_of(demand)
    for name, reservoir in model.reservoirs():
        head = reservoir.head_timeseries
        yield "RESERVOIRS", id_field(name), head.base_value / units.length, _pattern_of(head)
    for name, tank in model.tanks():
        curve = "*" if tank.vol_curve is None else id_field(f"{tank.vol_curve.name} of {name}")
        if tank.vol_curve is not None:
            yield from _curve(curve, tank.vol_curve, units.length, units.length**3)
        sizes = (tank.elevation, tank.init_level, tank.min_level, tank.max_level, tank.diameter)
        rest = (tank.min_vol or 0) / units.length**3, curve, "YES" if tank.overflow else "NO"
        yield "TANKS", id_field(name), *(size / units.length for size in sizes), *rest
    for name, node in model.nodes():
        if node.coordinates is not None:
            yield "COORDINATES", id_field(name), *node.coordinates


def _leak_controls(model: Any, node: Any) -> list[Any]:
    control_names = (node._leak_start_control_name, node._leak_end_control_name)
    return [model.get_control(name) for name in control_names if name in model._controls]


def _emitters(model: Any, units: FileUnits) -> Iterator[SectionRow]:
    """Emitters, and the leaks that are open throughout, which are emitters with an exponent of 0.5."""
    exponent = model.options.hydraulic.emitter_exponent
    # wntr's reader converts a coefficient per psi as if the exponent were 0.5.
    scale = units.pressure**exponent * (PSI ** (0.5 - exponent) if units.read_in_us_units else 1)
    flows = {n: j.emitter_coefficient * scale for n, j in model.junctions() if j.emitter_coefficient}
    has_emitters = bool(flows)

    for _, control in model.controls():
        if is_leak_control(control):
            node, condition = control._then_actions[0].target()[0], control.condition
            leak_name, opens = f"The leak at {quoted(node.name)}", control._then_actions[0]._value
            is_timed = type(condition).__name__ == "SimTimeCondition"
            if is_timed and not opens and condition._threshold > model.options.time.duration > 0:
                continue  # it ends after the run
            if not (is_timed and opens and condition._threshold == 0):
                raise no_equivalent(
                    f"{leak_name}, which starts or ends during the run,", "Let it start at 0 and not end."
                )
            if node.node_type != "Junction":
                raise no_equivalent(leak_name, "Move it to a junction.")
            if has_emitters and exponent != 0.5:
                raise no_equivalent(
                    f"{leak_name}, beside emitters with an exponent other than 0.5,", "Remove either."
                )
            leak = node.leak_discharge_coeff * node.leak_area * (2 * _WNTR_GRAVITY_M_PER_S2) ** 0.5
            flows[node.name], exponent = flows.get(node.name, 0) + leak, 0.5
    yield "OPTIONS", "EMITTER EXPONENT", exponent
    yield "OPTIONS", "BACKFLOW ALLOWED", "NO" if flows and not has_emitters else "YES"
    # With US flow units, EPANET takes a coefficient per psi whatever the unit of pressure.
    head = PSI / units.pressure if units.name in US_FLOW_UNITS else 1.0
    for name, flow in flows.items():
        yield "EMITTERS", id_field(name), flow * head**exponent / units.flow


def _links(model: Any, units: FileUnits) -> Iterator[SectionRow]:
    roughness = units.length / 1000 if model.options.hydraulic.headloss == "D-W" else 1.0
    for name, link in model.links():
        ends = id_field(name), id_field(link.start_node_name), id_field(link.end_node_name)
        status = getattr(link.initial_status, "name", "OPEN").upper()
        if link.link_type == "Pipe":
            sizes = link.length / units.length, link.diameter / units.diameter, link.roughness / roughness
            status = "CV" if link.check_valve else "CLOSED" if status == "CLOSED" else "OPEN"
            yield "PIPES", *ends, *sizes, link.minor_loss, status
        elif link.link_type == "Pump":
            yield from _pump(link, ends, status, units)
        else:
            if link.valve_type == "GPV":
                setting: Any = id_field(f"{link.headloss_curve_name} at {name}")
                yield from _curve(setting, link.headloss_curve, units.flow, units.length)
            else:
                setting = link.initial_setting / units.of_setting(link)
            yield "VALVES", *ends, link.diameter / units.diameter, link.valve_type, setting, link.minor_loss
            if status != "ACTIVE":
                yield "STATUS", ends[0], status
        for point in link.vertices:
            yield "VERTICES", ends[0], *point
        if link.tag:
            tag = " ".join(str(link.tag).replace('"', "'").split())
            yield "TAGS", "LINK", ends[0], id_field(tag, is_id=False)


def _pump(pump: Any, ends: tuple[str, str, str], status: str, units: FileUnits) -> Iterator[SectionRow]:
    if pump.pump_type == "HEAD":
        curve_or_power: Any = id_field(f"{pump.pump_curve_name} at {pump.name}")
        yield from _curve(curve_or_power, pump.get_pump_curve(), units.flow, units.length)
    else:
        curve_or_power = pump.power / (_WATTS_PER_HP if units.name in US_FLOW_UNITS else 1000)
    speed, pattern = pump.speed_timeseries.base_value, _pattern_of(pump.speed_timeseries)
    yield (
        "PUMPS",
        *ends,
        pump.pump_type,
        curve_or_power,
        "SPEED",
        speed,
        f"PATTERN {pattern}" if pattern else "",
    )
    if status == "CLOSED":
        yield "STATUS", ends[0], status
    elif pump.initial_setting not in (None, 1):
        yield "STATUS", ends[0], pump.initial_setting
