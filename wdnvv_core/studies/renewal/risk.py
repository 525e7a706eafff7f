"""Likelihood times consequence: each pipe's share of the network's risk."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wdnvv_core.base.arrays import Floats, Ints
from wdnvv_core.studies.renewal.consequences import Consequences

CLASSES = 5


@dataclass(frozen=True, eq=False)
class Risk:
    breaks_per_year: Floats
    consequences: Consequences

    @cached_property
    def lost_volume_per_year(self) -> Floats:
        """L"""
        return self.breaks_per_year * self.consequences.lost_volume

    @cached_property
    def disturbance(self) -> Floats:
        """D"""
        return self.breaks_per_year * self.consequences.influence

    def per_break(self, weight: float) -> tuple[Floats, Floats]:
        """The benefit's two terms for one break a year. If one sum is 0, the other term stands alone."""
        volume, disturbance = self.lost_volume_per_year.sum(), self.disturbance.sum()
        weight = weight if volume and disturbance else float(not volume)
        return (
            self.consequences.lost_volume * ((1 - weight) / volume if volume else 0),
            self.consequences.influence * (weight / disturbance if disturbance else 0),
        )

    def benefit(self, weight: float) -> Floats:
        return self.breaks_per_year * np.add(*self.per_break(weight))


def fifths(values: Floats) -> Ints:
    """1 for the lowest fifth of the pipes to 5 for the highest. Equal values share the lower class."""
    return 1 + np.searchsorted(np.quantile(values, np.arange(1, CLASSES) / CLASSES, method="lower"), values)
