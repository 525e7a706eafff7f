"""What the page sends with each request to a private route: its view, and who is asking."""

from typing import Any

from flask import g, request

from callbacks.server.job import Watcher
from layouts.view import View, parse_view
from wdnvv_core.base.errors import SettingsError

WAIT_SECONDS = 0.25
"""How long a route waits for a job before it answers with the progress."""


def request_body() -> dict[str, Any]:
    body = request.get_json(silent=True)
    if not isinstance(body, dict):
        raise SettingsError("The request is not a JSON object.")
    return body


def watcher_of(body: dict[str, Any], slot: str = "") -> Watcher:
    serial = body.get("serial")
    slot = slot or str(body.get("slot"))[:64]
    return Watcher(str(body.get("client"))[:64], slot, max(serial, 0) if isinstance(serial, int) else 0)


def parse_request() -> tuple[View, Watcher]:
    """The request's view and watcher. The watcher is released from its jobs with the final answer."""
    g.watcher = watcher_of(request_body())
    return parse_view(request_body().get("view")), g.watcher
