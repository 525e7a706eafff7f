"""Columns judged by what they hold, bad cells, warnings of unused columns, and refusals with a preview."""

import json
import pickle
import random

import numpy as np
import pandas
import pyproj
import pytest

from tests.core.reading.records.test_register_joins import NETWORK, NUMBERED
from tests.core.reading.records.test_valves import EAST, NORTH, UTM, moved
from wdnvv_core.base.display import SI
from wdnvv_core.base.import_report import UnclearTableError
from wdnvv_core.base.notes import command_hint, fix_of, warnings_among
from wdnvv_core.reading.epanet import read_network
from wdnvv_core.reading.records.choices import choices_text, masked_choices, parse_choices
from wdnvv_core.reading.records.loading import load_record
from wdnvv_core.reading.records.sources import NamedBytes

PIPES = [3] * 6 + [8] * 4 + [9] * 2
POINTS = {3: "600,303", 8: "600,3", 9: "950,3"}
BREAKS = [0, 0, 6, 0, 0, 0, 0, 4, 2]


def load(kind, text, choices=None, network=NETWORK, **more):
    return load_record(kind, NamedBytes("f.csv", text.encode()), network, choices, **more)


def log(heads, cells):
    """Twelve breaks. `cells` is a format of the row `k`, pipe `p`, point `xy` and date `d`, or gives one."""
    lines = [heads]
    for k, pipe in enumerate(PIPES):
        date = f"{2015 + k % 8}-{k + 1:02}-{13 + k}"
        text = cells(k) if callable(cells) else cells
        lines.append(text.format(k=k + 1, p=pipe, xy=POINTS[pipe], d=date, year=date[:4]))
    return "\n".join(lines)


def register(heads, cells):
    return "\n".join([f"id,{heads}", *(f"P{k},{cells(k)}" for k in range(1, 10))])


def counts(breaks):
    return np.bincount(breaks.asset, minlength=9).tolist()


def warnings(record):
    notes = [note for note in record.import_report.notes if note.level == "warning"]
    return [note for note in notes if not note.text.startswith("No break rates")]


def fields(record):
    return {column.used_as: column.head for column in record.import_report.columns if column.used_as}


@pytest.mark.parametrize(
    ("heads", "cells", "network"),
    [
        ("Sev,x,y,Erfasst", lambda k: f"P{1 + k % 4},{{xy}},{{d}}", NETWORK),
        ("Crew,x,y,date", lambda k: f"P{(7, 1, 4, 2)[k % 4]},{{xy}},{{d}}", NETWORK),
        ("pipe,x,y,date", lambda k: f"P{(7, 1, 4, 2)[k % 4]},{{xy}},{{d}}", NETWORK),
        ("id,x,y,date", lambda k: f"{5 * k % 12 + 1},{{xy}},{{d}}", NUMBERED),
        ("Ticket no,E,N,date", lambda k: f"{k + 3},{{xy}},{{d}}", NUMBERED),
    ],
)
def test_what_only_looks_like_a_pipes_id_gives_way_to_the_points(heads, cells, network):
    breaks = load("breaks", log(heads, cells), network=network)
    assert counts(breaks) == BREAKS and set(fields(breaks)) == {"x", "y", "date"}


def test_a_key_that_agrees_with_the_points_is_used_under_any_head():
    assert fields(load("breaks", log("Strang,x,y,Zeit", "P{p},{xy},{d}")))["asset"] == "Strang"


@pytest.mark.parametrize(
    ("text", "network", "choice"),
    [
        (log("Sev,date", lambda k: f"P{1 + k % 3},{{d}}"), NETWORK, "asset"),
        (log("id,date", "{k},{d}"), NUMBERED, "asset"),
        (log("pipe,Install date", "P{p},{d}"), NETWORK, "date"),
    ],
    ids=["codes", "row numbers", "another date"],
)
def test_a_log_in_doubt_is_refused_with_its_first_rows_and_can_be_explained(text, network, choice):
    with pytest.raises(UnclearTableError, match=f"--break-columns {choice}=HEAD") as raised:
        load("breaks", text, network=network)
    error = pickle.loads(pickle.dumps(raised.value))
    lines = [tuple(line.split(",")) for line in text.splitlines()]
    assert tuple(column.head for column in error.preview.columns) == lines[0]
    assert error.preview.rows == tuple(lines[1:6]) and "--" not in error.reason and error.fix.choice == choice
    assert len(load("breaks", text, "pipe=A,date=B", network).date) >= 9


