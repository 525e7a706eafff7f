"""The files that the Export menu and the study panels offer."""

import io
import re
from pathlib import PurePath
from typing import cast, get_args

from flask import Response, send_file

from callbacks.server.jobs import Watcher
from callbacks.server.service import Service
from layouts.report import report_html
from layouts.studies.declared import PAGES
from layouts.view import View
from wdnvv_core.base.errors import SettingsError
from wdnvv_core.export import Format, export
from wdnvv_core.influence.ranking import rank_pipes


def download(service: Service, name: str, ending: str, view: View, watcher: Watcher, wait: float) -> Response:
    """`name` is "ranking" or a study."""
    loaded = service.loaded(view, (watcher[0], "download network"), wait)
    network, ranking = loaded.analysis.network, rank_pipes(loaded.analysis, view.settings)
    if ending == "html":
        current = [name for name, asked in view.studies.items() if asked.state == view.state]
        studies = {name: service.finished_study(name, view, ranking) for name in current}
        content = report_html(ranking, loaded.geometry, view, studies).encode()
    elif ending not in get_args(Format):
        raise SettingsError("There is no such export.")
    else:
        result = ranking if name == "ranking" else service.study(name, view, watcher, wait)
        table = view.show if name == "ranking" else PAGES[name].table
        content = export(result, cast(Format, ending), network, table, view.epsg)
    stem = re.sub(r"[^\w.-]+", "_", PurePath(network.name).stem).strip("._") or "network"
    return send_file(io.BytesIO(content), "application/octet-stream", True, f"{stem}-{name}.{ending}")
