"""Listening for browsers, with a production server that also runs on Windows."""

import errno
import logging
import socket
import webbrowser
from collections.abc import Sequence
from pathlib import Path

import waitress
from dash import Dash

from callbacks.dashboard import build
from callbacks.server.address import PORT, own_addresses, port_setting
from callbacks.server.config import MB, Config
from callbacks.server.demo import prepare_demo
from callbacks.server.jobs import STARTUP, PendingError
from callbacks.server.security import LOOPBACK
from layouts.view import parse_view
from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.notes import quoted
from wdnvv_core.cli.console import progress_bar, say
from wdnvv_core.cli.shell import exit_on_signals


def serve(file: Path | None, host: str, port: int | None, browser: bool, changes: Sequence[str] = ()) -> None:
    host, port = host.strip("[]"), _checked_port(port)
    config, is_local = Config.from_environment(), host in LOOPBACK
    exit_on_signals(status=0)
    local_names_only = bool(file) and is_local and not config.password
    app = build(config, file, local_names_only, changes)
    listener = _listen(host, port)
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    server = waitress.create_server(
        app.server,
        sockets=[listener],
        threads=24,
        url_prefix=config.url_prefix,
        max_request_body_size=int((config.max_upload_mb + 4) * MB),
        ident="wdnvv",
        clear_untrusted_proxy_headers=False,  # only X-Forwarded-Proto is read, to make a cookie stricter
    )
    _load_first_network(app)
    if not is_local and not config.password:
        say(
            f"warning: Listening on {host} without a password, so anyone who can reach this machine can use "
            "the dashboard. Set WDNVV_PASSWORD."
        )
    name = f"[{own_addresses(host)[0]}]" if ":" in host else own_addresses(host)[0]
    url = f"http://{name}:{listener.getsockname()[1]}{config.url_prefix}/"
    say(f"WDN-VV is at {url} (Ctrl+C stops it)")
    if browser:
        webbrowser.open(url)
    if config.prepare_demo and file is None:
        prepare_demo(app.server.extensions["wdnvv"])
    server.run()


def _checked_port(given: int | None) -> int | None:
    name, text = ("WDNVV_PORT", port_setting()) if given is None else ("--port", str(given))
    if text and not (text.isdecimal() and int(text) <= 65535):
        raise SettingsError(f"{name} must be a whole number from 0 to 65535, not {quoted(text)}.")
    return int(text) if text else None


def _listen(host: str, port: int | None) -> socket.socket:
    """A socket on the port given, or else on the first free one from 8050."""
    for candidate in range(PORT, PORT + 20) if port is None else [port]:
        try:
            # Left to itself, waitress would share a port that is in use on Windows.
            return socket.create_server(
                (host, candidate),
                family=socket.AF_INET6 if ":" in host else socket.AF_INET,
                dualstack_ipv6=host == "::" and socket.has_dualstack_ipv6(),
            )
        except OSError as error:
            in_use = error.errno == errno.EADDRINUSE
            reason = "the port is in use. Choose another with --port" if in_use else error.strerror
    raise SettingsError(f"Cannot listen on {host}, port {candidate}: {reason}.")


def _load_first_network(app: Dash) -> None:
    """Solve it now, so that a bad file or change is refused in the terminal and no visitor waits."""
    service = app.server.extensions["wdnvv"]
    view = parse_view({key: service.served.view.get(key) for key in ("network", "changes")})
    with progress_bar() as progress:
        while True:
            try:
                service.loaded(view, STARTUP, 0.1)
                return
            except PendingError as job:
                progress(job.stage, job.fraction)
