"""The import report of any kind of record: how it was read, its warnings, and the controls that change it."""

import json
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from dash import dcc, html

from layouts.parts import attributes, button, folded, view_button
from layouts.view import OPTIONS
from wdnvv_core.base.display import Units
from wdnvv_core.base.import_report import USED, CodedColumn, ImportReport, RowFinding
from wdnvv_core.base.notes import counted, fix_of, listed
from wdnvv_core.reading.records.choices import FLOW_CHOICES, choices_text, flow_unit_label
from wdnvv_core.studies.record_options import columns_key

_REACHES_M = (1, 3, 5, 10, 15, 25, 50, 100, 150, 300)
_MAX_VALUES = 40
_MAX_ROWS = 100
"""On the page. The command line can give any value a meaning, and the exports list every row."""
_SETTINGS = {
    "dates": ("Dates such as 03/04", {"day first": "day first", "month first": "month first"}),
    "amounts": ("A row's amounts are those of", {"pipe": "each of its pipes", "asset": "the whole asset"}),
    "flows": ("Flows are in", {unit: flow_unit_label(unit) for unit in FLOW_CHOICES}),
}
_LABELS = {f"--{option.name.replace('_', '-')}": option.label for option in OPTIONS.values()}


@dataclass(frozen=True)
class _ChoiceControls:
    """Makes the controls of one account. Each carries its change of the view; see inputs/attachments.js."""

    import_report: ImportReport

    @property
    def key(self) -> str:
        return columns_key(self.import_report.key, self.import_report.row)

    def change(self, name: str, value: str | None) -> dict[str, Any]:
        """The view's change for one choice. A column serves one field, and no choice suits another sheet."""
        fields = self.import_report.fields
        others = {
            key: chosen
            for key, chosen in self.import_report.choices.items()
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
        marks = attributes(data_attachment=self.import_report.key, data_before=before)
        select = html.Select(options, key=self.import_report.name + before, **marks)
        return html.Label([html.Span(label), select], **attributes(data_choice=name))

    def system_box(self) -> html.Label:
        choices, code = (
            json.dumps(dict(self.import_report.choices)),
            self.import_report.choices.get("epsg") or "",
        )
        box = dcc.Input(value=code, type="text", placeholder="such as EPSG:27700", autoComplete="off")
        marks = attributes(
            data_choice="epsg", data_attachment=self.import_report.key, data_choices=choices, data_before=code
        )
        return html.Label([html.Span("The file's coordinate system"), box], key=choices, **marks)


def import_report_panel(import_report: ImportReport, units: Units, more: Iterable[Any] = ()) -> html.Div:
    """The record's warnings, and then its account. `arrange_body` moves both to their places."""
    controls = _ChoiceControls(import_report)
    warnings = [note.text_in(units) for note in import_report.notes if note.level != "info"]
    left_out = sum(len(finding.lines) for finding in import_report.findings if finding.is_left_out)
    counts = {counted(len(warnings), "warning"): warnings, f"{counted(left_out, 'row')} left out": left_out}
    summary = ", ".join(text for text, count in counts.items() if count)
    title = f"How {import_report.name} was read{': ' * bool(summary)}{summary}"
    remarks = [note.text_in(units) for note in import_report.remarks if note.level == "info"]
    undo = button("Undo my choices", "undoChoices", import_report.key, className="link")
    parts = [
        html.Summary(title, className="amiss" if warnings else None, title=title),
        html.P(" ".join([_counts_text(import_report, units), *remarks]), className="quiet"),
        html.Div([*_columns(controls), *_settings(controls, units)], className="mapping"),
        *(part for coded in import_report.coded if coded.recognised for part in _meanings(controls, coded)),
        _other_columns(controls),
        *(_rows(import_report, finding, units) for finding in import_report.findings),
        undo if import_report.choices else None,
        *more,
    ]
    details = html.Details(
        parts, className="folded account", id=f"{import_report.key}-read", open=bool(import_report.choices)
    )
    return html.Div(
        [*(warning_line(text, import_report.key) for text in warnings), details], className="record"
    )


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


def mistaken_kind(import_report: ImportReport) -> dict[str, str] | None:
    """The other kind of record that a file seems to be, and why, or None."""
    for note in import_report.remarks:
        if (fix := fix_of(note)) and fix.record != import_report.key:
            return {"kind": fix.record, "reason": note.text}
    return None


def lost_rows_text(before: ImportReport | None, after: ImportReport) -> str:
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


def _counts_text(import_report: ImportReport, units: Units) -> str:
    text = f"Its {counted(import_report.rows, 'row')} gave {counted(import_report.used, import_report.row)}."
    if "median_distance" in import_report.placing:
        median, most = (
            units.length.text(round(import_report.placing[f"{k}_distance"], 1))
            for k in ("median", "greatest")
        )
        text += f" Half are within {median} of their pipes, and all within {most}."
    return text


def _columns(controls: _ChoiceControls) -> list[html.Label]:
    import_report, selects = controls.import_report, []
    if len(import_report.parts) > 1:
        parts = [(part, part) for part in import_report.parts]
        selects.append(
            controls.select(import_report.part_noun.capitalize(), "sheet", import_report.part, parts)
        )
    columns = [
        (c.letter, f"{c.letter}: {c.head[:30]}" + (f" ({c.example[:14]})" if c.example else ""))
        for c in import_report.columns
    ]
    for name, label in import_report.fields.items():
        used = next((column for column in import_report.columns if column.used_as == name), None)
        title = [label, html.Small(f" {used.unit}") if used and used.unit else None]
        if used or name != "shape":
            selects.append(
                controls.select(title, name, used.letter if used else None, [(None, "not given"), *columns])
            )
    return selects


def _settings(controls: _ChoiceControls, units: Units) -> list[html.Label]:
    import_report, selects = controls.import_report, []
    for name, (label, values) in _SETTINGS.items():
        if name in import_report.settings:
            current = import_report.settings[name]
            entries = [*([] if current else [(None, "not chosen")]), *values.items()]
            selects.append(controls.select(label, name, current, entries))
    if reach := import_report.placing.get("reach"):
        reaches = [(f"{each:g}", units.length.text(each)) for each in sorted({*_REACHES_M, reach})]
        selects.append(controls.select("Farthest from its pipe", "reach", f"{reach:g}", reaches))
    if "epsg" in import_report.settings:
        selects.append(controls.system_box())
    if own_heads := import_report.own:
        current = "|".join(import_report.shown) or None
        entries = [(current, listed(import_report.shown, 3) or "none")]
        for head in own_heads[:_MAX_VALUES]:
            others = [each for each in import_report.shown if each != head]
            is_shown = head in import_report.shown
            value = "|".join(others if is_shown else [*others, head]) or None
            entries.append((value, f"{'Remove' if is_shown else 'Add'} {head[:30]}"))
        selects.append(controls.select("Own columns to print", "show", current, entries))
    return selects


def _meanings(controls: _ChoiceControls, coded: CodedColumn) -> list[Any]:
    """A list of meanings for each of a column's values, those that are not understood first."""
    meanings = [(meaning, meaning) for meaning in controls.import_report.meanings]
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
    current = controls.import_report.choices.get(wildcard)
    if current or sum(not value.understood for value in coded.values) > 1:
        entries = meanings if current else [(None, "not chosen"), *meanings]
        selects.insert(0, controls.select("All that are not understood", wildcard, current, entries))
    return [html.H4(f"Values under {coded.title}"), html.Div(selects, className="mapping")]


def _other_columns(controls: _ChoiceControls) -> html.Details | None:
    """The columns whose values were ignored. Calling one value used changes no result, but adds the lists."""
    items = []
    for coded in controls.import_report.coded:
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
            give = view_button("Give meanings", change, className="link", **label)
            marks = attributes(data_choice=_column_prefix(coded))
            items.append(html.Li([f"{coded.head or coded.letter}: {values}. ", give], **marks))
    title = f"Columns whose values were taken to mean nothing: {len(items)}"
    return html.Details([html.Summary(title), html.Ul(items)], className="folded") if items else None


def _column_prefix(coded: CodedColumn) -> str:
    """The "HEAD:" that the keys of a column's values start with."""
    return "".join(coded.values[0].key.partition(":")[:2])


def _rows(import_report: ImportReport, finding: RowFinding, units: Units) -> html.Details:
    count = len(finding.lines)
    lines = [
        import_report.of_row(finding, at, in_file=False).text_in(units) for at in range(min(count, _MAX_ROWS))
    ]
    title = import_report.title_of(finding)
    return folded(title, [*lines, f"and {count - _MAX_ROWS:,} more"] if count > _MAX_ROWS else lines)
