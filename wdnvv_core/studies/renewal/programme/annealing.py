"""Improving a programme of few schemes by simulated annealing, since each is then a large part of a year.

A set of pipes is the bits of an integer. The draws are seeded and counted, so the answer is repeatable.
"""

import math
import random
from collections.abc import Iterator
from functools import cache

import numpy as np

from wdnvv_core.base.arrays import Ints
from wdnvv_core.studies.renewal.programme.problem import ProgrammeProblem
from wdnvv_core.studies.risk.knapsack import by_benefit_per_cost

_MAX_PIPES = 80
"""A programme with more pipes is left as it was constructed."""
_OTHER_CANDIDATES = 40
_COOLINGS = 4
_MOVES_PER_PIPE = 300
_MAX_MOVES = 4000
"""Both in one cooling."""
_FIRST_TEMPERATURE = 0.6
_LAST_TEMPERATURE = 0.03
"""As shares of a renewed pipe's mean value."""
_PENALTY_STEP = 1.01
"""The price of overspending rises by this factor while a year is over its budget, and otherwise falls."""

Sets = list[int]
"""The pipes that are left, and then those of each year."""


def anneal(problem: ProgrammeProblem, year: Ints) -> Ints:
    """A programme that is at least as good, and keeps the same rules."""
    if not 0 < ((year > 0) | problem.forced_in).sum() <= _MAX_PIPES:
        return year
    eligible = ~problem.forced_out & (problem.cost + problem.setup_cost <= problem.available.max())
    core = (year > 0) | problem.forced_in
    order = by_benefit_per_cost(problem.benefit, problem.cost + problem.setup_cost / 2)
    core[order[(eligible & ~core & (problem.benefit > 0))[order]][:_OTHER_CANDIDATES]] = True
    core[order[(eligible & ~core & problem.touching(core))[order]][:_OTHER_CANDIDATES]] = True
    pipes = np.flatnonzero(core)
    start = [_as_set(year[pipes] == each) for each in range(problem.years + 1)]
    improved = np.zeros_like(year)
    for each, members in enumerate(_Annealer(problem, pipes).best_from(start)):
        improved[pipes[list(_members(members))]] = each
    return improved


def _as_set(is_member: np.ndarray) -> int:
    return sum(1 << place for place in np.flatnonzero(is_member).tolist())


def _members(pipes: int) -> Iterator[int]:
    while pipes:
        yield (place := pipes.bit_length() - 1)
        pipes ^= 1 << place


