"""Colours. The ramps vary steadily in lightness, so they can be read with any colour vision and in grey."""

from enum import IntEnum

import numpy as np

SHADES = 33


class Special(IntEnum):
    """Shades for what is not a value on the scale."""

    NONE = 250
    INSIGNIFICANT = 251
    CLOSED = 252
    LEFT_OUT = 253


def _ramp(*stops: str) -> list[str]:
    channels = np.array([list(bytes.fromhex(stop)) for stop in stops]).T
    shades = np.array(
        [np.interp(np.linspace(0, 1, SHADES), np.linspace(0, 1, len(stops)), c) for c in channels]
    )
    return [f"#{bytes(shade.tolist()).hex()}" for shade in shades.T.round().astype(int)]


THEMES = {
    "light": {
        "ramp": _ramp("f3cf6b", "f59e42", "e4604e", "b5307a", "6d1a8a", "1d0f5c"),
        "diverging": _ramp("0b4f94", "5aa2d6", "d5d9df", "f2a04e", "a83c00"),
        "paper": "#ffffff",
        "ink": "#1b2433",
        "muted": "#5b6678",
        "line": "#dfe4ec",
        "idle": "#9aa6b5",
        "accent": "#0a74c9",
        "selected": "#00b3c7",
        "series": ["#0a74c9", "#d55e00", "#009e73", "#b0519b", "#8a6d00"],
    },
    "dark": {
        "ramp": _ramp("6d55d6", "ab4cc4", "e65a8e", "f98a52", "fcc43f", "fbfba0"),
        "diverging": _ramp("a8dcff", "3f8fd1", "3d4656", "d9822b", "ffd9a0"),
        "paper": "#141a24",
        "ink": "#e8edf5",
        "muted": "#a0acbe",
        "line": "#2b3545",
        "idle": "#66768a",
        "accent": "#58b0ff",
        "selected": "#19d3e6",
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
