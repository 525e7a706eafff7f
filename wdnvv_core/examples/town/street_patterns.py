"""The shapes of streets: lanes in the old centre, terraces on a grid, crescents and closes in the suburbs."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from wdnvv_core.examples.town.site import STEP_M, District, Points, curve


@dataclass(frozen=True)
class BranchPoint:
    """A point at which a street could leave another."""

    place: complex
    heading: complex
    parent_diameter: int
    district: District


@dataclass(frozen=True)
class StreetProposal:
    """A course from the origin, which is cut short where it runs too near another street."""

    course: Points
    clearance: float
    diameter: int
    crossings: int = 0
    """How many streets it may cross before it ends at one."""
    dead_end: bool = False
    joins: bool = True


StreetPattern = Callable[[Generator, BranchPoint], StreetProposal | None]


def _winding(random: Generator, heading: complex, length: float, sway: float, wavelength: float) -> Points:
    phase = 2 * np.pi * (np.arange(0, length, STEP_M) / wavelength + random.random())
    return np.r_[0, (STEP_M * heading * np.exp(1j * sway * (np.sin(phase) - np.sin(phase[0])))).cumsum()]


def _old_street(random: Generator, branch: BranchPoint) -> StreetProposal:
    return StreetProposal(_winding(random, branch.heading, 520, 0.17, 560), 125, 150, int(random.integers(3)))


def _lane(random: Generator, branch: BranchPoint) -> StreetProposal:
    course = _winding(random, branch.heading * np.exp(0.15j * random.normal()), 260, 0.12, 300)
    return StreetProposal(
        course, random.uniform(46, 64), 100, int(random.integers(2)), random.random() < 0.08
    )


def _along_grid(branch: BranchPoint, turn: float, spacing: float) -> Points | None:
    """A straight course, if the branch point is on one of the grid's lines."""
    axis = np.exp(1j * np.radians(branch.district.bearing + turn))
    cosine, across = (branch.heading / axis).real, ((branch.place - branch.district.centre) / axis).imag
    miss = across - spacing * round(across / spacing)
    if abs(cosine) < 0.6 or abs(miss) > 0.55 * STEP_M * abs(cosine):
        return None
    return axis * (np.sign(cosine) * np.arange(0, 900, STEP_M) - 1j * miss)


def _cross_street(random: Generator, branch: BranchPoint) -> StreetProposal | None:
    course = _along_grid(branch, 90, 185)
    return None if course is None else StreetProposal(course, 55, 150, crossings=20)


def _terrace(random: Generator, branch: BranchPoint) -> StreetProposal | None:
    course = _along_grid(branch, 0, 74)
    return None if course is None else StreetProposal(course, 38, 100, 20, dead_end=random.random() < 0.5)


def _grid_street(random: Generator, branch: BranchPoint) -> StreetProposal | None:
    return _cross_street(random, branch) or _terrace(random, branch)


def _avenue(random: Generator, branch: BranchPoint) -> StreetProposal:
    course = _winding(random, branch.heading, 700, 0.42, random.uniform(800, 1300))
    return StreetProposal(course, 235, 150, dead_end=random.random() < 0.3)


def _crescent(random: Generator, branch: BranchPoint) -> StreetProposal | None:
    if branch.parent_diameter < 150 or random.random() < 0.6:
        return None
    width, depth = random.uniform(190, 330) * random.choice([-1j, 1j]), random.uniform(85, 135)
    corners = [0, 0.5 * depth, 0.93 * depth + 0.16 * width, depth + 0.5 * width]
    corners += [0.93 * depth + 0.84 * width, 0.5 * depth + width, width, width - 90]
    return StreetProposal(branch.heading * curve(*corners), 72, 100)


def _drive(random: Generator, branch: BranchPoint) -> StreetProposal:
    course = _winding(random, branch.heading, random.uniform(170, 300), 0.35, 620)
    return StreetProposal(course, 105, 100, dead_end=random.random() < 0.35)


def _close(random: Generator, branch: BranchPoint) -> StreetProposal:
    course = _winding(random, branch.heading, random.uniform(70, 170), 0.3, 480)
    return StreetProposal(course, 60, 80, dead_end=True, joins=False)


GROWTH_ROUNDS: tuple[dict[str, StreetPattern], ...] = (
    {"old": _old_street, "grid": _grid_street, "suburb": _avenue},
    {"old": _lane, "grid": _grid_street, "suburb": _crescent},
    {"grid": _cross_street, "suburb": _drive},
    {"old": _lane, "suburb": _close},
)
