"""From the bytes of an EPANET input file to a `Network`."""

from collections import defaultdict

from wdnvv_core.base.errors import NetworkFileError
from wdnvv_core.base.notes import Note, listed
from wdnvv_core.network import Network
from wdnvv_core.reading.controls import read_controls, read_status
from wdnvv_core.reading.decoding import decode
from wdnvv_core.reading.draft import Draft
from wdnvv_core.reading.links import read_links
from wdnvv_core.reading.nodes import read_nodes
from wdnvv_core.reading.options import read_options
from wdnvv_core.reading.rules import read_rules
from wdnvv_core.reading.sections import split_sections
from wdnvv_core.reading.series import Series


def read_network(data: bytes, name: str, max_links: int | None = None) -> Network:
    """Read a file, repairing what has only one possible meaning and refusing what has more."""
    text, notes = decode(data)
    sections = split_sections(text, notes)
    link_count = sum(len(sections[section]) for section in ("PIPES", "PUMPS", "VALVES"))
    if max_links is not None and link_count > max_links:
        raise NetworkFileError(f"The network has {link_count:,} links; the limit here is {max_links:,}.")

    draft = Draft(sections, notes)
    series = Series(draft)
    options = read_options(draft, series)
    nodes = read_nodes(draft, series, options)
    links = read_links(draft, series, options, nodes)
    read_status(draft, links)
    read_controls(draft)
    read_rules(draft)
    return Network(
        name=name,
        title=" ".join(row.fields[0] for row in sections["TITLE"][:3])[:300],
        nodes=nodes,
        links=links,
        options=options,
        notes=_merged(notes),
        epanet_input=draft.epanet_input(),
    )


def _merged(notes: list[Note]) -> tuple[Note, ...]:
    """One note for each distinct finding, in file order, naming the other lines that it holds for."""
    lines = defaultdict(set)
    for note in notes:
        lines[note.level, note.text].add(note.line or 0)
    merged = []
    for (level, text), numbers in lines.items():
        first, *others = sorted(numbers)
        also = f" Also on line {listed([str(line) for line in others], most=20)}." if others else ""
        merged.append(Note(level, text + also, first or None))
    return tuple(sorted(merged, key=lambda note: note.line or 0))
