"""Repairs to [OPTIONS] and [TIMES], and the forms of a time that wntr reads as EPANET does."""

import re
from collections.abc import Sequence
from contextlib import suppress

from wdnvv_core.base.errors import NetworkFileError
from wdnvv_core.base.units import DAY, HOUR
from wdnvv_core.changes.repairs.repairer import Repairer
from wdnvv_core.reading.epanet.fields import keyword
from wdnvv_core.reading.epanet.rows import InpRow
from wdnvv_core.reading.epanet.times import hours

_UNUSED_NUMBERS = {
    "DIFF": ["DIFFUSIVITY"],
    "TOLER": ["TOLERANCE"],
    "MINI": ["MINIMUM", "PRESSURE"],
    "REQ": ["REQUIRED", "PRESSURE"],
    "PRESSURE": ["PRESSURE", "EXPONENT"],
}
"""The options with a number that our reader may have no use for, by the letters that EPANET looks for."""
_UNUSED_PLAIN = re.compile(r"UNBALANCED (STOP|CONTINUE( \d+)?)|PATTERN 1|MAP .+|HYDRAULICS SAVE .+")
_UNKNOWN_TO_WNTR = ("HTOL", "QTOL", "RQTOL")
_UNUSED_TIMES = {("QUAL", "TIME"): ["QUALITY", "TIMESTEP"], ("REPO", "STAR"): ["REPORT", "START"]}
_STATISTICS = {"NO": "NONE", "AVERAGE": "AVERAGED", "MIN": "MINIMUM", "MAX": "MAXIMUM", "RANGE": "RANGE"}
_SPAN = re.compile(r"(\d+(:\d+){1,2}|\d+\.?\d*|\.\d+)( HOU\w*)?|0+(\.0*)? (SEC|MIN|DAY)\w*")
PLAIN_TIMES = {
    "span": _SPAN,
    "start": re.compile(r"(?!12)\d+(:\d+){0,2}|(0?\d|1[012])(:\d+){0,2} [AP]M"),
    "control": re.compile(r"\d+(:\d+){0,2}|(0?\d|1[012])(:\d+){0,2} [AP]M"),
    "rule": re.compile(r"\d+(:\d+){1,2}|\d+\.?\d*|(0?\d|1[01])(:\d+){1,2} [AP]M"),
}
"""For a length of time, the clock at the start, a control's clock time, and any time in a rule."""


def plain_time(written: Sequence[str], form: str, seconds: float) -> list[str]:
    """The fields as they are written if they have the plain form, or else the time as H:MM:SS."""
    if PLAIN_TIMES[form].fullmatch(" ".join(written).upper()):
        return list(written)
    minutes, second = divmod(int(seconds + 0.5) % DAY if form == "start" else int(seconds + 0.5), 60)
    return [
        f"{minutes // 60}:{minutes % 60:02}:{second:02}",
        *["PM"] * (form == "start" and minutes // 60 == 12),
    ]


def repair_options(repairer: Repairer) -> None:
    model, meanings = repairer.model, repairer.meanings("OPTIONS")
    rows, units_line = model.user_rows("OPTIONS"), None
    for row in rows.values():
        fields = meanings[row.line][0] if row.line in meanings else _unused_option(repairer, row)
        if fields and fields[0] == "BACKFLOW" and (fields[-1] == "YES" or not model.clean_rows("EMITTERS")):
            fields = None
        repairer.conform(row, None if fields and fields[0] in _UNKNOWN_TO_WNTR else fields)
        units_line = row.line if fields and fields[0] == "UNITS" else units_line
    # wntr needs the units, and before any pressure.
    pressures = [row.line for row in rows.values() if keyword(row.fields[0], ("MINI", "REQ"))]
    units = f"Units {model.network.options.flow_units}"
    if pressures and not (units_line and units_line < pressures[0]):
        model.lines.insert_after(pressures[0] - 1, [units])
        if units_line:
            model.comment_out(units_line)
        repairer.note(pressures[0], "The flow units were stated before this line, as wntr needs.")
    elif not units_line:
        model.append("OPTIONS", [units])
        repairer.note(None, "The flow units were stated, as wntr needs.")
    for line, [fields] in meanings.items():
        if line and line not in rows:  # an old-style MULTIPLY row in [DEMANDS]
            model.append("OPTIONS", [" ".join(fields)])


def _unused_option(repairer: Repairer, row: InpRow) -> list[str] | None:
    """The plain fields of an option that does not reach our hydraulics, or None to take it out."""
    first, *values = row.fields
    if _UNUSED_PLAIN.fullmatch(" ".join(row.fields).upper()):
        return row.fields
    if keyword(first, ["UNBA"]) and values and keyword(values[0], ["CONT"]):
        return ["UNBALANCED", "CONTINUE", *filter(str.isdecimal, values[1:2])]
    if keyword(first, ["QUAL"]) and values:
        if keyword(values[0], ["TRACE"]):
            node = repairer.nodes.get("".join(values[1:2]))
            return ["QUALITY", "TRACE", node, *values[2:]] if node else None
        has_unit = values[0].upper() in ("NONE", "AGE") or re.search("(?i)[mu]g", "".join(values[1:2]))
        return ["QUALITY", *(value.replace(" ", "_") for value in (values if has_unit else values[:1]))]
    name = _UNUSED_NUMBERS.get(keyword(first, _UNUSED_NUMBERS) or "", [])
    number = repairer.plain_numbers(row, len(name), len(name) + 1)
    return [*name, *number] if name and number else None


def repair_times(repairer: Repairer) -> None:
    meanings = repairer.meanings("TIMES")
    for row in repairer.model.user_rows("TIMES").values():
        if row.line in meanings:
            *name, time = meanings[row.line][0]
            seconds = sum(int(part) * size for part, size in zip(time.split(":"), (HOUR, 60, 1), strict=True))
            form = "start" if name[0] == "START" else "span"
            repairer.conform(row, [*name, *plain_time(row.fields[len(name) :], form, seconds)])
        else:
            repairer.conform(row, _unused_time(repairer, row))


def _unused_time(repairer: Repairer, row: InpRow) -> list[str] | None:
    if keyword(row.fields[0], ["STAT"]) and (statistic := keyword(row.fields[-1], _STATISTICS)):
        return ["STATISTIC", _STATISTICS[statistic]]
    for beginnings, name in _UNUSED_TIMES.items():
        if len(row.fields) > 2 and all(map(keyword, row.fields, ([word] for word in beginnings))):
            with suppress(NetworkFileError):
                return [
                    *name,
                    *plain_time(row.fields[2:], "span", HOUR * hours(repairer.model.parse_state, row, 2)),
                ]
    return None
