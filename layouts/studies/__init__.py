"""The study tabs. They share one panel; each study draws its own result."""

from collections.abc import Callable
from typing import Any

from dash import dcc, html

from layouts.parts import attributes, box, button, field, progress_line
from layouts.studies import closures, comparison, day, response, robustness, validation
from layouts.view import View
from wdnvv_core.influence.ranking import Ranking

_BODIES: dict[str, Callable[[Any, Ranking, View], list[Any]]] = {
    "closures": closures.body,
    "day": day.body,
    "compare": comparison.body,
    "response": response.body,
    "validation": validation.body,
    "robustness": robustness.body,
}
_QUESTIONS = {
    "closures": (
        "What does losing a pipe cost?",
        "Each pipe is closed in turn in EPANET, with demand that falls with pressure.",
    ),
    "day": (
        "Does the leader change through the day?",
        "The ranking is repeated at each hour of the model's run, with the same T, μ and η.",
    ),
    "compare": (
        "What rose and what fell?",
        "Pin this view, then change the settings or the hour, or open another version of the network.",
    ),
    "response": (
        "What happens when one pipe is disturbed?",
        "Click a pipe on the map to disturb it, with the input and timing chosen at the left.",
    ),
    "validation": (
        "Does influence track the real peak?",
        "Influence stands in for the largest flow change that a disturbance causes. Here both are computed.",
    ),
    "robustness": (
        "Does the leader survive errors in the flows?",
        "Every steady flow is put off at random, by up to 50%, and the pipes are ranked again.",
    ),
}


def study_body(result: Any, ranking: Ranking, view: View) -> list[Any]:
    return _BODIES[view.tab](result, ranking, view)


def study_panel() -> html.Div:
    def unit(kind: str) -> html.Span:
        return html.Span(className=f"{kind}-unit")

    def only(study: str, children: list[Any], **properties: Any) -> html.Div:
        return html.Div(children, **attributes(data_study=study), **properties)

    options: dict[str, list[Any]] = {
        "closures": [
            field(["Minimum pressure, ", unit("pressure")], box("min_pressure")),
            field("Only these pipes", box("closure_pipes", "all that pass the filter")),
        ],
        "robustness": [field("Draws at each level", box("draws", "automatic"))],
        "response": [
            field(["Head lost, ", unit("length"), html.Span(id="size-unit")], box("size", "as ranked")),
            dcc.Checklist(
                [{"value": "on", "label": "Simulate the nonlinear network too"}], [], id="nonlinear"
            ),
        ],
    }
    actions = [
        *(only(study, fields, className="options") for study, fields in options.items()),
        button("Run", "run", id="run", className="primary"),
        html.Span(
            [button("CSV", "download", ".csv"), button("Excel", "download", ".xlsx")], id="study-export"
        ),
    ]
    return html.Div(
        [
            *(
                only(study, [html.H2(title), html.P(text, className="quiet")])
                for study, (title, text) in _QUESTIONS.items()
            ),
            html.Div(actions, className="row", id="study-actions"),
            progress_line("study"),
            html.P(id="study-note", className="notice", role="status"),
            html.Div(id="study-body"),
        ],
        id="study-panel",
    )
