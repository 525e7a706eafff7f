"""A result's printed page, for the command line and for Python."""

from collections.abc import Mapping
from typing import Any, get_type_hints

from layouts.report.document import report_html, sheet_html
from layouts.studies.declared import PAGES
from layouts.studies.page import Page
from layouts.view import View
from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.result import Result
from wdnvv_core.export.saving import network_of
from wdnvv_core.influence.ranking import Ranking
from wdnvv_core.network.geometry import map_geometry


def page_of(result: Result) -> Page | None:
    """The page of the study that returns this kind of result."""
    return next(
        (p for p in PAGES.values() if isinstance(result, get_type_hints(p.study.run)["return"])), None
    )


def printed_page(result: Any, units: Any) -> str:
    if isinstance(result, Ranking):
        return printed_report(result, units, {})
    page, network = page_of(result), network_of(result)
    if page is None or network is None or page.exports.report is None:
        raise SettingsError("This result has no page to print. Choose .xlsx, .csv, .json or .txt.")
    return sheet_html(
        page.study.name, result, network, map_geometry(network), View(network.name, units=units)
    )


def printed_report(ranking: Ranking, units: Any, studies: Mapping[str, Result], mains: bool = False) -> str:
    network = ranking.analysis.network
    view = View(network.name, show="mains" if mains else "pipes", units=units)
    return report_html(ranking, map_geometry(network), view, studies)
