"""Times in a model's run, as HH:MM."""

import re

from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.notes import quoted
from wdnvv_core.base.units import HOUR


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