@pytest.mark.parametrize(
    ("heads", "cells", "date", "warns"),
    [
        ("pipe,Gemeldet", "P{p},{d}", "Gemeldet", False),
        ("pipe,last_edited_date,INSTALL_DT,DT", "P{p},2024-01-01,1950-01-01,{d}", "DT", False),
        ("pipe,Completed,Incident no,Reported", "P{p},{d},4500{k},{d}", "Reported", False),
        ("pipe,Year,Logged", "P{p},{year},{d}", "Logged", False),
        ("pipe,Break date,ENTERED", lambda k: "P{p},,{d}" if k > 1 else "P{p},{d},{d}", "ENTERED", True),
        ("pipe,A_DATE,B_DATE", "P{p},{d},{d}", "A_DATE", True),
    ],
)
def test_which_column_is_the_date(heads, cells, date, warns):
    breaks = load("breaks", log(heads, cells))
    assert (fields(breaks)["date"], counts(breaks)) == (date, BREAKS)
    assert [note.fix.choice for note in warnings(breaks)] == ["date"] * warns


def test_a_count_of_breaks_is_used_unless_it_is_each_mains_total():
    for head in ("NUM_LEAKS", "Events", "Qty"):
        yearly = load("breaks", log(f"pipe,Year,{head}", lambda k: f"P{{p}},{{year}},{k % 3}"))
        assert counts(yearly) == [0, 0, 6, 0, 0, 0, 0, 3, 3]
    totals = log("pipe,date,Total breaks", lambda k: f"P{{p}},{{d}},{PIPES.count(PIPES[k])}")
    assert (
        counts(load("breaks", totals)) == BREAKS
        and "each main's total" in warnings(load("breaks", totals))[0].text
    )
    assert counts(load("breaks", totals, "count=C"))[2] == 36
    assert counts(load("breaks", log("pipe,date,Break no", "P{p},{d},{k}"))) == BREAKS


@pytest.mark.parametrize(
    ("text", "is_used"),
    [
        ("Main break at service tee", True),
        ("Main/hydrant tee", True),
        ("Split, opposite hydrant", True),
        ("Service leak near main", False),
        ("Hydrant", False),
    ],
)
def test_what_broke_is_not_what_is_near(text, is_used):
    breaks = load("breaks", f'pipe,date,Type\nP1,2020-01-02,Hole\nP2,2020-01-02,"{text}"')
    assert counts(breaks)[1] == is_used


def test_a_log_may_name_any_id_of_the_register():
    assets = load("register", register("UUID", lambda k: f"ab-{k}x"))
    assert counts(load("breaks", log("REL_GUID,when", "{{AB-{p}X}},{d}"), register=assets)) == BREAKS


@pytest.mark.parametrize("head", ["DATE_INSTA", "YR_INSTALL", "ConstYear", "INSTALLATI", "In service date"])
def test_the_year_laid_under_a_cut_or_unusual_head(head):
    assert load("register", register(head, lambda k: 1950 + k)).installed.tolist() == [*range(1951, 1960)]


def test_a_cut_head_counts_only_with_contents_that_fit():
    cut = load("register", register("PIPE_MATER,REPLACEMEN,NOMINAL_DI", lambda k: "CI,90000,100"))
    assert set(fields(cut)) == {"id", "material", "cost", "diameter"}
    assert set(fields(load("register", register("REPLACEMEN,INSTALLATI", lambda k: "2035,Acme")))) == {"id"}


