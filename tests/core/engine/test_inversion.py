"""Selected inversion against the sweep, the dense formulas and a case on paper; and its fallback."""

import json
import os
import platform
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from tests.core.engine.test_engine import assert_agrees, assert_agrees_at_all_times
from tests.networks import ROOT, by_id, from_text, random_network, shared, solved, streets
from tests.reference.dense import Dense
from tests.shapes import SHAPES, zones
from wdnvv_core.base.errors import WdnvvError
from wdnvv_core.engine import build, inversion, threads
from wdnvv_core.engine.circuit import SparsityPattern
from wdnvv_core.engine.responses import contract
from wdnvv_core.engine.sweep import gram_by_sweep
from wdnvv_core.influence.analysis import analyze
from wdnvv_core.influence.ties import shared_ranks


def profile(responses):
    """[sample, source]: the squared ingredients of every measure, at times that double."""
    return contract(responses.gram, responses.samples)


def swept(analysis, most=2500):
    """The responses by the sweep alone, and the rows that they stand for: all, or a sample of a city's."""
    model, skeleton, responses = analysis.model, analysis.skeleton, analysis.responses
    rows, pipes = np.unique(responses.source, return_index=True)
    step = 1 if len(rows) <= most else 10
    rows, pipes = rows[rows >= 0][::step], pipes[rows >= 0][::step]
    impedance = skeleton.total(model.head_loss_slope), skeleton.total(model.inertia)
    circuit = SparsityPattern(skeleton).factorise(*impedance, responses.timeline.shifts)
    gram = gram_by_sweep(circuit, skeleton.pipe_branch[pipes], skeleton.pipes_per_branch, threads=1)
    return replace(responses, gram=gram), rows


@pytest.mark.parametrize("folder", ["paper", pytest.param("public", marks=pytest.mark.slow), "valves"])
def test_every_shared_network_agrees_with_the_sweep_and_keeps_its_ties(folder):
    compared = tied = 0
    for path in sorted(shared(folder).glob("*.[iI][nN][pP]")):
        analysis = analyze(path)
        if analysis.responses is None:
            continue
        reference, rows = swept(analysis)
        ours, theirs = profile(analysis.responses)[:, rows], profile(reference)
        assert not analysis.responses.notes, path.name
        np.testing.assert_allclose(ours, theirs, rtol=1e-7, err_msg=path.name)
        everyone = np.ones(len(rows), dtype=bool)
        for sample in range(0, len(ours), 8):
            ranks = shared_ranks(np.sqrt(ours[sample]), everyone)
            order = np.argsort(theirs[sample])
            twins = np.diff(theirs[sample, order]) <= 1e-7 * theirs[sample, order[1:]]
            assert not np.diff(ranks[order])[twins].any(), path.name
            tied += twins.sum()
        compared += 1
    assert compared
    assert tied or folder != "public"  # only these have tied branches, so here the check of ties must bite


def test_mirror_images_tie():
    side, lines = 9, ["[OPTIONS]", "Units LPS", "[RESERVOIRS]", "R 80", "[PIPES]", "S R J4_4 100 600 120"]
    for a in range(side):
        for b in range(side - 1):
            lines += [
                f"H{a}_{b} J{a}_{b} J{a}_{b + 1} 90 150 120",
                f"V{a}_{b} J{b}_{a} J{b + 1}_{a} 90 150 120",
            ]
    lines += ["[JUNCTIONS]", *(f"J{a}_{b} 0 1" for a in range(side) for b in range(side))]
    for measure in ("step", "impulse", "pulse-recovery"):
        ranks = from_text("\n".join(lines)).rank(measure).ranks[1:]
        assert set(np.unique(ranks, return_counts=True)[1]) == {4, 8}  # the square's symmetries


@pytest.mark.parametrize("shape", SHAPES)
def test_awkward_shapes_agree_with_dense_formulas(shape):
    analysis = from_text(SHAPES[shape](260))
    assert not analysis.warnings and not analysis.responses.notes
    dense = Dense(analysis.model)
    assert_agrees(analysis, dense.influence, 0.9 * dense.t_max, 0.2 * dense.t_max, 0.15 * dense.t_max)


