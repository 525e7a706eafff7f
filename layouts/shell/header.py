"""The top bar: tabs, and the menus for export, display and help."""

from dash import dcc, html

from layouts.parts import attributes, box, button, facts, field, listing, menu, switch
from layouts.studies.declared import PAGES
from layouts.wording import CAUTION, INFLUENCE_DEFINITION, PAPER

SECTIONS = {
    section: tabs
    for section, own in {
        "Influence": {"ranking": "Ranking"},
        "Shutdown": {},
        "Improve": {},
        "Plan": {},
        "Trust": {"check": "Model check"},
    }.items()
    if (tabs := own | {name: page.study.title for name, page in PAGES.items() if page.section == section})
}
_SECTION_LABELS = {"Trust": "Checks"}
"""A section's name gives its element's id, which stays when its label changes."""


def header(retention_days: float) -> html.Header:
    sections = [
        button(
            [_SECTION_LABELS.get(name, name), html.Span(id="findings") if "check" in tabs else None],
            "tab",
            next(iter(tabs)),
            id=f"section-{name.lower()}",
        )
        for name, tabs in SECTIONS.items()
    ]
    groups = [
        html.Div(
            [button(title, "tab", tab, role="tab", id=f"tab-{tab}") for tab, title in tabs.items()],
            role="tablist",
            **attributes(aria_label=_SECTION_LABELS.get(name, name), data_section=name.lower()),
        )
        for name, tabs in SECTIONS.items()
    ]
    taglines = [
        html.P("Finds a water network's weak mains, and what to fix", className="wide"),
        html.P("Water network risk", className="narrow"),
    ]
    return html.Header(
        [
            html.Div([html.H1("WDN-VV"), *taglines], id="product"),
            html.Nav([html.Div(sections, id="sections"), *groups], **attributes(aria_label="Views")),
            _export(),
            _display(),
            button("Present", "present", id="present"),
            _help(retention_days),
        ]
    )


def _export() -> html.Details:
    items = [
        button("Save the project (.wdnvv)", "saveProject"),
        dcc.Checklist(listing({"on": "With the customer file"}), [], id="with-customers"),
        button("Copy a link to this view", "copyLink"),
        button("Command for this result…", "showCommand"),
        html.Hr(),
        button("Report (HTML, printable)", "download", "ranking.html"),
        button("Map as seen (PNG)", "picture"),
        button("Ranking (Excel)", "download", "ranking.xlsx"),
        button("Ranking (CSV)", "download", "ranking.csv"),
        button("Ranking for GIS (GeoJSON)", "download", "ranking.geojson"),
        button("Ranking for GIS (shapefile)", "download", "ranking.zip"),
        button("Changed model (.inp)", "download", "changed.inp", id="export-changed", hidden=True),
        field("The model's coordinate system", box("epsg", "optional, such as EPSG:27700")),
        html.P("Excel is in the units on screen; the other tables are in SI.", className="quiet"),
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
    retention = (
        f"for {retention_days:g} days after you last open it" if retention_days else "until you delete it"
    )
    terms = {
        "Influence": f"{CAUTION} It says nothing of pressure or of water hammer. {INFLUENCE_DEFINITION}",
        "Main": "A run of pipes end to end, between places where loops meet. Its ID is its first pipe's.",
        "Single feed": "A pipe that is someone's only route to water. It is amber on the map.",
        "Insignificant": "In no loop, so without influence. That is not harmless: most are single feeds.",
        "Tied": "Pipes or mains with the same influence share a rank, shown as 3=.",
        "Nearly stagnant": "So slow that a tiny head moves a lot of water. The filter can leave these out.",
        "Settled": "At first the water's inertia decides the order, and once it has settled, friction does.",
        "Keyboard": "Tab reaches everything, / searches, Esc goes back. Map: arrows, +, − and 0.",
        "Your file": f"It stays on this server {retention}. Only people with your link can open it.",
    }
    tour = html.Button("Take the guided tour", id="tour-begin", className="primary")
    return menu(
        "Help", [tour, facts(terms), html.P(f"The method is from {PAPER}.", className="quiet")], "help"
    )
