"""Streets grow from the trunk mains, each district in its own pattern, until the land is full."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.random import Generator

from wdnvv_core.base.arrays import Floats, Ints
from wdnvv_core.examples.town import site
from wdnvv_core.examples.town.site import DISTRICTS, STEP_M, District, Points
from wdnvv_core.examples.town.street_patterns import GROWTH_ROUNDS, BranchPoint, StreetPattern, StreetProposal

_MAX_POINTS = 60_000
_ZONES = np.array([district.zone for district in DISTRICTS])


@dataclass(frozen=True)
class Street:
    points: list[int]
    diameter: int
    built: int
    zone: str
    name: str
    """Of a trunk main; other streets have none."""

    @property
    def is_main(self) -> bool:
        return bool(self.name)


class Streets:
    def __init__(self) -> None:
        self.all: list[Street] = []
        self.count = 0
        self.xy = np.zeros(_MAX_POINTS, dtype=complex)
        self.heading = np.zeros(_MAX_POINTS, dtype=complex)
        self.degree = np.zeros(_MAX_POINTS, dtype=int)
        self.zone = np.zeros(_MAX_POINTS, dtype="U8")

    def near(self, centre: complex, radius: float) -> Ints:
        offset = self.xy[: self.count] - centre
        return np.flatnonzero((np.abs(offset.real) < radius) & (np.abs(offset.imag) < radius))

    def meeting_point(self, place: complex, near: Ints) -> int:
        """The nearest point, or a junction close to it: crossroads are commoner than staggered ones."""
        return near[(_distance(self.xy[near] - place) - 24 * (self.degree[near] != 2)).argmin()]

    def add(
        self, course: Points, joins: dict[int, int], diameter: int, built: int, zone: str, name: str = ""
    ) -> None:
        """Lay a street, bent a little so that its steps in `joins` fall on those existing points."""
        for step, point in joins.items():
            self._slide_onto(point, course[step], np.gradient(course)[step])
        if steps := sorted(joins):
            misses = self.xy[[joins[step] for step in steps]] - course[steps]
            course = course + np.interp(np.arange(len(course)), steps, misses)
        points = []
        for step, (place, heading) in enumerate(zip(course, np.gradient(course), strict=True)):
            point = joins.get(step, self.count)
            if step not in joins:
                self.count += 1
                self.xy[point], self.heading[point], self.zone[point] = place, heading / abs(heading), zone
            points.append(point)
        np.add.at(self.degree, points[:-1] + points[1:], 1)
        self.all.append(Street(points, diameter, built, zone, name))

    def _slide_onto(self, point: int, place: complex, heading: complex) -> None:
        """Move a plain point along its own street to where a new one crosses, which keeps both straight."""
        miss, rate = ((place - self.xy[point]) / heading).imag, (self.heading[point] / heading).imag
        if self.degree[point] == 2 and abs(miss) < 0.7 * STEP_M * abs(rate):
            self.xy[point] += self.heading[point] * miss / rate

    def add_main(self, main: site.Main) -> None:
        joins = {}
        if len(near := np.flatnonzero(self.zone == main.zone)):
            gap = _distance(main.course[:, None] - self.xy[near]).min(axis=1)
            joins = {step: self.meeting_point(main.course[step], near) for step in _closest_steps(gap, 35)}
        steps = np.arange(len(main.course))
        first = min((step for step in joins if step < 5), default=0)
        last = max((step for step in joins if step > steps[-1] - 5), default=steps[-1])
        joins = {step - first: point for step, point in joins.items()}
        self.add(main.course[first : last + 1], joins, main.diameter, main.built, main.zone, main.name)

    def try_street(self, start: int, proposal: StreetProposal, district: District, built: int) -> None:
        course = self.xy[start] + proposal.course
        near = self.near(course.mean(), np.abs(course - course.mean()).max() + proposal.clearance)
        if (free := self._free_steps(course[:6], near, proposal, district)) == 6:
            free = self._free_steps(course, near, proposal, district)
        if free < 6:
            return
        gap = _distance(course[:free, None] - self.xy[near]).min(axis=1)
        met = [step for step in _closest_steps(gap, 0.75 * STEP_M) if step > 0][: proposal.crossings + 1]
        end = met[-1] if met and proposal.joins else 0
        if proposal.dead_end and (len(met) <= proposal.crossings or not proposal.joins):
            open_steps = np.flatnonzero(gap[: met[0] if met and not proposal.joins else free] > 44)
            end = max(end, open_steps.max(initial=0))
        joins = {0: start} | {step: self.meeting_point(course[step], near) for step in met if step <= end}
        cramped = any(b - a < 4 for a, b in pairwise(joins)) or len(set(joins.values())) < len(joins)
        if end >= 5 and not cramped and self.degree[list(joins.values())].max() < 4:
            self.add(course[: end + 1], joins, proposal.diameter, built, district.zone)

    def _free_steps(self, course: Points, near: Ints, proposal: StreetProposal, district: District) -> int:
        """How far a course gets before it leaves the land or the zone, or runs beside another street."""
        near = near[_distance(self.xy[near] - course.mean()) < STEP_M * len(course) / 2 + proposal.clearance]
        heading = np.gradient(course)[:, None].conj() / STEP_M
        offset = ((self.xy[near] - course[:, None]) * heading).round(3)
        abeam = (np.abs(offset.real) < STEP_M) & (np.abs(offset.imag) < proposal.clearance)
        beside = abeam & (np.abs((self.heading[near] * heading).real) > 0.72)
        foreign = (np.abs(offset) < 70) & (self.zone[near] != district.zone)
        blocked = (beside | foreign).any(axis=1)
        blocked[:2] = False
        if not blocked[:6].any():
            districts = site.district_at(course)
            blocked |= ~site.is_building_land(course) | (_ZONES[districts] != district.zone)
            if district.style == "grid":
                blocked[6:] |= districts[:-6] != DISTRICTS.index(district)
        return int(np.r_[blocked, True].argmax())


def _distance(offsets: Points) -> Floats:
    """Lengths in whole millimetres, so that a grid's ties fall the same way on every processor."""
    return np.abs(offsets).round(3)