def three_zones(valves, seed):
    """Looped zones in a row between two reservoirs, joined by these valves and by a thin pipe beside each."""
    random, lines = np.random.default_rng(seed), ["[OPTIONS]", "Units LPS", "[RESERVOIRS]", "H 100", "L 10"]
    lines += ["[JUNCTIONS]", *(f"J{n} 0 {random.uniform(0.1, 0.5):.2f}" for n in range(15)), "[PIPES]"]
    ends = [(z + a, z + b) for z in (0, 5, 10) for a, b in ((0, 1), (1, 2), (2, 3), (3, 4), (0, 3), (1, 4))]
    lines += [f"P{a}_{b} J{a} J{b} {random.integers(50, 400)} 150 120" for a, b in ends]
    lines += ["IN H J0 1000 150 120", "OUT J14 L 1000 150 120", "A J2 J7 900 40 120", "B J8 J12 900 40 120"]
    lines += ["[VALVES]", f"V J4 J5 150 {valves[0]}", f"W J9 J10 150 {valves[1]}"]
    return "\n".join(lines)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("valves", [("PSV 90", "PSV 60"), ("PRV 60", "PRV 20"), ("PRV 60", "PSV 59.5")])
def test_regulating_valves_in_loops_agree_with_dense_formulas(valves, seed):
    analysis = from_text(three_zones(valves, seed))
    assert len(analysis.model.held) == 2 and not analysis.responses.notes
    assert_agrees_at_all_times(analysis)


@pytest.mark.parametrize("seed", range(1, 13))
def test_own_conductance_is_the_dense_settled_flow(seed):
    analysis = from_text(random_network(seed))
    dense = Dense(analysis.model)
    expected = np.diag(dense.C @ dense.settled)
    np.testing.assert_allclose(analysis.responses.own_conductance, expected, 1e-7, 1e-12 * expected.max())


@pytest.mark.parametrize("blocks", [1, 2, 4])
def test_neither_threads_nor_a_lack_of_memory_change_a_bit(blocks, monkeypatch):
    analysis = from_text(zones(250) if blocks == 2 else streets(600))
    layout = SparsityPattern(analysis.skeleton).layout
    monkeypatch.setattr(inversion, "_MAX_FACTOR_BYTES", blocks * sum(inversion._row_counts(layout)) * 64)
    monkeypatch.setattr(threads, "_MIN_TASK_FLOPS", 1)
    computed = build.build_responses(analysis.model, analysis.skeleton, threads=3)
    np.testing.assert_array_equal(computed.gram, analysis.responses.gram)
    np.testing.assert_array_equal(computed.own_conductance, analysis.responses.own_conductance)


def test_progress_rises_to_the_end_and_can_cancel(monkeypatch):
    analysis, seen = solved("Net3"), []
    monkeypatch.setattr(threads, "_MAX_TASK_FLOPS", 5000)
    build.build_responses(analysis.model, analysis.skeleton, lambda stage, done: seen.append(done))
    assert len(seen) > 3 and seen == sorted(seen) and seen[-1] == 1

    def cancel(stage, done):
        raise WdnvvError("Cancelled.")

    with pytest.raises(WdnvvError, match="Cancelled"):
        build.build_responses(analysis.model, analysis.skeleton, cancel)


def without_check(circuit, timeline, *arguments):
    return inversion.invert(circuit, *arguments), []


@pytest.mark.slow
def test_the_sweep_takes_over_where_digits_are_lost_and_the_model_check_says_so(monkeypatch):
    analysis, random = solved("Net3"), np.random.default_rng(1)
    count = len(analysis.model.start)
    inertia, slope = (
        values * 10 ** (random.uniform(-11, 11, count) * (random.random(count) < 0.05))
        for values in (analysis.model.inertia, analysis.model.head_loss_slope)
    )
    model = replace(analysis.model, inertia=inertia, head_loss_slope=slope)
    extreme = replace(analysis, model=model, responses=build.build_responses(model, analysis.skeleton))
    reference = swept(extreme)[0]
    np.testing.assert_allclose(profile(extreme.responses), profile(reference), rtol=1e-5)
    assert [note for note in extreme.notes if "sweep" in note.text]
    assert not [note for note in analysis.notes if "sweep" in note.text]

    monkeypatch.setattr(build, "checked_inversion", without_check)
    unchecked = build.build_responses(model, analysis.skeleton)
    assert np.abs(profile(unchecked) / profile(reference) - 1).max() > 1e-3


