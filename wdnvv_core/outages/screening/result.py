"""What is known of one outage from one start."""

import hashlib
from typing import NamedTuple

import numpy as np

from wdnvv_core.base.arrays import Floats, Ints

_NO_NODES = np.zeros(0, dtype=np.int64)
_NO_EXPOSURE = np.zeros((3, 0))
Case = tuple[int, ...]
"""The segments that are out together."""
RunKey = tuple[int, int]
"""A start and a distinct outage, by their numbers."""


class OutageResult(NamedTuple):
    """The harm of one outage. The first four figures are of the first instant. NaN is unknown."""

    cut_off_demand: float
    cut_off_junctions: float
    shortfall: float
    low_pressure_junctions: float
    first_shortfall: float
    lost_volume: float
    assumed_lost_volume: float
    """The same as `lost_volume`, or a guess if the run did not converge."""
    converged: float
    run_in_full: float
    nodes: Ints = _NO_NODES
    exposure: Floats = _NO_EXPOSURE
    """Only with customers: of those `nodes` that do not fare as in the normal run."""

    def to_row(self) -> Floats:
        return np.concatenate([self[: len(FIGURES)], self.nodes, self.exposure.ravel()])

    @staticmethod
    def from_row(row: Floats) -> "OutageResult":
        by_node = row[len(FIGURES) :].reshape(4, -1)
        return OutageResult._make((*row[: len(FIGURES)].tolist(), by_node[0].astype(np.int64), by_node[1:]))


FIGURES = OutageResult._fields[:-2]


def outage_key(closed: Ints) -> bytes:
    """A hash of the links that an outage stops, which must be in rising order."""
    return hashlib.blake2b(closed.astype(np.int32).tobytes(), digest_size=16).digest()


def allowed_error(harm: float) -> float:
    """How far a screened harm may be from a full run's, in m³ or customer-hours."""
    return max(0.5, 0.02 * harm)


NEGLIGIBLE_HARM = 0.5 * allowed_error(0.0)
"""In m³ or customer-hours: what a shortcut may pass over."""
