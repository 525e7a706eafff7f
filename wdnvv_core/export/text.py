"""A result for reading: as plain text for a terminal, and as HTML for a notebook."""

from typing import Any

from markupsafe import Markup
from rich.cells import cell_len

from wdnvv_core.base.notes import listed, printable
from wdnvv_core.base.result import Result, Table, plain

_NOTEBOOK_ROWS = 10


def as_html(result: Result) -> str:
    """The conclusion, the warnings and the first rows of the main table."""
    name, table = next(iter(result.printed_tables().items()))
    columns = table.brief or tuple(table.columns)
    rows = Table({column: table.columns[column][:_NOTEBOOK_ROWS] for column in columns}).rows()
    heads = [", ".join(filter(None, [c.replace("_", " "), table.units.get(c)])) for c in columns]

    def line(tag: str, cells: Any) -> Markup:
        return Markup("<tr>{}</tr>").format(
            Markup().join(Markup(f"<{tag}>%s</{tag}>") % cell for cell in cells)
        )

    context = result.context()
    warnings = dict.fromkeys([*context.get("warnings", ()), *result.own_warnings()])
    tried = f" With the changes: {'; '.join(context['changes'])}." if context.get("changes") else ""
    return Markup("<p><b>{}</b></p>{}<table>{}{}</table><p><small>{}</small></p>").format(
        result.conclusion + tried,
        Markup().join(Markup("<p>Warning: {}</p>").format(warning) for warning in warnings),
        line("th", heads),
        Markup().join(line("td", map(_cell, row)) for row in rows),
        f"{len(rows):,} of {table.length:,} rows of {name}. to_pandas() gives {', '.join(result.tables())}.",
    )


def as_text(result: Result, table: str | None, top: int) -> str:
    """The conclusion, the settings and the tables; lists of pipes or nodes are cut at `top` rows."""
    lines = [printable(result.conclusion), ""]
    for key, value in (result.context() | result.summary()).items():
        if key == "changes":
            lines += [f"{'change':33} {_cell(text)}" for text in value]
        elif value is not None and not isinstance(value, dict | list):
            lines.append(f"{key.replace('_', ' '):33} {_cell(plain(value))} {result.unit_of(key)}")
    for name, chosen in ({table: result.table(table)} if table else result.printed_tables()).items():
        lines += ["", name.replace("_", " ").capitalize(), *_table_lines(chosen, top)]
    return "".join(line.rstrip() + "\n" for line in lines)


def _table_lines(table: Table, top: int) -> list[str]:
    names = table.brief or tuple(table.columns)
    count = min(top, table.length) if top > 0 and next(iter(table.columns)) == "id" else table.length
    has_units, columns = not table.units.keys().isdisjoint(names), []
    for name, values in zip(names, Table({n: table.columns[n][:count] for n in names}).lists(), strict=True):
        head = [name.replace("_", " "), table.units.get(name, "")][: 1 + has_units]
        is_number = not {int, float}.isdisjoint(map(type, values))
        columns.append(
            _aligned([*(head if name in table.units else head[::-1]), *map(_cell, values)], is_number)
        )
    lines = [f" {'   '.join(row)} " for row in zip(*columns, strict=True)]
    lines.insert(1 + has_units, "─" * cell_len(lines[0]))
    return lines + [f"{table.length - count:,} more with --top 0"] * (count < table.length)


def _aligned(cells: list[str], to_the_right: bool) -> list[str]:
    widths = [len(cell) if cell.isascii() else cell_len(cell) for cell in cells]
    most = max(widths)
    padded = zip(cells, (" " * (most - width) for width in widths), strict=True)
    return [space + cell if to_the_right else cell + space for cell, space in padded]


def _cell(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.7g}" if abs(value) >= 10 else f"{value:.5g}"
    text = "" if value is None else listed(value, 4) if isinstance(value, list) else str(value)
    return text if text.isprintable() else printable(text)
