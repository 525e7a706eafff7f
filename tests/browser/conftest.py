import pytest

from tests.browser.driver import CHROMIUM, Dashboard, chromium
from tests.networks import require


@pytest.fixture(scope="package")
def browser():
    require(CHROMIUM, "Chromium")
    with chromium() as running:
        yield running


def _check(dashboard):
    """No error was logged, and no other server was asked for anything."""
    assert dashboard.errors == []
    assert [url for url in dashboard.requests if not url.startswith((dashboard.url, "blob:", "data:"))] == []


@pytest.fixture
def visit(browser):
    """Opens windows that share nothing."""
    opened = []

    def window(url, **options):
        opened.append(Dashboard(browser, url, **options))
        return opened[-1]

    yield window
    for dashboard in opened:
        dashboard.context.close()
        _check(dashboard)


@pytest.fixture(scope="package")
def _window(browser, server):
    return Dashboard(browser, server.url)


@pytest.fixture
def dashboard(_window):
    """One window for many tests, since compiling Dash's scripts anew would be most of their time."""
    _window.errors.clear()
    _window.requests.clear()
    yield _window
    if _window.page.url.startswith(_window.url):
        _window.page.evaluate("localStorage.clear()")
    _window.page.goto("about:blank")
    _window.context.clear_cookies()
    _window.context.clear_permissions()
    _check(_window)
