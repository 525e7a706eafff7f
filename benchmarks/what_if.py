"""The wait from a change to the repainted heat map, against opening the same network afresh."""

import statistics

from benchmarks.dashboard import _dashboard
from benchmarks.measuring import duration, row, within
from tests.networks import path_of
from wdnvv_core.reading.epanet import read_network
from wdnvv_core.reading.source import example_path

_MAX_RATIO = 1.3
# Until the browser has shown the frame after the next entry in `paints`.
_WAIT = """async ({ network, change }) => {
  const [{ open }, { editChanges }] = await Promise.all(
    ["session", "changes/editing"].map((name) => import(`/assets/client/${name}.js`)));
  const start = performance.now();
  await (change ? editChanges(() => [{ text: change, on: true }]) : open({ network }));
  const count = paints.length;
  while (paints.length === count) await new Promise((resume) => setTimeout(resume, 1));
  await new Promise(requestAnimationFrame);
  return (performance.now() - start) / 1000;
}"""


def change_to_repaint(repeats=5, names=("town", "BWSN_Network_2")):
    """Each opening is of a new upload and each change is new, so that nothing comes from the cache."""
    with _dashboard() as (server, dashboard):
        dashboard.open("#v=3&network=Net1")
        for name in names:
            data = (example_path(name) if name == "town" else path_of(name)).read_bytes()
            pipes, openings, changes = read_network(data, name).pipe_ids, [], []
            for count in range(repeats):
                token = server.upload(data + b"\n" * count, f"{name}.inp")
                openings.append(dashboard.settle().page.evaluate(_WAIT, {"network": token}))
                change = f'twin "{pipes[100 * count]}"'
                changes.append(dashboard.settle().page.evaluate(_WAIT, {"change": change}))
                assert "changes" in dashboard.view()
            opening, change = statistics.median(openings), statistics.median(changes)
            ratio, work = change / opening, f"A change to the repainted heat map, {name}"
            target = f"at most {_MAX_RATIO}× the time"
            row(
                f"{work}, against opening it",
                duration(change),
                duration(opening),
                f"{ratio:.2f}×",
                target,
                ratio <= _MAX_RATIO,
            )
            if name == "town":
                within(work, change, 1)
