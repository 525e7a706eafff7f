"""The dashboard in Chromium without a GPU: repainting."""

import contextlib
import statistics
import sys
import tempfile
from pathlib import Path

from benchmarks.measuring import compare, peak_memory, row
from tests.browser.driver import Dashboard, chromium
from tests.networks import ROOT, path_of
from tests.servers import serving

# From a key press on the slider until the browser has shown the frame after the next entry in `paints`.
_LATENCY = """() => new Promise((done) => {
  const [count, start] = [paints.length, performance.now()];
  const thumb = document.querySelector("#horizon [role=slider]");
  thumb.dispatchEvent(new KeyboardEvent("keydown", { key: "ArrowRight", bubbles: true }));
  const finish = () => done(performance.now() - start);
  const look = () => (paints.length > count ? requestAnimationFrame(finish) : setTimeout(look, 1));
  look();
})"""


def _latency(dashboard):
    return statistics.median(dashboard.settle().page.evaluate(_LATENCY) for _ in range(11)) / 1000


def _repaints(dashboard):
    return statistics.median(dashboard.drag("horizon", share, seconds=2) for share in (0.6, 0.95, 0.6))


@contextlib.contextmanager
def _opened(*arguments, **options):
    with (
        tempfile.TemporaryDirectory() as folder,
        serving(Path(folder), *arguments, **options) as server,
        chromium() as browser,
    ):
        yield server, Dashboard(browser, server.url)


def repaint():
    with _opened() as (server, dashboard), peak_memory(server.process.pid) as peak:
        dashboard.open().load(path_of("BWSN_Network_2"))
        ours, repaints = _latency(dashboard), _repaints(dashboard)
    command = [sys.executable, "-m", "benchmarks.scattergl_app", "BWSN_Network_2"]
    with _opened(command=command, PYTHONPATH=ROOT) as (_, other):
        other.page.goto(other.url)
        other[".gl-canvas"].first.wait_for()
        assert not other[".no-webgl"].is_visible()
        # Reading a pixel back waits for the software GPU to finish drawing.
        other[".js-plotly-plot"].evaluate(
            """plot => { plot.on("plotly_afterplot", () => {
                const gl = plot.querySelector(".gl-canvas-context").getContext("webgl");
                gl.readPixels(0, 0, 1, 1, gl.RGBA, gl.UNSIGNED_BYTE, new Uint8Array(4));
                paints.push(0);
            }); }"""
        )
        compare("Slider to repaint, BWSN_Network_2", ours, _latency(other), 4)
    row("Repaints in a 2 s drag, BWSN_Network_2", repaints, "", "", "10", repaints >= 10)
    row(
        "Peak memory of the server and its workers, BWSN_Network_2",
        f"{peak[0]:,.0f} MB",
        "",
        "",
        "1 GB",
        peak[0] < 1024,
    )
