"""The manual is current, its links lead somewhere, and its commands run."""

import os
import re
import shlex

import pytest

from tests.manual.markdown import anchor
from tests.manual.pages import DOCS, GENERATED, PAGES
from tests.networks import ROOT, shared
from tests.servers import output_of

_FENCE = re.compile(r"^( *)```(\w*)\n(.*?)^\1```", re.M | re.S)
_SOURCES = "wdnvv_core", "layouts", "callbacks", "assets", "tests", "benchmarks", ".ci"
_PAPER = DOCS / "methods/paper.md"


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def prose_of(page):
    return _FENCE.sub("", page.read_text("utf-8"))


def links_in(page):
    """Each link within the repository, as a path and an anchor."""
    for target in re.findall(r"\]\((?!https?:)([^)]*)\)", prose_of(page)):
        path, _, fragment = target.partition("#")
        yield (page.parent / path).resolve() if path else page.resolve(), fragment


def leads_somewhere(path, fragment):
    if not (path.exists() and fragment):
        return path.exists()
    return fragment in map(anchor, re.findall(r"^#+ (.*)", prose_of(path), re.M))


def blocks_of(page, language):
    return [text for _, kind, text in _FENCE.findall(page.read_text("utf-8")) if kind == language]


def commands_of(page):
    """The arguments of each line that starts with `wdnvv`, apart from those that start a server."""
    lines = "".join(blocks_of(page, "sh")).replace("\\\n", " ").splitlines()
    commands = [shlex.split(line, comments=True)[1:] for line in lines if line.lstrip().startswith("wdnvv ")]
    return [arguments for arguments in commands if arguments and arguments[0] != "serve"]


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * ("results" in name)) for name in GENERATED]
)
def test_the_generated_page_is_current(name):
    assert (DOCS / name).read_text("utf-8") == GENERATED[name](), "Renew it with: make docs"


def test_every_link_and_anchor_leads_somewhere():
    broken = [
        (name_of(page), *link) for page in PAGES for link in links_in(page) if not leads_somewhere(*link)
    ]
    assert broken == []


def test_every_page_that_the_source_names_exists():
    files = [*ROOT.iterdir(), *(path for folder in _SOURCES for path in (ROOT / folder).rglob("*"))]
    named = [
        (name_of(file), ROOT / path, fragment)
        for file in files
        if file.is_file() and file.suffix != ".md" and "__pycache__" not in file.parts
        for path, fragment in re.findall(
            r"\b(docs/[\w/-]+\.\w+)#?([\w-]*)", file.read_text("utf-8", "ignore")
        )
    ]
    assert len(named) > 10 and [each for each in named if not leads_somewhere(*each[1:])] == []


def test_the_readme_links_every_page_and_every_picture_is_shown():
    assert {page.resolve() for page in PAGES[1:]} - {path for path, _ in links_in(PAGES[0])} == set()
    shown = {path for page in PAGES for path, _ in links_in(page) if path.suffix == ".png"}
    assert shown == {path.resolve() for path in DOCS.rglob("*.png")}


def test_every_option_that_the_manual_names_exists():
    known = set(re.findall(r"--[a-z-]+", "".join((DOCS / name).read_text("utf-8") for name in GENERATED)))
    of_other_programs = {"--cpus", "--prefer-binary"}
    named = {flag for page in PAGES for flag in re.findall(r"`(--[a-z-]+)", prose_of(page))}
    assert {flag.replace("--no-", "--") for flag in named - known} - known - of_other_programs == set()


@pytest.fixture
def town(tmp_path, tmp_path_factory, monkeypatch):
    """A folder with the demo town. All pages share their finished outages, across test workers too."""
    base = tmp_path_factory.getbasetemp()
    data = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "manual"
    monkeypatch.setenv("WDNVV_DATA_DIR", str(data))
    monkeypatch.setenv("WDNVV_OUTAGE_CACHE_MB", "100")
    monkeypatch.chdir(tmp_path)
    output_of("example")
    return tmp_path


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if commands_of(page)], ids=name_of)
def test_the_commands_run(page, town):
    if page == _PAPER:
        for name in ("62.inp", "66.inp"):
            (town / name).write_bytes(shared(f"paper/{name}").read_bytes())
        for example in town.glob("town*"):
            example.unlink()
    for arguments in commands_of(page):
        printed = output_of(*arguments)
        if "-o" in arguments:
            assert (town / arguments[arguments.index("-o") + 1]).stat().st_size, arguments
        else:
            assert printed or arguments[0] == "example", arguments


@pytest.mark.slow
@pytest.mark.parametrize("page", [PAGES[0], DOCS / "how-to/script.md"], ids=name_of)
def test_the_python_runs(page, town, capsys):
    exec("\n".join(blocks_of(page, "python")), {})
    assert "385 customers" in capsys.readouterr().out