@pytest.mark.parametrize(
    ("kind", "text", "choice"),
    [
        ("register", register("Vintage", lambda k: 1950 + k), "installed=Vintage"),
        ("register", register("Leaks", lambda k: k % 3), "breaks=Leaks"),
        ("register", register("ABND", lambda k: "YN"[k > 1]), "ABND:Y=left out"),
        ("breaks", log("pipe,Year,Anz", lambda k: f"P{{p}},{{year}},{1 + (k % 3 == 0)}"), "count=Anz"),
        ("customers", "node,WE\nJ7,1\nJ7,12", "count=WE"),
        ("customers", "node,SNR\nJ7,N\nJ7,\nJ7,N\nJ6,Y", "SNR:Y=critical"),
        ("customers", "BAN,Period,node\nM1,2024-01,J7\nM1,2024-02,J7\nM2,2024-01,J7\nM2,2024-02,J7", "id=A"),
        ("valves", "link,node,DEF\nP2,J1,no\nP3,J2,no\nP9,J6,yes", "DEF:yes=failed"),
    ],
    ids=lambda value: value if "=" in value else "",
)
def test_an_unused_column_that_may_matter_gets_a_warning_whose_fix_ends_it(kind, text, choice):
    [warning] = warnings(load(kind, text))
    [as_text] = pickle.loads(pickle.dumps(warnings_among([warning], SI)))
    assert choice in command_hint(as_text) and fix_of(as_text).record == kind and "--" not in as_text
    assert not [note for note in warnings(load(kind, text, choice)) if "not used" in note.text or note.fix]


def test_one_bad_cell_costs_at_most_its_row_and_many_put_the_column_in_doubt():
    for heads, good, bad in (("pipe,date", "P{p},{d}", "P{p},soon"), ("x,y,date", "{xy},{d}", "oops,3,{d}")):
        breaks = load("breaks", log(heads, lambda k, good=good, bad=bad: bad if k == 4 else good))
        [warning] = warnings(breaks)
        assert len(breaks.date) == 11 and warning.text.startswith("Line 6 of f.csv")
        with pytest.raises(UnclearTableError, match=r"Line 2, column .*4 cannot be read"):
            load("breaks", log(heads, lambda k, good=good, bad=bad: good if k % 3 else bad))
    for bad in ("see note", "-5", "0,5"):
        costs = load("register", register("Cost", lambda k, bad=bad: bad if k == 2 else 50_000))
        assert np.isnan(costs.cost).tolist() == [k == 2 for k in range(1, 10)]
        assert [note.text[:15] for note in warnings(costs)] == ["Line 3 of f.csv"]
    customers = load("customers", "node,Flats\nJ7,3\nJ7,some\nJ7,2")
    assert customers.count.tolist() == [3, 1, 2] and "Line 3" in warnings(customers)[0].text


@pytest.mark.parametrize(
    ("heads", "cells", "critical", "possibly"),
    [
        ("Use", ["Commercial", "HOSPITAL", "Primary School"], [1], [2]),
        ("Name", ["Jo Bloggs", "St Mary's Hospital"], [], [1]),
        ("Address", ["4 Hospital Road", "2 School Lane", "3 rue de la Clinique"], [], []),
        ("Life support", ["N", "Y"], [1], []),
        ("Vulnerable", ["no", "", "Yes - dialysis", "low mobility", "?", "not known"], [2], [3, 4, 5]),
        ("Status", ["Active", "Vacant"], [], []),
        ("Critical,Name", ["yes,City Hospital", "no,Oak Care Home"], [0], [1]),
    ],
)
def test_who_is_critical_and_who_possibly_is(heads, cells, critical, possibly):
    customers = load("customers", "\n".join([f"node,{heads}", *(f"J7,{cell}" for cell in cells)]))
    assert np.flatnonzero(customers.critical).tolist() == critical
    assert np.flatnonzero(customers.possibly_critical).tolist() == possibly


def test_a_thousand_different_remarks_are_all_possibly_critical_until_one_choice_answers_them():
    text = "\n".join(["node,PSR", *(f"J7,remark {k}" for k in range(1000))])
    assert load("customers", text).possibly_critical.all()
    assert load("customers", text, "PSR:*=critical").critical.all()


