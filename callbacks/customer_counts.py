"""The customers that the ranking counts. A frame never waits for their file to be read."""

from contextlib import suppress
from functools import partial

from callbacks.server import tasks
from callbacks.server.job import CacheKey, Watcher
from callbacks.server.service import DashboardService
from layouts.studies.shutdowns.customers import CUSTOMER_FILE
from layouts.view import View
from wdnvv_core.base.errors import WdnvvError
from wdnvv_core.influence.insignificant import InsignificantPipes
from wdnvv_core.influence.ranking import Ranking
from wdnvv_core.network import Network
from wdnvv_core.network.customers import CustomerGroups, Customers
from wdnvv_core.studies.shutdowns.assumptions import Assumptions


def with_known_customers(service: DashboardService, ranking: Ranking, view: View) -> InsignificantPipes:
    """The insignificant pipes, with the view's customers if those have been read."""
    with suppress(WdnvvError):  # `with_customers` says what is wrong
        return InsignificantPipes(ranking, *service.peek(_key(service, view)) or ())
    return InsignificantPipes(ranking)


def with_customers(
    service: DashboardService, ranking: Ranking, view: View, watcher: Watcher, wait: float
) -> InsignificantPipes:
    """The insignificant pipes, with the view's customers if it has any."""
    network = ranking.analysis.network
    if not (CUSTOMER_FILE.is_file(view, network) or view["customer_count"]):
        return InsignificantPipes(ranking)

    def work() -> partial[tuple[CustomerGroups, bool]]:
        record = service.record(CUSTOMER_FILE.key, view, watcher, wait).value
        source = record.anonymous() if isinstance(record, Customers) else view["customer_count"]
        return partial(tasks.call, _grouped, network, source)

    return InsignificantPipes(ranking, *service.result(_key(service, view), "loading", work, watcher, wait))


def _grouped(network: Network, source: Customers | int) -> tuple[CustomerGroups | None, bool]:
    customers = Assumptions(customers=source).load_customers(network)
    return (customers.customer_groups(network), customers.estimated) if customers else (None, False)


def _key(service: DashboardService, view: View) -> CacheKey:
    arguments = *CUSTOMER_FILE.arguments(view), view["customer_count"]
    return service.key("customer groups", view, arguments, ("network", CUSTOMER_FILE.key))
