"""The top bar: tabs, and the menus for export, display and help."""

from dash import html

from layouts.parts import attributes, box, button, facts, field, menu, switch
from layouts.words import CAUTION, PAPER

TABS = {
    "ranking": "Ranking",
    "check": "Model check",
    "closures": "Closures",
    "day": "Through the day",
    "compare": "Compare",
    "response": "Response",
    "validation": "Validation",
    "robustness": "Robustness",
}


def header(retention_days: float) -> html.Header:
    tabs = [
        button(
            [name, html.Span(id="findings") if tab == "check" else None],
            "tab",
            tab,
            role="tab",
            id=f"tab-{tab}",
        )
        for tab, name in TABS.items()
    ]
    return html.Header(
        [
            html.H1(["WDN-VV ", html.Small("pipe influence")]),
            html.Nav(tabs, role="tablist", **attributes(aria_label="Views")),
            _export(),
            _display(),
            button("Present", "present", id="present"),
            _help(retention_days),
        ]
    )


def _export() -> html.Details:
    items = [
        button("Copy a link to this view", "copyLink"),
        button("Report (HTML, printable)", "download", "ranking.html"),
        button("Map as seen (PNG)", "picture"),
        button("Ranking (Excel)", "download", "ranking.xlsx"),
        button("Ranking (CSV)", "download", "ranking.csv"),
        button("Pipes for GIS (GeoJSON)", "download", "ranking.geojson"),
        field("EPSG code, for GeoJSON in WGS 84", box("epsg", "optional, such as 27700")),
        html.P("Tables are exported in SI units.", className="quiet"),
    ]
    return menu("Export", items, "export")


def _display() -> html.Details:
    units = switch("units", {"metric": "L/s and m", "us": "gpm and ft"})
    return menu(
        "Display",
        [field("Units", units), field("Theme", switch("theme", {"light": "Light", "dark": "Dark"}))],
        "display",
    )


def _help(retention_days: float) -> html.Details:
    kept = f"for {retention_days:g} days after you last open it" if retention_days else "until you delete it"
    terms = {
        "Influence": f"How much all pipe flows change when one pipe loses a little extra head. {CAUTION}",
        "Insignificant": "A pipe in no loop. It has no influence, and is often someone's only supply.",
        "Tied": "Pipes in series have exactly the same influence and share a rank, shown as 3=.",
        "Nearly stagnant": "So slow that a tiny head moves a lot of water. The filter can leave these out.",
        "T_max": "The time that the slowest disturbance takes to die out: 5 divided by the stability index.",
        "Strips": "Which pipe leads as one time varies. Click a strip to go there.",
        "Keyboard": "Tab reaches everything, / searches, Esc goes back. Map: arrows, +, − and 0.",
        "Your file": f"It stays on this server {kept}. Only people with your link can open it.",
    }
    return menu("Help", [facts(terms), html.P(f"The method is from {PAPER}.", className="quiet")], "help")
