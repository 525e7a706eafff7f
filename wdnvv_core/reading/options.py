"""[OPTIONS] and [TIMES]. Only the settings listed here reach EPANET, and none of them names a file."""

import difflib

from wdnvv_core.base.errors import NetworkFileError, file_error
from wdnvv_core.base.notes import Note, quoted
from wdnvv_core.base.units import DAY, FLOW_UNITS, FOOT, length_unit
from wdnvv_core.network import Options
from wdnvv_core.reading.draft import Draft
from wdnvv_core.reading.fields import choice, epanet_time, keyword, require
from wdnvv_core.reading.sections import Row
from wdnvv_core.reading.series import Series

# Each setting's name, and the beginnings of its words that EPANET looks for. Longer names come first.
_OPTIONS = {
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
_TIMES = {
    "HYDRAULIC TIMESTEP": "HYDR TIME",
    "PATTERN TIMESTEP": "PATT TIME",
    "PATTERN START": "PATT STAR",
    "REPORT TIMESTEP": "REPO TIME",
    "RULE TIMESTEP": "RULE TIME",
    "START CLOCKTIME": "STAR CLOCK",
    "DURATION": "DURA",
}
_WITHOUT_HYDRAULICS = ("QUAL", "DIFF", "TOLER", "SEGM", "STAT", "REPO", "MINI")
_FILE_OPTIONS = ("HYDR", "MAP", "VERI")
_CHOICES = {
    "PRESSURE": ("PSI", "KPA", "METERS", "BAR", "FEET"),
    "DEMAND MODEL": ("DDA", "PDA"),
    "BACKFLOW ALLOWED": ("YES", "NO"),
}
_PRESSURE_DRIVEN = ("MINIMUM PRESSURE", "REQUIRED PRESSURE", "PRESSURE EXPONENT")
_FORMULAS = {"H-W": "HW HAZEN", "D-W": "DW DARCY", "C-M": "CM CHEZY"}
_WATER_VISCOSITY = 1.1e-5 * FOOT**2


def read_options(draft: Draft, series: Series) -> Options:
    given = _settings(draft, "OPTIONS", _OPTIONS)
    flow_units = _flow_units(draft, given.pop("UNITS", None))
    formula = _formula(draft, given.pop("HEADLOSS", None))
    _default_pattern(draft, series, given.pop("PATTERN", None))
    given.pop("UNBALANCED", None)  # we check the balance ourselves and say what happened
    _old_style_multiplier(draft, given)
    if "DEMAND MODEL" not in given or not keyword(given["DEMAND MODEL"].fields[0], ["PDA"]):
        given = {name: row for name, row in given.items() if name not in _PRESSURE_DRIVEN}

    numbers = {}
    for name, row in sorted(given.items()):  # MINIMUM must reach EPANET before REQUIRED
        if name in _CHOICES:
            draft.write("OPTIONS", row.line, name, choice(row, 0, _CHOICES[name], f"a valid {name.lower()}"))
        else:
            numbers[name] = draft.values.number(row, 0, name.lower())
            draft.write("OPTIONS", row.line, name, numbers[name])

    times = {}
    for name, row in _settings(draft, "TIMES", _TIMES).items():
        try:
            times[name] = draft.values.seconds(row, 0)
        except NetworkFileError:
            if name != "REPORT TIMESTEP":
                raise
            draft.repaired(row.line, "The report time step is not a time and was skipped.")
        else:
            draft.write("TIMES", row.line, name, epanet_time(times[name]))

    viscosity = numbers.get("VISCOSITY", 1.0)
    return Options(
        flow_units=flow_units,
        head_loss_formula=formula,
        # EPANET takes a small value as the viscosity itself, and a larger one as relative to water.
        viscosity=viscosity * (_WATER_VISCOSITY if viscosity > 1e-3 else length_unit(flow_units) ** 2),
        emitter_exponent=numbers.get("EMITTER EXPONENT", 0.5),
        duration=times.get("DURATION", 0),
        start_clock=times.get("START CLOCKTIME", 0) % DAY,
    )


def _settings(draft: Draft, section: str, names: dict[str, str]) -> dict[str, Row]:
    """The value fields of each setting. As in EPANET, the last of several counts."""
    given: dict[str, Row] = {}
    for row in draft.sections[section]:
        name, used = _setting_name(draft, row, names, is_option=section == "OPTIONS")
        if not name or len(row.fields) <= used:
            continue
        value = Row(row.line, row.fields[used:])
        if name in given and given[name].fields != value.fields:
            draft.repaired(row.line, f"{name} is also set on line {given[name].line}; this later one counts.")
        given[name] = value
    return given


def _setting_name(draft: Draft, row: Row, names: dict[str, str], is_option: bool) -> tuple[str, int]:
    """The setting that a row means ('' for none that we use) and how many fields name it."""
    for name, beginnings in names.items():
        words = beginnings.split()
        if all(keyword(field, [word]) for field, word in zip([*row.fields, ""], words, strict=False)):
            split_in_two = name.endswith(("TIMESTEP", "CLOCKTIME")) and row.fields[2:3]
            return name, len(words) + bool(split_in_two and row.fields[2].upper() in ("STEP", "TIME"))
    if is_option and keyword(row.fields[0], _FILE_OPTIONS):
        draft.repaired(row.line, "This option names another file and was skipped; no other file is opened.")
        return "", 0
    for used in (2, 1):
        written = " ".join(row.fields[:used])
        close = difflib.get_close_matches(written.upper()[:40], list(names), cutoff=0.85)
        if close and used < len(row.fields) and abs(len(close[0]) - len(written)) <= 1:
            draft.repaired(row.line, f"{quoted(written)} was read as {close[0]}.")
            return close[0], used
    if not keyword(row.fields[0], _WITHOUT_HYDRAULICS):
        text = f"{quoted(' '.join(row.fields))} is not an EPANET setting and was skipped."
        draft.notes.append(Note("warning", text, row.line))
    return "", 0


def _flow_units(draft: Draft, row: Row | None) -> str:
    if row is None:
        text = "The file gives no flow units, so GPM was assumed, with feet and inches, as EPANET does."
        draft.notes.append(Note("warning", text))
        return "GPM"
    units = "LPS" if row.fields[0].upper() == "SI" else choice(row, 0, FLOW_UNITS, "a flow unit")
    draft.write("OPTIONS", row.line, "UNITS", units)
    return units


def _formula(draft: Draft, row: Row | None) -> str:
    if row is None:
        return "H-W"
    written = row.fields[0]
    if keyword(written, ["MIXED"]):
        raise file_error(
            row.line,
            "The model mixes head-loss formulas, which EPANET cannot solve. "
            "Export it again with one head-loss formula (H-W, D-W or C-M) for all pipes.",
        )
    formula = next((name for name, others in _FORMULAS.items() if keyword(written, others.split())), None)
    if formula:
        draft.repaired(row.line, f"{quoted(written)} was read as {formula}.")
    formula = formula or choice(row, 0, _FORMULAS, "a head-loss formula")
    draft.write("OPTIONS", row.line, "HEADLOSS", formula)
    return formula


def _default_pattern(draft: Draft, series: Series, row: Row | None) -> None:
    name = row.fields[0] if row else "1"
    if name in series.patterns.index:
        draft.write(
            "OPTIONS", row.line if row else 0, "PATTERN", series.use_pattern(series.patterns.index[name])
        )
    elif row and name not in ("1", ""):
        text = f"There is no default pattern {quoted(name)}, so those demands stay constant, as in EPANET."
        draft.repaired(row.line, text)


def _old_style_multiplier(draft: Draft, given: dict[str, Row]) -> None:
    """Take 'MULTIPLY x' rows out of [DEMANDS], where EPANET 1 kept the demand multiplier."""
    rows = draft.sections["DEMANDS"]
    for row in [row for row in rows if row.fields[0].upper() == "MULTIPLY"]:
        require(row, 2, "MULTIPLY, factor")
        rows.remove(row)
        draft.repaired(row.line, "The old-style MULTIPLY row was read as the Demand Multiplier option.")
        if row.line > given.get("DEMAND MULTIPLIER", Row(0, [])).line:
            given["DEMAND MULTIPLIER"] = Row(row.line, row.fields[1:])
