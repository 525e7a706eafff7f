"""The whole page. It is the same for every visitor; assets/client fills it in."""

from dataclasses import asdict
from typing import Any

from dash import dcc, html

from layouts import links
from layouts.palette import FONT, THEMES, SpecialShade
from layouts.parts import SLIDER_STEPS, listing
from layouts.shell.controls import controls
from layouts.shell.header import header
from layouts.shell.map_panel import map_panel, presenter, strips_panel
from layouts.shell.side_panel import side_panel
from layouts.shell.tour import tour_card
from layouts.shell.tour_steps import TOUR
from layouts.studies.declared import ATTACHMENTS, LAYER_NAMES, PAGES, STUDY_OF_LAYER
from layouts.view import DEFAULTS, KEYS, OPTIONS, TEXT_KEYS
from layouts.wording import SCALE_NAMES, scale_name
from wdnvv_core.base.display import SYSTEMS
from wdnvv_core.base.result import plain
from wdnvv_core.changes.parsing import MAX_OPTIONS
from wdnvv_core.influence.settings import PULSES
from wdnvv_core.reading.source import EXAMPLES, example_title
from wdnvv_core.reading.tables.formats import ENDINGS

INDEX = """<!DOCTYPE html>
<html lang="en" data-tab="ranking">
<head>{%metas%}<title>{%title%}</title><link rel="icon" href="assets/favicon.svg">{%css%}</head>
<body>{%app_entry%}<footer>{%config%}{%scripts%}{%renderer%}</footer></body>
</html>"""


def page(
    opening: dict[str, Any],
    files: dict[str, str],
    left_out: dict[str, str],
    max_mb: dict[str, float],
    retention_days: float,
) -> html.Div:
    examples = {name: example_title(name) for name in EXAMPLES}
    unlisted = [*ATTACHMENTS, *(key for page in PAGES.values() for key in page.controls.without_box)]
    setup = {
        "opening": opening,
        "leftOut": left_out,
        "defaults": DEFAULTS,
        "textKeys": TEXT_KEYS,
        "link": {"version": links.VERSION, "olderDefaults": links.older_defaults()},
        "scales": {
            name: listing({scale: scale_name(scale, units) for scale in SCALE_NAMES})
            for name, units in SYSTEMS.items()
        },
        "networks": list((files | examples).items()),
        "maxAlternatives": MAX_OPTIONS,
        "maxMb": max_mb,
        "sliderSteps": SLIDER_STEPS,
        "keys": KEYS,
        "options": {
            key: {
                "type": o.type.__name__,
                "unit": o.unit,
                "kept": o.kept,
                "money": o.is_money,
                "listed": key not in unlisted,
                "limits": list(map(plain, o.limits)),
            }
            for key, o in OPTIONS.items()
        },
        "attachments": {
            key: {"noun": a.noun, "columnsKey": a.columns_key, "clears": a.clears}
            for key, a in ATTACHMENTS.items()
        },
        "recordEndings": list(ENDINGS),
        "sliders": [key for page in PAGES.values() for key in page.controls.sliders],
        "studies": {name: page.for_script() for name, page in PAGES.items()},
        "pulses": PULSES,
        "layerNames": LAYER_NAMES,
        "studyOfLayer": STUDY_OF_LAYER,
        "tour": [step._asdict() for step in TOUR],
        "themes": THEMES,
        "font": FONT,
        "special": {special.name: special.value for special in SpecialShade},
        "units": {
            name: asdict(units) | {"velocity": asdict(units.velocity)} for name, units in SYSTEMS.items()
        },
    }
    stores = [
        dcc.Store("setup", data=setup),
        *(dcc.Store(name) for name in ("inspected", "checked", "studied", "detailed")),
        *(dcc.Store(f"{name}-again") for name in ("studied", "detailed")),
    ]
    drop = html.Div("Drop a model, a project, a table of records or a background image", id="drop")
    return html.Div(
        [
            header(retention_days),
            controls(),
            map_panel(),
            side_panel(),
            strips_panel(),
            presenter(),
            tour_card(),
            drop,
            *stores,
        ],
        id="page",
    )
