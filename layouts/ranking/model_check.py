"""The model check: the same notes as on the command line, the most serious first."""

import math
from typing import Any

from dash import html

from layouts.parts import facts
from wdnvv_core.base.clock import duration_text
from wdnvv_core.base.display import Units, number
from wdnvv_core.influence.solved import SolvedNetwork

HEADINGS = {
    "warning": "Worth a second look",
    "repair": "Repaired while reading",
    "info": "What was read and solved",
}
_MAX_NOTES = 200


def model_check(analysis: SolvedNetwork, units: Units) -> list[Any]:
    verdict = (
        "" if analysis.warnings else "Nothing needed repair, and the solution at this time raises no warning."
    )
    parts: list[Any] = [html.P(analysis.network.title, className="quiet"), html.P(verdict)]
    for level, heading in HEADINGS.items():
        if notes := [note.in_units(units) for note in analysis.notes if note.level == level]:
            more = [f"And {len(notes) - _MAX_NOTES:,} more; wdnvv rank lists them all."] * (
                len(notes) > _MAX_NOTES
            )
            parts += [
                html.H3(heading),
                html.Ul([html.Li(note) for note in notes[:_MAX_NOTES] + more], className=level),
            ]
    return [*parts, html.H3("The network's own figures"), facts(network_figures(analysis))]


def network_figures(analysis: SolvedNetwork) -> dict[str, str]:
    figures = analysis.figures()
    counts = {
        f"{kind.capitalize()} in no loop (insignificant)": f"{figures[f'insignificant_{kind}']:,}, of which "
        f"{figures[f'insignificant_{kind}_bound']:,} in dead-end branches"
        for kind in ("pipes", "nodes")
    }
    if analysis.t_max is None:
        return counts
    longest = duration_text(analysis.t_max)
    half_life, rate = duration_text(math.log(2) * analysis.t_max / 5), number(figures["stability_index"], 4)
    return {
        "The slowest disturbance dies out in": f"{longest} (T_max)",
        "It shrinks by half every": f"{half_life} (stability index {rate} per second)",
        **counts,
    }
