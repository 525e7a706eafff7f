"""[RULES], whether written a clause to a line or all on one."""

from collections.abc import Iterator

from wdnvv_core.base.errors import file_error
from wdnvv_core.base.notes import quoted
from wdnvv_core.reading.epanet.fields import choice, is_number, keyword, require_fields
from wdnvv_core.reading.epanet.parse_state import ParseState
from wdnvv_core.reading.epanet.rows import InpRow
from wdnvv_core.reading.epanet.sections import Sections
from wdnvv_core.reading.epanet.status import status_or_setting
from wdnvv_core.reading.epanet.times import hours

# A keyword starts a new clause only once the one before has this many fields; IDs may look like keywords.
_MIN_CLAUSE_FIELDS = {"RULE": 2, "IF": 5, "AND": 5, "OR": 5, "THEN": 6, "ELSE": 6, "PRIO": 2, "DISABLED": 1}
_NODE_KEYWORDS = ("NODE", "JUNC", "RESER", "TANK")
_LINK_KEYWORDS = ("LINK", "PIPE", "PUMP", "VALVE")
_VARIABLES = (
    *("DEMAND", "HEAD", "GRADE", "LEVEL", "PRESSURE", "FLOW", "STATUS", "SETTING", "POWER"),
    *("TIME", "CLOCKTIME", "FILLTIME", "DRAINTIME"),
)
_RELATIONS = ("<>", "<=", ">=", "=", "<", ">", "IS", "NOT", "BELOW", "ABOVE")


def read_rules(state: ParseState) -> None:
    for number, rule in enumerate(split_rules(state.sections)):
        if all(clause.fields[0] != "DISABLED" for clause in rule):
            _write_rule(state, f"r{number}", rule)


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
    clause = [choice(row, 0, _MIN_CLAUSE_FIELDS, "a rule keyword")]
    rest = row.fields[1:]
    if clause == ["RULE"] and not {"IF", "THEN"} <= set(map(str.upper, rest)):
        rest = []  # only a name, which may have spaces
    for position, field in enumerate(rest, start=1):
        word = (
            field.upper().replace("PRIORITY", "PRIO") if len(clause) >= _MIN_CLAUSE_FIELDS[clause[0]] else ""
        )
        if word in _MIN_CLAUSE_FIELDS and (position < len(rest) or word == "DISABLED"):
            yield InpRow(row.line, clause)
            clause = [word]
        else:
            clause.append(field)
    yield InpRow(row.line, clause)


def _write_rule(state: ParseState, alias: str, rule: list[InpRow]) -> None:
    parts: dict[str, list[InpRow]] = {"IF": [], "THEN": [], "ELSE": [], "PRIO": []}
    part = ""
    for clause in rule[1:]:
        part = clause.fields[0] if clause.fields[0] in parts else part
        if not part or (clause.fields[0] == "OR" and part != "IF"):
            raise file_error(clause.line, f"{clause.fields[0]} is out of place in this rule.")
        parts[part].append(clause)
    if not parts["THEN"] and not parts["ELSE"]:
        state.log.repair(rule[0].line, "This rule has no THEN clause, so it does nothing.")
        return
    if not parts["IF"] or not parts["THEN"]:
        raise file_error(rule[0].line, "This rule needs both an IF and a THEN clause.")

    actions = {name: list(_actions(state, parts[name])) for name in ("THEN", "ELSE")}
    if not actions["THEN"]:
        if actions["ELSE"]:
            first_action = parts["THEN"][0]
            raise file_error(
                first_action.line, f"There is no link {quoted(first_action.fields[2])}. Correct this rule."
            )
        return
    state.write("RULES", rule[0].line, "RULE", alias)
    for clause in parts["IF"]:
        state.write("RULES", clause.line, clause.fields[0], *_premise(state, clause))
    for name, valid_actions in actions.items():
        for position, (line, link, value) in enumerate(valid_actions):
            target, attribute = state.links.alias(link), "STATUS" if isinstance(value, str) else "SETTING"
            state.write("RULES", line, "AND" if position else name, "LINK", target, attribute, "IS", value)
            state.commands.append((link, value))
    for clause in parts["PRIO"]:
        require_fields(clause, 2, "PRIORITY, number")
        state.write("RULES", clause.line, "PRIORITY", state.numbers.number(clause, 1, "priority"))


def _actions(state: ParseState, clauses: list[InpRow]) -> Iterator[tuple[int, int, str | float]]:
    for clause in clauses:
        require_fields(clause, 6, "THEN, object, ID, STATUS or SETTING, IS, value")
        if (link := state.links.find_or_note(clause, 2, "rule action")) is not None:
            yield clause.line, link, status_or_setting(state, clause, 5)


def _premise(state: ParseState, clause: InpRow) -> list[str | float]:
    is_system = len(clause.fields) > 1 and keyword(clause.fields[1], ["SYSTEM"])
    variable_at = 2 if is_system else 3
    require_fields(clause, variable_at + 3, "IF, object, ID, attribute, relation, value")
    subject = [choice(clause, 1, ("SYSTEM", *_NODE_KEYWORDS, *_LINK_KEYWORDS), "an object of a rule")]
    if not is_system:
        registry = state.nodes if subject[0] in _NODE_KEYWORDS else state.links
        subject.append(registry.alias(registry.index_of(clause, 2)))
    variable = choice(clause, variable_at, _VARIABLES, "an attribute")
    relation = choice(clause, variable_at + 1, _RELATIONS, "a relation")
    if (written := clause.fields[variable_at + 1]) in ("=>", "=<", "><"):
        text = f"{quoted(written)} was read as '{relation}', as in EPANET. Write >=, <= or <>."
        state.log.warn(clause.line, text)
    state.has_pressures |= variable == "PRESSURE"
    if variable in ("TIME", "CLOCKTIME"):
        return [*subject, variable, relation, hours(state, clause, variable_at + 2)]
    # EPANET takes the last field.
    value = 5 if len(clause.fields) == 6 and is_number(clause.fields[5]) else variable_at + 2
    return [*subject, variable, relation, status_or_setting(state, clause, value)]
