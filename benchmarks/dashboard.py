"""The dashboard in Chromium without a GPU: the wait from a slider or a click to the map."""

import contextlib
import statistics
import sys
import tempfile
from pathlib import Path

from benchmarks.measuring import compare, duration, peak_memory, row
from benchmarks.released import released
from tests.browser.driver import Dashboard, chromium
from tests.networks import ROOT, path_of, shared, streets
from tests.servers import serving

# From a key press on the slider until the browser has shown the frame after the next entry in `paints`.
_SLIDER_LATENCY = """(slider) => new Promise((done) => {
  const [count, start] = [paints.length, performance.now()];
  const thumb = document.querySelector(`#${slider} [role=slider]`);
  thumb.dispatchEvent(new KeyboardEvent("keydown", { key: "ArrowRight", bubbles: true }));
  const finish = () => done(performance.now() - start);
  const poll = () => (paints.length > count ? requestAnimationFrame(finish) : setTimeout(poll, 1));
  poll();
})"""
_SHUTDOWN_LATENCY = """(link) => new Promise((done) => {
  const start = performance.now();
  window.dash_clientside.set_props("pipe", { value: link });
  const shown = () => document.querySelector("#sentence").textContent.includes(` ${link} `);
  const finish = () => done(performance.now() - start);
  const poll = () => (shown() ? requestAnimationFrame(finish) : setTimeout(poll, 2));
  poll();
})"""


def _latency(dashboard):
    return (
        statistics.median(dashboard.settle().page.evaluate(_SLIDER_LATENCY, "horizon") for _ in range(11))
        / 1000
    )


def _repaints(dashboard):
    return statistics.median(dashboard.drag("horizon", share, seconds=2) for share in (0.6, 0.95, 0.6))


@contextlib.contextmanager
def _dashboard(*arguments, **options):
    with (
        tempfile.TemporaryDirectory() as folder,
        serving(Path(folder), *arguments, **options) as server,
        chromium(frugal=False) as browser,
    ):
        yield server, Dashboard(browser, server.url)


def repaint():
    with _dashboard() as (server, dashboard), peak_memory(server.process.pid) as peak:
        dashboard.open().load(path_of("BWSN_Network_2"))
        ours, repaints = _latency(dashboard), _repaints(dashboard)
    with released() as folder:
        command = [sys.executable, str(folder / "app.py"), "serve", "--no-browser"]
        with _dashboard(command=command, PYTHONPATH=folder) as (_, before):
            before.open().load(path_of("BWSN_Network_2"))
            compare("Slider to repaint, BWSN_Network_2, against the release", ours, _latency(before), 1)
    command = [sys.executable, "-m", "benchmarks.scattergl_app", "BWSN_Network_2"]
    with _dashboard(command=command, PYTHONPATH=ROOT) as (_, other):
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
        compare("The same, against a Scattergl figure", ours, _latency(other), 4)
    row("Repaints in a 2 s drag, BWSN_Network_2", repaints, "", "", "10", repaints >= 10)
    row(
        "Peak memory of the server and its workers, BWSN_Network_2",
        f"{peak[0]:,.0f} MB",
        "",
        "",
        "1 GB",
        peak[0] < 1024,
    )


def decisions():
    with _dashboard() as (server, dashboard):
        dashboard.open().load(shared("valves") / "ky8_v.inp").tab("shutdown")
        waits = [
            dashboard.settle().page.evaluate(_SHUTDOWN_LATENCY, f"P-{k}") / 1000
            for k in range(100, 1300, 100)
        ]
        row(
            "One shutdown in the dashboard, ky8_v, the slowest of 12",
            duration(max(waits)),
            "",
            "",
            "1 s",
            max(waits) < 1,
        )

        dashboard.open(f"#v=2&network={server.upload(streets(15_000))}").tab("plan").press("Run")
        dashboard["#sentence"].filter(has_text="Provisional").wait_for(timeout=120_000)
        dashboard.settle = lambda: dashboard  # the shutdowns go on asking
        for slider in ("budget", "influence_weight"):
            count = statistics.median(dashboard.drag(f"{slider}-slider", to, 2) for to in (0.8, 0.3, 0.8))
            work = f"Repaints in a 2 s drag of {slider.replace('_', ' ')}, 15,000 pipes, provisional"
            row(work, count, "", "", "10", count >= 10)
