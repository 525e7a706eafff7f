"""Restricting a ranking to some of the pipes."""

import math
from dataclasses import dataclass
from typing import Literal, SupportsFloat

import numpy as np

from wdnvv_core.base.arrays import Bools
from wdnvv_core.base.display import SI, SYSTEMS, Units
from wdnvv_core.base.errors import SettingsError, wrong_type
from wdnvv_core.network import Network

Stagnant = Literal["include", "exclude", "only"]
_ROUNDING_ERROR = 1e-9
"""Relative. It keeps a 6 in pipe in a range typed as 152.4 mm."""


@dataclass(frozen=True, kw_only=True)
class PipeFilter:
    """Which pipes are ranked. It changes no pipe's influence, and its limits are inclusive.

    A size passes if it is displayed as the limit: a pipe of 406 mm is one of 16 in.

    Args:
        min_diameter: In m.
        max_diameter: In m.
        min_length: In m.
        max_length: In m.
        tag: Only the pipes with this tag in [TAGS].
        stagnant: "include", "exclude" or "only", for pipes whose water nearly stands still.

    Example:
        >>> analysis.rank(only=PipeFilter(min_diameter=0.15)).to_pandas()["id"].sort_values().tolist()
        ['P1', 'P2', 'P4']
    """

    min_diameter: float | None = None
    max_diameter: float | None = None
    min_length: float | None = None
    max_length: float | None = None
    tag: str | None = None
    stagnant: Stagnant = "include"

    def __post_init__(self) -> None:
        for name in ("min_diameter", "max_diameter", "min_length", "max_length"):
            if not isinstance(size := getattr(self, name), SupportsFloat | None):
                raise wrong_type(name, "a number of metres", size)
        if self.stagnant not in ("include", "exclude", "only"):
            raise SettingsError(f"Unknown choice {self.stagnant!r}. Choose include, exclude or only.")

    def describe(self, units: Units) -> str:
        """'min diameter 300 mm, tag PVC', or 'all pipes'."""
        parts = [
            f"{end} {quantity} {getattr(units, quantity).text(limit, 6)}"
            for quantity in ("diameter", "length")
            for end in ("min", "max")
            if (limit := getattr(self, f"{end}_{quantity}")) is not None
        ]
        parts += [f"tag {self.tag}"] * (self.tag is not None)
        parts += {"exclude": ["not nearly stagnant"], "only": ["nearly stagnant"]}.get(self.stagnant, [])
        return ", ".join(parts) or "all pipes"

    def __str__(self) -> str:
        return self.describe(SI)

    def mask(self, network: Network, nearly_stagnant: Bools) -> Bools:
        links, pipes = network.links, network.pipe_count
        keep = np.ones(pipes, dtype=bool)
        for quantity in ("diameter", "length"):
            sizes = getattr(links, quantity)[:pipes]
            if (lowest := getattr(self, f"min_{quantity}")) is not None:
                keep &= sizes >= _shown_as(lowest, quantity)[0]
            if (highest := getattr(self, f"max_{quantity}")) is not None:
                keep &= sizes <= _shown_as(highest, quantity)[1]
        if self.tag is not None:
            keep &= [tag == self.tag for tag in links.tags[:pipes]]
        if self.stagnant != "include":
            keep &= nearly_stagnant == (self.stagnant == "only")
        return keep


def _shown_as(limit: float, quantity: str) -> tuple[float, float]:
    """The least and the greatest size, in m, that is displayed as a limit: 15.95 to 16.05 in for 16 in.

    Sizes are displayed in three digits, so a limit of three digits tells which unit it was typed in.
    """
    lowest, highest = limit * (1 - _ROUNDING_ERROR), limit * (1 + _ROUNDING_ERROR)
    for units in SYSTEMS.values() if 0 < limit < math.inf else ():
        unit = getattr(units, quantity).size
        shown = float(f"{limit / unit:.3g}")
        if math.isclose(shown * unit, limit, rel_tol=_ROUNDING_ERROR):
            below, above = (10.0 ** (math.floor(math.log10(shown) + side) - 2) for side in (-1e-6, 1e-6))
            lowest = min(lowest, (shown - below / 2) * unit * (1 - _ROUNDING_ERROR))
            highest = max(highest, (shown + above / 2) * unit * (1 - _ROUNDING_ERROR))
    return lowest, highest
