"""Former home of the customers' options."""

from wdnvv_core.network import Network
from wdnvv_core.network.customers import Customers
from wdnvv_core.studies.shutdowns.assumptions import CUSTOMER_OPTIONS, NO_FILE, Assumptions, CustomerChoice

__all__ = ["CUSTOMER_OPTIONS", "NO_FILE", "CustomerChoice", "load_customers"]


def load_customers(network: Network, choice: CustomerChoice) -> Customers | None:
    return Assumptions(customers=choice).load_customers(network)
