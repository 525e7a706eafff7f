"""The container's health check: exits with 0 if this machine's server answers `/health`."""

import base64
import http.client
import os
import sys


def is_healthy() -> bool:
    credentials = base64.b64encode(f"health:{os.environ.get('WDNVV_PASSWORD', '')}".encode()).decode()
    connection = http.client.HTTPConnection("127.0.0.1", int(os.environ.get("WDNVV_PORT", 8050)), timeout=10)
    try:
        connection.request("GET", "/health", headers={"Authorization": f"Basic {credentials}"})
        return connection.getresponse().read() == b"ok"
    except (OSError, http.client.HTTPException):
        return False


if __name__ == "__main__":
    sys.exit(not is_healthy())
