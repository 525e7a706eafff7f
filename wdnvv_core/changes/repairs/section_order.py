"""The order of sections. EPANET reads from the top, and refuses an ID that is defined further down."""

import re
from itertools import pairwise
from typing import NamedTuple

from wdnvv_core.reading.epanet.note_log import NoteLog
from wdnvv_core.reading.epanet.sections import LINK_SECTIONS, NODE_SECTIONS, Sections

_NAMING_NO_ELEMENT = (
    "",
    "TITLE",
    "PATTERNS",
    "CURVES",
    "TIMES",
    "OPTIONS",
    "BACKDROP",
    "LABELS",
    *NODE_SECTIONS,
)
_NAMING_NO_LINK = (*_NAMING_NO_ELEMENT, "DEMANDS", "EMITTERS", "COORDINATES", "QUALITY", "SOURCES", "MIXING")
_ROW = re.compile(r"\n\s*+[^;]")
_FIRST_FIELD = re.compile(r"\n[ \t]*+([^\s;]+)")
_TRACE = re.compile(r"(?im)^\s*QUAL\w*\s+TRACE")


class _Block(NamedTuple):
    section: str
    text: str


def _is_named_in(defining: _Block, others: list[_Block]) -> bool:
    ids = set(_FIRST_FIELD.findall(defining.text))
    return any(not ids.isdisjoint(block.text.replace(";", " ").split()) for block in others)


def in_reading_order(data: bytes) -> tuple[bytes, list[str]]:
    """A UTF-8 file with nodes and links before the rows that name them, and the sections that were moved."""
    text, moved = data.decode(), []
    lines = re.split(r"(?<=\n)", text)
    headers = [(1, ""), *Sections(text, NoteLog()).headers, (len(lines) + 1, "")]
    blocks = [
        _Block(name, "".join(lines[line - 1 : end - 1])) for (line, name), (end, _) in pairwise(headers)
    ]
    blocks = [
        _Block("TRACE", b.text) if b.section == "OPTIONS" and _TRACE.search(b.text) else b for b in blocks
    ]
    for defining, free in (
        (LINK_SECTIONS, (*_NAMING_NO_LINK, *LINK_SECTIONS, "TRACE")),
        (NODE_SECTIONS, _NAMING_NO_ELEMENT),
    ):
        filled = [at for at, block in enumerate(blocks) if _ROW.search(block.text)]
        first = next((at for at in filled if blocks[at].section not in free), len(blocks))
        later = (at for at in filled if at > first and blocks[at].section in defining)
        late = {
            at for at in later if _is_named_in(blocks[at], [b for b in blocks[:at] if b.section not in free])
        }
        moved += [blocks[at].section for at in sorted(late)]
        blocks = [
            blocks[at] for at in sorted(range(len(blocks)), key=lambda at: (at >= first, at not in late))
        ]
    newline = "\r\n" if "\r\n" in text else "\n"
    ended = (block.text + newline * (block.text[-1:] not in ("", "\n")) for block in blocks[:-1])
    return ("".join(ended) + blocks[-1].text).encode() if moved else data, moved
