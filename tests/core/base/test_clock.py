"""Times of day against run times."""

import pytest

import wdnvv_core
from tests.networks import base_with
from wdnvv_core import SettingsError
from wdnvv_core.base.clock import clock_text, distinct_duration_texts, run_time

HOUR = 3600


@pytest.mark.parametrize(
    ("clock", "hours"),
    [("07:00", 0), ("23:00", 16), ("6:00", 23), ("24:00", 17), ("12 am", 17), ("12:30 PM", 5.5), ("2pm", 7)],
)
def test_a_time_of_day_is_found_on_the_first_day_of_a_run_from_seven(clock, hours):
    assert run_time(clock, 7 * HOUR, 72 * HOUR) == hours * HOUR


@pytest.mark.parametrize("clock", ["", "7", "24:01", "30:00", "13 pm", "0 am", "07:60", "-1:00", "noon", 7])
def test_anything_else_is_refused(clock):
    with pytest.raises(SettingsError, match="time of day"):
        run_time(clock, 0, 72 * HOUR)


def test_later_days_of_the_run_are_named():
    assert [clock_text(7 * HOUR, hours * HOUR) for hours in (23, 24, 49)] == [
        "06:00",
        "07:00 on day 2",
        "08:00 on day 3",
    ]


def test_analyze_takes_a_clock_or_a_time(tmp_path):
    (path := tmp_path / "a.inp").write_text(base_with("[TIMES]\nDuration 4\nStart ClockTime 10 pm"))
    by_clock = wdnvv_core.analyze(path, clock="01:00").rank().to_dict()
    assert by_clock == wdnvv_core.analyze(path, time="03:00").rank().to_dict()
    assert (by_clock["time"], by_clock["clock"]) == ("03:00", "01:00")
    with pytest.raises(SettingsError, match="from 22:00 to 02:00 by its clock, so it has no state at 03:00"):
        wdnvv_core.analyze(path, clock="03:00")
    with pytest.raises(SettingsError, match="not both"):
        wdnvv_core.analyze(path, time="01:00", clock="01:00")


def test_close_durations_get_the_digits_that_tell_them_apart():
    assert list(distinct_duration_texts([1800.031, 1800]).values()) == ["1,800.03 s", "1,800 s"]
    assert list(distinct_duration_texts([1860, 1800]).values()) == ["31 min", "30 min"]
