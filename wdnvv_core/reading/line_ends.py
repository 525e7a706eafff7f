"""Carriage returns without a line feed: line ends to an old Mac, but blank space to EPANET."""

from wdnvv_core.reading.findings import Findings

_LINES_PER_STRAY = 10


def settle_returns(text: str, findings: Findings) -> str:
    """The text with each made a line end or, where they are rare and cut a row or a comment, a space."""
    returns = text.count("\r")
    if not returns or returns * _LINES_PER_STRAY > text.count("\n"):
        return text.replace("\r", "\n")
    lines: list[str] = []
    for line in text.split("\n"):
        before, *pieces = line.split("\r")
        row = [before]
        for piece in pieces:
            if _ends_a_line(before, piece):
                lines.append(" ".join(row))
                row = []
            else:
                note = "A carriage return inside this line was read as a space, as in EPANET."
                findings.warn(len(lines) + 1, note)
            row.append(piece)
            before = piece
        lines.append(" ".join(row))
    return "\n".join(lines)


def _ends_a_line(before: str, after: str) -> bool:
    if before.lstrip()[:1] in ("", "[") or after.lstrip()[:1] in ("", "[", ";"):
        return True
    return len(before.partition(";")[0].split()) == len(after.partition(";")[0].split()) > 2
