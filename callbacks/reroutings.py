"""The closures behind the headline and the selection. A frame never waits for one."""

from functools import partial

from callbacks.server import tasks
from callbacks.server.job import CacheKey, Watcher
from callbacks.server.service import DashboardService
from layouts.view import View
from wdnvv_core.base.errors import SettingsError
from wdnvv_core.outages.rerouting import Rerouting, reroute


class Reroutings:
    """The closures of single pipes, in one view's network and hour."""

    def __init__(self, service: DashboardService, view: View) -> None:
        self._service, self._view = service, view
        self.missing: list[int] = []
        """The pipes that `known` was asked for in vain."""

    def known(self, pipe: int) -> Rerouting | None:
        rerouting = self._service.peek(self._key(pipe))
        if rerouting is None and pipe not in self.missing:
            self.missing.append(int(pipe))
        return rerouting

    def solved(self, pipe: int, watcher: Watcher, wait: float | None) -> Rerouting:
        analysis = self._service.loaded(self._view, watcher, wait).analysis
        if pipe >= analysis.network.pipe_count:
            raise SettingsError("There is no such pipe.")
        work = partial(tasks.call, reroute, analysis.network, analysis.point, pipe)
        return self._service.result(self._key(pipe), "loading", lambda: work, watcher, wait)

    def _key(self, pipe: int) -> CacheKey:
        return self._service.key("rerouting", self._view, (self._view.state, pipe))
