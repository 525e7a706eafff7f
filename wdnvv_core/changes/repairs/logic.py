"""Repairs to [STATUS], [CONTROLS] and [RULES]."""

from collections import defaultdict
from collections.abc import Collection

from wdnvv_core.base.units import HOUR
from wdnvv_core.changes.model_file import unique_id
from wdnvv_core.changes.repairs.repairer import IdField, Repairer
from wdnvv_core.changes.repairs.settings import plain_time
from wdnvv_core.reading.epanet.rules import split_rules

_LINK_WORDS = ("LINK", "PIPE", "PUMP", "VALVE")
_FULL_WORDS = {"JUNC": "JUNCTION", "RESER": "RESERVOIR", "GRADE": "HEAD"}


def repair_statuses(repairer: Repairer) -> None:
    """Ranges become a row for each link. A row that a later one overrides is taken out."""
    meanings = repairer.meanings("STATUS")
    for row in repairer.model.user_rows("STATUS").values():
        repairer.conform_all(row, meanings.get(row.line, []))


def repair_controls(repairer: Repairer) -> None:
    meanings, pipes = repairer.meanings("CONTROLS"), _pipe_ids(repairer)
    for row in repairer.model.user_rows("CONTROLS").values():
        if row.line not in meanings:
            repairer.remove(row.line)
            continue
        [(_, link, state, *trigger)] = meanings[row.line]
        if trigger[0] == "AT":
            form = "span" if trigger[1] == "TIME" else "control"
            trigger[2:] = plain_time(row.fields[5:], form, HOUR * float(trigger[2]))
        else:
            trigger[1] = row.fields[4]  # any word will do for NODE
        state = _pipe_status(state) if link in pipes else state
        repairer.conform(row, [_own_word(row.fields[0], _LINK_WORDS), link, state, *trigger])


def repair_rules(repairer: Repairer) -> None:
    """Each clause gets a line of its own, and each rule a name of its own in one word."""
    model, meanings, pipes = repairer.model, repairer.meanings("RULES"), _pipe_ids(repairer)
    names, taken = defaultdict(list), set[str]()
    for rule in split_rules(model.sections):
        written = " ".join(rule[0].fields[1:] or model.row_at(rule[0].line).fields[1:])
        names[rule[0].line].append(IdField(unique_id(written or "rule", "", taken)))
    is_action = False
    for row in model.user_rows("RULES").values():
        clauses = meanings.get(row.line, [])
        written_fields = row.fields if len(clauses) == 1 else [""] * 6
        for clause in clauses:
            is_action = clause[0] in ("THEN", "ELSE") or (is_action and clause[0] == "AND")
            if clause[0] == "RULE":
                clause[1] = names[row.line].pop(0)
            elif is_action:
                if clause[2] in pipes:
                    clause[3], clause[5] = "STATUS", _pipe_status(clause[5])
                clause[1] = _own_word(written_fields[1], _LINK_WORDS)
                clause[4] = _own_word(written_fields[4], ("IS", "="))
            elif clause[0] != "PRIORITY":
                clause[:] = [
                    field if isinstance(field, IdField) else _FULL_WORDS.get(field, field) for field in clause
                ]
                if clause[1] == "SYSTEM" and clause[2].endswith("TIME"):
                    clause[4:] = plain_time(written_fields[4:], "rule", HOUR * float(clause[4]))
        repairer.conform_all(row, clauses)


def _pipe_ids(repairer: Repairer) -> set[str]:
    return {repairer.links[name] for name in repairer.model.network.pipe_ids}


def _pipe_status(state: str) -> str:
    """A pipe's status for a status or a setting, which wntr does not take for a pipe."""
    return state if state.isalpha() else "OPEN" if float(state) else "CLOSED"


def _own_word(written: str, equivalents: Collection[str]) -> str:
    """The user's word if it is one of these, or else the first."""
    return written if written.upper() in equivalents else next(iter(equivalents))
