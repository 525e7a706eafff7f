import os

# Tests run on every core already, and the dense reference's small matrices are slower on several threads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest

from tests.servers import serving


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("server")) as client:
        yield client
