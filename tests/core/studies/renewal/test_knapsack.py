import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from wdnvv_core.studies.risk.knapsack import by_benefit_per_cost, greedy_fill, solve_knapsack

KINDS = {
    "unrelated": lambda random, cost: random.random(len(cost)),
    "proportional": lambda random, cost: cost.copy(),
    "with an offset": lambda random, cost: cost + 0.1 * cost.max(),
    "better when dear": lambda random, cost: cost**1.1,
    "far apart": lambda random, cost: 10.0 ** random.uniform(-12, 0, len(cost)),
    "ties and zeros": lambda random, cost: random.integers(0, 3, len(cost)).astype(float),
}


def instance(seed, kind, count):
    random = np.random.default_rng(seed)
    cost = [
        random.integers(0, 1000, count),
        random.integers(300, 360, count),
        10 ** random.uniform(0, 4, count),
        random.choice([1, 2, 499, 500, 501], count),
    ][seed % 4].round() * 1.0
    return KINDS[kind](random, cost), cost, random.integers(0, min(cost.sum(), 6 * cost.max()) + 1)


def reached(benefit, cost, budget):
    chosen = solve_knapsack(benefit, cost, budget)
    assert cost[chosen].sum() <= budget
    assert (benefit[chosen] > 0).all()
    return benefit[chosen].sum()


@pytest.mark.parametrize("kind", KINDS)
def test_within_one_percent_of_trying_every_set(kind):
    sets = np.arange(2**12)[:, None] >> np.arange(12) & 1
    for seed in range(200):
        benefit, cost, budget = instance(seed, kind, 12)
        assert reached(benefit, cost, budget) >= 0.99 * (sets @ benefit)[sets @ cost <= budget].max()


@pytest.mark.parametrize("kind", KINDS)
def test_within_one_percent_of_the_table_of_every_budget(kind):
    for seed in range(24):
        benefit, cost, budget = instance(seed, kind, 300)
        best = np.zeros(budget + 1)
        for gain, price in zip(benefit, cost.astype(int), strict=True):
            if price <= budget:
                best[price:] = np.maximum(best[price:], best[: budget + 1 - price] + gain)
        assert reached(benefit, cost, budget) >= 0.99 * best[-1]


@pytest.mark.parametrize("share", [0.002, 0.02, 0.3])
def test_within_one_percent_of_an_exact_solver(share):
    random = np.random.default_rng(0)
    cost = random.lognormal(10, 1, 400)
    benefit, budget = cost / cost.mean() * random.lognormal(0, 1, 400), share * cost.sum()
    exact = milp(-benefit, constraints=LinearConstraint(cost, ub=budget), integrality=1, bounds=Bounds(0, 1))
    assert reached(benefit, cost, budget) >= 0.99 * -exact.fun > 0


def test_where_the_order_of_value_misleads():
    benefit, cost = np.array([52.0, 50, 50, 0.2]), np.array([51.0, 50, 50, 0])
    order = by_benefit_per_cost(benefit, cost)
    assert order[greedy_fill(cost[order], 100)].tolist() == [3, 0]
    assert solve_knapsack(benefit, cost, 100).tolist() == [False, True, True, True]
    assert solve_knapsack(benefit[:0], cost[:0], 1).tolist() == []
