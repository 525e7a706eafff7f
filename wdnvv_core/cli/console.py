"""What the terminal shows: results on stdout; progress, notes and errors on stderr."""

import codecs
import io
import sys
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

import rich.progress
import rich.table
import typer
from rich import box
from rich.console import Console
from rich.text import Text

from wdnvv_core.base.notes import Note, listed, printable
from wdnvv_core.base.progress import Progress
from wdnvv_core.base.result import FACT_UNITS, Result, Table, plain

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


def report_notes(notes: Iterable[Note]) -> None:
    for note in notes:
        say(f"{_LABELS[note.level]}: {note}")


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar that disappears when done; where stderr is not a terminal, nothing."""
    console = Console(stderr=True)
    with rich.progress.Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("Starting", total=1.0)
        yield lambda stage, fraction: bar.update(task, description=stage, completed=min(fraction, 0.999))


def as_text(result: Result, table: str | None, top: int) -> str:
    """The conclusion, the settings and the tables; lists of pipes or nodes are cut at `top` rows."""
    console = Console(width=10_000, color_system=None, highlight=False)
    facts = result.context() | result.summary()
    with console.capture() as capture:
        console.print(Text(printable(result.conclusion)), end="\n\n")
        for key, value in facts.items():
            if value is not None and not isinstance(value, dict | list):
                console.print(
                    Text(f"{key.replace('_', ' '):34}{_cell(plain(value))} {FACT_UNITS.get(key, '')}")
                )
        for name, chosen in ({table: result.table(table)} if table else result.tables()).items():
            console.print(f"\n{name.replace('_', ' ').capitalize()}")
            console.print(_rich_table(chosen, top))
    return "".join(line.rstrip() + "\n" for line in capture.get().splitlines())


def _rich_table(table: Table, top: int) -> rich.table.Table:
    names = table.brief or tuple(table.columns)
    rows = Table({name: table.columns[name] for name in names}).rows()
    shown = rows[:top] if top > 0 and next(iter(table.columns)) == "id" else rows
    drawn = rich.table.Table(box=box.SIMPLE_HEAD, show_edge=False, caption_justify="left")
    for index, name in enumerate(names):
        is_number = any(type(row[index]) in (int, float) for row in shown)
        title = name.replace("_", " ") + (f"\n{table.units[name]}" if name in table.units else "")
        drawn.add_column(Text(title), justify="right" if is_number else "left")
    for row in shown:
        drawn.add_row(*(Text(_cell(value)) for value in row))
    if len(shown) < len(rows):
        drawn.caption = f"{len(rows) - len(shown):,} more with --top 0"
    return drawn


def _cell(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.7g}" if abs(value) >= 10 else f"{value:.5g}"
    return "" if value is None else printable(listed(value, 4) if isinstance(value, list) else str(value))
