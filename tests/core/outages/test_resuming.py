"""Studies with the cache on disk: the same results, solved once, and never taken from another setting."""

import pytest

import wdnvv_core
from tests.networks import base_with, from_text, solved
from wdnvv_core.outages.cache import OutageCache
from wdnvv_core.outages.screening import full_runs


@pytest.fixture
def runs(monkeypatch):
    """An entry for each outage that is run in full, all in this process."""
    made, outcome = [], full_runs._run_one
    monkeypatch.setattr("loky.cpu_count", lambda: 1)
    monkeypatch.setattr(full_runs, "_run_one", lambda *arguments: made.append(1) or outcome(*arguments))
    return made


@pytest.fixture
def cache(tmp_path):
    return OutageCache(tmp_path / "outages", 2**20)


def segments(analysis, **options):
    return wdnvv_core.segments(analysis, **{"duration": "08:00"} | options).to_dict()


def test_a_stopped_study_goes_on_where_it_was_and_ends_the_same(cache, runs):
    analysis, counts = solved("Net1"), []
    whole, needed = segments(analysis, starts=2), len(runs)

    def stop_once(stage, done):
        if stage == "Shutting segments":
            counts.append(done)
            if len(counts) == 2:
                raise wdnvv_core.WdnvvError("Stopped.")

    with cache.in_use():
        with pytest.raises(wdnvv_core.WdnvvError, match="Stopped"):
            segments(analysis, starts=2, progress=stop_once)
        assert needed < len(runs) < 2 * needed
        assert segments(analysis, starts=2, progress=stop_once) == whole
    assert len(runs) <= 2 * needed
    assert counts[2].done == counts[1].done > 0 and counts[2].kept


@pytest.mark.parametrize("options", [{}, {"starts": 2, "customers": 500}], ids=["plain", "with customers"])
def test_the_plan_takes_its_outages_from_the_segments(cache, runs, options):
    analysis = solved("Net1")
    expected = wdnvv_core.plan(analysis, budget=1e5, **options).to_dict()
    with cache.in_use():
        segments(analysis, **options)
        runs.clear()
        assert wdnvv_core.plan(analysis, budget=1e5, **options).to_dict() == expected
    assert runs == []


def test_nothing_is_taken_from_another_setting(cache, runs):
    def is_solved_anew(analysis, **options):
        runs.clear()
        segments(analysis, skip_valves=True, **options)
        return bool(runs)

    timed = "[PATTERNS]\n1 1 2\n[TIMES]\nDuration 2"
    analysis = from_text(base_with(timed))
    with cache.in_use():
        assert is_solved_anew(analysis) and not is_solved_anew(from_text(base_with(timed)))
        assert is_solved_anew(analysis, min_pressure=15)
        assert is_solved_anew(analysis, duration="05:00")
        assert is_solved_anew(analysis, customers=100)
        assert is_solved_anew(analysis, customers=100, dry_pressure=2)
        assert is_solved_anew(from_text(base_with(timed), time=3600))
        assert is_solved_anew(from_text(base_with(timed.replace("1 1 2", "1 1 3")))), "it differs only later"
