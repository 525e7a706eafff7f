"""The best programme of a small case, by `milp` over every set of pipes, and a check of any programme."""

from itertools import combinations

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from wdnvv_core.studies.renewal.programme.problem import ProgrammeProblem


def random_case(seed, pipes=11):
    """A tree with up to two loops, where a year pays for about a fifth of the pipes."""
    random = np.random.default_rng(seed)
    joints = pipes + 1 - random.integers(3)
    ends = [(random.integers(max(k - 3, 0), k), k) for k in range(1, joints)]
    ends += [tuple(random.choice(joints, 2, replace=False)) for _ in range(pipes - len(ends))]
    cost = random.integers(20, 100, pipes).astype(float)
    benefit = random.lognormal(0, 1, pipes) * (random.random(pipes) < 0.85)
    setup, years = float(random.choice([0, 15, 40, 80])), random.integers(1, 4)
    budget, none = round(cost.sum() * random.uniform(0.12, 0.3)) + setup, np.zeros(pipes, dtype=bool)
    return ProgrammeProblem(np.array(ends), benefit, cost, setup, budget, np.full(years, budget), none, none)


def runs_of(ends, pipes):
    runs = []
    for pipe in pipes:
        touched = [run for run in runs if any(set(ends[pipe]) & set(ends[other]) for other in run)]
        runs = [run for run in runs if run not in touched] + [{pipe}.union(*touched)]
    return runs


def cost_of(case, pipes):
    return sum(case.cost[pipe] for pipe in pipes) + case.setup_cost * len(runs_of(case.ends.tolist(), pipes))


def wrong_runs(case, year):
    """The runs that are split although they fit into a year, or whose years are not consecutive."""
    runs = [(run, {year[k] for k in run}) for run in runs_of(case.ends.tolist(), np.flatnonzero(year))]
    return [
        run
        for run, years in runs
        if len(years) > 1
        and (max(years) - min(years) >= len(years) or cost_of(case, run) <= case.yearly_budget)
    ]


def is_valid(case, year):
    spent = [cost_of(case, np.flatnonzero(year == each + 1)) for each in range(case.years)]
    return bool((spent <= case.available).all()) and not wrong_runs(case, year)


def optimum(case):
    """A variable for each affordable scheme in each year. Wrong runs are cut off as they turn up."""
    count, ends = len(case.cost), case.ends.tolist()
    most = int((np.sort(case.cost).cumsum() + case.setup_cost <= case.yearly_budget).sum())
    sets = (each for size in range(1, most + 1) for each in combinations(range(count), size))
    schemes = [s for s in sets if case.cost[list(s)].sum() + case.setup_cost <= case.yearly_budget]
    schemes = [s for s in schemes if len(runs_of(ends, s)) == 1]
    if not schemes:
        return 0.0
    holds = np.array([[pipe in scheme for scheme in schemes] for pipe in range(count)], dtype=float)
    works = np.kron(np.eye(case.years), holds).reshape(case.years, count, -1)  # by year, pipe and variable
    spends = np.kron(np.eye(case.years), case.cost @ holds + case.setup_cost)
    value = np.kron(np.arange(case.years, 0, -1), case.benefit @ holds)
    rules = [LinearConstraint(works.sum(axis=0), ub=1), LinearConstraint(spends, ub=case.available)]
    while True:
        best = milp(-value, constraints=rules, integrality=1, bounds=Bounds(0, 1), options={"mip_rel_gap": 0})
        year = np.arange(1, case.years + 1) @ (works @ best.x).round().astype(int)
        if not (wrong := wrong_runs(case, year)):
            return -best.fun
        for run in wrong:  # these years of its pipes need one more pipe beside them
            joints = {joint for pipe in run for joint in ends[pipe]}
            beside = [pipe for pipe in range(count) if pipe not in run and joints & set(ends[pipe])]
            same = sum(works[year[pipe] - 1, pipe] for pipe in run)
            rules.append(LinearConstraint(same - works[:, beside].sum(axis=(0, 1)), ub=len(run) - 1))
