"""The town as an EPANET file, and the records that go with it."""

from collections.abc import Iterable, Sequence

import numpy as np

from wdnvv_core.examples.town import breaks, customers, hydrants, site
from wdnvv_core.examples.town.assets import Pipe, cut_into_pipes, place_valves, register_row
from wdnvv_core.examples.town.site import Points
from wdnvv_core.examples.town.streets import grow_streets

SEED = 1

_DEMAND_LPS_PER_KM = {"old": 1.05, "grid": 0.8, "suburb": 0.5}
_LARGE_USERS = {1500 + 1560j: 4.0, 3380 + 1950j: 5.0, 4150 + 420j: 6.0, 2650 + 1150j: 2.5}
_PLACES = {
    "Works": 290 + 1765j,
    "Wells": 5540 + 1850j,
    "Wells-out": 5440 + 1790j,
    "Works-out": 400 + 1800j,
    "Beacon-tank": 2560 + 3540j,
    "Hill-tower": 5130 + 3460j,
    "Booster-in": 3520 + 2720j,
    "Booster-out": 3590 + 2760j,
    "Meads-north-in": 3790 + 635j,
    "Meads-north-out": 3860 + 625j,
    "Meads-south-in": 3620 + 310j,
    "Meads-south-out": 3690 + 285j,
    "Village-in": 860 + 3020j,
    "Village-out": 790 + 3030j,
}
_RESERVOIRS = ("Works", "Wells")
_TANKS = ("Beacon-tank", "Hill-tower")
_STATIONS = {
    "Works-pump": ("Works", "Works-out"),
    "Wells-pump": ("Wells", "Wells-out"),
    "Hill-booster": ("Booster-in", "Booster-out"),
    **{f"{zone}-PRV": (f"{zone}-in", f"{zone}-out") for zone in ("Meads-north", "Meads-south", "Village")},
}
_BOUNDARY_VALVES = {
    "Hill-west-BV": (site.HILL, 3680 + 2640j, 150),
    "Hill-south-BV": (site.HILL, 4400 + 2280j, 100),
    "Meads-BV": (site.MEADS, 3760 + 480j, 150),
    "Village-BV": (site.VILLAGE, 760 + 2830j, 100),
}
"""Normally closed, each between the town and another zone: that zone, about where, and its diameter."""
_TITLE = """[TITLE]
Demo town (synthetic)
The place, its pipes and their records are made up, by python -m wdnvv_core.examples.town
"""
_SOURCES = """[RESERVOIRS]
Works 33
Wells 18

[TANKS]
;ID Elevation Level Lowest Highest Diameter
Beacon-tank 82 4.8 0.3 6 28
Hill-tower 110 2.4 0.3 6 9
"""
"""EPANET refuses a pipe whose node is defined further down, so these come before [PIPES]."""
_DEVICES_AND_OPTIONS = """[PUMPS]
Works-pump Works Works-out HEAD Works
Wells-pump Wells Wells-out HEAD Wells
Hill-booster Booster-in Booster-out HEAD Booster

[VALVES]
Meads-north-PRV Meads-north-in Meads-north-out 200 PRV 36
Meads-south-PRV Meads-south-in Meads-south-out 150 PRV 31.6
Village-PRV Village-in Village-out 150 PRV 34
{boundary_valves}
[CURVES]
Works 116 54
Wells 55 72
Booster 30 38

[PATTERNS]
Homes 0.55 0.42 0.36 0.35 0.42 0.62 1.15 2.02 1.50 1.22 1.08 1.03
Homes 1.08 1.02 0.95 0.96 1.08 1.32 1.52 1.46 1.25 1.05 0.87 0.68
Trade 0.40 0.40 0.40 0.40 0.40 0.50 0.90 1.40 1.70 1.70 1.70 1.60
Trade 1.50 1.60 1.70 1.60 1.40 1.10 0.80 0.70 0.60 0.55 0.50 0.45

[CONTROLS]
LINK Works-pump OPEN IF NODE Beacon-tank BELOW 5
LINK Works-pump CLOSED IF NODE Beacon-tank ABOVE 5.6
LINK Hill-booster OPEN IF NODE Hill-tower BELOW 2
LINK Hill-booster CLOSED IF NODE Hill-tower ABOVE 5.5

[TIMES]
Duration 24:00
Hydraulic Timestep 1:00
Pattern Timestep 1:00
Pattern Start 7:00
Start ClockTime 7 AM

[OPTIONS]
Units LPS
Headloss H-W
Pattern Homes
"""


