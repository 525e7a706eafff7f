"""Putting the page, its callbacks and its routes together."""

import atexit
import mimetypes
from collections.abc import Sequence
from pathlib import Path

# Plotly looks into this module whenever it is listed as loaded, even while another request is importing it.
import PIL.Image  # noqa: F401
from dash import Dash

from callbacks import controls, inspector, model_check, routes, studies
from callbacks.server.config import Config
from callbacks.server.log import log_to_stderr, log_traceback
from callbacks.server.security import secure
from callbacks.server.service import DashboardService
from callbacks.server.uploads import KINDS
from layouts import ASSETS
from layouts.shell.page import INDEX, page

_MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
"""Python takes these from the Windows registry, which often has them wrong. Browsers then refuse them."""


def build(
    config: Config, file: Path | None = None, local_names_only: bool = False, changes: Sequence[str] = ()
) -> Dash:
    for ending, media_type in _MEDIA_TYPES.items():
        mimetypes.add_type(media_type, ending)
    log_to_stderr()
    service = DashboardService(config, file, changes)
    atexit.register(service.close)
    app = Dash(
        __name__,
        title="WDN-VV",
        update_title="",
        index_string=INDEX,
        assets_folder=str(ASSETS),
        assets_path_ignore=["client", "report"],
        requests_pathname_prefix=f"{config.url_prefix}/",
        routes_pathname_prefix="/",
        enable_mcp=False,
        shared_storage=None,
    )
    app.server.extensions["wdnvv"] = service
    app.server.log_exception = lambda caught: log_traceback(caught[1])  # Flask would log the message too
    app.layout = page(
        opening=service.served.view,
        files={key: file.name for (kind, key), file in service.served.files.items() if kind == "network"},
        left_out=service.served.left_out,
        max_mb={kind: service.uploads.max_mb(kind) for kind in KINDS},
        retention_days=config.retention_days,
    )
    controls.register(app)
    for panel in (inspector, model_check, studies):
        panel.register(app, service)
    routes.register(app.server, service)
    secure(app, config.password, local_names_only, config.tiles.origins if config.tiles else [])
    return app
