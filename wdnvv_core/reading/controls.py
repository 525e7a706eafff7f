"""[STATUS] and [CONTROLS]."""

from wdnvv_core.network import LinkKind, Links
from wdnvv_core.reading.draft import Draft
from wdnvv_core.reading.fields import choice, epanet_time, keyword, require
from wdnvv_core.reading.sections import Row


def read_status(draft: Draft, links: Links) -> None:
    for row in draft.sections["STATUS"]:
        require(row, 2, "link, status or setting")
        if len(row.fields) > 2:
            chosen = [
                k for k in _in_range(links, *row.fields[:2]) if links.kind[k] != LinkKind.CHECK_VALVE_PIPE
            ]
            if not chosen:
                draft.repaired(row.line, "No link has an ID in this range, so the status was skipped.")
        else:
            link = draft.links.find_or_note(row, 0, "status")
            chosen = [] if link is None else [link]
        for link in chosen:
            if keyword(row.fields[-1], ["ACTIVE"]) and links.kind[link] > LinkKind.PUMP:
                draft.repaired(row.line, "The status ACTIVE was skipped: the valve follows its setting.")
                continue
            status = status_or_setting(draft, row, len(row.fields) - 1)
            if links.kind[link] == LinkKind.CHECK_VALVE_PIPE and status == "OPEN":
                draft.repaired(row.line, "The status OPEN was skipped: a check valve opens by itself.")
            else:
                draft.write("STATUS", row.line, draft.links.alias(link), status)


def read_controls(draft: Draft) -> None:
    for row in draft.sections["CONTROLS"]:
        if keyword(row.fields[-1], ["DISABLED"]):
            continue
        require(row, 6, "LINK id status AT TIME t, or LINK id status IF NODE id ABOVE value")
        link = draft.links.find_or_note(row, 1, "control")
        if link is None:
            continue
        action = ("LINK", draft.links.alias(link), status_or_setting(draft, row, 2))
        if timer := keyword(row.fields[4], ("TIME", "CLOCKTIME")):
            draft.write("CONTROLS", row.line, *action, "AT", timer, epanet_time(draft.values.seconds(row, 5)))
        else:
            require(row, 8, "LINK id status IF NODE id ABOVE value")
            node = draft.nodes.alias(draft.nodes.need(row, 5))
            side = choice(row, 6, ("ABOVE", "BELOW"), "a condition")
            level = draft.values.number(row, 7, "level")
            draft.write("CONTROLS", row.line, *action, "IF NODE", node, side, level)


def status_or_setting(draft: Draft, row: Row, position: int) -> str | float:
    if row.fields[position][:1].isalpha():
        return choice(row, position, ("OPEN", "CLOSED", "ACTIVE"), "a status")
    return draft.values.number(row, position, "setting")


def _in_range(links: Links, first: str, last: str) -> list[int]:
    """EPANET's 'from ID to ID' form: by number if both are numbers, otherwise alphabetically."""

    def number(name: str) -> int:
        return int(name) if name.isdecimal() and len(name) < 19 else 0

    if number(first) and number(last):
        return [k for k, name in enumerate(links.ids) if number(first) <= number(name) <= number(last)]
    return [k for k, name in enumerate(links.ids) if first <= name <= last]
