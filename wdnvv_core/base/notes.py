"""What we tell the user about their model, and the wording helpers for it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

Level = Literal["info", "repair", "warning"]


@dataclass(frozen=True)
class Note:
    """One finding. `line` counts from 1 in the user's own file."""

    level: Level
    text: str
    line: int | None = None

    def __str__(self) -> str:
        return f"Line {self.line}: {self.text}" if self.line else self.text


def counted(count: int, noun: str) -> str:
    """'1 pipe', '1,204 pipes'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str], most: int = 8) -> str:
    """The first few names, and how many more there are."""
    shown = ", ".join(names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def with_ties(names: Sequence[str]) -> str:
    """'P2', or 'P2 (tied with P4, P7)'."""
    return names[0] + (f" (tied with {listed(names[1:], 2)})" if len(names) > 1 else "")


def printable(text: str) -> str:
    """Without control characters, which a terminal would obey."""
    return "".join(char if char.isprintable() else " " if char.isspace() else "?" for char in text)


def quoted(text: str) -> str:
    """User's text for a message: quoted, printable and short."""
    text = printable(text[:61])
    return f"'{text}'" if len(text) <= 60 else f"'{text[:57]}...'"
