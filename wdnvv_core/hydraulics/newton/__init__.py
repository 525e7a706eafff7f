"""Newton's method for what closed links, extra demands and fixed heads change in a state that EPANET solved.

Import it late: it loads Numba.
"""

from wdnvv_core.hydraulics.newton.instant import InstantSolver
from wdnvv_core.hydraulics.newton.solver import (
    FirstGuess,
    NewtonSolution,
    NewtonSolver,
    NewtonStatus,
    TankStorage,
)

__all__ = ["FirstGuess", "InstantSolver", "NewtonSolution", "NewtonSolver", "NewtonStatus", "TankStorage"]