def town_files(seed: int = SEED) -> dict[str, str]:
    """The text of each file, by its name."""
    random = np.random.default_rng(seed)
    streets = grow_streets(random)
    pipes = cut_into_pipes(streets, random)
    points = np.array(list(dict.fromkeys(point for pipe in pipes for point in (pipe.start, pipe.end))))
    names = {point: f"J{number}" for number, point in enumerate(points, start=1)}
    for name, place in _PLACES.items():
        if name not in _RESERVOIRS:
            names[points[np.abs(streets.xy[points] - place).argmin()]] = name

    valves = [(link, names[point]) for link, point in place_valves(pipes, random)]
    valves += [(link, node) for link, nodes in _STATIONS.items() for node in nodes]
    valves += [(pipe.id, names[pipe.end]) for pipe in pipes if names[pipe.end] in _TANKS]
    register = [register_row(pipe, random) for pipe in pipes]
    names_random = np.random.default_rng([seed, 2])  # so that names and customers change no pipe or demand
    street = customers.name_streets(pipes, names_random)
    named_valves = [(*valve, street.get(valve[0], "")) for valve in valves]
    named_register = [(*row, street[row[0]]) for row in register]
    log = breaks.break_rows(pipes, [row[3] for row in register], np.random.default_rng([seed, 3]))
    return {
        "town.inp": _inp_text(pipes, names, streets.xy[points], random),
        "town-valves.csv": _lines("link,node,street", named_valves, ","),
        "town-register.csv": _lines(
            "id,material,installed,breaks,years,cost (£),street", named_register, ","
        ),
        "town-customers.csv": _lines(
            customers.HEADER, customers.customer_rows(pipes, street, names_random), ","
        ),
        "town-breaks.csv": _lines(breaks.HEADER, log, ","),
        "town-hydrants.csv": _lines(
            hydrants.HEADER, hydrants.hydrant_rows(pipes, street, np.random.default_rng([seed, 4])), ","
        ),
    }


def _inp_text(pipes: list[Pipe], names: dict[int, str], places: Points, random: np.random.Generator) -> str:
    frontage = dict.fromkeys(names, 0.0)
    for pipe in pipes:
        frontage[pipe.start] += pipe.length / 2000
        frontage[pipe.end] += pipe.length / 2000
    density = np.array([_DEMAND_LPS_PER_KM[district.style] for district in site.DISTRICTS])[
        site.district_at(places)
    ]
    demand = density * list(frontage.values()) * random.uniform(0.6, 1.4, len(places))
    demand *= site.is_building_land(places) & [name not in _PLACES for name in names.values()]
    pattern = [""] * len(places)
    for place, flow in _LARGE_USERS.items():
        user = np.abs(places - place).argmin()
        demand[user], pattern[user] = flow, "Trade"

    junctions = [
        (name, f"{height:.1f}", f"{flow:.3f}", use)
        for name, height, flow, use in zip(
            names.values(), site.elevation(places), demand, pattern, strict=True
        )
        if name not in _TANKS
    ]
    links = [
        (p.id, names[p.start], names[p.end], p.length, p.street.diameter, p.roughness, _description(p))
        for p in pipes
    ]
    nodes = [*((name, _PLACES[name]) for name in _RESERVOIRS), *zip(names.values(), places, strict=True)]
    sections = [
        _TITLE,
        _lines("[JUNCTIONS]", junctions),
        _SOURCES,
        _lines("[PIPES]", links),
        _DEVICES_AND_OPTIONS.format(boundary_valves=_boundary_valves(pipes, names, places)),
        _lines("[TAGS]", (("LINK", pipe.id, pipe.material.replace(" ", "-")) for pipe in pipes)),
        _lines("[COORDINATES]", ((name, _position(place)) for name, place in nodes)),
        _lines("[VERTICES]", ((pipe.id, _position(bend)) for pipe in pipes for bend in _bends(pipe.course))),
        "[BACKDROP]\nDIMENSIONS 0 -100 5600 3700\nUNITS METERS\n\n[END]\n",
    ]
    return "\n".join(sections)


def _boundary_valves(pipes: list[Pipe], names: dict[int, str], places: Points) -> str:
    """The closed valves' rows. They are the model's last links, so they renumber no segment."""
    zone_of = {point: pipe.street.zone for pipe in pipes for point in (pipe.start, pipe.end)}
    zones = np.array(["" if name in _PLACES else zone_of[point] for point, name in names.items()])

    def nearest(zone: str, place: complex) -> str:
        return list(names.values())[np.where(zones == zone, np.abs(places - place), np.inf).argmin()]

    valves = [
        f"{name} {nearest(site.TOWN, place)} {nearest(zone, place)} {diameter} TCV 0\n"
        for name, (zone, place, diameter) in _BOUNDARY_VALVES.items()
    ]
    return "".join(valves) + "\n" + _lines("[STATUS]", ((name, "CLOSED") for name in _BOUNDARY_VALVES))


def _description(pipe: Pipe) -> str:
    return f";{pipe.street.name}" if pipe.street.name else ""


def _bends(course: Points) -> list[complex]:
    """The inner points that keep a line within a metre of its course (Douglas and Peucker)."""
    chord = course[-1] - course[0]
    off = np.abs(((course - course[0]) * abs(chord) / chord).imag).round(3)
    at = off.argmax()
    return [*_bends(course[: at + 1]), course[at], *_bends(course[at:])] if off[at] > 1 else []


def _position(place: complex) -> str:
    return f"{place.real:.1f} {place.imag:.1f}"


def _lines(head: str, rows: Iterable[Sequence[object]], between: str = " ") -> str:
    return "\n".join([head, *(between.join(map(str, row)).rstrip() for row in rows), ""])
