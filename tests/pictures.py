"""Synthetic images, and a tile server on loopback."""

import io
import math
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from PIL import Image

from tests.networks import base_with

QUARTERS = {(0, 0): (200, 40, 40), (1, 0): (40, 160, 40), (0, 1): (40, 40, 200), (1, 1): (200, 160, 0)}
"""Colours by column and row."""


def saved(image, format="PNG", **options):
    image.save(output := io.BytesIO(), format, **options)
    return output.getvalue()


def quartered(width=200, height=100):
    image = Image.new("RGB", (2, 2))
    for place, colour in QUARTERS.items():
        image.putpixel(place, colour)
    return image.resize((width, height), Image.Resampling.NEAREST)


def base_at(move, extra=""):
    """base.inp with each node at `move(x, y)`."""
    head, _, rest = base_with(extra).partition("[COORDINATES]\n")
    rows, _, tail = rest.partition("\n\n")
    nodes = [(name, *move(float(x), float(y))) for name, x, y in map(str.split, rows.splitlines())]
    return "\n".join([f"{head}[COORDINATES]", *(f"{name} {x:.9f} {y:.9f}" for name, x, y in nodes), tail])


def tile_position(longitude, latitude, z):
    """In tiles from the north-west, by the textbook's formula."""
    north = math.log(math.tan(math.pi / 4 + math.radians(latitude) / 2))
    return (longitude + 180) / 360 * 2**z, (1 - north / math.pi) / 2 * 2**z


@contextmanager
def tile_server():
    """Every tile is `quartered`. It notes each request's path and referrer; `cors` can be switched off."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.asked.append((self.path, self.headers["Referer"]))
            self.send_response(200)
            self.send_header("Content-Type", "image/png")
            if server.cors:
                self.send_header("Access-Control-Allow-Origin", "*")
            self.end_headers()
            self.wfile.write(tile)

        def log_message(self, *_):
            pass

    tile = saved(quartered(256, 256))
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.cors, server.url = [], True, f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
