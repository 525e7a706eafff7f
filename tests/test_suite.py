"""What `make test` is meant to run exists."""

from tests.browser import MAIN_JOB
from tests.networks import ROOT


def test_the_main_jobs_browser_tests_have_kept_their_names():
    source = "".join(path.read_text("utf-8") for path in (ROOT / "tests/browser").glob("test_*.py"))
    assert [name for name in MAIN_JOB if f"def {name}(" not in source] == []
