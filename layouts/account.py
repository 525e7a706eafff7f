"""The import report of any kind of record: how it was read, its warnings, and the controls that change it."""

import json
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from dash import dcc, html

from layouts.parts import attributes, button, changer, folded
from layouts.view import OPTIONS
from wdnvv_core.base.account import USED, Account, Coded, Finding
from wdnvv_core.base.display import Units
from wdnvv_core.base.notes import counted, fix_of, listed
from wdnvv_core.reading.records.choices import choices_text
from wdnvv_core.studies.record_options import columns_key

_REACHES_M = (1, 3, 5, 10, 15, 25, 50, 100, 150, 300)
_MAX_VALUES = 40
_MAX_ROWS = 100
"""On the page. The command line can give any value a meaning, and the exports list every row."""
_SETTINGS = {
    "dates": ("Dates such as 03/04", {"day first": "day first", "month first": "month first"}),
    "amounts": ("A row's amounts are those of", {"pipe": "each of its pipes", "asset": "the whole asset"}),
}
_LABELS = {f"--{option.name.replace('_', '-')}": option.label for option in OPTIONS.values()}


@dataclass(frozen=True)
class _ChoiceControls:
    """Makes the controls of one account. Each carries its change of the view; see inputs/attachments.js."""

    account: Account

    @property
    def key(self) -> str:
        return columns_key(self.account.key, self.account.row)

    def change(self, name: str, value: str | None) -> dict[str, Any]:
        """The view's change for one choice. A column serves one field, and no choice suits another sheet."""
        fields = self.account.fields
        others = {
            key: chosen
            for key, chosen in self.account.choices.items()
            if name != "sheet" and not (name in fields and key in fields and value and chosen == value)
        }
        return {self.key: choices_text(others | {name: value})}

    def select(
        self, label: Any, name: str, current: str | None, entries: Iterable[tuple[str | None, str]]
    ) -> html.Label:
        before = json.dumps(self.change(name, current))
        options = [
            html.Option(text, value=json.dumps(self.change(name, value)), selected=value == current)
            for value, text in entries
        ]
        marks = attributes(data_attachment=self.account.key, data_before=before)
        select = html.Select(options, key=self.account.name + before, **marks)
        return html.Label([html.Span(label), select], **attributes(data_choice=name))

    def system_box(self) -> html.Label:
        choices, code = json.dumps(dict(self.account.choices)), self.account.choices.get("epsg") or ""
        box = dcc.Input(value=code, type="text", placeholder="such as EPSG:27700", autoComplete="off")
        marks = attributes(
            data_choice="epsg", data_attachment=self.account.key, data_choices=choices, data_before=code
        )
        return html.Label([html.Span("The file's coordinate system"), box], key=choices, **marks)


def account_panel(account: Account, units: Units, more: Iterable[Any] = ()) -> html.Div:
    """The record's warnings, and then its account. `arrange_body` moves both to their places."""
    controls = _ChoiceControls(account)
    warnings = [note.text_in(units) for note in account.notes if note.level != "info"]
    left_out = sum(len(finding.lines) for finding in account.findings if finding.is_left_out)
    counts = {counted(len(warnings), "warning"): warnings, f"{counted(left_out, 'row')} left out": left_out}
    summary = ", ".join(text for text, count in counts.items() if count)
    title = f"How {account.name} was read{': ' * bool(summary)}{summary}"
    remarks = [note.text_in(units) for note in account.remarks if note.level == "info"]
    undo = button("Undo my choices", "undoChoices", account.key, className="link")
    parts = [
        html.Summary(title, className="amiss" if warnings else None, title=title),
        html.P(" ".join([_counts_text(account, units), *remarks]), className="quiet"),
        html.Div([*_columns(controls), *_settings(controls, units)], className="mapping"),
        *(part for coded in account.coded if coded.recognised for part in _meanings(controls, coded)),
        _other_columns(controls),
        *(_rows(account, finding, units) for finding in account.findings),
        undo if account.choices else None,
        *more,
    ]
    details = html.Details(
        parts, className="folded account", id=f"{account.key}-read", open=bool(account.choices)
    )
    return html.Div([*(warning_line(text, account.key) for text in warnings), details], className="record")


def warning_line(text: str, record: str = "") -> html.P:
    """A warning, with a button that leads to the control that fixes it, or else to its record's account."""
    fix, link = fix_of(text), None
    if fix and record in ("", fix.record):
        link = button("Correct it", "showChoice", f"{fix.record} {fix.choice}", className="link")
    elif record:
        link = button("Details", "showChoice", f"{record} ", className="link")
    return html.P([in_page_terms(text), " ", link], className="notice")


def in_page_terms(text: str) -> str:
    """A message of the core, with the label of its control in place of each flag."""

    def label(match: re.Match[str]) -> str:
        return match[0] if match["flag"] not in _LABELS else f"“{_LABELS[match['flag']]}”"

    text = re.sub(r" \(--[a-z][a-z -]*\)", "", text)
    return re.sub(r"(?<![\w'-])(?P<flag>--[a-z][a-z-]*)", label, text)


def mistaken_kind(account: Account) -> dict[str, str] | None:
    """The other kind of record that a file seems to be, and why, or None."""
    for note in account.remarks:
        if (fix := fix_of(note)) and fix.record != account.key:
            return {"kind": fix.record, "reason": note.text}
    return None


