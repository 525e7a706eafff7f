"""The routes behind the page's live parts. They are private to the page and may change with it.

A dragged slider bypasses Dash's callbacks, which would discard every answer but the last.
Each route takes the view as JSON and answers with the result, with progress (202) or with a refusal.
"""

from flask import Blueprint, Flask, Response, g, jsonify, request
from werkzeug.exceptions import RequestEntityTooLarge

from callbacks import background, frames, model_check, projects, records
from callbacks.downloads import download
from callbacks.packing import pack
from callbacks.requests import WAIT_SECONDS, parse_request, request_body, watcher_of
from callbacks.server.config import MB
from callbacks.server.job import PendingError
from callbacks.server.owners import browser_secret
from callbacks.server.service import DashboardService
from layouts.import_report import in_page_terms
from layouts.map.network_data import network_data
from layouts.ranking.strips import strips_html
from layouts.studies.declared import ATTACHMENTS
from wdnvv_core.base.errors import WdnvvError

_MAX_REMEMBERED_UPLOADS = 1000


def register(server: Flask, service: DashboardService) -> None:
    routes, limit = Blueprint("wdnvv", __name__, url_prefix="/_wdnvv"), service.config.max_upload_mb

    def owner() -> str:
        return browser_secret(service.config.url_prefix)

    @routes.post("/upload")
    def upload() -> Response:
        request.max_content_length = int(limit * MB)
        name, kind = request.args.get("name", ""), request.args.get("kind", "network")
        return jsonify({kind: service.uploads.save(kind, name, request.get_data(), owner())})

    @routes.post("/delete")
    def delete() -> Response:
        service.delete(str(request_body().get("token") or parse_request()[0].network), owner())
        return jsonify()

    @routes.post("/gone")
    def gone() -> Response:
        """Which of the uploads that a browser remembers have been deleted or have expired."""
        tokens = request_body().get("tokens")
        tokens = tokens[:_MAX_REMEMBERED_UPLOADS] if isinstance(tokens, list) else []
        return jsonify(gone=[token for token in tokens if not service.uploads.has(str(token))])

    @routes.post("/open")
    def open_network() -> Response:
        view, watcher = parse_request()
        service.loaded(view.with_changes(view.tried), watcher, WAIT_SECONDS)  # the colours span both sides
        loaded = service.loaded(view, watcher, WAIT_SECONDS)
        choices = {key: each.choices(view, loaded.analysis.network) for key, each in ATTACHMENTS.items()}
        for (kind, key), file in service.served.files.items():
            if kind in choices and view.network == service.served.view["network"]:
                choices[kind][key] = file.name
        stored = {
            "upload": service.is_upload(view.network),
            "owned": service.uploads.owns(view.network, owner()),
            "choices": {kind: list(labels.items()) for kind, labels in choices.items()},
        }
        return pack(network_data(loaded.analysis, loaded.geometry) | stored)

    @routes.post("/strips")
    def strips() -> Response:
        view, watcher = parse_request()
        html, slots = strips_html(
            service.ranking(view, watcher, WAIT_SECONDS), view, str(request_body().get("slots", ""))
        )
        return jsonify(html=html, slots=slots)

    @routes.post("/study/<name>")
    def study(name: str) -> Response:
        service.study(name, *parse_request(), WAIT_SECONDS)
        return jsonify()

    @routes.post("/download/<name>.<ending>")
    def export(name: str, ending: str) -> Response:
        return download(service, name, ending, *parse_request(), WAIT_SECONDS)

    @routes.post("/cancel")
    def cancel() -> Response:
        service.jobs.cancel(watcher_of(request_body()))
        return jsonify()

    @routes.after_request
    def release(response: Response) -> Response:
        if "watcher" in g and response.status_code != 202:
            service.jobs.release(g.watcher)
        return response

    def health() -> Response:
        fault = service.uploads.write_fault()
        return Response(fault or "ok", 503 if fault else 200, mimetype="text/plain")

    @routes.errorhandler(PendingError)
    def pending(job: PendingError) -> tuple[Response, int]:
        return jsonify(stage=job.stage, detail=job.detail, fraction=job.fraction, drafts=job.drafts), 202

    @routes.errorhandler(WdnvvError)
    def refused(error: WdnvvError) -> Response:
        # Browsers log every 4xx as an error, and a refusal is an ordinary answer.
        response = jsonify(refused=in_page_terms(str(error)))
        response.headers["X-Refused"] = "1"
        return response

    @routes.errorhandler(RequestEntityTooLarge)
    def too_large(error: Exception) -> tuple[Response, int]:
        return jsonify(refused=f"The request is too large. Files may have up to {limit:g} MB here."), 413

    for group in (frames, projects, records, background):
        group.register(routes, service)
    model_check.register_route(routes, service)
    server.config["MAX_CONTENT_LENGTH"] = 4 * MB
    server.register_blueprint(routes)
    server.add_url_rule("/health", "health", health)
