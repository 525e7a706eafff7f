"""The manual's pages."""

from tests.manual.commands import commands_page, options_page
from tests.manual.functions import python_page
from tests.manual.results import results_page
from tests.networks import ROOT

DOCS = ROOT / "docs"
GENERATED = {
    "reference/commands.md": commands_page,
    "reference/options.md": options_page,
    "reference/results.md": results_page,
    "reference/python.md": python_page,
}
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
