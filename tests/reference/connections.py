"""Small networks for new connections, and the risk of any changes by shutting every segment afresh."""

from itertools import combinations

import numpy as np
from scipy.sparse import csgraph

from wdnvv_core.studies.risk.consequences import find_consequences


def model(junctions, pipes, more="", reservoir=(0, 0)):
    """Junctions are {ID: (x, y, L/s)} at level 0, and pipes (ID, start, end, mm) as long as drawn."""
    xy = {name: place[:2] for name, place in junctions.items()} | {"R": reservoir}
    lines = ["[JUNCTIONS]", *(f"{name} 0 {place[2]}" for name, place in junctions.items())]
    lines += ["[RESERVOIRS]", "R 60", "[PIPES]"]
    lines += [f"{k} {a} {b} {np.hypot(*np.subtract(xy[a], xy[b])):.3f} {mm} 130" for k, a, b, mm in pipes]
    lines += ["[COORDINATES]", *(f"{name} {x} {y}" for name, (x, y) in xy.items())]
    return "\n".join([*lines, more, "[OPTIONS]", "Units LPS", "[END]"])


def fork(gap=100, mm=200, demand=1, more=""):
    """A stem from the reservoir, and two arms of two pipes each whose tips are `gap` metres apart."""
    junctions = {"S": (300, 0, 0), "A1": (300, 400, demand), "A2": (600, 400, demand)}
    junctions |= {"B1": (600 + gap, 0, demand), "B2": (600 + gap, 400, demand)}
    pipes = [("PS", "R", "S", 300), ("PA1", "S", "A1", 200), ("PA2", "A1", "A2", 200)]
    return model(junctions, [*pipes, ("PB1", "S", "B1", mm), ("PB2", "B1", "B2", mm)], more)


def village(seed):
    """Nine junctions on a jittered grid, mostly a tree, with pipes narrow enough for pressure to matter."""
    random = np.random.default_rng(seed)
    xy = 100.0 * np.c_[np.divmod(np.arange(9), 3)] + random.uniform(-25, 25, (9, 2))
    distance = np.linalg.norm(xy[:, None] - xy, axis=2)
    cost = np.triu(np.where(distance < 160, random.uniform(1, 2, (9, 9)), 0), 1)
    ends = np.transpose(csgraph.minimum_spanning_tree(cost).nonzero()).tolist()
    ends += random.permutation(np.transpose(cost.nonzero()))[: seed % 2].tolist()
    junctions = {f"J{n}": (*xy[n].round(1), round(random.uniform(0.5, 6), 2)) for n in range(9)}
    pipes = [(f"P{k}", f"J{a}", f"J{b}", random.choice([80, 100, 150])) for k, (a, b) in enumerate(ends)]
    return model(junctions, [("S", "R", "J0", 300), *pipes], reservoir=(-30, -30))


def risk(analysis, changes=(), **options):
    """With one break rate for all pipes, new ones too."""
    changed = analysis.changed(*changes) if changes else analysis
    network = changed.network
    return network.links.length[: network.pipe_count] @ find_consequences(changed, **options).harm


def best_by_exhaustion(analysis, count, max_length, **options):
    """The largest share of the risk that any `count` pipes of 200 mm between near junctions remove."""
    nodes = analysis.network.nodes
    pairs = [
        f"{nodes.ids[a]} {nodes.ids[b]}"
        for a, b in combinations(np.flatnonzero(~nodes.fixed_head), 2)
        if np.hypot(*(nodes.xy[a] - nodes.xy[b])) <= max_length
    ]
    choices = (
        [f"pipe N{k} {pair} 200mm" for k, pair in enumerate(each)] for each in combinations(pairs, count)
    )
    return 1 - min(risk(analysis, changes, **options) for changes in choices) / risk(analysis, **options)
