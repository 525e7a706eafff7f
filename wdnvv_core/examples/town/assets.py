"""From streets to what a utility keeps records of: pipes, isolation valves, and the pipes' histories."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.random import Generator

from wdnvv_core.examples.town.site import Points
from wdnvv_core.examples.town.streets import Street, Streets

THIS_YEAR = 2025
YEARS_OBSERVED = 12
GAMMA_SHAPE = 3
"""Of the gamma distribution by which pipes of one kind differ in their break rates."""

_MAX_STEPS_PER_PIPE = 30
_BREAK_RATES = {"Cast iron": 0.34, "Asbestos cement": 0.3, "Ductile iron": 0.08, "PVC": 0.11, "PE": 0.05}
"""Made up: per km and year, at 150 mm and 60 years of age."""
_ROUGHNESS = {"Cast iron": 125, "Asbestos cement": 140, "Ductile iron": 135, "PVC": 148, "PE": 150}


@dataclass(frozen=True, eq=False)
class Pipe:
    id: str
    start: int
    end: int
    course: Points
    street: Street
    installed: int

    @property
    def length(self) -> float:
        return round(np.abs(np.diff(self.course)).sum(), 1)

    @property
    def material(self) -> str:
        if self.installed < 1950 or (self.installed < 1965 and self.street.diameter >= 200):
            return "Cast iron"
        if self.installed >= 1965 and self.street.diameter >= 200:
            return "Ductile iron"
        return "Asbestos cement" if self.installed < 1972 else "PVC" if self.installed < 1995 else "PE"

    @property
    def roughness(self) -> int:
        """Hazen-Williams C, which falls with age, and fastest in cast iron."""
        wear = 0.32 if self.material == "Cast iron" else 0.12
        return round(_ROUGHNESS[self.material] - wear * (THIS_YEAR - self.installed))


def cut_into_pipes(streets: Streets, random: Generator) -> list[Pipe]:
    ends = {point for street in streets.all for point in (street.points[0], street.points[-1])}
    pipes: list[Pipe] = []
    for street in streets.all:
        renewed = not street.is_main and street.built < 1960 and random.random() < 0.14
        installed = int(random.integers(1985, 2012)) if renewed else min(street.built, THIS_YEAR - 13)
        stops = [at for at, point in enumerate(street.points) if streets.degree[point] != 2 or point in ends]
        for first, last in pairwise(stops):
            cuts = np.linspace(first, last, (last - first - 1) // _MAX_STEPS_PER_PIPE + 2).round().astype(int)
            for a, b in pairwise(cuts):
                points = street.points[a : b + 1]
                name = f"P{len(pipes) + 1}"
                pipes.append(Pipe(name, points[0], points[-1], streets.xy[points], street, installed))
    return pipes


def place_valves(pipes: list[Pipe], random: Generator) -> list[tuple[str, int]]:
    """Pipes and the points where they have a valve: every branch off a trunk main, and most others."""
    meeting = defaultdict(list)
    for pipe in pipes:
        meeting[pipe.start].append(pipe)
        meeting[pipe.end].append(pipe)
    valves = []
    for point, (widest, *others) in meeting.items():
        streets = [pipe.street for pipe in others]
        mains = sum(street.is_main for street in [widest.street, *streets])
        for pipe in others:
            if pipe.street is widest.street:
                chance = 1 if mains > 2 or len(others) == 1 else 0.24 if mains else 0.3
            else:
                chance = 1 if mains else 0.25 if pipe.street.diameter < 100 else 0.62
            if random.random() < chance:
                valves.append((pipe.id, point))
    return valves


def expected_break_rate(pipe: Pipe) -> float:
    """Breaks per km and year, for pipes of its material, age and diameter."""
    age = THIS_YEAR - pipe.installed
    return _BREAK_RATES[pipe.material] * np.exp((age - 60) / 70) * (150 / pipe.street.diameter) ** 0.4


def register_row(pipe: Pipe, random: Generator) -> tuple[str, str, int, int, int, int]:
    """ID, material, year, breaks, years observed and cost. Digging in the old streets costs more."""
    rate = expected_break_rate(pipe) * random.gamma(GAMMA_SHAPE, 1 / GAMMA_SHAPE)
    breaks = random.poisson(rate * pipe.length / 1000 * YEARS_OBSERVED)
    per_metre = (140 + 1.1 * pipe.street.diameter) * (1.3 if pipe.street.built < 1920 else 1)
    cost = 100 * round((2500 + per_metre * pipe.length) / 100)
    return pipe.id, pipe.material, pipe.installed, int(breaks), YEARS_OBSERVED, cost
