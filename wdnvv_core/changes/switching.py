"""Taking a link that is opened or closed for good out of [STATUS], [CONTROLS] and [RULES]."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping

from wdnvv_core.base.notes import Note, counted
from wdnvv_core.changes.model_file import ModelFile, row_text
from wdnvv_core.network import LinkKind
from wdnvv_core.reading.epanet.fields import keyword
from wdnvv_core.reading.epanet.rows import InpRow
from wdnvv_core.reading.epanet.rules import split_rules

_REGULATING = (LinkKind.PRV, LinkKind.PSV, LinkKind.PBV, LinkKind.FCV)


def switched_links(model: ModelFile) -> set[int]:
    """The links that a control or a rule acts on."""
    return {link for section in ("CONTROLS", "RULES") for _, link in _actions(model, section)}


def fix_statuses(model: ModelFile, is_open: Mapping[int, bool]) -> Iterator[Note]:
    """Leave nothing that switches these links, and say what was taken out. [PIPES] is edited elsewhere."""
    if not is_open:
        return
    links, controls = model.network.links, Counter[int]()
    for line, link in _actions(model, "CONTROLS"):
        if link in is_open:
            model.comment_out(line)
            controls[link] += 1
    rules = _remove_rule_actions(model, is_open)
    _set_initial_statuses(model, is_open)
    for link, opens in is_open.items():
        name, kind = links.ids[link], links.kind[link]
        counts = [counted(n[link], noun) for n, noun in ((controls, "control"), (rules, "rule")) if n[link]]
        if kind == LinkKind.PUMP and not opens and _remove_speed_pattern(model, link):
            counts.append("its speed pattern")
        if counts:
            text = f"{name} is {'open' if opens else 'closed'} for good, and no longer switched by"
            yield Note("warning", f"{text} {' or '.join(counts)}.")
        elif not opens and model.network.always_closed[link]:
            yield Note("info", f"{name} is closed in the model already.")
        if opens and kind == LinkKind.CHECK_VALVE_PIPE:
            yield Note("info", f"{name} keeps its check valve.")
        elif opens and kind in _REGULATING:
            yield Note("info", f"{name} is in service, and regulates at its setting.")


def _actions(model: ModelFile, section: str) -> Iterator[tuple[int, int]]:
    """The line and the link of each control, or of each action of a rule."""
    is_action = False
    for line, fields in model.clean_rows(section):
        is_action = (
            section == "CONTROLS" or fields[0] in ("THEN", "ELSE") or (is_action and fields[0] == "AND")
        )
        if is_action:
            yield line, int(fields[1 if section == "CONTROLS" else 2][1:])


def _link_named(model: ModelFile, links: Mapping[int, bool]) -> dict[str, int | None]:
    """For these links, each spelling in the file's statuses and rules that our reader takes for it."""
    ids = model.network.links.ids
    by_folded, exact = {ids[link].casefold(): link for link in links}, set(ids)
    fields = {field for row in model.user_rows("STATUS", "RULES").values() for field in row.fields}
    return {name: by_folded.get(name.casefold()) for name in fields - exact} | {ids[k]: k for k in links}


def _own_state(model: ModelFile, link: int, opens: bool) -> str:
    """The status or setting that keeps a link closed, or in service as its own row describes it."""
    kind = model.network.links.kind[link]
    if not opens or kind <= LinkKind.PIPE or kind == LinkKind.GPV:
        return "OPEN" if opens else "CLOSED"
    settings = [fields[1] for _, fields in model.clean_rows("STATUS") if fields[0] == f"l{link}"]
    fields = _device_row(model, link).fields
    own = (
        fields[5] if kind > LinkKind.PUMP else dict(zip(fields[3::2], fields[4::2], strict=True)).get("SPEED")
    )
    for setting in (*settings, own or "1"):
        if setting == "OPEN":
            return setting
        if setting != "CLOSED" and (float(setting) or kind > LinkKind.PUMP):
            return model.number(float(setting))
    return "OPEN"


def _device_row(model: ModelFile, link: int) -> InpRow:
    return [*model.clean_rows("PUMPS"), *model.clean_rows("VALVES")][link - model.network.pipe_count]


def _set_initial_statuses(model: ModelFile, is_open: Mapping[int, bool]) -> None:
    """A pipe's status is in its own row, so [STATUS] needs an entry only to override a range."""
    named, links, rows = _link_named(model, is_open), model.network.links, model.user_rows("STATUS").values()
    has_ranges = any(len(row.fields) > 2 for row in rows)
    for row in rows:
        if len(row.fields) == 2 and named.get(row.fields[0]) is not None:
            model.comment_out(row.line)
    for link, opens in is_open.items():
        if links.kind[link] > LinkKind.PIPE or (
            has_ranges and (links.kind[link] == LinkKind.PIPE or not opens)
        ):
            model.append("STATUS", [row_text([links.ids[link], _own_state(model, link, opens)])])


def _remove_speed_pattern(model: ModelFile, pump: int) -> bool:
    """Whether the pump had one, which would start it again."""
    line, clean = _device_row(model, pump)
    row = model.row_at(line)
    if "PATTERN" in clean:
        pairs = zip(row.fields[3::2], row.fields[4::2], strict=False)
        model.edit(
            row, row.fields[:3] + [f for pair in pairs if not keyword(pair[0], ["PATT"]) for f in pair]
        )
    return "PATTERN" in clean


def _remove_rule_actions(model: ModelFile, is_open: Mapping[int, bool]) -> Counter[int]:
    """Take the actions on these links out of the rules, and count the rules for each link."""
    named, counts = _link_named(model, is_open), Counter[int]()
    obeyed = {line for line, _ in _actions(model, "RULES")}
    before: dict[int, list[list[str]]] = defaultdict(list)
    after: dict[int, list[list[str]]] = defaultdict(list)
    for rule in split_rules(model.sections):
        parts = [clause.fields[0] for clause in rule]
        for at in range(1, len(parts)):
            parts[at] = parts[at - 1] if parts[at] == "AND" else parts[at]
        actions = [
            at for at, part in enumerate(parts) if part in ("THEN", "ELSE") and rule[at].line in obeyed
        ]
        removed = {at: link for at in actions if (link := named.get(rule[at].fields[2])) is not None}
        counts.update(set(removed.values()))
        clauses = {at: clause.fields for at, clause in enumerate(rule) if at not in removed}
        remaining = [at for at in actions if at not in removed]
        if removed and not remaining:
            clauses = {}
        elif removed:
            for part, at in {parts[at]: at for at in reversed(remaining)}.items():
                clauses[at] = [part, *clauses[at][1:]]
            if parts[remaining[0]] == "ELSE":  # which needs a THEN, so one stays that changes nothing
                first, link = next(iter(removed.items()))
                state = _own_state(model, link, is_open[link])
                attribute = "STATUS" if state.isalpha() else "SETTING"
                clauses[first] = ["THEN", *rule[first].fields[1:3], attribute, "IS", state]
        for at, clause in enumerate(rule):
            before[clause.line].append(clause.fields)
            after[clause.line] += [clauses[at]] if at in clauses else []
    for line, written in before.items():
        if after[line] != written:
            rows = ([fields[0].replace("PRIO", "PRIORITY"), *fields[1:]] for fields in after[line])
            model.comment_out(line, map(row_text, rows))
    return counts
