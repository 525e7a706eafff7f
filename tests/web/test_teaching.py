"""The drawing of the input, the strips' captions and the headline's claim."""

import math
import re

import numpy as np
import pytest

from layouts.ranking.captions import strip_caption
from layouts.ranking.headline import headline
from layouts.ranking.input_sketch import BASE, LEFT, RIGHT, TOP, signal_svg
from layouts.wording import timing_text
from tests.networks import from_text, solved
from wdnvv_core.base.display import SYSTEMS
from wdnvv_core.engine.measures import Timing

ONE_LOOP = (
    "[RESERVOIRS]\nR 80\nS 70\n[JUNCTIONS]\nA 0 0\nB 0 1\n[PIPES]\na R A 500 200 120\nb A S 500 200 120"
)
ONE_LOOP += "\nstub A B 10 100 120\n[OPTIONS]\nUnits LPS"


def drawn_response(svg, horizon):
    shape = re.search(r'<path class="response" d="([^"]*)"', svg)[1]
    x, y = np.array(re.findall(r"([\d.]+) ([\d.]+)", shape), dtype=float).T
    return (x - LEFT) / (RIGHT - LEFT) * horizon, (BASE - y) / (BASE - TOP)


@pytest.mark.parametrize("measure", ["step", "pulse", "pulse-recovery"])
def test_the_drawing_is_to_scale_for_a_loop_with_one_time_constant(measure):
    analysis = from_text(ONE_LOOP)
    tau = analysis.t_max / 5
    ranking = analysis.rank(measure, horizon=5 * tau, delay=tau, pulse_length=1.5 * tau)
    times, shares = drawn_response(signal_svg(ranking), 5)
    on = np.clip(times - 1, 0, math.inf if measure == "step" else 1.5)
    decay = np.exp(-np.maximum(times - 2.5, 0)) if measure == "pulse-recovery" else 1
    assert shares == pytest.approx((1 - np.exp(-on)) * decay, abs=0.01)
    assert times[[0, -1]] == pytest.approx([1, 5], abs=0.01)


def test_the_drawing_names_the_selection_and_the_three_times():
    analysis = from_text(ONE_LOOP)
    ranking, index = analysis.rank().of_mains(), analysis.network.pipe_index
    assert "Effect of main a" in (svg := signal_svg(ranking, index["b"]))
    assert all(words in svg for words in ("starts at μ", "last η", "until T"))
    assert "No effect of pipe stub" in signal_svg(ranking, index["stub"])


def test_each_caption_gives_the_time_at_which_the_ranking_changes_its_leader():
    def ranked(**times):
        timing = {"horizon": 260, "delay": 0, "pulse_length": 5} | times
        return solved("town").rank("pulse-recovery", scale="closure", **timing).of_mains()

    ranking = ranked(pulse_length=52)
    caption = strip_caption(ranking, ranking.strips(), "pulse_length")
    first, seconds, then = re.fullmatch(r"(.*) leads for pulses up to (.*) s, then (.*)\.", caption).groups()
    for name, share in ((first, 0.9), (then, 1.1)):
        other = ranked(pulse_length=share * float(seconds))
        assert other.name(other.leaders[0]) == name
    assert strip_caption(ranking, ranking.strips(), "delay") == f"{then} leads however late the input starts."


@pytest.mark.parametrize(
    ("settings", "opening"),
    [
        ({"horizon": 260}, "Beacon main (P275) re-routes the most water if it is closed."),
        ({"horizon": 4}, "Works main (P1) re-routes the most water in the first 4 s if it is closed."),
        ({"horizon": 260, "measure": "pulse", "pulse_length": 130}, "if it is closed for 130 s."),
        ({"horizon": math.inf, "scale": "head"}, "the most water under 1 ft of head loss."),
    ],
)
def test_the_headline_claims_only_what_the_settings_show(settings, opening):
    ranking = solved("town").rank(**{"scale": "closure", "delay": 0} | settings).of_mains()
    assert opening in headline(ranking, SYSTEMS["us"], lambda pipe: None)


def test_times_read_as_in_their_boxes():
    timing = Timing(1800.0312345, 1800, 1 / 3, 12345)
    texts = [timing_text(timing, name) for name in ("horizon", "delay", "pulse_length", "period")]
    assert texts == ["1,800.031 s", "1,800 s", "0.3333 s", "12,345 s"]
