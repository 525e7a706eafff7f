"""Influence against peak variation and against edge betweenness."""

from typing import Any

from dash import html
from markupsafe import Markup

from layouts.palette import THEMES
from layouts.studies.page import Exports, Page
from layouts.studies.plots import conclusion, log_axis, pipe_points, plot, selection_ring
from layouts.studies.report_sections import ranking_section
from layouts.view import View
from layouts.wording import MEASURE_NAMES
from wdnvv_core.influence.ranking import Ranking
from wdnvv_core.network.geometry import Geometry
from wdnvv_core.studies.validation import COEFFICIENTS, STUDY, Validation

_AGREEMENTS = {"Pearson": "Values agree", "Kendall": "Pairs agree", "Spearman": "Ranks agree"}


def body(study: Validation, ranking: Ranking, view: View) -> list[Any]:
    network, settings, pipes = study.ranking.analysis.network, study.ranking.settings, study.compared
    units, measure = network.units(view.units), settings.measure
    unit, per_head = units.influence(settings), units.length.size if settings.scale == "head" else 1
    x_axis, x = log_axis(f"Influence, {unit.name}", study.influence[measure][pipes] / unit.size, 3)
    against = {
        f"Peak flow change, {units.flow.name}": study.peaks[0.0][measure] * per_head / units.flow.size,
        study.against(None).capitalize(): study.betweenness,
    }
    plots = []
    for index, (title, values) in enumerate(against.items()):
        y_axis, y = log_axis(title, values[pipes], 4)
        points = pipe_points(
            study.ranking.analysis, view, pipes, x, y, "Pipes", THEMES[view.theme]["series"][index]
        )
        traces = [points, selection_ring(view.theme)]
        sampled = len(points["x"]) < len(pipes)
        plots.append(plot(f"validation-{index}", traces, view.theme, x_axis, y_axis, showlegend=sampled))

    first_head, *coefficients = (columns := _columns(study))
    heads = [html.Th([_AGREEMENTS[name], html.Br(), html.Small(name)]) for name in coefficients]
    header = html.Tr([html.Th(first_head), *heads])
    rows = [html.Tr(list(map(html.Td, row))) for row in zip(*columns.values(), strict=True)]
    note = (
        "1 is perfect agreement, 0 none. A start that is off means the flows were already unsettled when the "
        "disturbance came. Betweenness counts the shortest paths through a pipe, and ignores the flows."
    )
    if any(by_measure[measure]["pearson"] is None for key, by_measure in study.correlations.items() if key):
        note += (
            " A dash means that every pipe has the same peak, because the start outweighs the disturbance."
        )
    return [
        conclusion(study.conclusion),
        html.Div(plots, className="plots"),
        html.Table([html.Thead(header), html.Tbody(rows)], className="plain"),
        html.P(note, className="quiet"),
    ]


def _columns(study: Validation) -> dict[str, list[str]]:
    """The correlations of the chosen measure, a row for each quantity that it is checked against."""
    measure, rows = study.ranking.settings.measure, study.correlations
    return {
        f"{MEASURE_NAMES[measure]} influence against": [study.against(key).capitalize() for key in rows],
        **{
            name.capitalize(): [_coefficient(row[measure][name]) for row in rows.values()]
            for name in COEFFICIENTS
        },
    }


def _report(study: Validation, geometry: Geometry, view: View) -> Markup:
    return ranking_section(STUDY, study, view, _columns(study))


def _coefficient(value: float | None) -> str:
    return "–" if value is None else f"{value:.4f}".replace("-", "−")


PAGE = Page(STUDY, "Trust", body, exports=Exports(table=lambda view: "pipes", report=_report))
