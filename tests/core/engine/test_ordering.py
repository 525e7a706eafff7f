"""Shrinking and ordering against brute force."""

import numpy as np
import pytest

from wdnvv_core.base.ordering import earlier_neighbours, elimination_order, fill_pattern
from wdnvv_core.network.graph import circulation, components


def random_links(seed):
    random = np.random.default_rng(seed)
    count = int(random.integers(1, 40))
    start = random.integers(count, size=random.integers(2 * count))
    return count, start, np.clip(start + random.integers(-3, 4, len(start)), 0, count - 1)


@pytest.mark.parametrize("seed", range(20))
def test_a_circulation_balances_and_is_zero_in_the_bridges_only(seed):
    count, start, end = random_links(seed)
    flow, inflow = circulation(count, start, end), np.zeros(count, dtype=np.int64)
    np.add.at(inflow, np.r_[end, start], np.r_[flow, -flow])
    assert not inflow.any()
    for link in range(len(start)):
        part = components(count, np.delete(start, link), np.delete(end, link))
        assert (flow[link] == 0) == (part[start[link]] != part[end[link]])


@pytest.mark.parametrize("seed", range(20))
def test_the_pattern_is_what_elimination_fills_in(seed):
    count, start, end = random_links(seed)
    start, end = start[start != end], end[start != end]
    place = elimination_order(count, start, end)
    assert sorted(place) == list(range(count))
    pointers, rows = fill_pattern(*earlier_neighbours(count, place[start], place[end]))
    linked = np.zeros((count, count), dtype=bool)
    linked[place[start], place[end]] = linked[place[end], place[start]] = True
    for column in range(count):
        below = column + 1 + np.flatnonzero(linked[column + 1 :, column])
        np.testing.assert_array_equal(rows[pointers[column] : pointers[column + 1]], below)
        linked[np.ix_(below, below)] = True


def test_a_hub_comes_last_and_fills_in_nothing_more():
    rim = np.arange(1, 5001)
    start, end = np.r_[0 * rim, rim], np.r_[rim, np.roll(rim, 1)]
    place = elimination_order(5001, start, end)
    assert place[0] == 5000
    assert len(fill_pattern(*earlier_neighbours(5001, place[start], place[end]))[1]) < 3 * 5000
