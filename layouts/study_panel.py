"""The panel that the studies share: a question, the options, and the place for the result."""

from typing import Any

from dash import dcc, html

from layouts.parts import attributes, box, button, field, listing, progress_line
from layouts.studies.declared import PAGES
from layouts.view import OPTIONS
from wdnvv_core.studies.study import Option


def study_panel() -> html.Div:
    questions = [
        html.Div(
            [html.H2(page.study.question), html.P(page.study.method, className="quiet")],
            **attributes(data_study=name),
        )
        for name, page in PAGES.items()
    ]
    actions = [
        *(_control(option) for option in OPTIONS.values() if _beside_input(option)),
        button("Run", "run", id="run", className="primary"),
        html.Span(
            [button("CSV", "download", ".csv"), button("Excel", "download", ".xlsx")], id="study-export"
        ),
    ]
    return html.Div(
        [
            *questions,
            html.Div(actions, className="row", id="study-actions"),
            progress_line("study"),
            html.P(id="study-note", className="notice", role="status"),
            html.Div(id="study-body"),
        ],
        id="study-panel",
        tabIndex=0,
    )


def study_options() -> html.Section:
    """The options that take the place of the input's controls, for studies that have no use for those."""
    return html.Section([_control(o) for o in OPTIONS.values() if not _beside_input(o)], id="study-options")


def _beside_input(option: Option) -> bool:
    return any(p.study.depends_on == "ranking" and option in p.study.options for p in PAGES.values())


def _control(option: Option) -> html.Div:
    users = " ".join(name for name, page in PAGES.items() if option in page.study.options)
    label = [option.label, *[", ", html.Span(**attributes(data_unit=option.unit))] * bool(option.unit)]
    control: Any = (
        dcc.Checklist(listing({"on": option.label}), [], id=option.key)
        if option.type is bool
        else field(label, box(option.key, option.blank))
    )
    return html.Div(control, className=f"option {option.type.__name__}", **attributes(data_study=users))
