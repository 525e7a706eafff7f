"""Every control reports to the page's own script, which holds the view (see assets/bridge.js)."""

from dash import ClientsideFunction, Dash, Input, dcc

_KINDS = (dcc.Slider, dcc.Input, dcc.Dropdown, dcc.RadioItems, dcc.Checklist)


def register(app: Dash) -> None:
    app.clientside_callback(ClientsideFunction("wdnvv", "start"), Input("setup", "data"))
    for name in app.layout:
        # The page watches the sliders that repaint while dragged itself.
        if isinstance(control := app.layout[name], _KINDS) and getattr(control, "updatemode", "") != "drag":
            changed = ClientsideFunction("wdnvv", "control")
            app.clientside_callback(changed, Input(name, "value"), prevent_initial_call=True)
