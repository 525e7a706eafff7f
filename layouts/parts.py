"""Small components that several panels use."""

import json
from typing import Any

from dash import dcc, html

SLIDER_STEPS = 500


def attributes(**values: str) -> dict[str, Any]:
    """`aria_label="x"` as `aria-label="x"`."""
    return {name.replace("_", "-"): value for name, value in values.items()}


def button(text: Any, action: str, argument: str = "", **properties: Any) -> html.Button:
    """A button that runs one of the named actions in assets/client/actions.js."""
    return html.Button(text, **attributes(data_action=action, data_argument=argument), **properties)


def hint(text: str) -> html.Span:
    """A question mark that explains itself on hover or focus."""
    bubble = html.Span(text, className="bubble", role="tooltip")
    return html.Span(["?", bubble], className="hint", tabIndex=0, role="note", **attributes(aria_label=text))


def field(label: Any, control: Any, help: str = "", **properties: Any) -> html.Div:
    title = html.Label(label, htmlFor=control.id, id=f"{control.id}-label")
    heading = html.Div([title, help and hint(help)], className="heading")
    return html.Div([heading, control], className="field", **properties)


def choice(id: str, options: dict[str, str]) -> dcc.Dropdown:
    return dcc.Dropdown(
        listing(options), next(iter(options)), id=id, clearable=False, searchable=False, maxHeight=420
    )


def switch(id: str, options: dict[str, str]) -> dcc.RadioItems:
    return dcc.RadioItems(listing(options), next(iter(options)), id=id, className="switch")


def live_slider(id: str) -> dcc.Slider:
    """A slider that reports while it is dragged; see assets/client/inputs/sliders.js."""
    return dcc.Slider(
        0, SLIDER_STEPS, 1, id=id, value=0, marks=None, updatemode="drag", allow_direct_input=False
    )


def view_button(text: Any, change: dict[str, Any], **properties: Any) -> html.Button:
    """A button that changes keys of the view."""
    return button(text, "change", json.dumps(change), **properties)


def box(id: str, placeholder: str = "") -> dcc.Input:
    return dcc.Input(id=id, value="", type="text", debounce=True, placeholder=placeholder, autoComplete="off")


def listing(options: dict[Any, Any]) -> list[Any]:
    return [{"value": value, "label": label} for value, label in options.items()]


def menu(title: Any, children: list[Any], id: str) -> html.Details:
    return html.Details([html.Summary(title), html.Div(children, className="popup")], className="menu", id=id)


def progress_line(name: str) -> html.Div:
    """A job's stage, progress bar and Cancel button, which assets/client/progress.js fills in."""
    children = [html.Span(className="stage"), html.Progress(max=1), button("Cancel", "cancel", name)]
    return html.Div(children, id=f"{name}-progress", className="progress", role="status")


def facts(pairs: dict[str, Any], kind: str = "") -> html.Dl:
    return html.Dl(
        [html.Div([html.Dt(name), html.Dd(value)]) for name, value in pairs.items()],
        className=f"facts {kind}".strip(),
    )


def folded(title: str, lines: list[str], most: int = 200) -> html.Details:
    more = [f"and {len(lines) - most:,} more, which the Excel export lists"] * (len(lines) > most)
    return html.Details(
        [html.Summary(title), html.Ul([html.Li(line) for line in lines[:most] + more])], className="folded"
    )


def refusal(message: str) -> html.P:
    return html.P(message, className="refusal", role="alert")
