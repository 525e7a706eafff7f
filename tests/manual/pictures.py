"""Takes the pictures of the how-to pages, or those named. The walk-through's test takes its own."""

import io
import sys
import tempfile
from pathlib import Path

from PIL import Image

import wdnvv_core
from tests.browser.driver import Dashboard, chromium
from tests.networks import ROOT
from tests.servers import serving
from wdnvv_core.reading.source import example_companions, example_path

PICTURES = ROOT / "docs/pictures"
_LONG_MS = 200_000


def save_picture(dashboard, name):
    """With a palette, which makes the file a third of the size."""
    image = Image.open(io.BytesIO(dashboard.page.screenshot(caret="hide"))).convert("RGB")
    image.quantize(256, Image.Quantize.FASTOCTREE).save(PICTURES / name, optimize=True)


def wait_until_final(dashboard, study):
    dashboard[f"#study-body[data-shows={study}]:not(.waiting)"].wait_for(timeout=_LONG_MS)
    dashboard["#study-progress button"].wait_for(state="hidden", timeout=_LONG_MS)
    return dashboard.settle()


def import_report(dashboard):
    dashboard.open("#v=3&network=town&pipe=P311").tab("shutdown")
    title = dashboard["summary"].filter(has_text="How town-valves.csv was read")
    title.click()
    title.evaluate("title => title.scrollIntoView()")


def segments(dashboard):
    dashboard.open("#v=3&network=town&duration=8&look_ahead=true").tab("segments")
    wait_until_final(dashboard, "segments")


def new_homes(dashboard):
    dashboard.open("#v=3&network=town").tab("what-if").press("More demand")
    for box, text in {"junction": "J1389", "flow": "2", "customers": "300"}.items():
        dashboard[f"#change-{box}"].fill(text)
    dashboard.press("Add the demand")["#sides"].wait_for()
    wait_until_final(dashboard.settle(), "what-if")


def fire_flow(dashboard):
    dashboard.open("#v=3&network=town&hydrants=example&node=hydrant:H421").tab("fire-flow")
    wait_until_final(dashboard, "fire-flow")["#try-resizing"].wait_for(timeout=_LONG_MS)


def python_map(dashboard):
    figure = (
        wdnvv_core.open_project(example_path("town"), **example_companions("town")).shutdown("P311").plot()
    )
    dashboard.page.goto("about:blank")
    dashboard.page.set_viewport_size({"width": 900, "height": 620})
    dashboard.page.set_content(figure.to_html())
    dashboard[".main-svg"].first.wait_for()


SCENES = {
    scene.__name__.replace("_", "-"): scene
    for scene in (import_report, segments, new_homes, fire_flow, python_map)
}

if __name__ == "__main__":
    with (
        tempfile.TemporaryDirectory() as folder,
        serving(Path(folder), outage_cache_mb=200) as server,
        chromium() as browser,
    ):
        for name in sys.argv[1:] or SCENES:
            dashboard = Dashboard(browser, server.url)
            SCENES[name](dashboard)
            dashboard.page.mouse.move(0, 0)
            save_picture(dashboard.settle(), f"{name}.png")
            dashboard.context.close()
