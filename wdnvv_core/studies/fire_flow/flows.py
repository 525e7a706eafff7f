"""The flows that can be drawn at some sites, and the marks of those that have no number."""

from dataclasses import dataclass, fields
from enum import IntEnum

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.display import Units
from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.units import FLOW_UNITS

RESIDUAL_M = 14.0
"""About 20 psi."""
MAX_DRAW_M3S = 0.315
MAX_REQUIRED_M3S = 0.3155
"""The same limit, as 5,000 gpm rounds it."""
LOSS_EXPONENT = 1.85
"""Pressure falls nearly in proportion to this power of the draw."""
NO_LIMIT = -1
"""In `limited_by`: the draw reached `MAX_DRAW_M3S`, or there is no number."""
AT_SITE = -2
"""In `limited_by`: the pressure at the point on a pipe itself."""


class FlowStatus(IntEnum):
    SOLVED = 0
    NO_SUPPLY = 1
    UNDER_RESIDUAL = 2
    FAILED = 3
    WAITING = 4
    """Only in a draft."""

    @property
    def label(self) -> str:
        """As the tables have it, such as "no_supply"."""
        return self.name.lower()


@dataclass(frozen=True, eq=False)
class SiteFlows:
    """By site, in m and m³/s. The flows are NaN unless its `status` is SOLVED."""

    status: Ints
    static_pressure: Floats
    """Before the draw. NaN without supply, and behind a valve or pump that only a draw opens."""
    flow_at_junction: Floats
    available_flow: Floats
    limited_by: Ints
    """The index of the junction that decides, which may be the site's own; or `NO_LIMIT` or `AT_SITE`."""

    def take(self, rows: Ints | Bools | slice) -> "SiteFlows":
        return SiteFlows(*(getattr(self, field.name)[rows] for field in fields(self)))

    def count(self, status: FlowStatus) -> int:
        return int(np.count_nonzero(self.status == status))

    @property
    def at_least(self) -> Bools:
        """Where the available flow is the largest that is tried."""
        return self.available_flow >= MAX_DRAW_M3S

    def meets(self, required: float | Floats) -> Bools:
        """False where there is no number, or where `required` is NaN."""
        return self.available_flow >= np.minimum(required, MAX_DRAW_M3S)

    def falls_short(self, required: float | Floats) -> Bools:
        """False too where there is no number, or where `required` is NaN."""
        return self.available_flow < np.minimum(required, MAX_DRAW_M3S)


def check_limits(residual: float, required: float | None = None) -> None:
    if not 0 <= residual <= 1000:
        raise SettingsError("The residual pressure must be from 0 to 1,000 m (1,400 psi).")
    if required is not None and not 0 <= required <= MAX_REQUIRED_M3S:
        raise SettingsError(
            "The required flow must be from 0 to 315 L/s (5,000 gpm, or 0.315 m³/s in Python), "
            "which is the largest draw that is tried."
        )


def flow_text(flow: float, units: Units) -> str:
    """'12.4 L/s', or 'at least 315 L/s' for the largest draw that is tried."""
    if flow < MAX_DRAW_M3S:
        return units.flow.text(flow)
    return f"at least {units.flow.text(5000 * FLOW_UNITS['GPM'])}"
