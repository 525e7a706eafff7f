"""The draw that brings a junction down to the residual, from one solve with its head fixed."""

from typing import NamedTuple

import numpy as np

from wdnvv_core.base.arrays import Floats
from wdnvv_core.hydraulics.newton import FirstGuess, InstantSolver
from wdnvv_core.studies.fire_flow.draws import Baseline
from wdnvv_core.studies.fire_flow.flows import LOSS_EXPONENT

_MIN_SPARE_M = 1e-6


class HeldState(NamedTuple):
    draw: float
    head_change: Floats


class FixedHeadSolver:
    """Solves the whole network. A solve starts from the one before it, if that drew at the same junction."""

    error_share = 5e-4
    """The error allowed in the heads, as a share of the pressure that the held junction has to spare."""

    def __init__(self, baseline: Baseline, newton: InstantSolver) -> None:
        self.newton, self.consumers = newton, baseline.consumers
        self.spare = np.maximum(baseline.pressure - baseline.residual, _MIN_SPARE_M)
        self.consumer_spare = self.spare[self.consumers]
        self.target_head = baseline.network.nodes.elevation + baseline.residual
        self._last: tuple[int, FirstGuess] | None = None

    def hold(self, node: int, held: int, max_draw: float) -> HeldState | None:
        """The draw at `node`, up to `max_draw`, that takes `held` to the residual. None needs EPANET."""
        guess = self._last[1] if self._last and self._last[0] == node else None
        return self.hold_from(guess, node, held, max_draw)

    def hold_from(self, guess: FirstGuess | None, node: int, held: int, max_draw: float) -> HeldState | None:
        solution = self.newton.solve(
            fixed_head={held: self.target_head[held]},
            draw_at=[node],
            max_draw=max_draw,
            guess=guess and self._scaled(guess, held, max_draw),
            allowed_error=self.error_share * self.spare[held],
        )
        if not solution.is_solved or solution.draw[0] < 0:
            return self.hold_from(None, node, held, max_draw) if guess else None
        self._last = node, FirstGuess(solution.head_change, solution.flow_change, float(solution.draw[0]))
        return HeldState(float(solution.draw[0]), solution.head_change)

    def share_to_keep(self, head_change: Floats, held: int) -> float:
        """About what share of the draw that causes this change would leave `held` at the residual."""
        return float(self.spare[held] / max(-head_change[held], self.spare[held])) ** (1 / LOSS_EXPONENT)

    def _scaled(self, guess: FirstGuess, held: int, max_draw: float) -> FirstGuess:
        share = min(self.share_to_keep(guess.head_change, held), max_draw / max(float(guess.draw), 1e-12))
        return FirstGuess(
            guess.head_change * share**LOSS_EXPONENT, guess.flow_change * share, guess.draw * share
        )
