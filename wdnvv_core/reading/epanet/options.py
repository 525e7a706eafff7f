"""[OPTIONS]. Only the settings listed here reach EPANET, and none of them names a file."""

from wdnvv_core.base.errors import file_error
from wdnvv_core.base.notes import quoted
from wdnvv_core.base.units import FLOW_UNITS, FOOT, length_unit
from wdnvv_core.network import Options
from wdnvv_core.reading.epanet.fields import choice, keyword
from wdnvv_core.reading.epanet.option_names import read_settings
from wdnvv_core.reading.epanet.parse_state import ParseState
from wdnvv_core.reading.epanet.patterns_curves import PatternsAndCurves
from wdnvv_core.reading.epanet.rows import InpRow
from wdnvv_core.reading.epanet.times import read_times

# Each setting's name, and the beginnings of its words that EPANET looks for. Longer names come first.
_OPTION_PREFIXES = {
    "DEMAND MODEL": "DEMAND MODEL",
    "DEMAND MULTIPLIER": "DEMAND MULT",
    "PRESSURE EXPONENT": "PRESSURE EXP",
    "MINIMUM PRESSURE": "MINI PRES",
    "REQUIRED PRESSURE": "REQ PRES",
    "EMITTER EXPONENT": "EMIT EXP",
    "SPECIFIC GRAVITY": "SPEC GRAV",
    "BACKFLOW ALLOWED": "BACK ALLOW",
    "UNITS": "UNIT",
    "HEADLOSS": "HEADL",
    "PRESSURE": "PRESSURE",
    "PATTERN": "PATT",
    "UNBALANCED": "UNBA",
    "VISCOSITY": "VISC",
    "TRIALS": "TRIAL",
    "ACCURACY": "ACCU",
} | {
    name: name
    for name in ("HEADERROR", "FLOWCHANGE", "CHECKFREQ", "MAXCHECK", "DAMPLIMIT", "HTOL", "QTOL", "RQTOL")
}
_KEYWORD_OPTIONS = {
    "PRESSURE": ("PSI", "KPA", "METERS", "BAR", "FEET"),
    "DEMAND MODEL": ("DDA", "PDA"),
    "BACKFLOW ALLOWED": ("YES", "NO"),
}
_PRESSURE_DRIVEN_OPTIONS = ("MINIMUM PRESSURE", "REQUIRED PRESSURE", "PRESSURE EXPONENT")
_FORMULA_SPELLINGS = {"H-W": "HW HAZEN", "D-W": "DW DARCY", "C-M": "CM CHEZY"}
_WATER_VISCOSITY_M2_PER_S = 1.1e-5 * FOOT**2


def read_options(state: ParseState, series: PatternsAndCurves) -> Options:
    state.options = read_settings(state, "OPTIONS", _OPTION_PREFIXES)
    option_rows = dict(state.options)
    flow_units = _flow_units(state, option_rows.pop("UNITS", None))
    formula = _head_loss_formula(state, option_rows.pop("HEADLOSS", None))
    _write_default_pattern(state, series, option_rows.pop("PATTERN", None))
    option_rows.pop("UNBALANCED", None)  # we check the balance ourselves and say what happened
    if "DEMAND MODEL" in option_rows and keyword(option_rows["DEMAND MODEL"].fields[0], ["PDA"]):
        state.has_pressures = True
    else:
        option_rows = {name: row for name, row in option_rows.items() if name not in _PRESSURE_DRIVEN_OPTIONS}

    numbers = {}
    for name, row in option_rows.items():
        if name in _KEYWORD_OPTIONS:
            state.write(
                "OPTIONS", row.line, name, choice(row, 0, _KEYWORD_OPTIONS[name], f"a valid {name.lower()}")
            )
        else:
            numbers[name] = state.numbers.number(row, 0, name.lower())
            state.write("OPTIONS", row.line, name, numbers[name])

    duration, start_clock = read_times(state)
    viscosity = numbers.get("VISCOSITY", 1.0)
    return Options(
        flow_units=flow_units,
        head_loss_formula=formula,
        # EPANET takes a small value as the viscosity itself, and a larger one as relative to water.
        viscosity=viscosity
        * (_WATER_VISCOSITY_M2_PER_S if viscosity > 1e-3 else length_unit(flow_units) ** 2),
        emitter_exponent=numbers.get("EMITTER EXPONENT", 0.5),
        duration=duration,
        start_clock=start_clock,
    )


def _flow_units(state: ParseState, row: InpRow | None) -> str:
    if row is None:
        text = "The file gives no flow units, so GPM was assumed, with feet and inches, as EPANET does."
        state.log.warn(None, text)
        return "GPM"
    units = "LPS" if keyword(row.fields[0], ["SI"]) else choice(row, 0, FLOW_UNITS, "a flow unit")
    state.write("OPTIONS", row.line, "UNITS", units)
    return units


def _head_loss_formula(state: ParseState, row: InpRow | None) -> str:
    if row is None:
        return "H-W"
    written = row.fields[0]
    if keyword(written, ["MIXED"]):
        raise file_error(
            row.line,
            "The model mixes head-loss formulas, which EPANET cannot solve. "
            "Export it again with one head-loss formula (H-W, D-W or C-M) for all pipes.",
        )
    formula = next(
        (name for name, spellings in _FORMULA_SPELLINGS.items() if keyword(written, spellings.split())), None
    )
    if formula:
        state.log.repair(row.line, f"{quoted(written)} was read as {formula}.")
    formula = formula or choice(row, 0, _FORMULA_SPELLINGS, "a head-loss formula")
    state.write("OPTIONS", row.line, "HEADLOSS", formula)
    return formula


def _write_default_pattern(state: ParseState, series: PatternsAndCurves, row: InpRow | None) -> None:
    name = row.fields[0] if row else "1"
    if name in series.patterns.index:
        state.write(
            "OPTIONS", row.line if row else 0, "PATTERN", series.use_pattern(series.patterns.index[name])
        )
    elif row and name not in ("1", ""):
        text = f"There is no default pattern {quoted(name)}, so those demands stay constant, as in EPANET."
        state.log.repair(row.line, text)
