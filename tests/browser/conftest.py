import pytest

from tests.browser.driver import CHROMIUM, Dashboard, chromium
from tests.networks import require


@pytest.fixture(scope="package")
def browser():
    require(CHROMIUM, "Chromium")
    with chromium() as running:
        yield running


@pytest.fixture
def visit(browser):
    """Opens windows, and checks at the end that none logged an error or asked another server for anything."""
    opened = []

    def window(url, **options):
        opened.append(Dashboard(browser, url, **options))
        return opened[-1]

    yield window
    for dashboard in opened:
        dashboard.context.close()
        assert dashboard.errors == []
        assert [
            url for url in dashboard.requests if not url.startswith((dashboard.url, "blob:", "data:"))
        ] == []


@pytest.fixture
def dashboard(visit, server):
    return visit(server.url)
