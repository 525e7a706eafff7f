"""How the whole wait grows with the network: in the dashboard, and for `wdnvv rank`."""

import statistics
import tempfile
from pathlib import Path

from benchmarks.dashboard import _dashboard, _latency, _repaints
from benchmarks.measuring import duration, peak_memory, row, timed
from tests.networks import streets
from tests.servers import run_wdnvv
from tests.shapes import SHAPES

SMALL_PIPES = 10_000
LARGE_PIPES = 100_000
MAX_GROWTH = 15  # the large network's time over the small one's
CITY_PIPES = 400_000
MAX_MEMORY_MB = 4096
MAX_REPAINT_SECONDS = 1

# From the choice of a file until the browser has shown the frame after the one that draws it.
_WATCH_LOADING = """() => {
  window.loading = new Promise((done) => document.addEventListener("change", () => {
    const [count, start] = [paints.length, performance.now()];
    const finish = () => done((performance.now() - start) / 1000);
    const poll = () => (paints.length > count ? requestAnimationFrame(finish) : setTimeout(poll, 2));
    poll();
  }, { capture: true, once: true }));
}"""


def _first_paint(dashboard, path):
    dashboard.page.evaluate(_WATCH_LOADING)
    page = dashboard.upload(path).page
    page.evaluate("loading.then((seconds) => (window.loading = seconds)), null")
    page.wait_for_function("() => typeof loading === 'number'", polling=250, timeout=900_000)
    assert not dashboard.settle().errors, dashboard.errors
    return page.evaluate("loading")


def _command(path):
    arguments = "rank", path, "--format", "json", "-o", path.with_suffix(".json")
    return timed(lambda: run_wdnvv(*arguments, check=True))[0]


def _growth_row(work, small, large):
    work, ratio = f"{work}, {LARGE_PIPES:,} pipes against {SMALL_PIPES:,}", large / small
    row(
        work, duration(large), duration(small), f"{ratio:.1f}×", f"at most {MAX_GROWTH}×", ratio <= MAX_GROWTH
    )


def growth(shapes=tuple(SHAPES)):
    with tempfile.TemporaryDirectory() as folder, _dashboard() as (_, dashboard):
        small, large = Path(folder, "small.inp"), Path(folder, "large.inp")
        dashboard.open()
        for shape in shapes:
            small.write_text(SHAPES[shape](SMALL_PIPES))
            large.write_text(SHAPES[shape](LARGE_PIPES))
            # The first load may have to start a worker, which would flatter the ratio.
            loads = [_first_paint(dashboard, path) for path in (small, small, small, large)]
            _growth_row(f"File to first paint: {shape}", statistics.mean(loads[1:3]), loads[3])
            _growth_row(f"Whole `wdnvv rank` to a JSON file: {shape}", _command(small), _command(large))


def largest(pipes=CITY_PIPES):
    with tempfile.TemporaryDirectory() as folder, _dashboard() as (server, dashboard):
        (path := Path(folder, "city.inp")).write_text(streets(pipes))
        with peak_memory(server.process.pid) as peak:
            seconds = _first_paint(dashboard.open(), path)
            wait, count = _latency(dashboard), _repaints(dashboard)
    work = f"{pipes:,} street pipes"
    loaded = f"{duration(seconds)} to first paint, {peak[0]:,.0f} MB"
    row(f"{work}: the server and its workers", loaded, "", "", "4 GB", peak[0] < MAX_MEMORY_MB)
    live, limit = f"{duration(wait)}, {count} repaints in a 2 s drag", MAX_REPAINT_SECONDS
    row(f"{work}: slider to repaint", live, "", "", f"{limit} s", wait < limit)
