"""Units that EPANET 2.2 and 2.3 read differently. Differences within one row are noted where it is read."""

from wdnvv_core.base.units import US_FLOW_UNITS
from wdnvv_core.network import Links, Options
from wdnvv_core.reading.epanet.fields import keyword
from wdnvv_core.reading.epanet.parse_state import ParseState


def note_unit_differences(state: ParseState, options: Options, links: Links) -> None:
    is_metric, warn = options.flow_units not in US_FLOW_UNITS, state.log.warn
    pressure, gravity = state.options.get("PRESSURE"), state.options.get("SPECIFIC GRAVITY")
    unit = keyword(pressure.fields[0], ("PSI", "KPA", "METERS", "BAR", "FEET")) if pressure else None

    if pressure and state.has_pressures and unit in (("PSI",) if is_metric else ("KPA", "METERS")):
        unit_in_22 = "METERS" if is_metric else "PSI"
        text = f"With flows in {options.flow_units}, EPANET 2.2 reads them in {unit_in_22}."
        warn(pressure.line, f"Pressures were read in {unit}, as in EPANET 2.3. {text}")
    if pressure and state.has_emitters and is_metric and unit == "KPA":
        text = "Emitter coefficients were read per metre, as in EPANET 2.3. EPANET 2.2 reads them per kPa."
        warn(pressure.line, text)
    in_metres = state.has_emitters or (state.has_pressures and unit in (None, "METERS"))
    if gravity and is_metric and in_metres and state.numbers.number(gravity, 0, "specific gravity") != 1:
        text = (
            "Pressures in metres were read as heads of this liquid, as in EPANET 2.3, not of water as in 2.2."
        )
        warn(gravity.line, text)
    for pump in links.power if is_metric else ():
        text = "A pump rated in kW delivers that power, as in EPANET 2.2. EPANET 2.3.5 makes it 34% stronger."
        state.log.add("info", state.links.lines[pump], text)
