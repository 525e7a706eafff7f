"""From the bytes of an EPANET input file to a `Network`."""

import re
from itertools import islice

from wdnvv_core.base.errors import NetworkFileError
from wdnvv_core.base.notes import quoted
from wdnvv_core.network import Network
from wdnvv_core.reading.decoding import decode
from wdnvv_core.reading.epanet.controls import read_controls
from wdnvv_core.reading.epanet.drawing import read_backdrop
from wdnvv_core.reading.epanet.line_ends import resolve_carriage_returns
from wdnvv_core.reading.epanet.links import read_links
from wdnvv_core.reading.epanet.nodes import read_nodes
from wdnvv_core.reading.epanet.note_log import NoteLog
from wdnvv_core.reading.epanet.options import read_options
from wdnvv_core.reading.epanet.parse_state import ParseState
from wdnvv_core.reading.epanet.patterns_curves import PatternsAndCurves
from wdnvv_core.reading.epanet.rules import read_rules
from wdnvv_core.reading.epanet.sections import LINK_SECTIONS, Sections
from wdnvv_core.reading.epanet.status import always_closed, read_status
from wdnvv_core.reading.epanet.versions import note_unit_differences
from wdnvv_core.reading.source import ConvertedModel, safe_name


def read_network(data: bytes, name: str, max_links: int | None = None) -> Network:
    """Read a file, repairing what has only one possible meaning and refusing what has more."""
    try:
        return _read(data, name, max_links)
    except NetworkFileError as error:
        if isinstance(data, ConvertedModel) and (line_error := re.match(r"Line (\d+): (.*)", str(error))):
            row = data.split(b"\n")[int(line_error[1]) - 1].decode()
            raise NetworkFileError(f"In the wntr model, at {quoted(row)}: {line_error[2]}") from None
        raise


def model_text(data: bytes, log: NoteLog) -> str:
    """The file's text, with a line feed at the end of each line that we count."""
    text, decoding_notes = decode(data, lone_return="\r")
    for note in decoding_notes:
        log.add(note.level, note.line, note.text)
    return resolve_carriage_returns(text, log)


def _read(data: bytes, name: str, max_links: int | None) -> Network:
    log = NoteLog()
    sections = Sections(model_text(data, log), log)
    if max_links is not None and (link_count := sum(1 for _ in sections.lines(*LINK_SECTIONS))) > max_links:
        raise NetworkFileError(f"The network has {link_count:,} links; the limit here is {max_links:,}.")

    state = ParseState(sections, log)
    series = PatternsAndCurves(state)
    options = read_options(state, series)
    nodes = read_nodes(state, series, options)
    links = read_links(state, series, options, nodes)
    read_status(state, links)
    read_controls(state, nodes)
    read_rules(state)
    backdrop = read_backdrop(state)
    if isinstance(data, ConvertedModel):
        notes = (*data.notes, *log.notes(with_lines=False))
    else:
        note_unit_differences(state, options, links)
        notes = log.notes(with_lines=True)
    return Network(
        name=safe_name(name),
        title=" ".join(line.strip() for line in islice(sections.lines("TITLE"), 3))[:300],
        nodes=nodes,
        links=links,
        options=options,
        notes=notes,
        epanet_input=state.epanet_input(),
        always_closed=always_closed(state, links),
        backdrop=backdrop,
        source=data,
    )
