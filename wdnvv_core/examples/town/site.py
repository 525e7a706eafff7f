"""The made-up place: its river, hills, districts and trunk mains. A point is x + iy, in metres."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline

from wdnvv_core.base.arrays import Bools, Floats, Ints

Points = NDArray[np.complex128]

STEP_M = 10.0
"""Streets are chains of points this far apart."""
TOWN, HILL, MEADS, VILLAGE = "Town", "Hill", "Meads", "Village"
"""The pressure zones."""


@dataclass(frozen=True)
class District:
    centre: complex
    radius: float
    style: str
    built: int
    zone: str = TOWN
    bearing: float = 0
    """Of a grid's long streets, in degrees from east."""


@dataclass(frozen=True)
class Main:
    name: str
    course: Points
    diameter: int
    built: int
    zone: str = TOWN


def curve(*corners: complex) -> Points:
    """A smooth line through the corners, in equal steps."""
    along = np.r_[0, np.abs(np.diff(corners)).cumsum()]
    fine = CubicSpline(along, corners, bc_type="natural")(np.linspace(0, along[-1], 40 * len(corners)))
    along = np.r_[0, np.abs(np.diff(fine)).cumsum()]
    return np.interp(np.linspace(0, along[-1], round(along[-1] / STEP_M) + 1), along, fine)


RIVER = curve(
    *(-200 + 1750j, 500 + 1620j, 1100 + 1330j, 1700 + 1230j, 2300 + 1430j, 2900 + 1380j),
    *(3400 + 1060j, 4000 + 960j, 4600 + 1170j, 5200 + 1130j, 5900 + 800j),
)
PARKS = ((1640 + 2330j, 130), (3330 + 2190j, 130), (2900 + 780j, 110), (4650 + 2740j, 110))

DISTRICTS = (
    District(2500 + 1900j, 620, "old", 1895),
    District(2420 + 1130j, 400, "old", 1905),
    District(1560 + 1720j, 520, "grid", 1912, bearing=86),
    District(3480 + 1600j, 560, "grid", 1924, bearing=-9),
    District(2150 + 2620j, 480, "grid", 1932, bearing=28),
    District(2950 + 2560j, 480, "grid", 1938, bearing=62),
    District(1850 + 820j, 540, "grid", 1952, bearing=-24),
    District(3150 + 750j, 540, "suburb", 1962),
    District(2400 + 400j, 400, "suburb", 1974),
    District(1150 + 2350j, 560, "suburb", 1968),
    District(2050 + 3100j, 450, "suburb", 1984),
    District(2950 + 3100j, 400, "suburb", 1996),
    District(3560 + 2250j, 330, "suburb", 1957),
    District(4350 + 1680j, 560, "suburb", 1971),
    District(4950 + 1600j, 380, "suburb", 2004),
    District(1100 + 780j, 480, "suburb", 1991),
    District(4080 + 2850j, 430, "suburb", 1978, HILL),
    District(4750 + 2780j, 500, "suburb", 1998, HILL),
    District(4200 + 560j, 480, "grid", 1958, MEADS, bearing=98),
    District(4950 + 620j, 480, "suburb", 2009, MEADS),
    District(450 + 3130j, 350, "suburb", 1964, VILLAGE),
)


def _quay(west: float, east: float, offset: float) -> Points:
    heading = np.gradient(RIVER)
    bank = RIVER + 1j * offset * heading / np.abs(heading)
    return bank[(bank.real > west) & (bank.real < east)]


