"""What the printable pages share."""

from collections.abc import Iterable, Mapping, Sequence

from markupsafe import Markup


def table(
    id: str, header: Sequence[str], rows: Sequence[Sequence[object]], most: int | None = None
) -> Markup:
    """A table of the first `most` rows. Columns of words are aligned left, and numbers right."""

    def line(cell: str, values: Sequence[object]) -> Markup:
        cells = (
            Markup("<{0}{1}>{2}</{0}>").format(cell, Markup(' class="words"' * words), value)
            for value, words in zip(values, in_words, strict=True)
        )
        return Markup("<tr>{}</tr>").format(Markup().join(cells))

    in_words = [all(not str(row[k]) or str(row[k])[0].isalpha() for row in rows) for k in range(len(header))]
    body = Markup().join(line("td", row) for row in rows[:most])
    whole = Markup('<table id="{}"><thead>{}</thead><tbody>{}</tbody></table>').format(
        id, line("th", header), body
    )
    more = Markup('<p class="quiet">The first {:,} of {:,}; the Excel export has all.</p>')
    whole += more.format(most, len(rows)) if most and len(rows) > most else ""
    return whole if body else Markup("<p>There are none.</p>")


def bullets(lines: Iterable[str]) -> Markup:
    return Markup("<ul>{}</ul>").format(Markup().join(Markup("<li>{}</li>").format(line) for line in lines))


def fact_list(facts: Mapping[str, str]) -> Markup:
    entries = (Markup("<div><dt>{}</dt><dd>{}</dd></div>").format(*entry) for entry in facts.items())
    return Markup("<dl>{}</dl>").format(Markup().join(entries))
