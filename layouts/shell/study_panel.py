"""The panel that the studies share: a question, the options, and the place for the result."""

from typing import Any

from dash import dcc, html

from layouts.parts import attributes, box, button, choice, field, hint, listing, live_slider, progress_line
from layouts.studies.declared import ATTACHMENTS, PAGES
from layouts.view import OPTIONS
from wdnvv_core.studies.study import Option

_EXPORTS = {"html": "Print", "xlsx": "Excel", "csv": "CSV", "geojson": "GeoJSON", "zip": "Shapefile"}
_ADVANCED = {
    *("years", "setup_cost", "connection_cost"),
    *("min_pressure", "dry_pressure", "critical_weight", "repair_hours"),
    *("starts", "exact", "instant", "force_in", "force_out"),
}
"""The options that are seldom changed. With them in sight, a plan's would not fit a laptop's screen."""
_BESIDE_EXPORTS = ("date", "description")
"""The options that only go on the printed page."""


def study_panel() -> html.Div:
    questions = [
        html.Div(
            [html.H2(page.study.question), html.P(page.study.method, className="quiet")],
            **attributes(data_study=name),
        )
        for name, page in PAGES.items()
    ]
    actions = [
        *(_control(option) for option in OPTIONS.values() if _is_in_side_panel(option)),
        button("Run", "run", id="run", className="primary"),
        html.Span([_export_button(ending) for ending in _EXPORTS], id="study-export"),
    ]
    return html.Div(
        [
            *questions,
            html.Div(actions, className="row", id="study-actions"),
            progress_line("study"),
            html.P(id="study-note", className="notice", role="status"),
            html.Div(id="study-detail"),
            html.Div(id="study-body"),
        ],
        id="study-panel",
        tabIndex=0,
    )


def _export_button(ending: str) -> html.Span:
    tabs = " ".join(name for name, page in PAGES.items() if ending in page.exports.endings)
    return html.Span(button(_EXPORTS[ending], "download", f".{ending}"), **attributes(data_study=tabs))


def study_options() -> html.Section:
    """The options that take the place of the input's controls, for studies that have no use for those."""
    sliders = {key for page in PAGES.values() for key in page.controls.sliders}

    def sort_key(option: Option) -> tuple[bool, ...]:
        """The subject first, then the sliders, prices and files, and the small numbers last."""
        is_of_budget = option.is_money or option.key == "years"
        first = option.positional, option.key in sliders, is_of_budget, option.key in ATTACHMENTS
        return *(not part for part in first), option.type is not str, option.type is not bool

    options = sorted((option for option in OPTIONS.values() if not _is_in_side_panel(option)), key=sort_key)
    tabs = " ".join(
        name for name, page in PAGES.items() if any(o.key in _ADVANCED for o in page.study.options)
    )
    more = html.Details(
        [
            html.Summary(["More settings", html.Span(id="more-changed")]),
            html.Div([_control(option) for option in options if option.key in _ADVANCED]),
        ],
        id="more-settings",
        **attributes(data_study=tabs),
    )
    return html.Section([*(_control(o) for o in options if o.key not in _ADVANCED), more], id="study-options")


def _is_in_side_panel(option: Option) -> bool:
    return option.key in _BESIDE_EXPORTS or any(
        p.study.depends_on == "ranking" and option in p.study.options for p in PAGES.values()
    )


def _control(option: Option) -> html.Div | None:
    key = option.key
    pages = {
        name: page
        for name, page in PAGES.items()
        if any(o.key == key and o.label for o in page.study.options) and key not in page.controls.elsewhere
    }
    label: list[Any] = [
        option.label,
        *[", ", html.Span(**attributes(data_unit=option.unit))] * bool(option.unit),
    ]
    if any(key in page.controls.without_box for page in pages.values()):
        return None
    if key in ATTACHMENTS:
        title = html.Label(label, htmlFor=key, id=f"{key}-label")
        parts: list[Any] = [
            html.Div([title, *_file_buttons(key)], className="heading file"),
            choice(key, {"": "Loading…"}),
        ]
    elif any(key in page.controls.sliders for page in pages.values()):
        title = html.Label([option.label, html.Span(id=f"{key}-unit")], htmlFor=key, id=f"{key}-slider-label")
        parts = [
            html.Div([title, hint(option.help), box(key)], className="heading"),
            live_slider(f"{key}-slider"),
        ]
    elif option.type is bool:
        parts = [dcc.Checklist(listing({"on": option.label}), [], id=key)]
    else:
        parts = [field(label, box(key, option.blank))]
    return html.Div(
        parts, className=f"option {option.type.__name__}", **attributes(data_study=" ".join(pages))
    )


def _file_buttons(key: str) -> list[html.Button]:
    opening = f"Open a {ATTACHMENTS[key].noun}…"
    return [
        button("Explain…", "explain", key, id=f"{key}-explain", className="link", hidden=True),
        button(
            "Delete",
            "detach",
            key,
            id=f"{key}-delete",
            className="link",
            hidden=True,
            title="Delete it from the server",
        ),
        button("Open…", "attach", key, className="link", title=opening, **attributes(aria_label=opening)),
    ]
