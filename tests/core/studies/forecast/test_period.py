"""Which years of a log count, how they are levelled, and which rates the back-test speaks for."""

import datetime

import numpy as np
import pytest

import wdnvv_core
from tests.networks import from_text
from wdnvv_core.reading.records.sources import NamedBytes

PIPES = 40
MODEL = "\n".join(
    [
        "[RESERVOIRS]\nJ0 60\n[OPTIONS]\nUnits LPS\n[JUNCTIONS]",
        *(f"J{k + 1} 0 0.1" for k in range(PIPES)),
        "[PIPES]",
        *(f"P{k} J{k} J{k + 1} 1000 300 120" for k in range(PIPES)),
    ]
)
SHARES = (np.arange(PIPES) + 1.0) ** -1.5 / ((np.arange(PIPES) + 1.0) ** -1.5).sum()


@pytest.fixture(scope="module")
def analysis():
    return from_text(MODEL)


def synthetic_log(means, seed=0, last_year=2024):
    """Rows for years with these mean numbers of breaks. The pipes with low numbers break most."""
    random, rows = np.random.default_rng(seed), []
    for year, mean in enumerate(means, start=last_year + 1 - len(means)):
        for pipe in random.choice(PIPES, random.poisson(mean), p=SHARES):
            rows.append(
                f"P{pipe},{datetime.date(year, 1, 1) + datetime.timedelta(int(random.integers(365)))}"
            )
    return rows


def forecast(analysis, rows, register=None, **options):
    log = NamedBytes("log.csv", "\n".join(["pipe,date", *rows]).encode())
    register = register and NamedBytes("register.csv", register.encode())
    return wdnvv_core.breaks(analysis, breaks=log, register=register, **options)


def pipe_row(result, name):
    return next(row for row in result.to_dict()["pipes"] if row["id"] == name)


@pytest.mark.parametrize("years", [None, "2005-2025"])
@pytest.mark.parametrize(("month", "exposure"), [(1, 20.07), (6, 20.48), (12, 21)])
def test_the_latest_breaks_count_and_exposure_ends_on_the_last_day(analysis, month, exposure, years):
    steady = synthetic_log([60] * 20)
    latest = [f"P39,2025-{month:02}-{day:02}" for day in (3, 9, 14, 20, 25)]
    before, after = forecast(analysis, steady), forecast(analysis, steady + latest, log_years=years)
    assert pipe_row(after, "P39")["years_observed"] == pytest.approx(exposure, abs=0.01)
    assert after.to_dict()["breaks_fitted"] == len(steady) + 5
    assert pipe_row(after, "P39")["break_rate"] > 1.8 * pipe_row(before, "P39")["break_rate"]
    assert any("only 5 breaks in 2025" in text for text in after.own_warnings()) == (month > 1)
    assert after.rates.trend is None


def test_a_part_year_at_the_start_counts_too(analysis):
    result = forecast(analysis, ["P1,2004-12-02", "P2,2004-12-20", *synthetic_log([60] * 20)])
    assert pipe_row(result, "P1")["years_observed"] == pytest.approx(20.08, abs=0.01)


def test_a_replaced_main_is_observed_from_the_day_that_it_was_laid(analysis):
    rows = [f"P3,{year}-05-17" for year in range(2015, 2023)] + [f"P4,{year}-11-01" for year in (2015, 2022)]
    row = pipe_row(forecast(analysis, rows, "id,installed\nP3,2019-09-01\nP4,1950"), "P3")
    assert (row["breaks"], row["years_observed"]) == (3, pytest.approx(3.33, abs=0.01))


def test_this_year_counts_only_as_far_as_the_log_goes(analysis):
    this_year = datetime.date.today().year
    result = forecast(analysis, [f"P1,{year}-01-01" for year in range(this_year - 4, this_year + 1)])
    assert pipe_row(result, "P1")["years_observed"] == pytest.approx(4, abs=0.01)


@pytest.mark.parametrize(
    ("extra", "options", "warning"),
    [
        ([f"P1,{datetime.date.today().year + 2}-03-01"], {}, "future"),
        (["P1,2024-12-01"], {}, "1 of them later"),
        ([], {"log_years": "1980-2019"}, "are only in 2000–2019. The other years count as free of breaks"),
        ([], {"log_years": "2000-2024"}, "lowers every rate by 20%"),
    ],
)
def test_doubtful_years_are_warned_of(analysis, extra, options, warning):
    rows = synthetic_log([60] * 20, last_year=2019)
    assert not forecast(analysis, rows, log_years="2000-2019").own_warnings()
    result = forecast(analysis, rows + extra, **options).to_dict()
    assert any(warning in text for text in result["warnings"]) and result["breaks_fitted"] == len(rows)


