"""The dashboard in Debian's Chromium, driven as a user would."""

import os
import shutil
import time
import urllib.parse
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
_HEADLESS_SHELL = shutil.which("chromium-headless-shell")
"""The same engine without the browser's own windows, which would be drawn unseen."""
expect.set_options(timeout=30_000)
EXAMPLE = "Demo town"
NET3 = "#v=1&network=Net3"
"""Net3 on the paper's scale and at its default times, as Python ranks by default."""

# Pages are short-lived here, so the costliest optimiser and spare processes never pay back.
_FRUGAL = [
    "--js-flags=--no-turbofan --single-threaded-gc --no-enable-lazy-source-positions --no-flush-bytecode",
    "--disable-site-isolation-trials",
    "--disable-features=BackForwardCache,SpareRendererForSitePerProcess,WebUIOmniboxPopup,"
    "WebUIOmniboxAimPopup,PreloadTopChromeWebUI",
]
_WATCH = Path(__file__).with_name("watch.js")
_RESULT_PARTS = ".js-plotly-plot, .ag-row, .proposals, #no-remedies, #no-connections"


@contextmanager
def chromium(frugal=True):
    with sync_playwright() as playwright:
        is_root = hasattr(os, "geteuid") and os.geteuid() == 0
        browser = playwright.chromium.launch(
            executable_path=(frugal and _HEADLESS_SHELL) or CHROMIUM,
            chromium_sandbox=not is_root,
            args=["--disable-gpu", "--enable-unsafe-swiftshader", *_FRUGAL * frugal],
        )
        yield browser
        browser.close()


class Dashboard:
    def __init__(self, browser, url, size=(1440, 900), **options):
        self.url, self.errors, self.requests = url, [], []
        self.context = browser.new_context(viewport={"width": size[0], "height": size[1]}, **options)
        self.context.set_default_timeout(30_000)
        self.context.add_init_script(path=_WATCH)
        self.context.on("request", lambda request: self.requests.append(request.url))
        self.page = page = self.context.new_page()
        page.on("console", lambda message: message.type == "error" and self.errors.append(message.text))
        page.on("pageerror", lambda error: self.errors.append(str(error)))

    def __getitem__(self, selector):
        return self.page.locator(selector)

    def open(self, fragment=""):
        """As if the link were pasted into the address bar: a page that is open follows it without loading."""
        self.page.goto(self.url + fragment)
        self["#map[data-frame]"].wait_for()
        return self.settle()

    def load_afresh(self, fragment):
        self.page.goto("about:blank")
        return self.open(fragment)

    def settle(self):
        """Wait until the page has no request, timer or animation frame under way."""
        self.page.evaluate("idle(600)")
        return self

    def paints(self):
        return self.page.evaluate("paints.length")

    def pixels(self):
        return self["#map"].evaluate("canvas => canvas.toDataURL()")

    def view(self):
        return dict(urllib.parse.parse_qsl(self.settle().page.url.partition("#")[2]))

    def upload(self, path):
        with self.page.expect_file_chooser() as chooser:
            self["#upload"].click()
        chooser.value.set_files(path)
        return self

    def load(self, path):
        before = self.view().get("network")
        self.upload(path).page.wait_for_function(
            "old => !location.hash.includes('network=' + old)", arg=before, timeout=600_000
        )
        return self.settle()

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()
        return self

    def pick(self, control, label):
        """An option of a group of radio buttons."""
        self[f"#{control} label"].filter(has_text=label).first.click()
        return self.settle()

    def choose(self, dropdown, label):
        self[f"#{dropdown}"].click()
        self[".dash-dropdown-content .dash-dropdown-option"].filter(has_text=label).first.click()
        return self.settle()

    def type(self, box, text):
        if self[f"#more-settings:not([open]) #{box}"].count():
            self.menu("more-settings")
        self[f"#{box}"].fill(str(text))
        self[f"#{box}"].press("Enter")
        return self.settle()

    def menu(self, name):
        self[f"#{name} > summary"].click()
        return self

    def tab(self, name):
        if not (tab := self[f"#tab-{name}"]).is_visible():
            self[f"#section-{tab.locator('..').get_attribute('data-section')}"].click()
        tab.click()
        return self.settle()

    def study(self, name):
        """Open a study's tab, start it if it waits to be asked, and wait for its plots."""
        self.tab(name)
        if self["#run"].is_visible():
            self["#run"].click()
        self[f"#study-body[data-shows={name}]:not(.waiting) :is({_RESULT_PARTS})"].first.wait_for(
            timeout=300_000
        )
        return self.settle()

    def drag(self, slider, to, seconds=1.0):
        """Drag a slider to a share of its track, and return the number of repaints before release."""
        thumb, track = (self[f"#{slider} .dash-slider-{part}"].bounding_box() for part in ("thumb", "track"))
        start, y = thumb["x"] + thumb["width"] / 2, thumb["y"] + thumb["height"] / 2
        self.page.mouse.move(start, y)
        self.page.mouse.down()
        before, began, share = self.paints(), time.monotonic(), 0
        while share < 1:
            time.sleep(0.012)
            share = min((time.monotonic() - began) / seconds, 1)
            self.page.mouse.move(start + share * (track["x"] + to * track["width"] - start), y)
        repaints = self.paints() - before
        self.page.mouse.up()
        self.settle()
        return repaints

    def row(self, index, grid="#ranking"):
        return self[f"{grid} .ag-row[row-index='{index}'] .ag-cell"].all_inner_texts()

    def download(self, label):
        if not self.page.get_by_role("button", name=label, exact=True).is_visible():
            self.menu("export")
        with self.page.expect_download() as download:
            self.press(label)
        return download.value


def as_number(text):
    return float(text.replace(",", ""))
