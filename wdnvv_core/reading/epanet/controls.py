"""[CONTROLS]: the simple controls, on a time or on a node's level or pressure."""

from wdnvv_core.network import NodeKind, Nodes
from wdnvv_core.reading.epanet.fields import choice, keyword, require_fields
from wdnvv_core.reading.epanet.parse_state import ParseState
from wdnvv_core.reading.epanet.status import status_or_setting
from wdnvv_core.reading.epanet.times import hours


def read_controls(state: ParseState, nodes: Nodes) -> None:
    is_junction = (nodes.kind == NodeKind.JUNCTION).tolist()
    for row in state.sections.rows("CONTROLS"):
        if keyword(row.fields[-1], ["DISABLED"]):
            if len(row.fields) > 7:
                text = "A control marked DISABLED was left out. EPANET 2.2 ignores the mark and obeys it."
                state.log.add("info", row.line, text)
            continue
        require_fields(row, 6, "LINK id status AT TIME t, or LINK id status IF NODE id ABOVE value")
        link = state.links.find_or_note(row, 1, "control")
        if link is None:
            continue
        status = status_or_setting(state, row, 2)
        state.commands.append((link, status))
        action = ("LINK", state.links.alias(link), status)
        if time_kind := keyword(row.fields[4], ("TIME", "CLOCKTIME")):
            state.write("CONTROLS", row.line, *action, "AT", time_kind, hours(state, row, 5))
            if len(row.fields) > 7:
                text = "What follows the time was ignored, as in EPANET 2.3. EPANET 2.2 takes the time as 0."
                state.log.warn(row.line, text)
        else:
            require_fields(row, 8, "LINK id status IF NODE id ABOVE value")
            node = state.nodes.index_of(row, 5)
            relation = choice(row, 6, ("ABOVE", "BELOW"), "a condition")
            level = state.numbers.number(row, 7, "level")
            state.write("CONTROLS", row.line, *action, "IF NODE", state.nodes.alias(node), relation, level)
            state.has_pressures |= is_junction[node]
            if len(row.fields) > 8:
                state.log.repair(row.line, "What follows the control's level was ignored, as in EPANET.")
