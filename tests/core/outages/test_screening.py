"""Screened outages against full runs in EPANET, and the parts of the screening against plainer ways."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import wdnvv_core
from tests.core.hydraulics.random_models import random_model
from tests.core.outages.random_towns import random_town
from tests.networks import base_with, from_text, path_of, solved, streets
from wdnvv_core.base.progress import silent
from wdnvv_core.hydraulics.friction import laminar_slope, pipe_loss
from wdnvv_core.hydraulics.newton.link_losses import all_losses
from wdnvv_core.hydraulics.newton.states import incidence_of, pipe_laws
from wdnvv_core.network.cut_off import CutOffSearch
from wdnvv_core.network.segments import find_segments
from wdnvv_core.outages import normal, runs
from wdnvv_core.outages.screening import screen, shortcuts
from wdnvv_core.outages.screening.distinct import DistinctOutages
from wdnvv_core.outages.screening.tracing import CutOffTracer
from wdnvv_core.reading.epanet import read_network
from wdnvv_core.reading.records.valves import load_valves
from wdnvv_core.studies.shutdowns.assumptions import Assumptions
from wdnvv_core.studies.shutdowns.conditions import prepare_conditions


@pytest.fixture(autouse=True)
def in_this_process(monkeypatch):
    monkeypatch.setattr("wdnvv_core.base.parallel._WORTH_PROCESSES", np.inf)


@pytest.fixture
def small_ones_too(monkeypatch):
    monkeypatch.setattr(normal, "MIN_PIPES_TO_SCREEN", 0)


def prepared(analysis, valves="n-1", duration="08:00", **options):
    shared = prepare_conditions(analysis, Assumptions(valves, **options), duration).screening(silent)
    return shared, [(segment,) for segment in range(shared.segmentation.count)]


def assert_as_in_full(shared, cases, harm="lost_volume", least=0.5):
    """Returns the share that was screened."""
    ours = screen(shared, cases, None, silent)
    screened = np.flatnonzero(ours["run_in_full"] == 0)
    full = screen(replace(shared, exact=True), [cases[k] for k in screened], None, silent)
    assert full["run_in_full"].all()
    assert ours[harm][screened] == pytest.approx(full[harm], rel=0.02, abs=least)
    assert ours[harm][screened].sum() == pytest.approx(full[harm].sum(), rel=0.01)
    for name in ("cut_off_junctions", "low_pressure_junctions"):
        assert ours[name][screened].tolist() == full[name].tolist()
    assert ours["cut_off_demand"][screened] == pytest.approx(full["cut_off_demand"])
    return len(screened) / len(cases)


@pytest.mark.parametrize(("seed", "share"), [(2, 0.05), (5, 0.5), (9, 0.02)])
def test_towns_with_tanks_pumps_and_controls(small_ones_too, seed, share):
    """In the first and the last, customers go short whenever a pump stops, so few runs can be spared."""
    shared, cases = prepared(from_text(random_town(seed), seed * 5 % 24 * 3600))
    assert assert_as_in_full(shared, cases[::2]) > share


def test_customers_are_held_as_closely_as_volumes(small_ones_too):
    shared, cases = prepared(from_text(random_town(4), 7 * 3600), customers=5000)
    assert assert_as_in_full(shared, cases[::2], "customer_harm") > 0.25


def test_an_instant_of_every_kind_of_element(small_ones_too):
    shares = [
        assert_as_in_full(*prepared(from_text(random_model(seed)), "ends", None), "shortfall", 2e-5)
        for seed in range(12)
    ]
    assert np.mean(shares) > 0.4


def test_the_demo_town_is_screened_and_says_so():
    result = wdnvv_core.segments(
        solved("town"),
        valves=path_of("town").with_name("town-valves.csv"),
        duration="08:00",
        skip_valves=True,
    )
    table = result.to_pandas()
    assert 0 < table["run_in_full"].mean() < 0.05 and "were run in full" in result.own_notes()[-1]
    # Those that lose more than they cut off are the hard ones.
    beyond = np.flatnonzero(result.values["low_pressure_junctions"] > 0)
    chosen = [(segment,) for segment in [*beyond[:10], *range(0, len(table), 70)]]
    full = screen(replace(result.screening, exact=True), chosen, None, silent)["lost_volume"]
    assert result.values["lost_volume"][np.ravel(chosen)] == pytest.approx(full, rel=0.02, abs=0.5)


def test_small_networks_are_run_in_full():
    result = wdnvv_core.segments(solved("base"), duration="01:00")
    assert all(result.to_pandas(name)["run_in_full"].all() for name in ("segments", "valves", "pipes"))
    assert not any("screened" in note for note in result.own_notes())


def test_most_streets_need_no_solve_of_the_network(monkeypatch):
    by_newton = []
    monkeypatch.setattr(shortcuts._NewtonShortcuts, "run", lambda _, rest, *__: by_newton.extend(rest) or {})
    shared, cases = prepared(from_text(streets(1500)), "ends")
    outages = DistinctOutages(shared.segmentation, shared.normal_runs, cases, silent)
    by_detour = shortcuts.take_shortcuts(shared, outages, silent)
    assert len(by_detour) + len(by_newton) == len(outages.cases) and len(by_newton) < 0.1 * len(cases)


def test_neither_order_nor_cores_change_a_result(small_ones_too, monkeypatch):
    shared, cases = prepared(from_text(random_town(2, 90)), duration="03:00")
    monkeypatch.setattr("wdnvv_core.base.parallel._BATCH_SOLVES", 2)
    found = []
    for cores, step in ((1, 1), (3, -1)):
        monkeypatch.setattr("wdnvv_core.engine.threads.cores", lambda cores=cores: cores)
        found.append(
            {name: values[::step] for name, values in screen(shared, cases[::step], None, silent).items()}
        )
    for name, values in found[0].items():
        np.testing.assert_allclose(found[1][name], values, rtol=1e-9)


def test_the_audit_takes_over_when_a_short_cut_is_wrong(small_ones_too, monkeypatch):
    real = shortcuts.take_shortcuts

    def too_high(*arguments):
        results = real(*arguments).items()
        return {key: each._replace(lost_volume=each.lost_volume * 2 + 1) for key, each in results}

    shared, cases = prepared(from_text(random_town(2, 60)), duration="02:00")
    assert not screen(shared, cases, None, silent)["run_in_full"].all()
    monkeypatch.setattr(shortcuts, "take_shortcuts", too_high)
    assert screen(shared, cases, None, silent)["run_in_full"].all()


@pytest.mark.parametrize("fewest", [0, 1000])
def test_start_hours_are_averaged(monkeypatch, fewest):
    monkeypatch.setattr(normal, "MIN_PIPES_TO_SCREEN", fewest)
    analysis = from_text(base_with("[PATTERNS]\n1 0.2 0.6 1.2 0.8\n[TIMES]\nPattern Timestep 6"))
    for starts, factor in ((1, 0.2), (2, 0.7), (3, (0.2 + 0.6 + 1.2) / 3)):
        result = wdnvv_core.segments(analysis, duration="02:00", starts=starts, skip_valves=True)
        assert result.per_pipe("lost_volume")[8] == pytest.approx(1.5e-3 * 7200 * factor)
        assert result.per_pipe("shortfall")[8] == pytest.approx(1.5e-3 * 0.2)
    assert "the mean of starts at 00:00, 08:00 and 16:00" in result.conclusion


TRUNK = """[JUNCTIONS]
A 0 0
B 5 0
C 0 0
Town 20 30 day
[RESERVOIRS]
R 50
[PIPES]
T1 R A 300 300 120
T2 A B 300 300 120
T3 B C 300 300 120
T4 C Town 300 300 120
spare R Town 1200 100 120
[PATTERNS]
day 0.4 1.2 1.5 0.8
[TIMES]
Pattern Timestep 6
[OPTIONS]
Units LPS
"""


@pytest.mark.parametrize(
    "more",
    [
        "",
        "[EMITTERS]\nB 1",
        "[CONTROLS]\nLINK spare CLOSED IF NODE B BELOW 30",
        "[RULES]\nRULE 1\nIF LINK T1 STATUS IS CLOSED\nTHEN LINK spare STATUS IS CLOSED",
    ],
)
def test_several_starts_of_a_trunk_main_also_after_pickling(small_ones_too, more):
    shared, cases = prepared(from_text(TRUNK + more), "ends", "04:00", starts=3)
    shared, cases = pickle.loads(pickle.dumps(shared)), [(int(k),) for k in shared.segmentation.of_link]
    ours, full = (screen(replace(shared, exact=exact), cases, None, silent) for exact in (False, True))
    assert more or not ours["run_in_full"].all()
    assert full["lost_volume"][:4].min() > 50
    for name in ("lost_volume", "shortfall", "low_pressure_junctions", "cut_off_junctions"):
        assert ours[name] == pytest.approx(full[name], rel=2e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"starts": 2}, "Give a duration"),
        *(({"starts": starts, "duration": "01:00"}, "from 1 to 24") for starts in (0, 25, 1.5, "4", True)),
        ({"exact": "no"}, "True or False"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(wdnvv_core.SettingsError, match=message):
        wdnvv_core.segments(solved("base"), **options)


def test_studies_share_one_normal_run(monkeypatch):
    real, made = runs.OutageRunner.normal, []
    monkeypatch.setattr(
        runs.OutageRunner, "normal", lambda *given, **named: made.append(1) or real(*given, **named)
    )
    normal.forget_normal_runs()
    wdnvv_core.shutdown(from_text(base_with()), "P9", duration="08:00")
    wdnvv_core.segments(from_text(base_with()), duration="08:00")
    wdnvv_core.plan(from_text(base_with()), budget=1)
    assert len(made) == 1
    wdnvv_core.shutdown(from_text(base_with("", "J7 28 1.5", "J7 28 3")), "P9", duration="08:00")
    assert len(made) == 2


@pytest.mark.parametrize("seed", range(4))
def test_the_local_search_strands_what_a_whole_one_does(seed):
    network, random = read_network(random_town(seed, 200).encode(), "town.inp"), np.random.default_rng(seed)
    found, sources = find_segments(network, load_valves(network, "n-1")), network.nodes.fixed_head
    whole, local = (
        CutOffSearch(network, found.shut, sources),
        CutOffTracer(incidence_of(network), found.shut, sources),
    )
    for _ in range(200):
        closed = found.stopped_links(*random.integers(found.count, size=random.integers(1, 6)))
        assert local.trace(closed)[0].tolist() == whole.with_stranded(closed).tolist()


@pytest.mark.parametrize(("formula", "roughness"), [("H-W", 110), ("D-W", 0.5), ("C-M", 0.012)])
def test_the_compiled_friction_is_that_of_the_hydraulics(formula, roughness):
    pipes = "".join(f"P{k} R J 100 150 {roughness} {k % 3}\n" for k in range(60))
    text = f"[JUNCTIONS]\nJ 0 1\n[RESERVOIRS]\nR 50\n[PIPES]\n{pipes}[OPTIONS]\nUnits LPS\nHeadloss {formula}"
    network, flow = (
        read_network(text.encode(), "pipes.inp"),
        np.geomspace(1e-5, 0.1, 60) * (-1) ** np.arange(60),
    )
    loss, slope = all_losses(pipe_laws(network), np.zeros((0, 9)), np.zeros((0, 2)), flow)
    size, expected = pipe_loss(network, "epanet", flow)
    assert loss == pytest.approx(size * np.sign(flow))
    assert slope == pytest.approx(np.maximum(expected, laminar_slope(network, "epanet")))
