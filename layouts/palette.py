"""Colours. A hue means the same in both themes, and what is stronger stands out more from the paper."""

from enum import IntEnum
from typing import Any

import numpy as np

SHADES = 33
SUPPLY_SHADES = 8


class SpecialShade(IntEnum):
    """Shades for what is not a value on the scale."""

    SUPPLY = 200
    """The first of the shades of a single feed, which rise with its demand."""
    NONE = 250
    INSIGNIFICANT = 251
    CLOSED = 252
    LEFT_OUT = 253


def _ramp(*stops: str, count: int = SHADES) -> list[str]:
    channels = np.array([list(bytes.fromhex(stop)) for stop in stops]).T
    shades = np.array(
        [np.interp(np.linspace(0, 1, count), np.linspace(0, 1, len(stops)), c) for c in channels]
    )
    return [f"#{bytes(shade.tolist()).hex()}" for shade in shades.T.round().astype(int)]


THEMES: dict[str, dict[str, Any]] = {
    "light": {
        "ramp": _ramp("a9cdea", "7fa3e0", "8673d4", "a545b4", "c41d6c", "ad0c14"),
        "diverging": _ramp("0b4f94", "5aa2d6", "d5d9df", "f2a04e", "a83c00"),
        "supply": _ramp("dcc38c", "e0a521", "c78000", count=SUPPLY_SHADES),
        "paper": "#ffffff",
        "ink": "#1b2433",
        "muted": "#5b6678",
        "line": "#dfe4ec",
        "idle": "#aab3bf",
        "accent": "#0868b5",
        "selected": "#00b3c7",
        "marks": {
            "out": "#00b3c7",
            "dry": "#d11a2a",
            "low": "#d98500",
            "turned": "#8a3fd1",
            "fast": "#0a74c9",
            "gain": "#00845f",
        },
        "series": ["#0a74c9", "#d55e00", "#009e73", "#b0519b", "#8a6d00"],
    },
    "dark": {
        "ramp": _ramp("33597f", "4a68b8", "7f68d8", "bd5ed0", "f55a9b", "ff7566"),
        "diverging": _ramp("a8dcff", "3f8fd1", "3d4656", "d9822b", "ffd9a0"),
        "supply": _ramp("74633a", "c99a26", "ffc83d", count=SUPPLY_SHADES),
        "paper": "#141a24",
        "ink": "#e8edf5",
        "muted": "#a0acbe",
        "line": "#2b3545",
        "idle": "#5a6678",
        "accent": "#58b0ff",
        "selected": "#19d3e6",
        "marks": {
            "out": "#19d3e6",
            "dry": "#ff6b6b",
            "low": "#ffc83d",
            "turned": "#c792ff",
            "fast": "#58b0ff",
            "gain": "#3ad1a4",
        },
        "series": ["#58b0ff", "#ff9352", "#3ad1a4", "#e58fd2", "#e6cf4f"],
    },
}
FONT = "Segoe UI, -apple-system, BlinkMacSystemFont, Roboto, Liberation Sans, Arial, sans-serif"
GROUPS = (
    "#8ecbf0",
    "#f7c266",
    "#84d6b8",
    "#e8a9cf",
    "#f2ea82",
    "#f5a584",
    "#b4b0f0",
    "#bfd986",
    "#d6c1a3",
    "#b5c3cf",
)
"""For the leaders in strips; dark text is legible on each."""