def test_the_check_sees_an_error_that_only_the_recovery_from_a_long_pulse_shows(monkeypatch):
    analysis = solved("Net3")
    responses, lower = analysis.responses, np.tril_indices(len(analysis.responses.timeline.shifts))
    *others, recovery = (matrix[lower] for matrix in responses.samples)
    others = np.array(others[: 3 * len(responses.samples) // 4])
    others /= np.linalg.norm(others, axis=1, keepdims=True)
    hidden = recovery - np.linalg.pinv(others, 1e-13) @ (others @ recovery)

    def spoiling(*arguments):
        computed = inversion.invert(*arguments)
        computed.gram[:] += np.outer(4e-5 * computed.gram @ recovery, hidden / (hidden @ recovery))
        return computed

    monkeypatch.setattr(build, "invert", spoiling)
    mended = build.build_responses(analysis.model, analysis.skeleton)
    np.testing.assert_allclose(profile(mended), profile(responses), rtol=1e-7)


def test_a_valve_that_is_all_but_shut_gives_the_flows_worked_out_on_paper():
    """A main feeds two pipes in parallel, and its own way round is through the valve."""
    analysis = from_text(
        "[OPTIONS]\nUnits LPS\n[RESERVOIRS]\nR 80\n[JUNCTIONS]\nA 0 1\nB 0 5\nC 0 1\n[PIPES]\n"
        "FEED R A 100 300 120\nMAIN A B 100 300 120\nLEFT B C 100 100 120\nRIGHT B C 200 100 120\n"
        "[VALVES]\nV A C 100 TCV 1e16"
    )
    _, main, left, right, valve = analysis.model.head_loss_slope
    share = right / (left + right)
    flow = 1 / (main + share * left + valve)
    assert analysis.responses.own_conductance[1] == pytest.approx(flow, rel=1e-12, abs=0)
    expected = flow * np.sqrt(1 + share**2 + (1 - share) ** 2)
    assert by_id(analysis.rank(horizon=np.inf))["MAIN"] == pytest.approx(expected, rel=1e-4, abs=0)


@pytest.mark.parametrize(("spoilt", "all_swept"), [(0.01, False), (1, True)])
@pytest.mark.parametrize("factor", [1 + 1e-6, np.nan])
def test_the_sweep_replaces_as_many_rows_as_are_wrong(spoilt, all_swept, factor, monkeypatch):
    def spoiling(*arguments):
        computed = inversion.invert(*arguments)
        computed.gram[np.argsort(computed.surviving_fraction)[: int(spoilt * len(computed.gram))]] *= factor
        return computed

    monkeypatch.setattr(build, "invert", spoiling)
    analysis = from_text(streets(1200))
    np.testing.assert_allclose(profile(analysis.responses), profile(swept(analysis)[0]), rtol=1e-8)
    [note] = analysis.responses.notes
    assert (f"for {analysis.pipes.ranked.sum():,} pipes" in note.text) == all_swept


_ON_AN_OLD_PROCESSOR = """
import json, sys, wdnvv_core
from wdnvv_core.base.compiling import KERNELS
from wdnvv_core.engine.responses import contract
shown = []
found = [wdnvv_core.analyze(path, progress=lambda *now: shown.append(now)) for path in sys.argv[1:]]
print(json.dumps({
    "profiles": [contract(a.responses.gram, a.responses.samples).tolist() for a in found],
    "own": [analysis.responses.own_conductance.tolist() for analysis in found],
    "notes": [note.text for analysis in found for note in analysis.responses.notes],
    "compiling": [done for stage, done in shown if "Compiling" in stage],
    "versions": [len(kernel.signatures) for kernel in KERNELS if ".engine." in kernel.__module__],
    "fused": any("fma.v4" in k.inspect_llvm(k.signatures[0]) for k in KERNELS if k.__name__ == "multiply"),
}))
"""


@pytest.mark.slow
@pytest.mark.skipif(platform.machine().lower() in ("aarch64", "arm64"), reason="ARM always has FMA")
def test_a_first_run_without_fused_multiply_add_shows_progress_and_gives_the_same_results(tmp_path):
    paths = [tmp_path / f"{seed}.inp" for seed in (0, 7, 19)]
    for path in paths:
        path.write_text(random_network(int(path.stem)))
    settings = {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-c", _ON_AN_OLD_PROCESSOR, *paths]
    computed = json.loads(subprocess.check_output(command, env=os.environ | settings, cwd=ROOT))

    assert not computed["fused"] and not computed["notes"]
    for path, theirs, own in zip(paths, computed["profiles"], computed["own"], strict=True):
        np.testing.assert_allclose(theirs, profile(analyze(path).responses), rtol=1e-8)
        np.testing.assert_allclose(own, analyze(path).responses.own_conductance, rtol=1e-12)
    assert computed["compiling"] == sorted(computed["compiling"]) and len(set(computed["compiling"])) > 8
    assert set(computed["versions"]) == {1}, "every kernel is compiled while progress is shown, and only then"
