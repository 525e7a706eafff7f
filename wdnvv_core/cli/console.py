"""What the terminal shows: results on stdout; progress, notes and errors on stderr."""

import codecs
import io
import sys
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NoReturn

import rich.progress
import typer
from rich.console import Console

from wdnvv_core.base.display import Units
from wdnvv_core.base.notes import Note, command_hint, printable
from wdnvv_core.base.progress import Progress, ProgressCount, silent

_LABELS = {"info": "note", "repair": "repaired", "warning": "warning"}
SPELLED_OUT = "wdnvv.spell"
"""The handler of encoding errors that writes μ as mu, where only a code page is to be had."""
_SPELLINGS = {"μ": "mu", "η": "eta", "α": "alpha", "ϱ": "rho", "∞": "inf", "√": "sqrt ", "·": "*", "×": "x"}
_SPELLINGS |= dict.fromkeys("−–—⁻─", "-")


def _spell(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    char = error.object[error.start]
    spelling = _SPELLINGS.get(char) or unicodedata.normalize("NFKD", char).encode("ascii", "ignore").decode()
    return spelling or "?", error.start + 1


codecs.register_error(SPELLED_OUT, _spell)


def allow_any_code_page() -> None:
    """A pipe on Windows takes the system's code page, which lacks the paper's symbols."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and not stream.encoding.lower().startswith("utf"):
            stream.reconfigure(errors=SPELLED_OUT)


def say(text: str) -> None:
    print(printable(text), file=sys.stderr)


def fail(message: str, status: int = 2) -> NoReturn:
    say(f"error: {message}")
    raise typer.Exit(status)


def report_notes(notes: Iterable[Note], units: Units) -> None:
    for note in notes:
        say(f"{_LABELS[note.level]}: {note.in_units(units)}{command_hint(note)}")


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar that disappears when done; where stderr is not a terminal, nothing."""
    console = Console(stderr=True)
    if not console.is_terminal:
        yield silent
        return
    with rich.progress.Progress(console=console, transient=True) as bar:
        task = bar.add_task("Starting", total=1.0)

        def report(stage: str, fraction: float) -> None:
            count = f": {fraction.in_words}" if isinstance(fraction, ProgressCount) else ""
            bar.update(task, description=stage + count, completed=min(fraction, 0.999))

        yield report
