"""Seeded districts with volume curves, and with controls and rules of every kind.

Each threshold lies close to what its quantity does in the normal run, and most actions cut customers off. So
a shortcut that overlooks one loses a whole zone.
"""

import numpy as np

from wdnvv_core.hydraulics import solve
from wdnvv_core.reading.epanet import read_network

HOURS = 8
VALVES = {"PRV": (35, 48), "PSV": (38, 48), "FCV": (2, 8), "TCV": (5, 200), "PBV": (0.5, 4), "PCV": (20, 90)}
CONDITIONS = (
    *("level switch", "level switch", "level control", "pressure control", "timer"),
    *("LEVEL", "HEAD", "PRESSURE", "FLOW", "STATUS", "SETTING", "DEMAND", "FILLTIME", "DRAINTIME", "SYSTEM"),
)


def random_district(seed):
    """The text of a model in L/s: a looped zone with a tank, a zone behind a valve, and a boosted hill."""
    return _District(np.random.default_rng(seed), CONDITIONS[seed % len(CONDITIONS)]).text()


class _District:
    def __init__(self, random, condition):
        self.random, self.between, self.sections = random, random.uniform, {}
        self.add("OPTIONS", "Units LPS\nPattern day")
        self.add("TIMES", f"Duration {HOURS}\nHydraulic Timestep", self.pick("1:00", "1:00", "0:20"))
        self.add("PATTERNS", "day", *self.pick(random.uniform(0.4, 1.8, 8), np.linspace(0.7, 1.3, 8)))
        self.looped_zone()
        self.valve_zone()
        self.hill()
        for number, kind in enumerate([condition, *random.choice(CONDITIONS[:10], random.integers(3))]):
            self.normal = solve(
                read_network(self.text().encode(), "district.inp"), range(0, HOURS * 3600, 3600)
            )
            self.add_condition(number, kind)

    def pick(self, *choices):
        return choices[self.random.integers(len(choices))]

    def add(self, section, *fields):
        words = (f"{field:.6g}" if isinstance(field, float) else str(field) for field in fields)
        self.sections.setdefault(section, []).append(" ".join(words))

    def text(self):
        return "".join(f"[{name}]\n" + "\n".join(rows) + "\n" for name, rows in self.sections.items())

    def pipe(self, start, end, status="OPEN"):
        size = self.between(50, 700), self.pick(100, 150, 150, 200, 250)
        self.add("PIPES", f"P{len(self.sections.get('PIPES', ()))}", start, end, *size, 120, 0, status)

    def tank(self, name, bottom, node):
        area, shape = self.pick(15, 60, 300, 1500), self.pick("", "", "", "cone", "bulb", "overflows")
        level = self.pick(*self.between(0.1, 5.9, 6), 0.0, 6.0)
        ending = {"": "", "overflows": "* YES"}.get(shape, name)
        self.add("TANKS", name, bottom - level, level, 0, 6, (area * 4 / np.pi) ** 0.5, 0, ending)
        for depth in np.arange(7) / 6 if ending == name else ():
            self.add(
                "CURVES", name, 6 * depth, 6 * area * (depth**3 if shape == "cone" else 1 - (1 - depth) ** 3)
            )
        self.pipe(node, name)

    def looped_zone(self):
        for k in range(6):
            self.add("JUNCTIONS", f"J{k}", self.between(0, 20), self.pick(0, 0.02, 0.3, 1.5, 3))
            for other in self.random.permutation(k)[: self.pick(1, 2, 2)]:
                self.pipe(f"J{other}", f"J{k}", self.pick(*["OPEN"] * 11, "CV") if k > 2 else "OPEN")
        self.is_pumped = self.pick(False, True)
        self.add("RESERVOIRS", "R", 20 if self.is_pumped else self.between(59, 63))
        if self.is_pumped:
            self.add("PUMPS", "feed R J0 HEAD feed")
            self.add("CURVES", "feed", self.between(8, 25), 41)
        else:
            self.pipe("R", "J0")
        self.tank("T", 60, f"J{self.random.integers(6)}")

    def valve_zone(self):
        self.add("JUNCTIONS", "Va 10 0\nVb 10 0\nC 8", self.between(0.5, 5))
        self.pipe(f"J{self.random.integers(6)}", "Va")
        self.pipe("Vb", "C")
        kind = self.pick("PRV", "PRV", "GPV", *VALVES)
        if kind in ("FCV", "PSV") or self.pick(False, True):
            self.pipe(f"J{self.random.integers(6)}", "C")
        self.add(
            "VALVES",
            "V Va Vb 150",
            kind,
            self.between(*VALVES[kind]) if kind in VALVES else "loss",
            self.pick(0, 20),
        )
        self.add("CURVES", "loss 0 0\nloss 3 0.5\nloss 30 12")

    def hill(self):
        self.add("JUNCTIONS", "D 10 0\nE 55", self.between(1, 5))
        self.add("PUMPS", "boost", self.pick("J1", "J3", "J5", "T"), "D HEAD boost")
        self.add("CURVES", "boost 7 30")
        self.add("PIPES", "rise D E 200 150 120")
        self.tanks = self.pick(["T"], ["T"], ["T", "H"])
        if "H" in self.tanks:
            self.tank("H", 85, "E")

    def near(self, values, scale):
        """A threshold just outside the values, or among them, and the side on which they do not start."""
        gap = scale * self.pick(0.01, 0.05, 0.2, 1) * self.between(0.5, 1)
        threshold = self.pick(min(values) - gap, max(values) + gap, self.pick(*values) + self.pick(gap, -gap))
        return "BELOW" if threshold < values[0] else "ABOVE", float(threshold)

    def add_condition(self, number, kind):
        network = read_network(self.text().encode(), "district.inp")
        tank, junction = self.pick(*self.tanks), self.pick("J1", "J2", "J4", "C", "Va", "E")
        link = self.pick("V", "V", "boost", *network.pipe_ids[:3], network.pipe_ids[self.random.integers(8)])
        node = tank if "level" in kind.lower() else self.pick(tank, junction) if kind == "HEAD" else junction
        index = network.nodes.ids.index(node)
        heads = np.array([point.head[index] for point in self.normal])
        side, pressure = self.near(heads - network.nodes.elevation[index], 1)
        target = self.pick("boost", "boost", "rise", "V", "P1", *["feed"] * self.is_pumped)
        action = "0.6" if target in ("boost", "feed") and self.pick(0, 0, 1) else "CLOSED"
        then = f"THEN LINK {target} {'STATUS' if action == 'CLOSED' else 'SETTING'} IS {action}"

        if kind == "level switch":
            other = (
                ("ABOVE", pressure + self.between(0.1, 1))
                if side == "BELOW"
                else ("BELOW", pressure - self.between(0.1, 1))
            )
            as_rules = self.pick(False, True)
            for state, where in zip(
                self.pick(("CLOSED", "OPEN"), ("OPEN", "CLOSED")), ((side, pressure), other), strict=True
            ):
                if as_rules:
                    self.add(
                        "RULES",
                        f"RULE {state}{number}\nIF TANK",
                        tank,
                        "LEVEL",
                        *where,
                        f"\nTHEN LINK {target} STATUS IS",
                        state,
                    )
                else:
                    self.add("CONTROLS", "LINK", target, state, "IF NODE", tank, where[0], max(where[1], 0.0))
        elif kind.endswith("control"):
            self.add("CONTROLS", "LINK", target, action, "IF NODE", node, side, max(pressure, 0.0))
        elif kind == "timer":
            self.add("CONTROLS", "LINK", target, action, "AT TIME", self.between(0.5, 4))
            self.add("CONTROLS", "LINK", target, "OPEN AT", self.pick("TIME 5", "CLOCKTIME 4:20 AM"))
        else:
            flows = [1000 * abs(point.flow[network.links.ids.index(link)]) for point in self.normal]
            state = self.normal[0].state[network.links.ids.index(link)]
            premise = {
                "LEVEL": ("TANK", node, kind, side, pressure),
                "HEAD": ("NODE", node, kind, side, pressure + network.nodes.elevation[index]),
                "PRESSURE": ("JUNCTION", node, kind, side, pressure),
                "FLOW": ("LINK", link, kind, *self.near(flows, 1)),
                "STATUS": ("LINK", link, "STATUS NOT", {3: "OPEN", 4: "ACTIVE"}.get(state, "CLOSED")),
                "SETTING": ("PUMP boost SETTING BELOW 0.9",),
                "DEMAND": ("JUNCTION C DEMAND BELOW 0.1",),
                "SYSTEM": ("SYSTEM DEMAND", *self.near([1000 * p.demand.sum() for p in self.normal], 1)),
            }.get(kind, ("TANK", tank, kind, "BELOW", self.between(1, 20)))
            second = self.pick(
                "",
                "",
                "\nAND SYSTEM TIME >= 2",
                "\nAND SYSTEM CLOCKTIME < 5 AM",
                "\nOR TANK T LEVEL BELOW 0.3",
            )
            otherwise = self.pick("", "", f"\nELSE LINK {target} STATUS IS OPEN")
            self.add("RULES", f"RULE {number}\nIF", *premise, f"{second}\n{then}{otherwise}")
