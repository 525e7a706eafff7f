"""The container's health check: exits with 0 if this machine's server answers `/health`."""

import base64
import http.client
import os
import sys

from callbacks.server.address import PORT, own_addresses, port_setting


def is_healthy() -> bool:
    hosts = own_addresses(os.environ.get("WDNVV_HOST", "").strip("[]") or "127.0.0.1")
    return any(_answers(host, int(port_setting() or PORT)) for host in hosts)


def _answers(host: str, port: int) -> bool:
    credentials = base64.b64encode(f"health:{os.environ.get('WDNVV_PASSWORD', '')}".encode()).decode()
    connection = http.client.HTTPConnection(host, port, timeout=10)
    try:
        connection.request("GET", "/health", headers={"Authorization": f"Basic {credentials}"})
        return connection.getresponse().read() == b"ok"
    except (OSError, http.client.HTTPException):
        return False
    finally:
        connection.close()


if __name__ == "__main__":
    sys.exit(not is_healthy())
