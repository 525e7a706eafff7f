"""What the headline and the selection say of a closure, against cases worked out on paper."""

from functools import partial

import numpy as np
import pytest

from layouts.ranking.headline import headline, score
from layouts.ranking.selection import FALLS, REVERSES, RISES
from layouts.shell.frame import frame_data
from layouts.view import View
from tests.networks import from_text, path_of, solved
from tests.reference.real_closures import rerouting
from wdnvv_core.base.display import SYSTEMS
from wdnvv_core.outages.rerouting import reroute

METRIC = SYSTEMS["metric"]


def network(*sections):
    return from_text("\n".join([*sections, "[OPTIONS]", "Units LPS"]))


def said(analysis, **timing):
    ranking = analysis.rank(scale="closure", **{"horizon": 400, "delay": 100} | timing).of_mains()
    return headline(ranking, METRIC, partial(reroute, analysis.network, analysis.point))


def test_the_detour_of_two_mains_side_by_side():
    # Lengths in the ratio 1 : 2^1.852 share the 30 L/s as 20 to 10.
    analysis = network(
        "[JUNCTIONS]\nA 0 0\nB 0 30\nM 0 0\n[RESERVOIRS]\nR 80\n[PIPES]\nfeed R A 10 300 120",
        "near1 A M 50 200 120 ;Mill Lane\nnear2 M B 50 200 120 ;Mill Lane",
        "far A B 361.0 200 120\nspare A B 1e5 10 120",
    )
    assert said(analysis) == (
        "Mill Lane re-routes the most water if it is closed. It carries 20 L/s. "
        "Without it, the chief detour is main far, which rises from 10 to 30 L/s."
    )
    # Closing it changes three flows by 20 L/s.
    settled = analysis.rank(scale="closure", horizon=np.inf).of_mains()
    assert score(settled, METRIC) == "Its influence is 34.6 L/s."


def test_a_ring_is_its_own_detour():
    analysis = network(
        "[JUNCTIONS]\nA 0 30\n[RESERVOIRS]\nR 80\n[PIPES]\na R A 100 200 120\nb R A 361 200 120"
    )
    assert said(analysis).endswith("the chief detour is its own pipe b, which rises from 10 to 30 L/s.")


def test_the_sources_that_take_over():
    analysis = network(
        "[JUNCTIONS]\nA 0 30\n[RESERVOIRS]\nR 80\n[TANKS]\nT 75 5 0 9 20",
        "[PIPES]\nnear R A 100 200 120\nfar T A 361.0 200 120",
    )
    assert said(analysis).endswith("it, reservoir R gives 20 L/s less and tank T gives 20 L/s more.")


def test_demand_that_goes_short_and_a_closure_that_is_not_solved_yet():
    analysis = network(
        "[JUNCTIONS]\nA 0 30\n[RESERVOIRS]\nR 80\n[PIPES]\nnear R A 100 200 120\nfar R A 1e5 10 120"
    )
    assert said(analysis).endswith("30 L/s of demand goes short.")
    ranking = analysis.rank(scale="closure", horizon=60, delay=0).of_mains()
    assert headline(ranking, METRIC, lambda pipe: None).endswith("is closed. It carries up to 30 L/s.")


def test_selecting_a_main_lights_all_of_it_and_shows_what_rises_falls_and_reverses():
    analysis = solved("base")
    ids, rerouted = analysis.network.pipe_ids, partial(reroute, analysis.network, analysis.point)
    frame = frame_data(analysis.rank(), View("base", pipe="P7"), None, rerouted=rerouted)
    assert [ids[pipe] for pipe in frame["whole"]] == ["P2", "P4", "P7"]
    # With P2 shut, all water goes by P4 and P7, and reaches J2 backwards through P5.
    assert ids[frame["closed"]] == "P2"
    how = {ids[link]: kind for link, kind in zip(frame["rerouted"], frame["reroutedHow"], strict=True)}
    assert how.items() >= {"P4": RISES, "P7": RISES, "P5": REVERSES, "P3": FALLS}.items()
    assert not {"P1", "P9"} & set(how)


def test_a_rerouting_is_epanets_on_the_original_file():
    analysis = solved("base")
    found = [reroute(analysis.network, analysis.point, pipe) for pipe in range(1, 8)]
    ours = [np.hypot(np.linalg.norm(r.after - r.before), analysis.point.flow[r.pipe]) for r in found]
    assert ours == pytest.approx(rerouting(path_of("base"), analysis.network, np.arange(1, 8)), rel=1e-3)
