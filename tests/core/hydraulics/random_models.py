"""Small seeded models with every kind of element, setting, control, rule and unit."""

import numpy as np

from wdnvv_core.base.units import FLOW_UNITS, FOOT, PSI, US_FLOW_UNITS

VALVES = ("PRV", "PSV", "FCV", "TCV", "PBV", "GPV", "PCV")


def random_model(seed):
    """The text of a model that runs for six hours."""
    return _Model(np.random.default_rng(seed)).text


class _Model:
    def __init__(self, random):
        self.random, self.rows, self.settings = random, {}, {}
        units = self.pick(*FLOW_UNITS)
        us = units in US_FLOW_UNITS
        self.litre, self.metre, self.millimetre = 1e-3 / FLOW_UNITS[units], 1 / FOOT**us, 1 / 25.4**us
        pressures = {"PSI": 1 / PSI, "METERS": 1, "KPA": 9.8, "BAR": 0.098, "FEET": 1 / FOOT}
        pressure_unit = self.pick(*pressures)
        self.pressure = pressures[pressure_unit]
        self.formula = self.pick("H-W", "H-W", "D-W", "C-M")
        self.add("OPTIONS", f"Units {units}\nHeadloss {self.formula}\nPressure {pressure_unit}")
        if self.chance(0.4):
            self.add("OPTIONS", "Demand Model PDA\nMinimum Pressure 0\nRequired Pressure", 25 * self.pressure)
        self.add("TIMES", "Duration 6\nStart ClockTime 10 PM")
        for name in ("Hydraulic", "Pattern", "Report"):
            self.add("TIMES", name, "Timestep", self.pick("0:30", "1:00", "2:00", "2:00"))
        self.add("PATTERNS", "D", *random.uniform(0.3, 1.6, 4), "\nS", *random.choice([0, 0.9, 1, 1], 4))
        self.junctions = [f"J{n}" for n in range(random.integers(5, 10))]
        self.nodes()
        self.links()
        for _ in range(random.integers(4)):
            self.control()
        for number in range(random.integers(3)):
            self.rule(number)
        order = "OPTIONS TIMES PATTERNS CURVES JUNCTIONS RESERVOIRS TANKS PIPES PUMPS VALVES EMITTERS LEAKAGE"
        parts = (*order.split(), "STATUS", "CONTROLS", "RULES", "END")
        self.text = "\n".join(f"[{part}]\n" + "\n".join(self.rows.get(part, [])) for part in parts)

    def pick(self, *choices):
        return choices[self.random.integers(len(choices))]

    def chance(self, share):
        return self.random.random() < share

    def between(self, lowest, highest):
        return self.random.uniform(lowest, highest)

    def add(self, section, *fields):
        words = (f"{field:.6g}" if isinstance(field, float) else str(field) for field in fields)
        self.rows.setdefault(section, []).append(" ".join(words))

    def nodes(self):
        for name in self.junctions:
            demand = self.between(0.5, 4) * self.pick(1, 1, 1, 1, 1, 1, 1, 0, 0, -1) * self.litre
            self.add("JUNCTIONS", name, self.between(0, 25) * self.metre, demand, self.pick("D", ""))
            if self.chance(0.05):
                self.add("EMITTERS", name, 0.2 * self.litre)
        self.add("RESERVOIRS", "R", self.between(55, 75) * self.metre, "\nLOW", 5 * self.metre)
        sizes = np.array([self.between(50, 70), self.pick(0, 1.5, 2.5, 4), 0, 4, self.between(5, 20)])
        self.add("TANKS", "T", *(sizes * self.metre), 0)

    def links(self):
        names, random = self.junctions, self.random
        ends = [(names[random.integers(n)], names[n]) for n in range(1, len(names))]
        ends += [tuple(random.choice(names, 2, replace=False)) for _ in range(random.integers(4))]
        self.pipe("R", names[0])
        self.pipe(*self.pick(("T", names[-1]), (names[-2], "T")))
        self.pump("LOW", self.pick(*names), 70)
        if self.chance(0.15):
            self.pump(*self.pick(("T", names[1]), (names[1], "T")), 20)
        for start, end in ends:
            if self.chance(0.25):
                self.valve(start, end)
            elif self.chance(0.06):
                self.pump(start, end, 20)
            else:
                self.pipe(start, end)

    def pipe(self, start, end, plain=False):
        name = f"P{len(self.rows.get('PIPES', []))}"
        roughness = {"H-W": self.between(90, 140), "D-W": 0.5, "C-M": 0.012}[self.formula]
        status = "OPEN" if plain else self.pick(*["OPEN"] * 12, "CV", "CV", "CLOSED")
        size = self.between(100, 900) * self.metre, self.pick(100, 150, 200) * self.millimetre
        self.add("PIPES", name, start, end, *size, roughness, self.pick(0, 0, 5), status)
        if self.chance(0.03):
            self.add("LEAKAGE", name, 2, 0.02)
        if status != "CV":
            self.settings[name] = lambda: self.pick("OPEN", "CLOSED")

    def pump(self, start, end, head):
        name = f"U{len(self.rows.get('PUMPS', []))}"
        points = self.pick(
            [(10, 1)], [(0, 1.3), (10, 1), (20, 0.4)], [(0, 1.3), (5, 1.2), (15, 0.8), (30, 0.1)]
        )
        for flow, share in points:
            self.add("CURVES", name, flow * self.litre, share * head * self.metre)
        speed = self.pick("", "", "SPEED 0", "SPEED 0.9", "PATTERN S")
        self.add("PUMPS", name, start, end, "HEAD", name, speed)
        self.settings[name] = lambda: self.pick("OPEN", "CLOSED", 0, 0.9)

    def valve(self, start, end):
        name, kind = f"V{len(self.rows.get('VALVES', []))}", self.pick(*VALVES)
        usual = {"PRV": 30 * self.pressure, "PSV": 35 * self.pressure, "PBV": 2 * self.pressure}
        usual |= {"FCV": 12 * self.litre, "TCV": 30, "PCV": 50}

        def setting():
            return usual[kind] * self.between(0.6, 1.4) * self.pick(1, 1, 0)

        def action():
            return self.pick("OPEN", "CLOSED") if kind == "GPV" or self.chance(0.5) else setting()

        for side in "ab":
            self.add("JUNCTIONS", name + side, self.between(0, 25) * self.metre, 0)
        self.pipe(start, f"{name}a", plain=True)
        self.pipe(f"{name}b", end, plain=True)
        if kind == "GPV":
            for flow, loss in ((0, 0), (3, 0.5), (30, 12)):
                self.add("CURVES", name, flow * self.litre, loss * self.metre)
        fields = 150 * self.millimetre, kind, name if kind == "GPV" else setting(), 3
        self.add("VALVES", name, f"{name}a", f"{name}b", *fields)
        if self.chance(0.2):
            self.add("STATUS", name, action())
        self.settings[name] = action

    def control(self):
        link, side = self.pick(*self.settings), self.pick("ABOVE", "BELOW")
        trigger = self.pick(
            ("AT TIME", self.pick("0", "1:20", "2", "4")),
            ("AT CLOCKTIME 1:15 AM",),
            ("IF NODE T", side, self.between(0.5, 3.5) * self.metre),
            ("IF NODE", self.pick(*self.junctions), side, self.between(20, 60) * self.pressure),
        )
        self.add("CONTROLS", "LINK", link, self.settings[link](), *trigger)

    def rule(self, number):
        side = self.pick("ABOVE", "BELOW")
        premise = self.pick(
            ("SYSTEM TIME >=", self.pick("1", "2:30")),
            ("TANK T LEVEL", side, self.between(0.5, 3.5) * self.metre),
            ("JUNCTION", self.pick(*self.junctions), "PRESSURE", side, self.between(20, 60) * self.pressure),
            ("LINK P0 FLOW", side, self.between(2, 15) * self.litre),
        )
        self.add("RULES", f"RULE {number}\nIF", *premise)
        for word in ("THEN", "ELSE")[: self.pick(1, 1, 2)]:
            link = self.pick(*self.settings)
            action = self.settings[link]()
            self.add(
                "RULES", word, "LINK", link, "STATUS" if isinstance(action, str) else "SETTING", "IS", action
            )
