"""From a view to the results behind it, whether they are cached or have to be computed."""

import hashlib
import threading
from functools import partial
from pathlib import Path
from typing import Any

from callbacks.server import tasks
from callbacks.server.config import Config
from callbacks.server.jobs import Jobs, Watcher
from callbacks.server.uploads import MissingUploadError, Uploads
from callbacks.server.worker import Work
from layouts.studies.declared import PAGES
from layouts.view import OPENING, View
from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.units import HOUR
from wdnvv_core.influence.ranking import Ranking, rank_pipes
from wdnvv_core.reading.source import EXAMPLES, example_path, load_bytes


class Service:
    """Methods that take `wait` raise `PendingError` after that many seconds; None waits for the result."""

    def __init__(self, config: Config, file: Path | None = None) -> None:
        self.config, self.uploads, self.jobs = config, Uploads(config), Jobs(config)
        self.uploads.prepare()
        self.files: dict[str, tuple[bytes, str]] = {}
        """The file from the command line, which is never stored."""
        if file is not None:
            data, name = load_bytes(file)
            self.files[f"file-{hashlib.sha256(data).hexdigest()[:16]}"] = data, name
        self.first_network = next(iter(self.files), str(OPENING["network"]))
        self._closed = threading.Event()
        threading.Thread(target=self._expire_uploads, daemon=True).start()

    def is_upload(self, network: str) -> bool:
        return network not in EXAMPLES and network not in self.files

    def loaded(self, view: View, watcher: Watcher, wait: float | None = None) -> tasks.Loaded:
        def work() -> Work:
            return partial(
                tasks.load, *self._source(view.network), view.time, view.hydraulics, self.config.max_links
            )

        if self.is_upload(view.network):
            self.uploads.touch(view.network)
        return self.jobs.result(view.state, "network", work, watcher, wait)

    def ranking(self, view: View, watcher: Watcher, wait: float | None = None) -> Ranking:
        return rank_pipes(self.loaded(view, watcher, wait).analysis, view.settings)

    def study(self, name: str, view: View, watcher: Watcher, wait: float | None = None) -> Any:
        """The study as it was last asked for in this view, which may have moved on since."""
        asked = view.studies.get(name)
        if asked is None:
            raise SettingsError("Run this study first.")
        page, now = PAGES[name], self.ranking(view, (watcher[0], f"{watcher[1]} now"), wait)

        def work() -> Work:
            ranking = self.ranking(asked, watcher, wait)
            return partial(
                tasks.study, name, ranking.analysis, asked.settings, page.arguments(ranking, asked)
            )

        if not page.pins:
            result = self.jobs.result((asked.network, name, asked), "study", work, watcher, wait)
            return page.finish(result, now, view)
        try:
            return page.finish(self.ranking(asked, watcher, wait), now, view)
        except MissingUploadError:
            raise SettingsError(
                "The pinned view's network was deleted or has expired. Pin another view."
            ) from None

    def finished_study(self, name: str, view: View, ranking: Ranking) -> Any:
        """The study if it is at hand and is of this network, or else None. This never waits."""
        if (asked := view.studies.get(name)) is None:
            return None
        page = PAGES[name]
        found = self.jobs.peek(asked.state if page.pins else (view.network, name, asked))
        try:
            result = rank_pipes(found.analysis, asked.settings) if found and page.pins else found
            return result and page.finish(result, ranking, view)
        except SettingsError:
            return None

    def delete(self, token: str, owner: str) -> None:
        self.uploads.delete(token, owner)
        self._forget(token)

    def close(self) -> None:
        self._closed.set()
        self.jobs.close()

    def _source(self, network: str) -> tuple[bytes, str]:
        if network in EXAMPLES:
            return load_bytes(example_path(network))
        return self.files.get(network) or self.uploads.read(network)

    def _expire_uploads(self) -> None:
        while not self._closed.wait(HOUR):
            for token in self.uploads.expire():
                self._forget(token)

    def _forget(self, token: str) -> None:
        self.jobs.forget(lambda key: key[0] == token)
