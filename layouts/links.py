"""The versions of the saved link. A link holds the keys that differ from its own version's defaults."""

from typing import Any

VERSION = 2

OLDER_DEFAULTS: dict[int, dict[str, Any]] = {
    1: {
        **{"network": None, "time": 0, "hydraulics": "epanet"},
        **{"measure": "step", "horizon": None, "delay": None, "pulse_length": None, "scale": "head"},
        **dict.fromkeys(("min_diameter", "max_diameter", "min_length", "max_length", "tag")),
        **{"stagnant": "include", "tab": "ranking", "show": "pipes", "layer": "influence", "colours": "log"},
        **{"least": False, "search": "", "min_pressure": 14.0, "nonlinear": False, "studies": {}},
        **dict.fromkeys(("units", "theme", "pipe", "node", "camera", "sort")),
        **dict.fromkeys(("closure_pipes", "draws", "size", "epsg")),
    }
}
"""Frozen. The page migrates an older link by writing these out, in the view and in its studies' views."""
