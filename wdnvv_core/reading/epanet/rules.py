"""[RULES], whether written a clause to a line or all on one."""

from collections.abc import Iterator

from wdnvv_core.base.errors import file_error
from wdnvv_core.base.notes import quoted
from wdnvv_core.reading.epanet.draft import Draft
from wdnvv_core.reading.epanet.fields import choice, is_number, keyword, require
from wdnvv_core.reading.epanet.sections import Sections
from wdnvv_core.reading.epanet.status import status_or_setting
from wdnvv_core.reading.epanet.table import InpRow
from wdnvv_core.reading.epanet.times import hours

# A keyword starts a new clause only once the one before has this many fields; IDs may look like keywords.
_SHORTEST = {"RULE": 2, "IF": 5, "AND": 5, "OR": 5, "THEN": 6, "ELSE": 6, "PRIO": 2, "DISABLED": 1}
_NODES = ("NODE", "JUNC", "RESER", "TANK")
_LINKS = ("LINK", "PIPE", "PUMP", "VALVE")
_VARIABLES = (
    *("DEMAND", "HEAD", "GRADE", "LEVEL", "PRESSURE", "FLOW", "STATUS", "SETTING", "POWER"),
    *("TIME", "CLOCKTIME", "FILLTIME", "DRAINTIME"),
)
_RELATIONS = ("<>", "<=", ">=", "=", "<", ">", "IS", "NOT", "BELOW", "ABOVE")


def read_rules(draft: Draft) -> None:
    for number, rule in enumerate(split_rules(draft.sections)):
        if all(clause.fields[0] != "DISABLED" for clause in rule):
            _write_rule(draft, f"r{number}", rule)


def split_rules(sections: Sections) -> Iterator[list[InpRow]]:
    """Each rule as its clauses, whose first field is the keyword in capitals."""
    rule: list[InpRow] = []
    for row in sections.rows("RULES"):
        for clause in _clauses(row):
            if clause.fields[0] != "RULE" and not rule:
                raise file_error(row.line, "A rule must begin with RULE and a name.")
            if clause.fields[0] == "RULE" and rule:
                yield rule
                rule = []
            rule.append(clause)
    if rule:
        yield rule


def _clauses(row: InpRow) -> Iterator[InpRow]:
    clause = [choice(row, 0, _SHORTEST, "a rule keyword")]
    rest = row.fields[1:]
    if clause == ["RULE"] and not {"IF", "THEN"} <= set(map(str.upper, rest)):
        rest = []  # only a name, which may have spaces
    for position, field in enumerate(rest, start=1):
        word = field.upper().replace("PRIORITY", "PRIO") if len(clause) >= _SHORTEST[clause[0]] else ""
        if word in _SHORTEST and (position < len(rest) or word == "DISABLED"):
            yield InpRow(row.line, clause)
            clause = [word]
        else:
            clause.append(field)
    yield InpRow(row.line, clause)


def _write_rule(draft: Draft, alias: str, rule: list[InpRow]) -> None:
    parts: dict[str, list[InpRow]] = {"IF": [], "THEN": [], "ELSE": [], "PRIO": []}
    part = ""
    for clause in rule[1:]:
        part = clause.fields[0] if clause.fields[0] in parts else part
        if not part or (clause.fields[0] == "OR" and part != "IF"):
            raise file_error(clause.line, f"{clause.fields[0]} is out of place in this rule.")
        parts[part].append(clause)
    if not parts["THEN"] and not parts["ELSE"]:
        draft.findings.repair(rule[0].line, "This rule has no THEN clause, so it does nothing.")
        return
    if not parts["IF"] or not parts["THEN"]:
        raise file_error(rule[0].line, "This rule needs both an IF and a THEN clause.")

    actions = {name: list(_actions(draft, parts[name])) for name in ("THEN", "ELSE")}
    if not actions["THEN"]:
        if actions["ELSE"]:
            stale = parts["THEN"][0]
            raise file_error(stale.line, f"There is no link {quoted(stale.fields[2])}. Correct this rule.")
        return
    draft.write("RULES", rule[0].line, "RULE", alias)
    for clause in parts["IF"]:
        draft.write("RULES", clause.line, clause.fields[0], *_premise(draft, clause))
    for name, kept in actions.items():
        for position, (line, link, value) in enumerate(kept):
            target, what = draft.links.alias(link), "STATUS" if isinstance(value, str) else "SETTING"
            draft.write("RULES", line, "AND" if position else name, "LINK", target, what, "IS", value)
            draft.commands.append((link, value))
    for clause in parts["PRIO"]:
        require(clause, 2, "PRIORITY, number")
        draft.write("RULES", clause.line, "PRIORITY", draft.values.number(clause, 1, "priority"))


def _actions(draft: Draft, clauses: list[InpRow]) -> Iterator[tuple[int, int, str | float]]:
    for clause in clauses:
        require(clause, 6, "THEN, object, ID, STATUS or SETTING, IS, value")
        if (link := draft.links.find_or_note(clause, 2, "rule action")) is not None:
            yield clause.line, link, status_or_setting(draft, clause, 5)


def _premise(draft: Draft, clause: InpRow) -> list[str | float]:
    is_system = len(clause.fields) > 1 and keyword(clause.fields[1], ["SYSTEM"])
    at = 2 if is_system else 3
    require(clause, at + 3, "IF, object, ID, attribute, relation, value")
    subject = [choice(clause, 1, ("SYSTEM", *_NODES, *_LINKS), "an object of a rule")]
    if not is_system:
        owners = draft.nodes if subject[0] in _NODES else draft.links
        subject.append(owners.alias(owners.need(clause, 2)))
    variable = choice(clause, at, _VARIABLES, "an attribute")
    relation = choice(clause, at + 1, _RELATIONS, "a relation")
    if clause.fields[at + 1] in ("=>", "=<", "><"):
        text = f"{quoted(clause.fields[at + 1])} was read as '{relation}', as in EPANET. Write >=, <= or <>."
        draft.findings.warn(clause.line, text)
    draft.has_pressures |= variable == "PRESSURE"
    if variable in ("TIME", "CLOCKTIME"):
        return [*subject, variable, relation, hours(draft, clause, at + 2)]
    value = 5 if len(clause.fields) == 6 and is_number(clause.fields[5]) else at + 2  # EPANET takes the last
    return [*subject, variable, relation, status_or_setting(draft, clause, value)]
