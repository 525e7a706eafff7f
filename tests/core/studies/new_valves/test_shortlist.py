import numpy as np
import pytest

from tests.networks import from_text, random_network, streets
from tests.reference.splitting import Exhaustive, best_of, valves_at, with_some_valves
from wdnvv_core.studies.new_valves.candidates import find_shortlist
from wdnvv_core.studies.risk.consequences import find_consequences


@pytest.mark.parametrize(("seed", "count"), [(23, 1), (27, 2), (30, 2), (42, 3)])
def test_the_choice_reaches_exhaustive_search(seed, count):
    harm, breaks = with_some_valves(random_network(seed), seed)
    exhaustive, today = Exhaustive(harm), breaks @ harm.harm
    places, promised = best_of(find_shortlist(harm, breaks, count), count)
    assert 0 < len(places) <= count
    assert promised == pytest.approx(today - breaks @ exhaustive.volumes(places), 1e-6)
    assert promised >= 0.99 * (today - exhaustive.least_risk(breaks, count))


def line(count, last):
    """Pipes of equal length in a row from a reservoir, with 1 L/s at every junction."""
    junctions = "".join(f"J{k} 0 1\n" for k in range(1, count + 1))
    pipes = "".join(f"P{k} J{k - 1} J{k} 100 400 130\n" for k in range(1, count + 1))
    return f"[JUNCTIONS]\n{junctions}[RESERVOIRS]\nJ0 60\n[OPTIONS]\nUnits LPS\n[PIPES]\n{pipes}{last}"


def test_two_valves_cut_a_long_dead_end_in_thirds_and_not_at_the_best_place_for_one():
    harm = find_consequences(from_text(line(120, "")), valves=valves_at([(0, 120)]), repair_hours=1)
    shortlist = find_shortlist(harm, np.ones(120), 2)
    assert sorted(pipe for pipe, _ in best_of(shortlist, 1)[0]) == pytest.approx([60], abs=1)
    assert sorted(pipe for pipe, _ in best_of(shortlist, 2)[0]) == pytest.approx([40, 80], abs=1)
    assert best_of(shortlist, 2)[1] / harm.harm.sum() == pytest.approx(1 / 3, 0.01)


def test_a_ring_is_split_by_a_pair():
    harm = find_consequences(
        from_text(line(8, "Q J8 J1 100 400 130")), valves=valves_at([(0, 8), (0, 0)]), repair_hours=1
    )
    shortlist = find_shortlist(harm, np.ones(9), 2)
    assert shortlist.best(1) == []
    assert [len(cut.places) for cut in shortlist.splits[shortlist.best(2)[0]].cuts] == [2]


def test_in_a_larger_network_the_promise_is_that_of_real_shutdowns():
    harm, breaks = with_some_valves(streets(150), 0, 0.1, 0.2)
    places, promised = best_of(find_shortlist(harm, breaks, 12), 12)
    assert len(set(places)) == 12
    assert promised == pytest.approx(breaks @ (harm.harm - Exhaustive(harm).volumes(places)), 0.01)
