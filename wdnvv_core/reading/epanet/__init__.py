"""From the bytes of an EPANET input file to a `Network`."""

import re
from itertools import islice

from wdnvv_core.base.errors import NetworkFileError
from wdnvv_core.base.notes import quoted
from wdnvv_core.network import Network
from wdnvv_core.reading.decoding import decode
from wdnvv_core.reading.epanet.controls import read_controls
from wdnvv_core.reading.epanet.draft import Draft
from wdnvv_core.reading.epanet.drawing import read_backdrop
from wdnvv_core.reading.epanet.findings import Findings
from wdnvv_core.reading.epanet.line_ends import settle_returns
from wdnvv_core.reading.epanet.links import read_links
from wdnvv_core.reading.epanet.nodes import read_nodes
from wdnvv_core.reading.epanet.options import read_options
from wdnvv_core.reading.epanet.rules import read_rules
from wdnvv_core.reading.epanet.sections import LINKS, Sections
from wdnvv_core.reading.epanet.series import Series
from wdnvv_core.reading.epanet.status import always_closed, read_status
from wdnvv_core.reading.epanet.versions import note_unit_differences
from wdnvv_core.reading.source import ConvertedModel, safe_name


def read_network(data: bytes, name: str, max_links: int | None = None) -> Network:
    """Read a file, repairing what has only one possible meaning and refusing what has more."""
    try:
        return _read(data, name, max_links)
    except NetworkFileError as error:
        if isinstance(data, ConvertedModel) and (place := re.match(r"Line (\d+): (.*)", str(error))):
            row = data.split(b"\n")[int(place[1]) - 1].decode()
            raise NetworkFileError(f"In the wntr model, at {quoted(row)}: {place[2]}") from None
        raise


def model_text(data: bytes, findings: Findings) -> str:
    """The file's text, with a line feed at the end of each line that we count."""
    text, guesses = decode(data, lone_return="\r")
    for note in guesses:
        findings.add(note.level, note.line, note.text)
    return settle_returns(text, findings)


def _read(data: bytes, name: str, max_links: int | None) -> Network:
    findings = Findings()
    sections = Sections(model_text(data, findings), findings)
    if max_links is not None and (link_count := sum(1 for _ in sections.lines(*LINKS))) > max_links:
        raise NetworkFileError(f"The network has {link_count:,} links; the limit here is {max_links:,}.")

    draft = Draft(sections, findings)
    series = Series(draft)
    options = read_options(draft, series)
    nodes = read_nodes(draft, series, options)
    links = read_links(draft, series, options, nodes)
    read_status(draft, links)
    read_controls(draft, nodes)
    read_rules(draft)
    backdrop = read_backdrop(draft)
    if isinstance(data, ConvertedModel):
        notes = (*data.notes, *findings.notes(with_lines=False))
    else:
        note_unit_differences(draft, options, links)
        notes = findings.notes(with_lines=True)
    return Network(
        name=safe_name(name),
        title=" ".join(line.strip() for line in islice(sections.lines("TITLE"), 3))[:300],
        nodes=nodes,
        links=links,
        options=options,
        notes=notes,
        epanet_input=draft.epanet_input(),
        always_closed=always_closed(draft, links),
        backdrop=backdrop,
    )