def test_an_account_counts_once_only_if_its_rows_are_readings():
    readings = "Account,Read date,node,Name\nA,2024-01-15,J7,Al\nA,2024-02-15,J7,{}\nA,2024-02-15,J6,Al"
    assert [load("customers", readings.format(name)).total for name in ("Al", "Bo")] == [2, 3]
    flats = load("customers", "UPRN,node\n1001,J7\n1001,J7")
    assert flats.total == 2 and "both are counted" in warnings(flats)[0].text


def test_a_log_offered_as_customers_is_questioned():
    for text in (log("pipe,date", "P{p},{d}"), log("id,x,y,INCIDENT_DT", "{k},{xy},{d}")):
        assert warnings(load("customers", text))[0].fix.record == "breaks"
    assert not warnings(load("customers", log("id,x,y,Connected", "{k},{xy},{d}")))


def test_no_cell_of_a_customer_file_is_in_its_report_its_choices_or_a_refusal():
    chance, heads = random.Random(0), ["ID", "Name", "PSR", "Status", "Count", "Node", "x", "y", "Type"]
    for _ in range(150):
        usual = ["7", "Jo", "N", "Active", "1", "J7", "900", "3", "Hospital"]
        rows = [
            [f"zq{k} dialysis" if chance.random() < 0.3 else cell for k, cell in enumerate(usual)]
            for _ in range(5)
        ]
        taken = chance.sample(range(len(heads)), chance.randint(2, 9))
        text = "\n".join(",".join(row[k] for k in taken) for row in [heads, *rows])
        try:
            report = load("customers", text, chance.choice([None, "PSR:zq2 dialysis=critical"])).import_report
            said = repr(report) + json.dumps(report.to_dict()) + " ".join(map(command_hint, report.notes))
        except UnclearTableError as error:
            said = str(error) + repr(vars(error))
        assert "zq" not in said and "dialysis" not in said, text


def test_an_older_links_choice_still_opens_and_comes_back_without_the_cell():
    text, old = "node,PSR\nJ7,N\nJ7,Kidney machine\nJ7,Ask Jo", "PSR:Kidney machine=critical"
    new = choices_text(load("customers", text, old).import_report.choices)
    assert "Kidney" not in new and new == choices_text(masked_choices(parse_choices(old)))
    for choice in (old, new):
        assert load("customers", text, choice).critical.tolist() == [False, True, False]


@pytest.mark.parametrize("kind", ["valves", "customers", "breaks"])
def test_the_user_names_the_files_own_coordinate_system(kind):
    model = read_network(moved(lambda x, y: (x + EAST, y + NORTH)).encode(), "utm.inp")
    x, y = pyproj.Transformer.from_crs(UTM, 32618, always_xy=True).transform(EAST + 820, NORTH + 1)
    text = f"x,y,Connected\n{x},{y},2020-01-02"
    with pytest.raises(UnclearTableError) as raised:
        load(kind, text, None, model, epsg=UTM)
    assert raised.value.fix.choice == "epsg" and raised.value.preview.has_places
    record = load(kind, text, "epsg=EPSG:32618", model, epsg=UTM)
    assert (record.link if kind == "valves" else record.pipe).tolist() == [8]


def test_a_path_named_bytes_and_a_frame_give_the_same(tmp_path):
    (path := tmp_path / "f.csv").write_text(text := log("pipe,date", "P{p},{d}"))
    named = NamedBytes("f.csv", text.encode())
    assert {named} == {pickle.loads(pickle.dumps(named))} != {NamedBytes("f.csv", b"")}
    for source in (path, named, pandas.read_csv(path, parse_dates=["date"])):
        breaks = load_record("breaks", source, NETWORK)
        assert (counts(breaks), str(breaks.date[0])) == (BREAKS, "2015-01-13")


def test_a_row_of_totals_is_no_asset_and_a_date_of_repair_makes_no_log():
    text = register("Material,Length,Repair date", lambda k: f"CI,{NETWORK.links.length[k - 1]},2020-01-02")
    assets = load("register", f"{text}\nTotal,,3250")
    assert assets.inventory.km.sum() == pytest.approx(3.25) and not assets.unmatched
