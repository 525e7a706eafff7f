"""The town's made-up street names, and the properties along its streets."""

from collections import Counter
from itertools import product

import numpy as np
from numpy.random import Generator

from wdnvv_core.examples.town import site
from wdnvv_core.examples.town.assets import Pipe
from wdnvv_core.examples.town.streets import Street

HEADER = "id,address,count,critical,x,y"
CRITICAL_SITES = {
    1500 + 1560j: "General Hospital",
    2330 + 2080j: "Dialysis Unit",
    2900 + 3060j: "Beacon View Care Home",
    3150 + 820j: "South Bank School",
    4180 + 2800j: "Hillside Care Home",
    4800 + 2700j: "Hill Primary School",
    4900 + 640j: "Meads Health Centre",
    470 + 3180j: "Village Nursing Home",
}
_FRONTAGE_M = 26.0
"""Metres of street for each building."""
_HOMES = {"old": (2, 6), "grid": (2, 4), "suburb": (1, 3)}
"""The properties in a building are from the first number to under the second."""
_NAMES = """Abbey Acorn Alder Anchor Anvil Apple Ash Aspen Badger Barley Barn Beech Bell Birch Bramble Briar
Brook Cedar Chalk Chapel Cherry Chestnut Church Clay Clover Cooper Copse Corn Cowslip Crown Curlew Dairy Dove
Drover Elder Elm Falcon Fern Ferry Field Finch Flint Forge Foundry Fox Garden Glebe Gorse Granary Grange
Harvest Hawthorn Hazel Heather Heron Holly Hop Iris Ivy Juniper Kestrel Kiln Lapwing Larch Lark Laurel Lilac
Lime Linnet Lock Malt Manor Maple Market Marsh Mason Meadow Moor Mulberry Nettle Oak Orchard Osier Otter Park
Pear Pine Plough Plover Pond Poplar Poppy Potter Primrose Priory Quarry Raven Reed Robin Rope Rose Rowan Rye
Saddler Sedge Sorrel Sparrow Spring Stable Station Swallow Swan Sycamore Tanner Teal Thistle Thorn Vine Walnut
Weaver Weir Wharf Wheat Willow Wren Yew"""
_STREET_SUFFIXES = {
    150: ("Road", "Street", "Avenue"),
    100: ("Lane", "Way", "Drive", "Terrace", "Row", "Grove", "Walk"),
    80: ("Close", "Court", "Gardens", "Place"),
}
"""By the diameter of the street's pipe."""


def name_streets(pipes: list[Pipe], random: Generator) -> dict[str, str]:
    """Each pipe's street, by the pipe's ID. No two streets share a name."""
    unused = {
        diameter: iter(
            random.permutation([" ".join(pair) for pair in product(_NAMES.split(), kinds)]).tolist()
        )
        for diameter, kinds in _STREET_SUFFIXES.items()
    }

    def name(street: Street) -> str:
        if not street.is_main:
            return next(unused[street.diameter])
        words = street.name.title().removesuffix(" Main").removesuffix(" Feed")
        return words if words.endswith(("Street", "Quay")) else f"{words} Road"

    streets = {id(pipe.street): pipe.street for pipe in pipes}
    names = {key: name(street) for key, street in streets.items()}
    return {pipe.id: names[id(pipe.street)] for pipe in pipes}


def customer_rows(pipes: list[Pipe], streets: dict[str, str], random: Generator) -> list[list[object]]:
    """A row for each building, a few metres to one side of its street or the other."""
    places, addresses, numbers = [], [], Counter[str]()
    for pipe in pipes:
        count, street = round(pipe.length / _FRONTAGE_M), streets[pipe.id]
        steps, at = (
            np.arange(len(pipe.course)),
            (np.arange(count) + 0.5) / max(count, 1) * (len(pipe.course) - 1),
        )
        heading = np.interp(at, steps, np.gradient(pipe.course))
        side = 1j * (-1.0) ** (numbers[street] + np.arange(count)) * heading / np.abs(heading)
        places += list(np.interp(at, steps, pipe.course) + side * random.uniform(7, 13, count))
        addresses += [f"{numbers[street] + k + 1} {street}" for k in range(count)]
        numbers[street] += count
    built = np.flatnonzero(site.is_building_land(np.array(places)))
    points = np.array(places)[built].round(2)
    low, high = np.array([_HOMES[district.style] for district in site.DISTRICTS])[site.district_at(points)].T
    homes = random.integers(low, high, len(points)).tolist()
    rows: list[list[object]] = [
        [f"C{k + 1}", addresses[built[k]], homes[k], "no", f"{point.real:.0f}", f"{point.imag:.0f}"]
        for k, point in enumerate(points)
    ]
    for place, name in CRITICAL_SITES.items():
        row = rows[np.abs(points - place).argmin()]
        row[1:4] = f'"{name}, {row[1]}"', 1, "yes"
    return rows