def _closest_steps(gap: Floats, within: float) -> list[int]:
    padded = np.r_[np.inf, gap, np.inf]
    return np.flatnonzero((gap < within) & (gap <= padded[:-2]) & (gap < padded[2:])).tolist()


def grow_streets(random: Generator) -> Streets:
    streets = Streets()
    for main in site.MAINS:
        streets.add_main(main)
    for patterns in GROWTH_ROUNDS:
        for street in streets.all:  # which grows meanwhile
            starts = np.array(street.points[2:-2], dtype=int)
            starts = starts[site.is_building_land(streets.xy[starts])]
            for start, index in zip(starts, site.district_at(streets.xy[starts]), strict=True):
                pattern = patterns.get((district := DISTRICTS[index]).style)
                if pattern and district.zone == street.zone and (district.style == "grid" or start % 3 == 0):
                    _branch(streets, random, street, start, district, pattern)
    return streets


def _branch(
    streets: Streets,
    random: Generator,
    parent: Street,
    start: int,
    district: District,
    pattern: StreetPattern,
) -> None:
    for side in (1j, -1j):
        branch = BranchPoint(streets.xy[start], side * streets.heading[start], parent.diameter, district)
        if (proposal := pattern(random, branch)) is None:
            continue
        around = streets.near(branch.place, 30)
        junctions = around[streets.degree[around] != 2]
        if len(junctions) > 1 or np.any(_distance(streets.xy[junctions] - branch.place) > 16):
            return
        built = district.built + int(random.integers(-4, 12))
        streets.try_street(junctions[0] if len(junctions) else start, proposal, district, built)