def lost_rows_text(before: Account | None, after: Account) -> str:
    """Which rows of a record are left out with a newer model that were not with the one before."""
    earlier = {line for f in (before.findings if before else ()) if f.is_left_out for line in f.lines}
    names = {
        line: name or f"{after.line.split()[-1].lower()} {line}"
        for finding in after.findings
        if finding.is_left_out
        for line, name in zip(finding.lines, finding.ids, strict=True)
        if line not in earlier
    }
    if not names:
        return f"{after.name} matches as before."
    verb = "matches" if len(names) == 1 else "match"
    lost = listed(list(dict.fromkeys(names.values())), 5)
    return f"In {after.name}, {counted(len(names), 'row')} no longer {verb}: {lost}."


def _counts_text(account: Account, units: Units) -> str:
    text = f"Its {counted(account.rows, 'row')} gave {counted(account.used, account.row)}."
    if "median_distance" in account.placing:
        median, most = (
            units.length.text(round(account.placing[f"{k}_distance"], 1)) for k in ("median", "greatest")
        )
        text += f" Half are within {median} of their pipes, and all within {most}."
    return text


def _columns(controls: _ChoiceControls) -> list[html.Label]:
    account, selects = controls.account, []
    if len(account.parts) > 1:
        parts = [(part, part) for part in account.parts]
        selects.append(controls.select(account.part_noun.capitalize(), "sheet", account.part, parts))
    columns = [
        (c.letter, f"{c.letter}: {c.head[:30]}" + (f" ({c.example[:14]})" if c.example else ""))
        for c in account.columns
    ]
    for name, label in account.fields.items():
        used = next((column for column in account.columns if column.used_as == name), None)
        title = [label, html.Small(f" {used.unit}") if used and used.unit else None]
        if used or name != "shape":
            selects.append(
                controls.select(title, name, used.letter if used else None, [(None, "not given"), *columns])
            )
    return selects


def _settings(controls: _ChoiceControls, units: Units) -> list[html.Label]:
    account, selects = controls.account, []
    for name, (label, values) in _SETTINGS.items():
        if name in account.settings:
            current = account.settings[name]
            entries = [*([] if current else [(None, "not chosen")]), *values.items()]
            selects.append(controls.select(label, name, current, entries))
    if reach := account.placing.get("reach"):
        reaches = [(f"{each:g}", units.length.text(each)) for each in sorted({*_REACHES_M, reach})]
        selects.append(controls.select("Farthest from its pipe", "reach", f"{reach:g}", reaches))
    if "epsg" in account.settings:
        selects.append(controls.system_box())
    if own_heads := account.own:
        current = "|".join(account.shown) or None
        entries = [(current, listed(account.shown, 3) or "none")]
        for head in own_heads[:_MAX_VALUES]:
            others = [each for each in account.shown if each != head]
            is_shown = head in account.shown
            value = "|".join(others if is_shown else [*others, head]) or None
            entries.append((value, f"{'Remove' if is_shown else 'Add'} {head[:30]}"))
        selects.append(controls.select("Own columns to print", "show", current, entries))
    return selects


def _meanings(controls: _ChoiceControls, coded: Coded) -> list[Any]:
    """A list of meanings for each of a column's values, those that are not understood first."""
    meanings = [(meaning, meaning) for meaning in controls.account.meanings]
    selects = [
        controls.select(
            [(value.cell or value.text)[:40] or "(blank)", html.Small(f" × {value.count:,}")],
            value.key,
            value.meaning if value.understood else None,
            meanings if value.understood else [(None, "not understood"), *meanings],
        )
        for value in sorted(coded.values, key=lambda value: value.understood)[:_MAX_VALUES]
    ]
    wildcard = f"{_column_prefix(coded)}*"
    current = controls.account.choices.get(wildcard)
    if current or sum(not value.understood for value in coded.values) > 1:
        entries = meanings if current else [(None, "not chosen"), *meanings]
        selects.insert(0, controls.select("All that are not understood", wildcard, current, entries))
    return [html.H4(f"Values under {coded.title}"), html.Div(selects, className="mapping")]


def _other_columns(controls: _ChoiceControls) -> html.Details | None:
    """The columns whose values were ignored. Calling one value used changes no result, but adds the lists."""
    items = []
    for coded in controls.account.coded:
        if not coded.recognised:
            values = listed(
                [
                    f"{(value.cell or value.text)[:30] or '(blank)'} × {value.count:,}"
                    for value in coded.values
                ],
                20,
            )
            change = controls.change(coded.values[0].key, USED)
            label = attributes(aria_label=f"Give meanings to the values under {coded.title}")
            give = changer("Give meanings", change, className="link", **label)
            marks = attributes(data_choice=_column_prefix(coded))
            items.append(html.Li([f"{coded.head or coded.letter}: {values}. ", give], **marks))
    title = f"Columns whose values were taken to mean nothing: {len(items)}"
    return html.Details([html.Summary(title), html.Ul(items)], className="folded") if items else None


def _column_prefix(coded: Coded) -> str:
    """The "HEAD:" that the keys of a column's values start with."""
    return "".join(coded.values[0].key.partition(":")[:2])


def _rows(account: Account, finding: Finding, units: Units) -> html.Details:
    count = len(finding.lines)
    lines = [account.of_row(finding, at, in_file=False).text_in(units) for at in range(min(count, _MAX_ROWS))]
    title = account.title_of(finding)
    return folded(title, [*lines, f"and {count - _MAX_ROWS:,} more"] if count > _MAX_ROWS else lines)