def test_pooled_rates_from_a_handful_of_breaks_are_warned_of(analysis):
    def register(columns="", cells=lambda k: ""):
        return f"id,material{columns}\n" + "\n".join(
            f"P{k},{'CI' if k < 20 else 'PE'}{cells(k)}" for k in range(40)
        )

    def warnings(result):
        return [text for text in result.own_warnings() if "pooled rates rest on" in text]

    few = forecast(analysis, ["P1,2020-03-01", "P2,2021-05-01", "P2,2022-09-01"], register(), rates="pooled")
    assert "only 3 breaks" in warnings(few)[0]
    assert not warnings(forecast(analysis, synthetic_log([60] * 5), register(), rates="pooled"))
    counts = NamedBytes("counts.csv", register(",breaks,years", lambda k: f",{int(k < 2)},10").encode())
    assert "only 2 breaks" in warnings(wdnvv_core.plan(analysis, budget=1, register=counts, instant=True))[0]


@pytest.mark.parametrize("method", ["fitted", "pooled"])
@pytest.mark.parametrize(("change", "word"), [(-0.04, "falling"), (0.04, "rising")])
def test_a_clear_trend_levels_the_rates_on_recent_years(analysis, change, word, method):
    means = 200 * (1 + change) ** np.arange(20)
    rows = synthetic_log(means)
    result = forecast(analysis, rows, rates=method).to_dict()
    assert result["breaks_per_year"] == pytest.approx(sum(row[-10:] >= "2022" for row in rows) / 3, 0.01)
    assert result["trend_per_year"] == pytest.approx(change, abs=0.006)
    assert result["rates_levelled_on"] == "2022–2024" and f"Breaks are {word}" in result["conclusion"]
    [tested] = [row for row in result["backtest"] if row["in_use"]]
    unlevelled_error = abs(means[:15].mean() / means[15:].mean() - 1)
    assert abs(tested["predicted"] / tested["seen"] - 1) < 0.6 * unlevelled_error


def test_hard_and_mild_winters_are_seldom_taken_for_a_trend(analysis):
    logs = [synthetic_log(np.random.default_rng(seed).gamma(16, 3, 16), seed) for seed in range(20)]
    assert sum(forecast(analysis, rows).rates.trend is not None for rows in logs) <= 2


def test_the_back_test_speaks_for_the_rates_in_use(analysis):
    """The register's rates are the wrong way round: its top tenth is P36 to P39, which hardly break."""
    rows = synthetic_log([60] * 20)
    register = "id,rate\n" + "\n".join(f"P{k},{0.01 * (k + 1):.2f}" for k in range(PIPES))
    result = forecast(analysis, rows, register).to_dict()
    later = [row for row in rows if row[-10:] >= "2020"]
    [tested] = [row for row in result["backtest"] if row["in_use"]]
    on_top = sum(int(row[1:-11]) >= 36 for row in later) / len(later)
    assert (tested["rule"], tested["top_10_percent"]) == ("given", pytest.approx(on_top))
    assert tested["predicted"] == pytest.approx(5 * 8.2)
    assert (result["rates"], result["backtest_verdict"]) == ("given", "no better")
    assert (
        result["conclusion"].startswith("The register's own rates put")
        and "itted" not in result["conclusion"]
    )
    assert any("changes no rate" in text for text in result["warnings"])

    partly = forecast(analysis, rows, register.rpartition("\n")[0])
    assert partly.conclusion.startswith("The register's own rates, with fitted ones where it has none, put")
    assert forecast(analysis, rows, rates="pooled").conclusion.startswith("Pooled over 2005–2019")

    files = {"breaks": forecast(analysis, rows, register).rates.history.log}
    plan = wdnvv_core.plan(
        analysis, budget=4, register=NamedBytes("register.csv", register.encode()), instant=True, **files
    )
    assert plan.held_out.sentence.startswith("Planned from the register's own rates")
    assert plan.held_out.breaks["plan"] == sum(bool(plan.selected[int(row[1:-11])]) for row in later)
