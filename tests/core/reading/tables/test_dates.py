"""Columns of dates and years."""

import datetime
import random
import zoneinfo

import numpy as np
import pytest

from wdnvv_core.reading.tables.dates import read_dates

THIS_YEAR = datetime.date.today().year


def dates(*texts, **options):
    return [str(date) for date in read_dates(texts, **options).dates]


def years(*texts):
    return [None if np.isnan(year) else year for year in read_dates(texts).years]


FORMS = [
    *("2019-05-31", "2019/05/31 00:00:00+00", "20190531", "201905311030", "20190531103000", "31.05.2019"),
    *("5/31/2019 1:00 PM", "43616", "43616.75", "31 May 2019", "May 31st, 2019", "31-mai-2019 10:30"),
    *("1559260800000", "1559299620973", "1559299620", "31-May-19", "31/05/19", "5/31/19 13:00", "31MAY19"),
    *("2019-05-31T23:10:00+02:00", "31. 5. 2019.", "２０１９-05-31"),
]


@pytest.mark.parametrize("text", FORMS)
def test_a_date_in_any_form(text):
    assert dates(text) == ["2019-05-31"] and read_dates([text]).is_whole.all()


def test_a_year_or_a_month_is_dated_at_its_middle():
    texts = ["1974", "1974.0", "1,974", "c. 1974", "00/00/1974", "1974/75", "FY 1974-1975", "19740000"]
    assert set(dates(*texts)) == {"1974-07-01"} and not read_dates(texts).is_whole.any()
    assert dates("May 2019", "2019-05") == ["2019-05-15"] * 2


def test_the_column_tells_financial_years_from_months():
    assert dates("2009/10", "2010/11", "2015/16") == ["2009-07-01", "2010-07-01", "2015-07-01"]
    assert dates("2009/10", "2010/03", "2015/01") == ["2009-10-15", "2010-03-15", "2015-01-15"]


@pytest.mark.parametrize("bad", ["soon", "2019-13-01", "31/02/2019", "1950-1960", "74", "12 Main St flat 14"])
@pytest.mark.parametrize("good", ["2019-05-31", "31/05/19", "1559299620973", "2019"])
def test_one_bad_cell_costs_one_row(good, bad):
    column = read_dates([good, bad, "", "n/a", good])
    assert list(column.problems) == [1] and bad not in column.problems[1]
    assert column.years[[0, 4]].tolist() == [2019, 2019] and np.isnat(column.dates[1:4]).all()


def test_the_order_of_day_and_month():
    assert dates("1/2/2019", "13/2/2019")[0] == dates("1.2.2019")[0] == "2019-02-01"
    assert dates("1/2/19", "2/13/19")[0] == dates("1/2/2019", day_first=False)[0] == "2019-01-02"
    columns = [["1/2/2019"], ["13/1/2019", "1/13/2019"], ["1/1/2019"], ["1/2/2019", "13/2/2019"]]
    assert [read_dates(texts).order_is_guessed for texts in columns] == [True, True, False, False]
    one_slip = read_dates(["1/2/2019", "13/1/2019", *(f"3/{day}/2019" for day in range(13, 31))])
    assert str(one_slip.dates[0]) == "2019-01-02" and not one_slip.order_is_guessed


def test_a_two_digit_year_is_never_in_the_future_and_a_note_says_so():
    texts = [f"13-Jan-{year % 100:02}" for year in (THIS_YEAR, THIS_YEAR + 1, 1974)]
    assert years(*texts) == [THIS_YEAR, THIS_YEAR - 99, 1974]
    assert [note.level for note in (*read_dates(texts).notes, *read_dates(texts[:1]).notes)] == [
        "warning",
        "info",
    ]
    assert dates("74-05-01", "98-12-30") == ["1974-05-01", "1998-12-30"]
    assert years("15-01-31", "16-02-03", "17-03-20", "18-11-09") == [2015, 2016, 2017, 2018]


def test_short_numbers_among_day_numbers():
    assert years("1828", "2193", "2923", "367", "19725", "20090") == [1905, 1906, 1908, 1901, 1954, 1955]
    assert years("1928", "1974", "19725", "9999", "0") == [1928, 1974, 1954, None, None]
    assert years("1800", "19725") == [None, 1954]
    assert years(*["1974"] * 20, "19745")[-2:] == [1974, None]


def test_years_in_cells_that_are_formatted_as_dates():
    assert years("1905-05-27", "1905-06-22", "1899-12-30") == [1974, 2000, None]
    assert years("1905-05-27", "1950-06-22") == [1905, 1950]


@pytest.mark.parametrize(
    "zone",
    [
        "UTC",
        "America/New_York",
        "Pacific/Honolulu",
        "Europe/Berlin",
        "Europe/London",
        "Asia/Kolkata",
        "Pacific/Auckland",
    ],
)
def test_local_midnights_since_1970(zone):
    chance = random.Random(0)
    days = [datetime.date(year, 1, 1) for year in (1969, 1970, 1971, 2001)]
    days += [datetime.date(1960, 1, 1) + datetime.timedelta(chance.randrange(22_000)) for _ in range(50)]
    times = [datetime.datetime.combine(day, datetime.time(), zoneinfo.ZoneInfo(zone)) for day in days]
    for write in (
        lambda time: f"{time.timestamp() * 1000:.0f}",
        lambda time: f"{time.astimezone(datetime.UTC):%Y-%m-%dT%H:%M:%SZ}",
    ):
        assert dates(*map(write, times)) == list(map(str, days))


def test_times_of_day_and_noon_stay_on_their_day_in_utc():
    assert dates("2019-05-31T12:00:00Z", "2019-06-01T12:00:00Z") == ["2019-05-31", "2019-06-01"]
    assert dates("2019-05-31T23:00:00Z", "2019-06-01T14:00:00Z") == ["2019-05-31", "2019-06-01"]


def test_placeholders_for_unknown_dates():
    unknown = [
        "0",
        "-1",
        "9999",
        "1800",
        "1899-12-30",
        "01/01/1900",
        "1753-01-01",
        "9999-12-31",
        "0000-00-00",
    ]
    column = read_dates([*unknown, "1900", "1900-06-01", "1899", "1974"])
    assert column.is_placeholder.tolist() == [True] * len(unknown) + [False] * 4 and not column.problems
    assert years("1900", "1900", "1900", "1902") == [None, None, None, 1902]
    assert years(*["1900", "1902"] * 3) == [1900, 1902] * 3
    assert years("0", "0", "0", "1559260800000", "1559347200000")[:4] == [None, None, None, 2019]
    assert read_dates(["1800"], as_written=["1800"]).years.tolist() == [1800]
    assert not len(read_dates([]).dates)


def test_no_text_raises():
    chance = random.Random(1)
    pieces = [
        "0",
        "00",
        "1",
        "13",
        "31",
        "99",
        "1905",
        "2019",
        "9" * 14,
        "May",
        "-",
        "/",
        ".",
        " ",
        "T",
        "Z",
        "٣",
    ]
    for _ in range(500):
        texts = ["".join(chance.choices(pieces, k=chance.randint(1, 6))) for _ in range(4)]
        column = read_dates(texts)
        assert np.isnat(column.dates).tolist() == np.isnan(column.years).tolist(), texts
