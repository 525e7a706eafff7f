"""Times, in all the forms that EPANET reads, and the [TIMES] section."""

import re

from wdnvv_core.base.errors import NetworkFileError, file_error
from wdnvv_core.base.notes import quoted
from wdnvv_core.base.units import DAY, HOUR
from wdnvv_core.reading.epanet.fields import is_number, keyword
from wdnvv_core.reading.epanet.option_names import read_settings
from wdnvv_core.reading.epanet.parse_state import ParseState
from wdnvv_core.reading.epanet.rows import InpRow

# Each setting's name, and the beginnings of its words that EPANET looks for.
_TIME_PREFIXES = {
    "HYDRAULIC TIMESTEP": "HYDR",
    "PATTERN TIMESTEP": "PATT TIME",
    "PATTERN START": "PATT STAR",
    "REPORT TIMESTEP": "REPO TIME",
    "RULE TIMESTEP": "RULE",
    "START CLOCKTIME": "STAR",
    "DURATION": "DURA",
}
_JOINED_UNIT = re.compile(r"([\d.,:]++)([A-Za-z][A-Za-z.]*+)")
_MAX_HOURS = 20 * 365 * 24


def read_times(state: ParseState) -> tuple[int, int]:
    """The duration and the clock time at the start, in seconds."""
    times = {}
    for name, row in read_settings(state, "TIMES", _TIME_PREFIXES).items():
        try:
            times[name] = _seconds(state, name, row)
        except NetworkFileError:
            if name != "REPORT TIMESTEP":
                raise
            state.log.repair(row.line, "The report time step is not a time and was skipped.")
        else:
            minutes, seconds = divmod(times[name], 60)
            state.write("TIMES", row.line, name, f"{minutes // 60}:{minutes % 60:02d}:{seconds:02d}")
    steps = [times.get(f"{name} TIMESTEP") or HOUR for name in ("HYDRAULIC", "PATTERN", "REPORT")]
    if min(steps) < 10 and not times.get("RULE TIMESTEP"):
        state.write("TIMES", 0, "RULE TIMESTEP 0:00:01")  # EPANET would take a tenth, 0, and divide by it
    return times.get("DURATION", 0), times.get("START CLOCKTIME", 0) % DAY


def _seconds(state: ParseState, name: str, row: InpRow) -> int:
    """EPANET reads the time from the end of the row, whatever words come before it."""
    last = row.fields[-1]
    at = max(len(row.fields) - 1 - (last[:1].isalpha()), 0)
    if any(field[:1].isdigit() for field in row.fields[:at]):
        text = f"Only {quoted(' '.join(row.fields[at:]))} was read as the time, as in EPANET."
        state.log.warn(row.line, text)
    if last.startswith("-") and is_number(last) and "START" not in name:
        state.log.repair(row.line, "A negative time was read as none given.")
        return 0
    return int(HOUR * hours(state, row, at) + 0.5)


def hours(state: ParseState, row: InpRow, index: int) -> float:
    """The time in a field and the next: '1.5', '1:30', '90 MIN' or '1:30 PM'.

    The arithmetic is EPANET's, because it cuts the times of controls and rules down to a whole second.
    """
    written = row.fields[index : index + 2]
    joined = _JOINED_UNIT.fullmatch(written[0]) if len(written) == 1 else None
    time, unit = joined.groups() if joined else (*written, "")[:2]
    parts, unit = [part for part in time.split(":") if part], unit.replace(".", "")
    quoted_time, total_hours = quoted(" ".join(written)), -1.0
    if 0 < len(parts) <= 3 and all(map(is_number, parts)):
        hour, minute, second = [*(state.numbers.parse(part, row.line, "time") for part in parts), 0, 0][:3]
        clock = hour + minute / 60 + second / HOUR
        match keyword(unit or "HOU", ("HOU", "HR", "SEC", "MIN", "DAY", "AM", "PM")):
            case "HOU" | "HR":
                total_hours = clock
            case "SEC" | "MIN" | "DAY" as word if len(parts) == 1:
                total_hours = {"SEC": clock / HOUR, "MIN": clock / 60, "DAY": clock * 24}[word]
            case "AM" if clock < 13:
                total_hours = clock - 12 * (clock >= 12)
            case "PM" if clock < 24:
                total_hours = clock + 12 * (clock < 12)
                if clock >= 13:
                    state.log.repair(row.line, f"{quoted_time} was read as a 24-hour time.")
    if total_hours < 0:
        raise file_error(row.line, f"{quoted_time} is not a time. Write it as 6:30, 6:30 PM or 90 MIN.")
    if total_hours > _MAX_HOURS:
        raise file_error(row.line, f"The time {quoted_time} is too long to be meant.")
    return total_hours
