"""Saving and opening a project, as an archive and as text beside its files."""

import io
import shutil
import zipfile
from unittest import mock

import pytest

from tests.core.project.sample import COLUMNS, FILES, records_of, write_sample
from tests.test_released import wdnvv
from wdnvv_core import WdnvvError, open_project
from wdnvv_core.project import archive, folder

VERSION_1 = """\
version = 1
changes = []

[files.network]
path = "small town.inp"

[files.register]
path = "register.csv"
sha256 = "{sha256}"

[files.customers]
path = "customers.csv"
sha256 = "00"
left_out = true

[settings]
time = "02:00"
horizon = "1.5 min"
min_diameter = "4 in"
min_pressure = "20 psi"
force_in = ["P2", "P3"]
register_columns = "cost=Quote"
budget = 9000

[view]
tab = "plan"
"""


@pytest.fixture
def paths(tmp_path):
    return write_sample(tmp_path / "work")


@pytest.fixture
def project(paths):
    settings = {"columns": {"cost": "Quote"}, "min_pressure": 0.1 + 0.2, "force_in": ["P2"], "horizon": 1e-7}
    return open_project(paths["network"], **records_of(paths), **settings)


def rezipped(project, edit):
    """`edit` changes the archive's entries, a dictionary of bytes by name."""
    with zipfile.ZipFile(io.BytesIO(archive.archive_bytes(project))) as original:
        entries = {name: original.read(name) for name in original.namelist()}
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as again:
        for name, data in (edit(entries) or entries).items():
            again.writestr(name, data)
    return packed.getvalue()


def with_text(old, new):
    def edit(entries):
        assert old.encode() in entries["project.toml"]
        entries["project.toml"] = entries["project.toml"].replace(old.encode(), new.encode(), 1)

    return edit


@pytest.mark.parametrize("name", ["town.wdnvv", "town.toml"])
def test_a_project_opens_whole_on_another_machine(name, project, paths, tmp_path):
    (tmp_path / "sent").mkdir()
    assert project.save(tmp_path / "sent" / name, with_customers=True) == []
    shutil.rmtree(paths["network"].parent)
    again = open_project((tmp_path / "sent").rename(tmp_path / "received") / name)
    assert again == project and hash(again) == hash(project)
    assert again != project.with_(starts=3)


def test_the_written_out_version_1_opens_as_people_save_it(project, paths):
    text = VERSION_1.format(sha256=project["register"].sha256)
    path = paths["network"].with_name("old.toml")
    path.write_bytes(text.replace("\n", "\r\n").encode("utf-8-sig"))
    old = open_project(path)
    assert (old["horizon"], old["force_in"], old["columns"], old["budget"]) == (
        90,
        ("P2", "P3"),
        COLUMNS,
        9000,
    )
    assert (old["min_diameter"], old["min_pressure"]) == pytest.approx((0.1016, 14.07), rel=1e-3)
    assert (old["scale"], old["starts"], old["valves"]) == ("closure", 4, "ends")
    assert old.left_out == {"customers": "customers.csv"}


def test_every_value_is_written_with_its_unit(paths):
    text = wdnvv("project", paths["network"], "--min-diameter", 150, "--horizon", 60)[1]
    for line in ('min_pressure = "14 m"', 'min_diameter = "0.15 m"', 'horizon = "60 s"', "starts = 4"):
        assert f"\n{line}\n" in text


def test_customers_stay_out_unless_asked_for_and_their_absence_is_told(project, paths, tmp_path, capsys):
    saved = tmp_path / "town.wdnvv"
    assert project.save(saved) == ["customers.csv"]
    with zipfile.ZipFile(saved) as packed:
        assert not [name for name in packed.namelist() if b"Private" in packed.read(name)]
    with pytest.warns(UserWarning, match=r"saved without its customers \(customers.csv\)"):
        assert open_project(saved).shutdown("P9").customers_without_water is None
    assert wdnvv("shutdown", saved, "P9")[0] == 0
    assert "--customers FILE" in capsys.readouterr().err
    assert open_project(saved, customers=paths["customers"]) == project


def test_a_choice_that_quotes_a_customers_cell_is_saved_without_it(project):
    chosen = project.with_(customer_columns="critical=name, name:Private 3 on dialysis=critical")
    with zipfile.ZipFile(io.BytesIO(archive.archive_bytes(chosen))) as packed:
        assert b"critical=name" in (text := packed.read("project.toml")) and b"dialysis" not in text


def test_a_text_points_to_the_customers_and_copies_none(project, tmp_path):
    (tmp_path / "git").mkdir()
    project.save(tmp_path / "git" / "town.toml")
    assert not (tmp_path / "git" / "customers.csv").exists()
    assert open_project(tmp_path / "git" / "town.toml") == project


def test_saving_a_text_overwrites_no_other_file(project, tmp_path):
    (tmp_path / "valves.csv").write_text("someone else's")
    project.save(tmp_path / "town.toml")
    assert (tmp_path / "valves.csv").read_text() == "someone else's"
    assert open_project(tmp_path / "town.toml") == project


def test_a_save_that_fails_leaves_the_folder_as_it_was(project, tmp_path):
    (out := tmp_path / "out").mkdir()
    (out / "town.toml").write_text("the old one")
    write = folder.write_atomically

    def full_disk(path, content):
        if path.suffix == ".toml":
            raise OSError(28, "No space left on device")
        write(path, content)

    with (
        mock.patch.object(folder, "write_atomically", full_disk),
        pytest.raises(WdnvvError, match="No space"),
    ):
        project.save(out / "town.toml")
    assert {path.name: path.read_text() for path in out.iterdir()} == {"town.toml": "the old one"}


