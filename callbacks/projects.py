"""The routes that open and save a project's archive, and that give the command for a view."""

import io
from contextlib import ExitStack
from functools import partial
from pathlib import PurePath

from flask import Blueprint, Response, jsonify, request, send_file
from layouts.projects import command_for, project_of, view_of
from wdnvv_core.project.archive import ENDING, archive_bytes, read_archive

from callbacks.requests import WAIT_SECONDS, parse_request, request_body, watcher_of
from callbacks.server import tasks
from callbacks.server.config import MB
from callbacks.server.job import CacheKey
from callbacks.server.owners import browser_secret
from callbacks.server.service import Service
from layouts.studies.declared import ATTACHMENTS
from layouts.view import View
from wdnvv_core.network import Network
from wdnvv_core.reading.records.sources import NamedBytes


def register(routes: Blueprint, service: Service) -> None:
    def parse_with_files() -> tuple[View, Network, list[str]]:
        """The request's view, its network, and the kinds of file that it uses."""
        view, watcher = parse_request()
        network = service.loaded(view, watcher, WAIT_SECONDS).analysis.network
        records = [kind for kind, attachment in ATTACHMENTS.items() if attachment.is_file(view, network)]
        return view, network, ["network", *records, *(k for k in ("backdrop", "world") if getattr(view, k))]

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
            view = view_of(project, tokens)
            rollback.pop_all()
        files = [{"token": tokens[kind], "kind": kind, "name": f.name} for kind, f in project.files.items()]
        return jsonify(view=view, files=files, leftOut=dict(project.left_out))

    @routes.post(f"/download/project{ENDING}")
    def save_project() -> Response:
        view, network, kinds = parse_with_files()
        sources = {kind: service.source(kind, view) for kind in kinds}
        files = {kind: NamedBytes(name, data) for kind, (data, name) in sources.items()}
        project = project_of(request_body()["view"], files, network)
        content = archive_bytes(project, with_customers="customers" in request.args)
        name = f"{PurePath(network.name).stem or 'project'}{ENDING}"
        return send_file(io.BytesIO(content), "application/octet-stream", True, name)

    @routes.post("/command")
    def command() -> Response:
        view, network, kinds = parse_with_files()
        names = {kind: service.source(kind, view)[1] for kind in kinds if kind in ATTACHMENTS}
        return jsonify(
            command=command_for(request_body()["view"], names | {"network": network.name}, network)
        )
