"""What we tell the user about their model, and the wording helpers for it."""

import difflib
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

from wdnvv_core.base.display import SI, Units

Level = Literal["info", "repair", "warning"]
_MOST_COMPARED = 20_000
"""Comparing spellings takes a second for this many IDs."""


@dataclass(frozen=True)
class Amount:
    """An SI value in a note, which is written in the reader's units."""

    quantity: Literal["flow", "length", "diameter", "pressure", "volume", "distance"]
    value: float


@dataclass(frozen=True)
class Fix:
    """The choice of how to read a record that answers a warning."""

    record: str
    """The kind of record: "valves", "register", "customers" or "breaks"."""
    choice: str
    """The choice's key: a field such as "date", a setting such as "sheet", or "HEAD:VALUE" for a meaning."""
    command: str
    """As it is typed, such as "--break-columns 'date=HEAD'"."""


class FixableText(str):
    """A note's text, which keeps its fix on the way through a result's list of warnings."""

    fix: Fix


def fix_of(note: "Note | str") -> Fix | None:
    """The fix of a note, or of the text that one gave."""
    return getattr(note, "fix", None) or getattr(getattr(note, "wording", None), "fix", None)


def command_hint(note: "Note | str") -> str:
    """What the command line prints after a note that has a fix; else ''."""
    return f" Choose with {fix.command}." if (fix := fix_of(note)) else ""


@dataclass(frozen=True)
class Note:
    """One finding. Notes are made before anyone has chosen units, so they keep their amounts as numbers."""

    level: Level
    wording: str | tuple[str | Amount, ...]
    line: int | None = None
    """From 1, in the user's own file."""
    usual: Units = SI
    """What it is written in where no display units were chosen: for a model, those of its file."""
    fix: Fix | None = None

    def text_in(self, units: Units) -> str:
        units = self.usual if units is SI else units
        parts = (self.wording,) if isinstance(self.wording, str) else self.wording
        text = "".join(
            part if isinstance(part, str) else getattr(units, part.quantity).text(part.value)
            for part in parts
        )
        if (fix := fix_of(self)) is None:
            return text
        fixable = FixableText(text)
        fixable.fix = fix
        return fixable

    def in_units(self, units: Units) -> str:
        """The text, after its line if it has one."""
        return f"Line {self.line}: {self.text_in(units)}" if self.line else self.text_in(units)

    @property
    def text(self) -> str:
        return self.text_in(SI)

    def __str__(self) -> str:
        return self.in_units(SI)


def warnings_among(notes: Iterable[Note], units: Units) -> list[str]:
    """The repairs and the warnings, as text."""
    return [note.in_units(units) for note in notes if note.level != "info"]


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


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
    """User's text for a message: quoted, printable and short. An empty one is named instead."""
    if not (text := printable(text[:61])).strip():
        return "(blank)"
    return f"'{text}'" if len(text) <= 60 else f"'{text[:57]}...'"


def did_you_mean(name: str, known: Sequence[str]) -> str:
    """ " Did you mean 'P-1018'?" for an ID that was mistyped, or '' if none is like it.

    IDs that differ only in case and punctuation come first, then those that hold it, then near spellings.
    """

    def bare(text: str) -> str:
        return re.sub(r"[\W_]+|(?<!\d)0+(?=\d)", "", text.casefold())

    wanted, forms = bare(name[:100]), list(map(bare, known))
    holds = re.compile(rf"(?<!\d){re.escape(wanted)}(?!\d)")
    like = [each for each, form in zip(known, forms, strict=True) if form == wanted]
    if wanted and not like:
        like = [each for each, form in zip(known, forms, strict=True) if holds.search(form)]
    if not 0 < len(like) <= 3:
        like = difflib.get_close_matches(name[:100], like or known[:_MOST_COMPARED], 3, cutoff=0.75)
    return f" Did you mean {' or '.join(map(quoted, like))}?" if like else ""
