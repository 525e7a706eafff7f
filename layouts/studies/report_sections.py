"""A study's section of the report: its question, settings, conclusion, warnings and leading rows."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from markupsafe import Markup

from layouts.printed_parts import bullets, table
from layouts.view import View
from layouts.wording import settings_text
from wdnvv_core.base.arrays import Ints
from wdnvv_core.base.display import Units, number
from wdnvv_core.base.result import Result, Table
from wdnvv_core.influence.ranking import Ranking
from wdnvv_core.studies.ranking_study import RankingStudy
from wdnvv_core.studies.study import Study

_MAX_ROWS = 10
_SECTION = Markup(
    '<section id="study-{name}"><h2>{title}: {question}</h2><p class="quiet">{settings}</p>'
    "<p>{conclusion}</p>{notes}{rows}</section>"
)


def study_section(
    study: Study, result: Result, units: Units, settings: str, columns: Mapping[str, Any] | None = None
) -> Markup:
    """The section's markup. `settings` are the study's own, which may differ from the report's."""
    notes = [*result.own_warnings(units), *result.own_notes(units)]
    more = [f"And {len(notes) - _MAX_ROWS:,} more, which the Excel export lists."] * (len(notes) > _MAX_ROWS)
    return _SECTION.format(
        name=study.name,
        title=study.title,
        question=study.question[0].lower() + study.question[1:],
        settings=settings,
        conclusion=result.sentence(units),
        notes=bullets(notes[:_MAX_ROWS] + more) if notes else "",
        rows=_leading_rows(f"{study.name}-rows", Table(columns)) if columns else "",
    )


def ranking_section(
    study: Study, result: RankingStudy, view: View, columns: Mapping[str, Any], *more_settings: str
) -> Markup:
    """The section of a study that has a ranking's settings."""
    units = result.ranking.analysis.network.units(view.units)
    settings = " · ".join([settings_text(result.ranking, units), *more_settings])
    return study_section(study, result, units, settings, columns)


def name_column(ranking: Ranking, pipes: Ints) -> dict[str, list[str]]:
    """A table's first column: these pipes, or their mains."""
    return {ranking.noun.capitalize(): list(map(ranking.name, pipes))}


def _leading_rows(id: str, whole: Table) -> Markup:
    rows = whole.take(np.arange(min(whole.length, _MAX_ROWS))).rows()
    cells = [
        [cell if isinstance(cell, str) else number(cell, 3 if cell % 1 else 7) for cell in row]
        for row in rows
    ]
    more = Markup('<p class="quiet">The first {} of {:,}; the Excel export has all.</p>')
    return table(id, list(whole.columns), cells) + more.format(len(rows), whole.length) * (
        whole.length > len(rows)
    )
