"""What the printable pages share."""

from collections.abc import Iterable, Sequence

from markupsafe import Markup


def table(id: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> Markup:
    def line(cell: str, values: Sequence[object]) -> Markup:
        return Markup("<tr>{}</tr>").format(
            Markup().join(Markup("<{0}>{1}</{0}>").format(cell, v) for v in values)
        )

    body = Markup().join(line("td", row) for row in rows)
    whole = Markup('<table id="{}"><thead>{}</thead><tbody>{}</tbody></table>').format(
        id, line("th", header), body
    )
    return whole if body else Markup("<p>There are none.</p>")
