"""Counting customers from what happens at the nodes."""

import numpy as np
import pytest

from tests.networks import solved
from wdnvv_core import SettingsError
from wdnvv_core.network.customers import Customers, feeding_end
from wdnvv_core.network.segments import find_segments
from wdnvv_core.network.valves import assumed_valves
from wdnvv_core.outages.customer_counts import CustomerCounter, customer_totals
from wdnvv_core.outages.exposure import PressureLimits, exposure, net_exposure
from wdnvv_core.studies.shutdowns.assumptions import Assumptions


def test_no_water_is_told_from_low_pressure():
    pressure = np.array([-2, 3, 4, 16, np.nan, np.nan])
    dry, low, harm = exposure(pressure, np.arange(6) < 5, PressureLimits(16, 3))
    assert dry.tolist() == [1, 1, 0, 0, 0, 1] and low.tolist() == [0, 0, 1, 0, 0, 0]
    assert harm.tolist() == [1, 1, 0.5, 0, 0, 1]


def test_only_what_is_worse_than_normal_counts():
    normal = np.array([[8, 0, 8], [2, 0, 2], [2, 0, 2], [0, 8, 4], [4, 0, 4]]).T
    closed = np.array([[8, 0, 8], [2.01, 0, 2.01], [8, 0, 8], [8, 0, 8], [0, 4, 1]]).T
    assert net_exposure(closed, normal, 8).T.tolist() == [[0] * 3, [0] * 3, [6, 0, 6], [8, 0, 4], [0] * 3]


def test_the_local_count_is_the_whole_count():
    network, random = solved("Net3").network, np.random.default_rng(0)
    pipe, nodes = random.integers(-1, network.pipe_count, 200), len(network.nodes.ids)
    nearer = np.where(random.random(200) < 0.5, network.links.start[pipe], network.links.end[pipe])
    node = feeding_end(network, pipe, nearer)
    customers = Customers("c", [""] * 200, np.ones(200), random.random(200) < 0.1, node, pipe, None)
    found = find_segments(network, assumed_valves(network, "n-1"))

    def some(count):
        return 8 * exposure(random.uniform(0, 30, count), np.ones(count, dtype=bool), PressureLimits(14))

    headcount = CustomerCounter(customers, found, some(nodes), 8)
    for _ in range(50):
        case, changed = tuple(random.choice(found.count, 2)), np.flatnonzero(random.random(nodes) < 0.3)
        whole = headcount.normal.copy()
        whole[:, changed] = some(len(changed))
        expected = customer_totals(headcount.customer_groups, headcount.by_tap(case, whole))
        assert headcount.totals(case, changed, whole[:, changed]) == pytest.approx(expected)


def test_a_number_is_shared_out_by_mean_demand():
    network = solved("shutdown").network
    for given in (1500, "1500", " 1,500 ", "1 500", np.int64(1500)):
        customers = Assumptions(customers=given).load_customers(network)
        assert dict(zip(customers.ids, customers.count, strict=True)) == pytest.approx({"B": 1000, "C": 500})
    assert "an estimate" in repr(customers)
    for given in (0, "-3", "1.500", "1,5", 10**9, 2.5, True):
        with pytest.raises(SettingsError, match="whole number"):
            Assumptions(customers=given).load_customers(network)
