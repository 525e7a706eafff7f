"""Every study's page, in the order of the tabs, and every layer of the map."""

from layouts.map.state_layers import STATE_LAYERS
from layouts.studies import closures, comparison, day, response, robustness, segments, validation
from layouts.studies.fire_flow import page as fire_flow
from layouts.studies.remedies import connections, one_main
from layouts.studies.renewal import forecast, new_valves
from layouts.studies.renewal import page as renewal
from layouts.studies.shutdowns import one_segment
from layouts.studies.what_if import page as what_if

_LISTED = (
    day.PAGE,
    comparison.PAGE,
    response.PAGE,
    one_segment.PAGE,
    segments.PAGE,
    closures.PAGE,
    what_if.PAGE,
    one_main.PAGE,
    connections.PAGE,
    fire_flow.PAGE,
    renewal.PAGE,
    new_valves.PAGE,
    forecast.PAGE,
    validation.PAGE,
    robustness.PAGE,
)
PAGES = {page.study.name: page for page in _LISTED}
ATTACHMENTS = {attachment.key: attachment for page in _LISTED for attachment in page.controls.attachments}
STUDY_OF_LAYER = {layer.name: name for name, page in PAGES.items() for layer in page.layers}
COLOURINGS = {layer.name: layer for group in (STATE_LAYERS, *(p.layers for p in _LISTED)) for layer in group}
LAYER_NAMES = {"influence": "Influence"} | {name: layer.title for name, layer in COLOURINGS.items()}
