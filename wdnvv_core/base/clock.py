"""Parsing and formatting run times, times of day and durations.

A run time counts from the start of the model's run. A time of day adds the model's Start ClockTime to it.
"""

import math
import re
from collections.abc import Iterable

from wdnvv_core.base.display import number
from wdnvv_core.base.errors import SettingsError, wrong_type
from wdnvv_core.base.notes import quoted
from wdnvv_core.base.units import DAY, HOUR

_DURATION_UNITS = (
    (2 * DAY, DAY, "days"),
    (HOUR, HOUR, "h"),
    (100, 60, "min"),
    (0.1, 1, "s"),
    (1e-3, 1e-3, "ms"),
)
"""From how many seconds each is used, its size, and its name."""
_TIME_OF_DAY = re.compile(r"(\d\d?)(?::([0-5]\d)(?::([0-5]\d))?)? ?(?:([ap])\.?m\.?)?")
_DURATION = re.compile(r"(?:(\d+(?:[.,]\d+)?) ?(?:h|hrs?|hours?))?(?: ?(\d+) ?(m|mins?|minutes?)?)?")


def parse_time(text: str) -> int:
    """Seconds from 'HH:MM' or 'HH:MM:SS'; the hours may pass 24."""
    match = re.fullmatch(r"(\d{1,6}):([0-5]\d)(?::([0-5]\d))?", text.strip())
    if not match:
        raise SettingsError(f"Give the time as HH:MM from the start of the run, not {quoted(text)}.")
    hours, minutes, seconds = (int(part or 0) for part in match.groups())
    return hours * HOUR + minutes * 60 + seconds


def format_time(seconds: int) -> str:
    """'HH:MM', with seconds only where there are any."""
    text = f"{seconds // HOUR:02d}:{seconds % HOUR // 60:02d}"
    return f"{text}:{seconds % 60:02d}" if seconds % 60 else text


def clock_text(start_clock: int, time: int) -> str:
    """A run time as people are to read it: '06:00', or '06:00 on day 2' once the run is 24 hours old."""
    day = int(time) // DAY
    return format_time((start_clock + int(time)) % DAY) + (f" on day {day + 1}" if day else "")


def run_time(clock: str, start_clock: int, last_time: int) -> int:
    """The first run time, in s, at which the model's clock shows a time of day such as '14:30' or '2 pm'."""
    if not isinstance(clock, str):
        raise wrong_type("clock", 'a time of day such as "14:30"', clock)
    match = _TIME_OF_DAY.fullmatch(clock.strip().lower())
    hours, minutes, seconds = (int(part or 0) for part in match.groups()[:3]) if match else (0, 0, 0)
    if not match or not (
        1 <= hours <= 12 if match[4] else match[2] and (hours, minutes, seconds) <= (24, 0, 0)
    ):
        raise SettingsError(f"Give the time of day as HH:MM, from 00:00 to 23:59, not {quoted(clock)}.")
    if match[4]:
        hours = hours % 12 + 12 * (match[4] == "p")
    time = (hours * HOUR + minutes * 60 + seconds - start_clock) % DAY
    if time > last_time:
        start, end, asked = (clock_text(start_clock, moment) for moment in (0, last_time, time))
        raise SettingsError(
            f"The model's run lasts from {start} to {end} by its clock, so it has no state at {asked}. "
            "Choose a time between those, or lengthen Duration in [TIMES]."
        )
    return time


def parse_duration(text: str) -> float:
    """Seconds from '08:00', '1.5 h', '90 min' or '1 h 30'. A number alone has no clear meaning."""
    if ":" in text:
        return parse_time(text)
    match = _DURATION.fullmatch(text.strip().lower())
    if not match or not (match[1] or match[3]):
        raise SettingsError(f"{quoted(text)} is not a duration.")
    return float((match[1] or "0").replace(",", ".")) * HOUR + int(match[2] or 0) * 60


def time_unit(seconds: float) -> tuple[float, str]:
    """The size and the name of the unit that suits a duration."""
    return next(((size, name) for least, size, name in _DURATION_UNITS if seconds >= least), (1, "s"))


def duration_text(seconds: float, digits: int = 3) -> str:
    """'40 s', '2.5 min', '1 h 56 min', '3 days 2 h' or '45 days'."""
    if math.isinf(seconds):
        return "∞"
    size, name = (60, "min") if seconds == 60 else time_unit(seconds)
    if seconds < 10 * 60 or seconds >= 10 * DAY:
        return f"{number(seconds / size, digits)} {name}"
    if name == "days":
        parts = zip(divmod(round(seconds / HOUR), 24), ("days", "h"), strict=True)
    else:
        parts = zip(divmod(round(seconds / 60), 60), ("h", "min"), strict=True)
    return " ".join(f"{count} {unit}" for count, unit in parts if count)


def distinct_duration_texts(durations: Iterable[float], digits: int = 3) -> dict[float, str]:
    """The text of each duration; all in seconds, with more digits, if two would otherwise read the same."""
    texts = {seconds: duration_text(seconds, digits) for seconds in durations}
    for more in range(digits + 1, 16):
        if len(set(texts.values())) < len(texts):
            texts = {seconds: f"{seconds:,.{more}g} s" for seconds in texts}
    return texts
