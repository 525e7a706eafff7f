"""Likelihood times consequence: each pipe's share of the network's risk."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wdnvv_core.base.arrays import Floats, Ints
from wdnvv_core.studies.risk.consequences import Consequences

CLASSES = 5


@dataclass(frozen=True, eq=False)
class Risk:
    breaks_per_year: Floats
    consequences: Consequences

    @cached_property
    def lost_volume_per_year(self) -> Floats:
        return self.breaks_per_year * self.consequences.lost_volume

    @cached_property
    def harm_per_year(self) -> Floats:
        """L in the manual."""
        return self.breaks_per_year * self.consequences.harm

    @cached_property
    def disturbance(self) -> Floats:
        """D in the manual."""
        return self.breaks_per_year * self.consequences.influence

    def factors(self, weight: float) -> tuple[float, float]:
        """The share of the risk in a unit of L, and in one of D. If one sum is 0, the other stands alone."""
        harm, disturbance = self.harm_per_year.sum(), self.disturbance.sum()
        weight = weight if harm and disturbance else float(not harm)
        return (1 - weight) / harm if harm else 0.0, weight / disturbance if disturbance else 0.0

    def per_break(self, weight: float) -> tuple[Floats, Floats]:
        """The benefit's two terms for one break a year."""
        of_harm, of_influence = self.factors(weight)
        return self.consequences.harm * of_harm, self.consequences.influence * of_influence

    def benefit(self, weight: float) -> Floats:
        return self.breaks_per_year * np.add(*self.per_break(weight))


def quintiles(values: Floats) -> Ints:
    """1 for the lowest fifth of the pipes to 5 for the highest. Equal values share the lower class."""
    return 1 + np.searchsorted(np.quantile(values, np.arange(1, CLASSES) / CLASSES, method="lower"), values)
