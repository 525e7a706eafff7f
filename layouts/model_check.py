"""The model check: the same notes as on the command line, the most serious first."""

from typing import Any

from dash import html

from layouts.parts import facts
from wdnvv_core.export.display import number, seconds
from wdnvv_core.influence.solved import Solved

HEADINGS = {
    "warning": "Worth a second look",
    "repair": "Repaired while reading",
    "info": "What was read and solved",
}
_MOST = 200


def model_check(analysis: Solved) -> list[Any]:
    verdict = "" if analysis.warnings else "Nothing needed repair, and the solution raises no warning."
    parts: list[Any] = [html.P(analysis.network.title, className="quiet"), html.P(verdict)]
    for level, heading in HEADINGS.items():
        if notes := [str(note) for note in analysis.notes if note.level == level]:
            more = [f"And {len(notes) - _MOST:,} more; wdnvv rank lists them all."] * (len(notes) > _MOST)
            parts += [
                html.H3(heading),
                html.Ul([html.Li(note) for note in notes[:_MOST] + more], className=level),
            ]
    return [*parts, html.H3("The network's own figures"), facts(network_figures(analysis))]


def network_figures(analysis: Solved) -> dict[str, str]:
    figures = analysis.figures()
    found = {
        f"Insignificant {kind}": "{:,} (the paper's bound: {:,})".format(
            figures[f"insignificant_{kind}"], figures[f"insignificant_{kind}_bound"]
        )
        for kind in ("pipes", "nodes")
    }
    if analysis.t_max is None:
        return found
    return {
        "Settling time T_max": seconds(analysis.t_max),
        "Local stability index": f"{number(figures['stability_index'], 4)} per second",
        **found,
    }
