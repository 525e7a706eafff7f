import gc
import os

# Tests run on every core already, and the dense reference's small matrices are slower on several threads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Hundreds of commands and workers are started, and each would compile the whole package again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
# A test must solve what it tests, and leave the user's own data folder alone.
os.environ["WDNVV_OUTAGE_CACHE_MB"] = "0"

import pytest

from tests.browser import MAIN_JOB
from tests.servers import serving


def pytest_xdist_auto_num_workers():
    """One more than the cores, since browser and server tests spend much of their time waiting."""
    return min(os.cpu_count() + 1, 6)


def pytest_sessionstart(session):
    if session.config.getoption("numprocesses", None):  # which only the process that starts the workers has
        from tests.compiling import compile_side_by_side

        compile_side_by_side()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.parent.name == "browser" and item.originalname not in MAIN_JOB:
            item.add_marker(pytest.mark.slow)
    # The longest test goes first. At the end it would run alone, with the other cores idle.
    items.sort(key=lambda item: item.name != "test_the_walk_through")


def pytest_collection_finish():
    gc.freeze()  # or every full collection would walk through all the libraries' objects


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("server")) as client:
        yield client