def test_a_missing_or_altered_file_is_named_and_can_be_taken_as_it_is(project, paths):
    project.save(text := paths["network"].with_name("town.toml"))
    paths["valves"].write_text(FILES["valves"][1] + "V8,P8,J6\n")
    with pytest.raises(WdnvvError, match=r"'valves.csv' has been altered"):
        open_project(text)
    assert wdnvv("project", text, "--refresh", "-o", text)[0] == 0
    assert b"V8" in open_project(text)["valves"].data
    paths["breaks"].unlink()
    with pytest.raises(WdnvvError, match=r"'breaks.csv' is missing"):
        open_project(text)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (with_text("version = 1", "version = 2"), "version 2, from a newer WDN-VV"),
        (with_text("[settings]", "[settings"), "text is damaged"),
        (with_text("min_pressure", "min_presure"), "Did you mean 'min_pressure'"),
        (with_text('dry_pressure = "3 m"', "dry_pressure = 3"), "a number and its unit"),
        (with_text("exact = false", 'exact = "no"'), "exact must be True or False"),
        (with_text('"valves.csv"', '"../work/valves.csv"'), "outside the archive"),
        (with_text('"valves.csv"', '"/valves.csv"'), "outside the archive"),
        (with_text('"valves.csv"', '"C:valves.csv"'), "outside the archive"),
        (with_text('backdrop = ""', 'backdrop = "work/valves.csv"'), r"under \[files.backdrop\]"),
        (with_text('backdrop = ""', 'scheduler = "elsewhere"'), "unknown setting 'scheduler'"),
        (lambda entries: entries.pop("valves.csv") and None, "'valves.csv' is missing"),
        (lambda entries: entries.update({"valves.csv": b"x"}), "'valves.csv' has been altered"),
        (lambda entries: entries.update({"valves.csv": bytes(3 << 20)}), "unpacked, is larger than .* 2 MB"),
        (lambda entries: {"other.txt": b""}, "no WDN-VV project"),
    ],
)
def test_a_bad_archive_is_refused_by_name(edit, message, project):
    with pytest.raises(WdnvvError, match=message) as refusal:
        archive.read_archive(rezipped(project, edit), "town.wdnvv", 2 << 20)
    assert "town.wdnvv" in str(refusal.value)


def test_no_damage_gives_a_trace_or_another_project(project):
    data = archive.archive_bytes(project)
    whole, refused = archive.read_archive(data, "town.wdnvv"), 0
    for at in range(0, len(data), 23):
        for damaged in (data[:at], data[:at] + bytes([data[at] ^ 0x55]) + data[at + 1 :]):
            try:
                assert archive.read_archive(damaged, "town.wdnvv") == whole
            except WdnvvError:
                refused += 1
    assert refused > len(data) // 23


def test_an_archive_opens_when_renamed_unpacked_or_zipped_again(project, tmp_path):
    project.save(tmp_path / "town.wdnvv")
    expected = open_project(tmp_path / "town.wdnvv")
    assert open_project((tmp_path / "town.wdnvv").rename(tmp_path / "town.zip")) == expected
    shutil.unpack_archive(tmp_path / "town.zip", tmp_path / "town")
    assert open_project(tmp_path / "town" / "project.toml") == expected
    again = rezipped(project, lambda entries: {f"town/{name}": data for name, data in entries.items()})
    (tmp_path / "again.wdnvv").write_bytes(again)
    assert open_project(tmp_path / "again.wdnvv") == expected


def test_flags_override_a_project_and_can_take_its_settings_back(paths, tmp_path):
    saved = tmp_path / "town.wdnvv"
    wdnvv(
        "project", paths["network"], "--exact", "--valve-cost", 5, "--link", "P3", "--tag", "x", "-o", saved
    )
    wdnvv(
        "project", saved, "--no-exact", "--valve-cost", "none", "--tag", "", "--clock", "03:00", "-o", saved
    )
    assert open_project(saved) == open_project(paths["network"], link="P3", time="03:00")


def test_a_newer_model_keeps_the_records_and_says_which_no_longer_match(project, tmp_path, capsys):
    project.with_(horizon=None).save(saved := tmp_path / "town.wdnvv")
    (newer := tmp_path / "newer.inp").write_text(FILES["network"][1].replace("P7 ", "P77 "))
    assert wdnvv("project", saved, "--model", newer, "-o", saved)[0] == 0
    warnings = capsys.readouterr().err
    assert "P7" in warnings and "share one rate" not in warnings  # the log gives the rates
    assert open_project(saved).files == project.with_(model=newer, customers=None).files


def test_another_file_does_not_inherit_the_choices_of_columns(project, paths):
    paths["register"].write_text(FILES["register"][1].replace("3410", "3500"))
    assert project.with_(register=paths["register"])["columns"] == COLUMNS
    assert (
        project.with_(register=paths["register"].rename(paths["register"].with_stem("b")))["columns"] is None
    )


def test_the_example_comes_with_its_project(tmp_path):
    assert wdnvv("example", tmp_path)[0] == 0
    town = open_project(tmp_path / "town.wdnvv")
    assert town == open_project(tmp_path / "town.toml")
    assert sorted(town.files) == ["breaks", "customers", "hydrants", "network", "register", "valves"]


@pytest.mark.parametrize(
    ("command", "missing"),
    [("plan", "--budget"), ("new-valves", "--count"), ("breaks", "--breaks"), ("shutdown", "LINK")],
)
def test_a_bare_model_still_needs_what_a_project_may_hold(command, missing, paths, capsys):
    assert wdnvv(command, paths["network"]) == (2, "")
    assert missing in capsys.readouterr().err
