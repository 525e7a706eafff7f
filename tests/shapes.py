"""Synthetic networks of about so many pipes, in shapes on which graph algorithms tend to become quadratic."""

from collections import defaultdict

import numpy as np

from tests.networks import streets


class _Model:
    def __init__(self, seed):
        self.random, self.sections = np.random.default_rng(seed), defaultdict(list)

    def add(self, section, *fields):
        self.sections[section].append(" ".join(map(str, fields)))
        return fields[0]

    def node(self, section, x, y, *fields):
        name = self.add(section, f"{section[0]}{len(self.sections[section])}", *fields)
        return self.add("COORDINATES", name, f"{x:.1f}", f"{y:.1f}")

    def junction(self, x, y, demand):
        return self.node("JUNCTIONS", x, y, 0, f"{demand * self.random.uniform(0.5, 1.5):.4g}")

    def pipe(self, a, b, diameter, *more):
        length, roughness = self.random.integers((50, 90), (150, 140))
        self.add("PIPES", f"P{len(self.sections['PIPES'])}", a, b, length, diameter, roughness, *more)

    def __str__(self):
        lines = (line for name, rows in self.sections.items() for line in (f"[{name}]", *rows))
        return "\n".join([*lines, "[OPTIONS]", "Units LPS", "[END]"])


def long_mains(pipes, seed=0):
    """Between two reservoirs: a main behind a check valve, and twin mains with cross-connections."""
    model, length = _Model(seed), max(round(pipes / 3.1), 2)
    high, low = model.node("RESERVOIRS", -100, 0, 100), model.node("RESERVOIRS", 100 * length, 0, 60)
    mains = [[model.junction(100 * n, 300 * y, 20 / length) for n in range(length)] for y in (-1, 1, 2)]
    for main in mains:
        model.pipe(high, main[0], 900, *((0, "CV") if main is mains[0] else ()))
        for a, b in zip(main, [*main[1:], low], strict=True):
            model.pipe(a, b, 900)
    for a, b in zip(mains[1][::10], mains[2][::10], strict=True):
        model.pipe(a, b, 300)
    return str(model)


def deep_trees(pipes, seed=0):
    """Four trees on one loop, each about a third as deep as it has pipes."""
    model = _Model(seed)
    loop = [model.junction(0, 1000 * n, 5) for n in range(4)]
    model.pipe(model.node("RESERVOIRS", -500, 0, 100), loop[0], 900)
    for n, root in enumerate(loop):
        model.pipe(root, loop[n - 1], 600)
        tree = [root]
        for step in range(1, pipes // 4):
            tree.append(model.junction(30 * step, 1000 * n + model.random.uniform(-200, 200), 80 / pipes))
            model.pipe(tree[max(step - model.random.integers(1, 6), 0)], tree[-1], 600)
    return str(model)


def hub(pipes, seed=0):
    """A wheel: half of the pipes meet at one junction, and the rest join their other ends."""
    model, spokes = _Model(seed), pipes // 2
    centre = model.junction(0, 0, 1)
    model.pipe(model.node("RESERVOIRS", 50, 50, 100), centre, round(20 * spokes**0.5) + 200)
    angles = 2 * np.pi * np.arange(spokes) / spokes
    rim = [model.junction(1e4 * np.cos(angle), 1e4 * np.sin(angle), 0.5) for angle in angles]
    for n, node in enumerate(rim):
        model.pipe(centre, node, 100)
        model.pipe(node, rim[n - 1], 100)
    return str(model)


def zones(pipes, seed=0):
    """Zones of 60 pipes on a trunk main, fed in turn by a PRV and a pump, and each tied to the last."""
    model, count = _Model(seed), max(pipes // 62, 2)
    across = round(count**0.5)
    model.add("CURVES", "C", 8, 20)
    trunk = last = None
    for zone in range(count):
        row, column = divmod(zone, across)
        x, y = 800 * (across - 1 - column if row % 2 else column), 800 * row
        before, trunk = trunk, model.junction(x - 100, y - 100, 0.1)
        if zone % 20 == 0:
            model.pipe(model.node("RESERVOIRS", x - 150, y, 80), trunk, 600)
        grid = [model.junction(x + 100 * (n % 6), y + 100 * (n // 6), 0.2) for n in range(36)]
        for a, b in [(n, n + 1) for n in range(36) if n % 6 < 5] + [(n, n + 6) for n in range(30)]:
            model.pipe(grid[a], grid[b], model.random.choice([100, 150]))
        if zone % 2:
            model.add("PUMPS", f"U{zone}", trunk, grid[0], "HEAD C")
        else:
            model.add("VALVES", f"V{zone}", trunk, grid[0], 150, "PRV", model.random.integers(40, 60))
        if zone:
            model.pipe(before, trunk, 400)
            model.pipe(last[-1], grid[-6], 25)
        last = grid
    return str(model)


def many_valves(pipes, seed=0):
    """The street grid with a valve in every fifth pipe, nearly all TCVs, and check valves in some mains."""
    head, rest = streets(pipes, seed).split("[PIPES]\n")
    rows, tail = rest.split("[COORDINATES]\n")
    places = {name: place for name, *place in map(str.split, tail.splitlines())}
    model = _Model(seed)
    for n, (name, a, b, length, diameter, roughness) in enumerate(map(str.split, rows.splitlines())):
        if n % 5 == 0 and name.startswith("P"):
            x, y = np.array([0.9, 0.1]) @ np.array([places[a], places[b]], dtype=float)
            beside = model.add("JUNCTIONS", f"N{n}", 0, 0)
            model.add("COORDINATES", beside, f"{x:.1f}", f"{y:.1f}")
            kind = ("FCV", 500) if n % 500 == 0 else ("TCV", model.random.choice([0, 0.2, 5]))
            model.add("VALVES", f"V{n}", a, beside, diameter, *kind)
            a = beside
        one_way = n % 200 == 1 and name.startswith("P") and diameter == "400"
        model.add("PIPES", name, a, b, length, diameter, roughness, *((0, "CV") if one_way else ()))
    return head + str(model).replace(
        "[OPTIONS]", "[COORDINATES]\n" + tail.split("[OPTIONS]")[0] + "[OPTIONS]"
    )


SHAPES = {
    "street grid": streets,
    "long mains": long_mains,
    "deep trees": deep_trees,
    "hub": hub,
    "zones": zones,
    "many valves": many_valves,
}