MAINS = (
    Main("Works main", curve(400 + 1800j, 760 + 1885j, 1150 + 1880j, 1550 + 1860j, 1950 + 1900j), 400, 1956),
    Main(
        "North ring",
        curve(
            1150 + 1880j,
            1220 + 2350j,
            1600 + 2790j,
            2300 + 2990j,
            3000 + 2890j,
            3550 + 2480j,
            3820 + 1950j,
            3850 + 1450j,
            3780 + 980j,
            3680 + 660j,
        ),
        300,
        1966,
    ),
    Main(
        "South ring",
        curve(1150 + 1880j, 1200 + 1350j, 1400 + 880j, 1900 + 530j, 2600 + 400j, 3250 + 440j, 3680 + 660j),
        250,
        1972,
    ),
    Main("North quay main", _quay(1190, 4900, 95), 150, 1921),
    Main("South quay main", _quay(1230, 3760, -95), 150, 1934),
    Main(
        "Old town ring",
        curve(
            2020 + 1440j, 1950 + 1900j, 2150 + 2270j, 2550 + 2390j, 2930 + 2220j, 3080 + 1800j, 3030 + 1420j
        ),
        300,
        1908,
    ),
    Main(
        "High Street main",
        curve(1950 + 1900j, 2230 + 1945j, 2500 + 1900j, 2800 + 1880j, 3080 + 1800j),
        250,
        1896,
    ),
    Main(
        "Wells main",
        curve(3080 + 1800j, 3550 + 1720j, 4200 + 1720j, 4750 + 1640j, 5200 + 1690j, 5440 + 1790j),
        250,
        1948,
    ),
    Main("Castle Street main", curve(2500 + 1900j, 2490 + 2150j, 2550 + 2390j), 250, 1896),
    Main(
        "Beacon main", curve(2550 + 2390j, 2540 + 2700j, 2480 + 3000j, 2500 + 3300j, 2560 + 3540j), 400, 1927
    ),
    Main(
        "Bridge main",
        curve(2500 + 1900j, 2520 + 1650j, 2490 + 1300j, 2440 + 950j, 2520 + 400j, 2480 + 60j),
        200,
        1902,
    ),
    Main(
        "Village main", curve(2150 + 2270j, 1850 + 2530j, 1520 + 2730j, 1150 + 2960j, 860 + 3020j), 200, 1961
    ),
    Main("Booster main", curve(2930 + 2220j, 3180 + 2440j, 3400 + 2630j, 3520 + 2720j), 250, 1976),
    Main("Mill main", curve(2450 + 1020j, 2000 + 930j, 1480 + 790j, 1100 + 720j, 760 + 800j), 150, 1955),
    Main("Meads north feed", curve(3680 + 660j, 3740 + 645j, 3790 + 635j), 200, 1972),
    Main("Meads south feed", curve(3400 + 490j, 3480 + 390j, 3620 + 310j), 150, 1988),
    Main(
        "Hill main",
        curve(3590 + 2760j, 4050 + 2920j, 4600 + 3090j, 4950 + 3280j, 5130 + 3460j),
        200,
        1977,
        HILL,
    ),
    Main(
        "Hill ring",
        curve(4050 + 2920j, 4250 + 2520j, 4750 + 2370j, 5130 + 2650j, 5050 + 3020j, 4840 + 3210j),
        150,
        1994,
        HILL,
    ),
    Main("Meads main", curve(3860 + 625j, 4400 + 640j, 4950 + 700j, 5380 + 560j), 200, 1958, MEADS),
    Main("Meads quay main", _quay(3950, 5250, -95), 150, 1960, MEADS),
    Main(
        "Meads ring", curve(3690 + 285j, 4100 + 230j, 4600 + 280j, 4880 + 450j, 4950 + 700j), 150, 1988, MEADS
    ),
    Main("Village Street main", curve(790 + 3030j, 480 + 3120j, 120 + 3330j), 150, 1961, VILLAGE),
)


def district_at(points: Points) -> Ints:
    centres, radii = _discs()
    return (np.abs(points[:, None] - centres) / radii).argmin(axis=1)


def is_building_land(points: Points) -> Bools:
    centres, radii = _discs()
    ragged = 1 + 0.13 * np.sin(points.real / 170 + points.imag / 310) * np.cos(points.imag / 140)
    inside = ((radii / (np.abs(points[:, None] - centres) + 1)) ** 5).sum(axis=1) > ragged**5
    in_park = np.any([np.abs(points - centre) < radius for centre, radius in PARKS], axis=0)
    return inside & ~in_park & (from_river(points) > 80)


def from_river(points: Points) -> Floats:
    return np.abs(points[:, None] - RIVER[::4]).min(axis=1)


def elevation(points: Points) -> Floats:
    """A valley that falls to the east, with a hill for each tank."""

    def hill(top: complex, height: float, width: float) -> Floats:
        return height * np.exp(-((np.abs(points - top) / width) ** 2))

    valley = 34 - 0.0022 * points.real + 0.009 * from_river(points)
    hills = hill(2580 + 3700j, 39, 330) + hill(4950 + 3250j, 42, 1150)
    return valley + hills + hill(4800 + 400j, -16, 900) + hill(250 + 3250j, -24, 650)


@cache
def _discs() -> tuple[Points, Floats]:
    return np.array([d.centre for d in DISTRICTS]), np.array([d.radius for d in DISTRICTS])
