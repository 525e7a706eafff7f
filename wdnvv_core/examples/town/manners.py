"""The shapes of streets: lanes in the old centre, terraces on a grid, crescents and closes in the suburbs."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from wdnvv_core.examples.town.site import STEP, District, Points, curve


@dataclass(frozen=True)
class Spot:
    """Where a street could leave another."""

    place: complex
    heading: complex
    parent_diameter: int
    district: District


@dataclass(frozen=True)
class Proposal:
    """A course from the origin, which is cut short where it runs too near another street."""

    course: Points
    clearance: float
    diameter: int
    crossings: int = 0
    """How many streets it may cross before it ends at one."""
    dead_end: bool = False
    joins: bool = True


Manner = Callable[[Generator, Spot], Proposal | None]


def _winding(random: Generator, heading: complex, length: float, sway: float, wavelength: float) -> Points:
    phase = 2 * np.pi * (np.arange(0, length, STEP) / wavelength + random.random())
    return np.r_[0, (STEP * heading * np.exp(1j * sway * (np.sin(phase) - np.sin(phase[0])))).cumsum()]


def _old_street(random: Generator, spot: Spot) -> Proposal:
    return Proposal(_winding(random, spot.heading, 520, 0.17, 560), 125, 150, int(random.integers(3)))


def _lane(random: Generator, spot: Spot) -> Proposal:
    course = _winding(random, spot.heading * np.exp(0.15j * random.normal()), 260, 0.12, 300)
    return Proposal(course, random.uniform(46, 64), 100, int(random.integers(2)), random.random() < 0.08)


def _along_grid(spot: Spot, turn: float, spacing: float) -> Points | None:
    """A straight course, if the spot is on one of the grid's lines."""
    axis = np.exp(1j * np.radians(spot.district.bearing + turn))
    cosine, across = (spot.heading / axis).real, ((spot.place - spot.district.centre) / axis).imag
    miss = across - spacing * round(across / spacing)
    if abs(cosine) < 0.6 or abs(miss) > 0.55 * STEP * abs(cosine):
        return None
    return axis * (np.sign(cosine) * np.arange(0, 900, STEP) - 1j * miss)


def _cross_street(random: Generator, spot: Spot) -> Proposal | None:
    course = _along_grid(spot, 90, 185)
    return None if course is None else Proposal(course, 55, 150, crossings=20)


def _terrace(random: Generator, spot: Spot) -> Proposal | None:
    course = _along_grid(spot, 0, 74)
    return None if course is None else Proposal(course, 38, 100, 20, dead_end=random.random() < 0.5)


def _grid_street(random: Generator, spot: Spot) -> Proposal | None:
    return _cross_street(random, spot) or _terrace(random, spot)


def _avenue(random: Generator, spot: Spot) -> Proposal:
    course = _winding(random, spot.heading, 700, 0.42, random.uniform(800, 1300))
    return Proposal(course, 235, 150, dead_end=random.random() < 0.3)


def _crescent(random: Generator, spot: Spot) -> Proposal | None:
    if spot.parent_diameter < 150 or random.random() < 0.6:
        return None
    width, depth = random.uniform(190, 330) * random.choice([-1j, 1j]), random.uniform(85, 135)
    corners = [0, 0.5 * depth, 0.93 * depth + 0.16 * width, depth + 0.5 * width]
    corners += [0.93 * depth + 0.84 * width, 0.5 * depth + width, width, width - 90]
    return Proposal(spot.heading * curve(*corners), 72, 100)


def _drive(random: Generator, spot: Spot) -> Proposal:
    course = _winding(random, spot.heading, random.uniform(170, 300), 0.35, 620)
    return Proposal(course, 105, 100, dead_end=random.random() < 0.35)


def _close(random: Generator, spot: Spot) -> Proposal:
    course = _winding(random, spot.heading, random.uniform(70, 170), 0.3, 480)
    return Proposal(course, 60, 80, dead_end=True, joins=False)


ROUNDS: tuple[dict[str, Manner], ...] = (
    {"old": _old_street, "grid": _grid_street, "suburb": _avenue},
    {"old": _lane, "grid": _grid_street, "suburb": _crescent},
    {"grid": _cross_street, "suburb": _drive},
    {"old": _lane, "suburb": _close},
)
