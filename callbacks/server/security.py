"""What every request must pass, and the headers of every response."""

import hmac
from urllib.parse import urlsplit

from dash import Dash
from flask import Response, request

LOOPBACK = ("127.0.0.1", "localhost", "::1")


def secure(app: Dash, password: str, local_names_only: bool, image_origins: list[str]) -> None:
    """Add the checks and the headers. `local_names_only` defeats DNS rebinding by another web page."""
    images = " ".join(["'self' data: blob:", *image_origins])
    policy = (
        f"default-src 'self'; script-src 'self' {' '.join(app.csp_hashes())}; "
        f"style-src 'self' 'unsafe-inline'; img-src {images}; "
        "font-src 'self' data:; base-uri 'none'; frame-ancestors 'self'"
    )

    def check_request() -> Response | None:
        if local_names_only and urlsplit(f"//{request.host}").hostname not in LOOPBACK:
            return Response(
                "Open this server as localhost, or set WDNVV_PASSWORD.", 403, mimetype="text/plain"
            )
        offered = (request.authorization and request.authorization.get("password")) or ""
        if password and not hmac.compare_digest(offered.encode(), password.encode()):
            challenge = {"WWW-Authenticate": 'Basic realm="WDN-VV", charset="UTF-8"'}
            return Response("Enter the password, with any user name.", 401, challenge, mimetype="text/plain")
        # A browser sends neither of these across sites unless the server agrees, and we never do.
        if request.method == "POST" and request.mimetype not in (
            "application/json",
            "application/octet-stream",
        ):
            return Response("Send JSON or a raw file.", 415, mimetype="text/plain")
        return None

    app.server.before_request_funcs.setdefault(None, []).insert(0, check_request)

    @app.server.after_request
    def add_headers(response: Response) -> Response:
        response.headers["Content-Security-Policy"] = policy
        response.headers["X-Content-Type-Options"] = "nosniff"
        response.headers["Referrer-Policy"] = "no-referrer"
        return response
