"""The whole page. It is the same for every visitor; assets/client fills it in."""

from dataclasses import asdict

from dash import dcc, html

from layouts.controls import SLIDER_STEPS, controls
from layouts.header import header
from layouts.layers import LAYER_NAMES, STUDY_OF_LAYER
from layouts.map_panel import map_panel, strips_panel
from layouts.palette import FONT, THEMES, Special
from layouts.side_panel import side_panel
from wdnvv_core.export.display import SYSTEMS
from wdnvv_core.influence.settings import PULSES
from wdnvv_core.reading.source import EXAMPLES, example_title
from wdnvv_core.studies.closures import MIN_PRESSURE

INDEX = """<!DOCTYPE html>
<html lang="en" data-tab="ranking">
<head>{%metas%}<title>{%title%}</title><link rel="icon" href="assets/favicon.svg">{%css%}</head>
<body>{%app_entry%}<footer>{%config%}{%scripts%}{%renderer%}</footer></body>
</html>"""


def page(first_network: str, files: dict[str, str], max_upload_mb: float, retention_days: float) -> html.Div:
    examples = {name: example_title(name) for name in EXAMPLES}
    setup = {
        "firstNetwork": first_network,
        "networks": list((files | examples).items()),
        "maxUploadMb": max_upload_mb,
        "sliderSteps": SLIDER_STEPS,
        "minPressure": MIN_PRESSURE,
        "pulses": PULSES,
        "layerNames": LAYER_NAMES,
        "studyOfLayer": STUDY_OF_LAYER,
        "themes": THEMES,
        "font": FONT,
        "special": {special.name: special.value for special in Special},
        "units": {name: asdict(units) for name, units in SYSTEMS.items()},
    }
    stores = [
        dcc.Store("setup", data=setup),
        *(dcc.Store(name) for name in ("inspected", "checked", "studied")),
    ]
    drop = html.Div("Drop an EPANET .inp file to open it", id="drop")
    return html.Div(
        [header(retention_days), controls(), map_panel(), side_panel(), strips_panel(), drop, *stores],
        id="page",
    )
