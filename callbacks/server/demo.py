"""Running the demo town's long studies ahead of the presenter. Their outages outlive a restart."""

import atexit
import logging
import threading
from typing import Any

from callbacks.server.failures import failure_of
from callbacks.server.log import log
from callbacks.server.service import DashboardService
from callbacks.server.worker import Worker
from layouts.studies.declared import PAGES
from layouts.view import OPENING, parse_view

_STUDIES: tuple[tuple[str, dict[str, Any]], ...] = (
    ("plan", {}),
    ("remedies", {"pipe": "P311"}),
    ("what-if", {}),
    ("what-if", {"changes": "twin P311"}),
    ("segments", {"duration": "8"}),
    ("new-valves", {}),
    ("segments", {}),
    ("plan", {"valve_cost": 8000}),  # the valves' shortlist serves every price
)
"""With the defaults of a new link, and with what the tour and docs/start/walk-through.md choose."""
_CLOSING_SECONDS = 2.0
"""A server that is stopping ends its workers first, which is no fault to log."""


def prepare_demo(service: DashboardService) -> None:
    """Start them in the background, on one core at the lowest priority, outside the users' queues."""
    threading.Thread(target=_prepare, args=(service,), daemon=True).start()


def _prepare(service: DashboardService) -> None:
    try:
        worker = Worker(LOKY_MAX_CPU_COUNT="1")
        atexit.register(worker.kill)
        try:
            worker.lower_priority()
            for name, settings in _STUDIES:
                current, redraws = OPENING | settings, PAGES[name].running.redraws
                requested = {key: value for key, value in current.items() if key not in redraws}
                service.precompute(name, parse_view(current | {"studies": {name: requested}}), worker)
        finally:
            worker.kill()
        log("the demo town's studies are ready")
    except Exception as error:
        if not service.closed.wait(_CLOSING_SECONDS):
            log(f"cannot prepare the demo town: {failure_of(error).message}", logging.WARNING)
