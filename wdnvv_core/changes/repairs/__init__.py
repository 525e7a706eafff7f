"""Making an input file one that plain EPANET and wntr read as we do, by changing as few lines as possible."""

import re
import textwrap
from collections.abc import Iterator

from wdnvv_core.base.notes import Note
from wdnvv_core.base.units import US_FLOW_UNITS
from wdnvv_core.changes.model_file import ModelFile
from wdnvv_core.changes.repairs.elements import repair_elements
from wdnvv_core.changes.repairs.logic import repair_controls, repair_rules, repair_statuses
from wdnvv_core.changes.repairs.other_sections import repair_other_sections
from wdnvv_core.changes.repairs.repairer import Repairer
from wdnvv_core.changes.repairs.section_order import in_reading_order
from wdnvv_core.changes.repairs.series import repair_curves, repair_patterns
from wdnvv_core.changes.repairs.settings import repair_options, repair_times
from wdnvv_core.network import LinkKind
from wdnvv_core.reading.epanet import read_network

_MAX_LINE_BYTES = 1000
"""EPANET reads what is beyond 1,023 as another line."""


def repair_for_export(data: bytes) -> tuple[bytes, tuple[Note, ...]]:
    """The file for other programs, and notes on what was repaired and on what they will still not take.

    It is the same bytes unless it needs repair. A row that is taken out stays as a comment. IDs may change,
    so our own results come from the file as it was.
    """
    model = ModelFile(data, read_network(data, "model.inp"))
    repairer = Repairer(model)
    _repair_headers(repairer)
    for repair in (
        *(repair_options, repair_times, repair_patterns, repair_curves, repair_elements),
        *(repair_statuses, repair_controls, repair_rules, repair_other_sections),
    ):
        repair(repairer)
    model.finish()
    model.lines.rewrite(range(1, model.last_line + 1), _within_line_limit)
    if unportable := model.lines.unportable_lines(model.last_line + 1):
        repairer.note(None, "The text is now plain UTF-8, without a byte-order mark, as wntr needs.")
    repaired, moved = in_reading_order(model.lines.edited_as_utf8(unportable))
    for section in moved:
        repairer.note(None, f"[{section}] was moved up, before the rows that refer to it.")
    return repaired, (*repairer.notes(), *(Note("warning", text) for text in _limitations(model)))


def _repair_headers(repairer: Repairer) -> None:
    """Correct misspelt headers. What is in no section of EPANET's becomes a comment."""
    model, lines = repairer.model, repairer.model.lines
    headers = model.sections.headers
    outside = list(range(1, headers[0].line))
    for header, end in zip(headers, [*(h.line for h in headers[1:]), len(lines) + 1], strict=True):
        if header.section in ("", "ROUGHNESS") or (header.section == "LEAKAGE" and not model.has_leakage):
            outside += range(header.line, end)
        elif lines[header.line].split()[0].upper() != f"[{header.section}]":
            comment = "".join(lines[header.line].partition(";")[1:])
            repairer.replace(header.line, [f"[{header.section}] {comment}".rstrip()])
    for line in outside:
        if lines[line].strip()[:1] not in ("", ";"):
            repairer.remove(line)


def _within_line_limit(text: str) -> list[str]:
    """The line, with a comment that is too long for EPANET moved to lines of its own."""
    if len(text) <= _MAX_LINE_BYTES // 4 or len(text.encode()) <= _MAX_LINE_BYTES:
        return [text]
    row, _, comment = text.partition(";")
    wrapped = textwrap.wrap(comment, _MAX_LINE_BYTES // 5)
    return [*textwrap.wrap(re.sub(r"\s+", " ", row), _MAX_LINE_BYTES), *(f";{part}" for part in wrapped)] or [
        ""
    ]


def _limitations(model: ModelFile) -> Iterator[str]:
    """What cannot be repaired without changing the model."""
    network = model.network
    options = {" ".join(row.fields[:-1]): row.fields[-1] for row in model.clean_rows("OPTIONS")}
    newer = {
        "pipe leakage": model.has_leakage,
        "positional control valves": (network.links.kind == LinkKind.PCV).any(),
        "emitters without backflow": options.get("BACKFLOW ALLOWED") == "NO" and model.clean_rows("EMITTERS"),
        "flows in CMS": network.options.flow_units == "CMS",
    }
    if features := [feature for feature, is_used in newer.items() if is_used]:
        yield f"The model has {' and '.join(features)}, so it needs EPANET 2.3, and wntr cannot open it."
    usual = "PSI" if network.options.flow_units in US_FLOW_UNITS else "METERS"
    if options.get("PRESSURE", usual) != usual:
        yield f"The model's pressures are in {options['PRESSURE']}, but wntr takes them to be in {usual}."
    if any(row.fields[1:3] == ["SYSTEM", "DEMAND"] for row in model.clean_rows("RULES")):
        yield "A rule depends on the system's demand, which wntr cannot read."
    if any(row.fields[0].startswith("tie") for row in model.clean_rows("VALVES")):
        yield "Some junctions have no path to a source. EPANET cannot solve the model until they are joined."
