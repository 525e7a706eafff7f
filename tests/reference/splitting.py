"""The risk with any set of new valves, from scratch: its segments by a walk, and each one's real shutdown."""

from dataclasses import replace
from functools import cache
from itertools import combinations

import numpy as np

from tests.networks import from_text
from wdnvv_core.network.segments import find_segments
from wdnvv_core.network.valves import Valves
from wdnvv_core.outages.screening import screen
from wdnvv_core.studies.risk.consequences import find_consequences


def valves_at(places):
    link, node = np.array(places, dtype=np.int64).reshape(-1, 2).T
    return Valves("test", tuple(map(str, places)), link, node, np.ones(len(link), dtype=bool))


def pipe_ends(network):
    links = network.links
    return [
        (pipe, int(ends[pipe])) for pipe in range(network.pipe_count) for ends in (links.start, links.end)
    ]


def with_some_valves(text, seed, least=0.1, most=0.35):
    analysis, random = from_text(text), np.random.default_rng(seed)
    ends = pipe_ends(analysis.network)
    some = random.choice(len(ends), int(len(ends) * random.uniform(least, most)), replace=False)
    harm = find_consequences(analysis, valves=valves_at([ends[k] for k in some]), repair_hours=1)
    return harm, random.lognormal(0, 0.7, analysis.network.pipe_count)


def best_of(shortlist, count):
    splits = [shortlist.splits[index] for index in shortlist.best(count)]
    places = tuple(tuple(place) for split in splits for cut in split.cuts for place in cut.places.tolist())
    return places, sum(split.gain for split in splits)


class Exhaustive:
    def __init__(self, consequences):
        self._shared, self._network = consequences.screening, consequences.analysis.network
        self._old = list(
            zip(consequences.valves.link.tolist(), consequences.valves.node.tolist(), strict=True)
        )
        self._free = [place for place in pipe_ends(self._network) if place not in self._old]
        self._known = {}
        self.volumes = cache(self._volumes)

    def choices(self, count):
        return (places for size in range(count + 1) for places in combinations(self._free, size))

    def least_risk(self, breaks, count):
        return min(breaks @ self.volumes(places) for places in self.choices(count))

    def _volumes(self, places):
        """What a break of each pipe loses."""
        found = find_segments(self._network, valves_at([*self._old, *places]))
        segments = found.of_link[: self._network.pipe_count].tolist()
        keys = {each: (tuple(found.links[each]), tuple(found.nodes[each])) for each in set(segments)}
        if new := [each for each, key in keys.items() if key not in self._known]:
            shared = replace(self._shared, segmentation=found)
            volumes = screen(shared, [(each,) for each in new], None, lambda *_: None)["lost_volume"]
            self._known |= dict(zip(map(keys.get, new), np.maximum(volumes, 0), strict=True))
        return np.array([self._known[keys[each]] for each in segments])
