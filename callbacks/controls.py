"""Every control reports to the page's own script, which holds the view (see assets/bridge.js)."""

from collections.abc import Iterator
from typing import Any

from dash import ClientsideFunction, Dash, Input, dcc

_CONTROL_TYPES = (dcc.Slider, dcc.Input, dcc.Dropdown, dcc.RadioItems, dcc.Checklist)


def register(app: Dash) -> None:
    app.clientside_callback(ClientsideFunction("wdnvv", "start"), Input("setup", "data"))
    for control in _controls(app.layout):
        # The page watches the sliders that repaint while dragged itself.
        if getattr(control, "updatemode", "") != "drag":
            changed = ClientsideFunction("wdnvv", "control")
            app.clientside_callback(changed, Input(control.id, "value"), prevent_initial_call=True)


def _controls(part: Any) -> Iterator[Any]:
    if isinstance(part, _CONTROL_TYPES):
        yield part
    elif isinstance(part, list | tuple):
        for child in part:
            yield from _controls(child)
    elif hasattr(part, "children"):
        yield from _controls(part.children)
