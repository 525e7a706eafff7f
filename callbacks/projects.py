"""The routes that open and save a project's archive, and that give the command for a view."""

import io
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import PurePath
from typing import Any

from flask import Blueprint, Response, jsonify, request, send_file

from callbacks.requests import WAIT_SECONDS, parse_request, request_body, watcher_of
from callbacks.server import tasks
from callbacks.server.config import MB
from callbacks.server.job import CacheKey
from callbacks.server.owners import browser_secret
from callbacks.server.served import opening_view
from callbacks.server.service import DashboardService
from layouts.projects import command_for, project_of
from layouts.studies.declared import ATTACHMENTS, PAGES
from layouts.view import View
from wdnvv_core.base.errors import WdnvvError
from wdnvv_core.network import Network
from wdnvv_core.project.archive import ENDING, archive_bytes, read_archive
from wdnvv_core.reading.records.sources import NamedBytes


def register(routes: Blueprint, service: DashboardService) -> None:
    def parse_shown() -> tuple[View, dict[str, Any], Network, list[str]]:
        """The request's view, its flat form with each slider's value as shown, its network and its files."""
        view, watcher = parse_request()
        ranking, flat = service.ranking(view, watcher, WAIT_SECONDS), request_body()["view"]
        for name, page in PAGES.items():
            unset = {key: span for key, span in page.controls.sliders.items() if view[key] is None}
            with suppress(WdnvvError):  # then nothing is shown
                if unset and (result := service.study_so_far(name, view)):
                    result = service.finish(name, result, ranking, view, watcher, WAIT_SECONDS)[0]
                    flat = flat | {key: span(result).now for key, span in unset.items()}
        network = ranking.analysis.network
        kinds = ["network", *(kind for kind, each in ATTACHMENTS.items() if each.is_file(view, network))]
        return view, flat, network, kinds + [kind for kind in ("backdrop", "world") if getattr(view, kind)]

    @routes.post("/project")
    def unpack_project() -> Response:
        """Replace the archive with this `token` by an upload of each of its files, all or none."""
        token, owner = str(request_body().get("token")), browser_secret(service.config.url_prefix)

        def work() -> partial[object]:
            max_bytes = int(service.uploads.max_mb("project") * MB)
            return partial(tasks.call, read_archive, *service.uploads.read(token, "project"), max_bytes)

        key = CacheKey("unpacking", "", (("project", token),))
        project = service.result(key, "loading", work, watcher_of(request_body()), WAIT_SECONDS)
        service.delete(token, owner)
        with ExitStack() as rollback:
            tokens = {}
            for kind, file in project.files.items():
                tokens[kind] = service.uploads.save(kind, file.name, file.data, owner)
                rollback.callback(service.delete, tokens[kind], owner)
            view = opening_view(project, tokens)
            rollback.pop_all()
        files = [{"token": tokens[kind], "kind": kind, "name": f.name} for kind, f in project.files.items()]
        return jsonify(view=view, files=files, leftOut=project.left_out)

    @routes.post(f"/download/project{ENDING}")
    def save_project() -> Response:
        view, flat, network, kinds = parse_shown()
        sources = {kind: service.source(kind, view) for kind in kinds}
        files = {kind: NamedBytes(name, data) for kind, (data, name) in sources.items()}
        project = project_of(flat, files, network)
        content = archive_bytes(project, with_customers="customers" in request.args)
        name = f"{PurePath(network.name).stem or 'project'}{ENDING}"
        return send_file(io.BytesIO(content), "application/octet-stream", True, name)

    @routes.post("/command")
    def command() -> Response:
        view, flat, network, kinds = parse_shown()
        names = {kind: service.source(kind, view)[1] for kind in kinds if kind in ATTACHMENTS}
        return jsonify(command=command_for(flat, names | {"network": network.name}, network))
