"""The files that the Export menu and the study panels offer."""

import io
import re
from functools import partial
from pathlib import PurePath
from typing import Any
from urllib.parse import quote

from flask import Response, send_file

from callbacks.background import report_background
from callbacks.customer_counts import with_customers, with_known_customers
from callbacks.reroutings import Reroutings
from callbacks.server import tasks
from callbacks.server.jobs import Watcher
from callbacks.server.service import DashboardService
from layouts.map.printed_background import Background
from layouts.ranking.headline import displayed_ranking
from layouts.report.document import close_up, report_html, sheet_html
from layouts.studies.declared import ATTACHMENTS, PAGES
from layouts.view import WHAT_IF, View
from wdnvv_core.base.errors import SettingsError, WdnvvError
from wdnvv_core.changes import export_model
from wdnvv_core.export import ENDINGS, MAPS, export
from wdnvv_core.gis.projection import parse_epsg
from wdnvv_core.influence.ranking import rank_pipes
from wdnvv_core.influence.solved import SolvedNetwork

_VARIANTS = {
    f"{name}-{key}": (name, make)
    for name, page in PAGES.items()
    for key, make in page.exports.variants.items()
}
_TEMPLATES = {f"{key}-template": kind.template for key, kind in ATTACHMENTS.items() if kind.template}
_MAX_EXPORT_NOTES = 4
"""They travel in a header, which proxies limit to a few kB."""


def download(
    service: DashboardService, name: str, ending: str, view: View, watcher: Watcher, wait: float
) -> Response:
    """The file to send. `name` is "ranking", a study, a study's variant, a template, or "changed"."""
    is_model = (name, ending) == ("changed", "inp")
    view = view.with_changes(view.tried) if is_model or name == WHAT_IF else view
    loaded = service.loaded(view, watcher, wait)
    network, ranking = loaded.analysis.network, rank_pipes(loaded.analysis, view.settings)
    stem = re.sub(r"[^\w.-]+", "_", PurePath(network.name).stem).strip("._") or "network"
    file, warnings = f"{stem}-{name}.{ending}", list[str]()
    name, variant = _VARIANTS.get(name, (name, lambda result: result))

    def finished(study: str, so_far: Any = None) -> Any:
        result = so_far or service.study(study, view, watcher, wait)
        return service.finish(study, result, ranking, view, watcher, wait)[0]

    def background(studies: dict[str, Any]) -> Background:
        return report_background(service, view, loaded, close_up(studies), watcher, wait)

    if is_model:
        key, work = service.key("export", view, ()), partial(tasks.call, export_model, network)
        content, notes = service.result(key, "loading", lambda: work, watcher, wait)
        warnings = [note.in_units(network.units(view.units)) for note in notes]
        if len(warnings) > _MAX_EXPORT_NOTES:
            more = len(warnings) - _MAX_EXPORT_NOTES
            warnings[_MAX_EXPORT_NOTES:] = [f"And {more:,} more, which wdnvv what-if lists with -o."]
    elif ending == "html" and name == "ranking":
        studies, omitted = {}, []
        for study in view.studies:
            try:
                studies[study] = finished(study, _result_for_report(service, study, view, loaded.analysis))
            except WdnvvError as error:
                omitted.append(f"{PAGES[study].study.title}: {error}")
        rerouted = partial(Reroutings(service, view).solved, watcher=watcher, wait=wait)
        content = report_html(
            ranking,
            loaded.geometry,
            view,
            studies,
            background(studies),
            rerouted,
            omitted,
            with_known_customers(service, ranking, view),
        ).encode()
    elif ending == "html":
        sheet = variant(finished(name))
        content = sheet_html(name, sheet, network, loaded.geometry, view, background({name: sheet})).encode()
    elif ending not in ENDINGS:
        raise SettingsError("There is no such export.")
    else:
        if name in _TEMPLATES:
            result, table = _TEMPLATES[name](network), None
        elif name == "ranking" and view.show == "insignificant":
            result, table = with_customers(service, ranking, view, watcher, wait), None
            file = f"{stem}-insignificant.{ending}"
        elif name == "ranking":
            result, table = (
                ranking,
                f"{displayed_ranking(ranking, view).noun}s" if view.show != "nodes" else "nodes",
            )
        else:
            result, exports = variant(finished(name)), PAGES[name].exports
            table = exports.map_table if ENDINGS[ending] in MAPS else exports.table(view)
        units = network.units(view.units) if ending == "xlsx" else None
        epsg = parse_epsg(view.epsg) if ENDINGS[ending] in MAPS else None
        content = export(
            result, ENDINGS[ending], network, table, epsg, units=units, name=file, warn=warnings.append
        )
    response = send_file(io.BytesIO(content), "application/octet-stream", True, file)
    if warnings:
        response.headers["X-Warning"] = quote(" ".join(warnings))
    return response


def _result_for_report(service: DashboardService, name: str, view: View, analysis: SolvedNetwork) -> Any:
    """What there is of a study, since a draft says that it is one. Raises the reason to leave it out."""
    asked, compares = view.studies[name], PAGES[name].running.compares
    if compares != "pinned" and (asked.network, asked.hydraulics) != (view.network, view.hydraulics):
        raise SettingsError("It was run on another network or with other hydraulics.")
    if not compares and asked.time != view.time:
        raise SettingsError(f"It was run for {analysis.clock(asked.time)}, not for {analysis.clock()}.")
    if not (result := service.study_so_far(name, view)) and compares != "pinned":
        raise SettingsError("It has no result at present. Open its tab and run it.")
    return result
