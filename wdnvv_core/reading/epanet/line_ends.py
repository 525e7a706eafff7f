"""Carriage returns without a line feed: line ends to an old Mac, but blank space to EPANET."""

from wdnvv_core.reading.epanet.note_log import NoteLog

_MIN_LINES_PER_STRAY_RETURN = 10
_STRAY_RETURN_NOTE = "A carriage return inside this line was read as a space, as in EPANET."


def resolve_carriage_returns(text: str, log: NoteLog) -> str:
    """The text with each carriage return made a line end or, if it is a stray one within a row, a space."""
    returns = text.count("\r")
    if not returns or returns * _MIN_LINES_PER_STRAY_RETURN > text.count("\n"):
        return text.replace("\r", "\n")
    lines, lines_added = text.split("\n"), 0
    for index in [index for index, line in enumerate(lines) if "\r" in line]:
        nearby = (line for line in lines[max(index - 1, 0) : index + 2] if "\r" not in line)
        row_width = min((count for count in map(_field_count, nearby) if count > 1), default=2)
        parts = lines[index].split("\r")
        for k in range(len(parts) - 1):
            if _ends_a_line(parts[k], parts[k + 1], row_width):
                parts[k], lines_added = parts[k] + "\n", lines_added + 1
            else:
                parts[k] += " "
                log.warn(index + lines_added + 1, _STRAY_RETURN_NOTE)
        lines[index] = "".join(parts)
    return "\n".join(lines)


def _field_count(line: str) -> int:
    return len(line.partition(";")[0].split())


def _ends_a_line(before: str, after: str, row_width: int) -> bool:
    if before.lstrip()[:1] in ("", "[") or after.lstrip()[:1] in ("", "[", ";"):
        return True
    in_comment = before.partition(";")[2].strip()
    return not in_comment and min(_field_count(before), _field_count(after)) >= row_width
