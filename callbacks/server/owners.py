"""Telling browsers apart without accounts: each keeps a random secret in a cookie that no link carries."""

import re
import secrets

from flask import Response, after_this_request, request

from wdnvv_core.base.units import DAY

_COOKIE = "wdnvv_owner_v1"
_SECRET = re.compile(r"[0-9a-f]{32}")
_LIFETIME_SECONDS = 400 * DAY
"""The longest that Chromium allows. It starts again with each use."""


def browser_secret(url_prefix: str) -> str:
    """The secret of the browser that is asking. One that has none is given one with the answer."""
    cookie = request.cookies.get(_COOKIE, "")
    secret = cookie if _SECRET.fullmatch(cookie) else secrets.token_hex(16)

    @after_this_request
    def renew(response: Response) -> Response:
        path = f"{url_prefix}/_wdnvv/"
        response.set_cookie(
            _COOKIE,
            secret,
            _LIFETIME_SECONDS,
            path=path,
            secure=_is_https(),
            httponly=True,
            samesite="Strict",
        )
        return response

    return secret


def _is_https() -> bool:
    """Whether the browser uses HTTPS. Behind a proxy, the proxy's header or a POST's origin shows it."""
    headers = request.headers.get("Origin", ""), request.headers.get("X-Forwarded-Proto", "")
    return request.is_secure or any(text.lower().startswith("https") for text in headers)