class _Annealer:
    def __init__(self, problem: ProgrammeProblem, pipes: Ints) -> None:
        self._problem, self._random, self._count = problem, random.Random(0).random, len(pipes)
        ends, self._forced = problem.ends[pipes], _as_set(problem.forced_in[pipes])
        self._near = [_as_set(np.isin(ends[:, 0], pair) | np.isin(ends[:, 1], pair)) for pair in ends]
        self._neighbours = [list(_members(near)) for near in self._near]
        self._benefit, self._cost = problem.benefit[pipes].tolist(), problem.cost[pipes].tolist()
        self._available = problem.available.tolist()
        self._runs, self._totals = cache(self._find_runs), cache(self._add_up)

    def best_from(self, start: Sets) -> Sets:
        problem, best, best_value = self._problem, start, self._evaluate(start)[0]
        scale = max(best_value, max(self._benefit) * problem.years / 2) or 1.0
        # Leaving out a forced pipe costs more than all the others can give.
        fine = 2 * problem.years * sum(self._benefit) + 1
        best_value -= fine * (best[0] & self._forced).bit_count()
        mean_value = scale / max(self._count - start[0].bit_count(), 1)
        moves = min(_MOVES_PER_PIPE * self._count, _MAX_MOVES)
        for cooling in range(_COOLINGS):
            state, value, excess = best, best_value, 0.0
            penalty = least = scale / (sum(self._available) or 1.0)
            temperature = mean_value * _FIRST_TEMPERATURE / (1 + 2 * (cooling == _COOLINGS - 1))
            rate = (mean_value * _LAST_TEMPERATURE / temperature) ** (1 / moves)
            for _ in range(moves):
                temperature *= rate
                penalty = penalty * _PENALTY_STEP if excess else max(penalty / _PENALTY_STEP, least / 2)
                if (trial := self._neighbour(state)) == state:
                    continue
                new_value, new_excess = self._evaluate(trial)
                new_value -= fine * (trial[0] & self._forced).bit_count()
                gain = new_value - value - penalty * (new_excess - excess)
                is_best = not new_excess and new_value > best_value
                is_accepted = is_best or gain > temperature * math.log(1 - self._random())
                if is_accepted and self._keeps_runs_whole(trial):
                    state, value, excess = trial, new_value, new_excess
                    if is_best:
                        best, best_value = state, value
        return best

    def _neighbour(self, state: Sets) -> Sets:
        """The state after one random move."""
        draw, years = self._random, len(state)
        pipe, kind, trial = int(draw() * self._count), draw(), state.copy()
        year, target = self._year_of(state, pipe), int(draw() * years)
        if kind < 0.04:  # two years change places
            trial[year or 1], trial[target or 1] = state[target or 1], state[year or 1]
            return trial
        moved = self._some_pipes(state, pipe, year)
        if kind < 0.45:  # an exchange
            target = self._year_of(state, other := int(draw() * self._count))
            _move(trial, self._some_pipes(state, other, target), year if draw() < 0.7 else 0)
        elif kind < 0.65:
            target = self._year_of(state, self._beside(pipe))
        _move(trial, moved, target)
        if target and draw() < 0.5:  # the work of other years that it touches gives way, or joins it
            touched = 0
            for each in _members(moved):
                touched |= self._near[each]
            _move(trial, touched & ~trial[0] & ~trial[target], target if draw() < 0.4 else 0)
        return trial

    def _some_pipes(self, state: Sets, pipe: int, year: int) -> int:
        """The pipe alone, its whole scheme, or a short walk from it."""
        if (kind := self._random()) < 0.5:
            return 1 << pipe
        if year and kind < 0.85:
            return next(run for run in self._runs(state[year]) if run >> pipe & 1)
        pipes = 1 << pipe | 1 << (pipe := self._beside(pipe))
        while self._random() < 0.5:
            pipes |= 1 << (pipe := self._beside(pipe))
        return pipes

    def _beside(self, pipe: int) -> int:
        return self._neighbours[pipe][int(self._random() * len(self._neighbours[pipe]))]

    @staticmethod
    def _year_of(state: Sets, pipe: int) -> int:
        return next(year for year, pipes in enumerate(state) if pipes >> pipe & 1)

    def _evaluate(self, state: Sets) -> tuple[float, float]:
        """The programme's value, and what its years overspend."""
        value, excess = 0.0, 0.0
        for year, available in enumerate(self._available, start=1):
            benefit, cost = self._totals(state[year])
            value += (len(state) - year) * benefit
            if cost > available:
                excess += cost - available
        return value, excess

    def _keeps_runs_whole(self, state: Sets) -> bool:
        for run in self._runs((1 << self._count) - 1 - state[0]) if len(state) > 2 else ():
            years = [year for year in range(1, len(state)) if state[year] & run]
            if len(years) > 1 and (
                years[-1] - years[0] >= len(years) or self._totals(run)[1] <= self._problem.yearly_budget
            ):
                return False
        return True

    def _add_up(self, pipes: int) -> tuple[float, float]:
        """Their benefit, and their cost with set-ups. Of equal benefits, the cheaper is a trifle larger."""
        members = list(_members(pipes))
        cost = sum([self._cost[each] for each in members])
        cost += self._problem.setup_cost * len(self._runs(pipes))
        benefit = sum([self._benefit[each] for each in members])
        return benefit * (1 - 1e-9 * cost / (self._problem.yearly_budget or 1.0)), cost

    def _find_runs(self, pipes: int) -> list[int]:
        runs, near = [], self._near
        while pipes:
            before, frontier = pipes, pipes & -pipes
            pipes ^= frontier
            while frontier:
                reached = near[place := frontier.bit_length() - 1] & pipes
                pipes ^= reached
                frontier ^= reached | 1 << place
            runs.append(before ^ pipes)
        return runs


def _move(state: Sets, pipes: int, year: int) -> None:
    state[:] = [each & ~pipes for each in state]
    state[year] |= pipes
