"""Where the server listens. The health check runs often, so this imports nothing slow."""

import os
import re

PORT = 8050


def is_service_link(text: str) -> bool:
    """Whether it is the tcp://ADDRESS:PORT that Kubernetes puts in WDNVV_PORT for a service named wdnvv."""
    return bool(re.match(r"(tcp|udp|sctp)://", text))


def port_setting() -> str:
    """WDNVV_PORT, or '' if the operator has not set it."""
    text = os.environ.get("WDNVV_PORT", "").strip()
    return "" if is_service_link(text) else text


def own_addresses(host: str) -> list[str]:
    """Where this machine reaches a server that listens on `host`."""
    return {"0.0.0.0": ["127.0.0.1"], "::": ["::1", "127.0.0.1"]}.get(host, [host])
