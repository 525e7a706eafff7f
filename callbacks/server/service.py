"""From a view to the results behind it, whether they are cached or have to be computed."""

import sys
import threading
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from callbacks.server import tasks
from callbacks.server.config import Config
from callbacks.server.job import CacheKey, Queue, Watcher
from callbacks.server.jobs import Jobs
from callbacks.server.log import TOKEN, log_traceback, upload_id
from callbacks.server.served import serve_from_memory
from callbacks.server.uploads import MissingUploadError, Uploads
from callbacks.server.worker import Work, Worker
from layouts.attachments import OF_EXAMPLE, AttachedRecord
from layouts.studies.declared import ATTACHMENTS, PAGES
from layouts.studies.page import Page
from layouts.view import WHAT_IF, View
from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.progress import silent
from wdnvv_core.base.units import HOUR
from wdnvv_core.influence.ranking import Ranking, rank_pipes
from wdnvv_core.outages.cache import OutageCache
from wdnvv_core.reading.source import EXAMPLES, example_companions, example_path, load_bytes

_EXPIRY_INTERVAL_SECONDS = HOUR


class DashboardService:
    """The uploads and the cached results, behind one method for each stage.

    Methods that take `wait` raise `PendingError` after that many seconds; None waits for the result.
    """

    def __init__(self, config: Config, file: Path | None = None, changes: Sequence[str] = ()) -> None:
        self.config, self.uploads, self.jobs = config, Uploads(config), Jobs(config)
        self.uploads.prepare()
        self.served = serve_from_memory(file).with_changes(changes)
        self.closed = threading.Event()
        threading.Thread(target=self._expire_uploads, daemon=True).start()

    def is_upload(self, network: str) -> bool:
        return network not in EXAMPLES and ("network", network) not in self.served.files

    def key(
        self, stage: str, view: View, arguments: Hashable, kinds: Iterable[str] = ("network",)
    ) -> CacheKey:
        """The key of a result that comes from the view's files of these kinds, and its changes."""
        tokens = {kind: _file_of(view, kind) for kind in kinds}
        uploads = tuple((kind, token) for kind, token in tokens.items() if TOKEN.fullmatch(token))
        changes = view.changes if "network" in tokens else ()
        return CacheKey(stage, view.network, uploads, (arguments, changes, *tokens.values()))

    def result(
        self, key: CacheKey, queue: Queue, make_work: Callable[[], Work], watcher: Watcher, wait: float | None
    ) -> Any:
        return self.jobs.result(self._validated(key), queue, make_work, watcher, wait)

    def peek(self, key: CacheKey) -> Any:
        return self.jobs.peek(self._validated(key))

    def source(self, kind: str, view: View) -> tuple[bytes, str]:
        """The bytes and the name of the view's file of that kind: an example's, a served one or an upload."""
        token, examples = _file_of(view, kind), example_companions(view.network)
        if kind == "network" and token in EXAMPLES:
            return load_bytes(example_path(token))
        if kind in examples and token in ("", OF_EXAMPLE):
            return load_bytes(examples[kind])
        if file := self.served.files.get((kind, token)):
            return file.data, file.name
        return self.uploads.read(token, kind)

    def file_name(self, kind: str, view: View) -> str:
        """The name of the view's served file or upload of that kind, or '' if there is none."""
        file = self.served.files.get((kind, _file_of(view, kind)))
        return file.name if file else self.uploads.name(_file_of(view, kind))

    def loaded(self, view: View, watcher: Watcher, wait: float | None = None) -> tasks.LoadedNetwork:
        def work() -> Work:
            if view.changes:
                unchanged = self.loaded(view.with_changes(()), watcher, wait)
                arguments = unchanged.analysis.network, unchanged.geometry, view.changes
                return partial(tasks.load_changed_network, *arguments, view.time, view.hydraulics)
            max_links = sys.maxsize if view.network in EXAMPLES else self.config.max_links
            source = self.source("network", view)
            return partial(tasks.load_network, *source, view.time, view.hydraulics, max_links)

        return self.result(self.key("loading", view, view.state), "loading", work, watcher, wait)

    def ranking(self, view: View, watcher: Watcher, wait: float | None = None) -> Ranking:
        return rank_pipes(self.loaded(view, watcher, wait).analysis, view.settings)

    def record(self, kind: str, view: View, watcher: Watcher, wait: float | None = None) -> AttachedRecord:
        """The view's record of that kind, or the choice that it makes in place of a file."""
        attachment, network = ATTACHMENTS[kind], self.loaded(view, watcher, wait).analysis.network
        if not attachment.is_file(view, network):
            return AttachedRecord(attachment.chosen(view, network))

        def work() -> Work:
            needed = [self.record(other, view, watcher, wait).value for other in attachment.needs]
            unchanged = view.changes and self.record(kind, view.with_changes(()), watcher, wait)
            source = (unchanged.record, "") if unchanged else self.source(kind, view)
            arguments = *source, network, *attachment.arguments(view), *needed
            return partial(tasks.call, attachment.read, *arguments)

        kinds = kind, *attachment.needs
        readings = tuple(ATTACHMENTS[each].arguments(view) for each in kinds)
        return self.result(
            self.key(kind, view, readings, ("network", *kinds)), "loading", work, watcher, wait
        )

    def study(self, name: str, view: View, watcher: Watcher, wait: float | None = None) -> Any:
        """The study as it was last requested in this view, which may have moved on since."""
        requested = view.studies.get(name)
        if requested is None:
            raise SettingsError("Run this study first.")
        if PAGES[name].pins:
            try:
                return self.ranking(requested, watcher, wait)
            except MissingUploadError:
                raise SettingsError(
                    "The pinned view's network was deleted or has expired. Pin another view."
                ) from None
        work = partial(self._study_work, name, requested, watcher, wait)
        return self.result(self._study_key(name, requested), "study", work, watcher, wait)

    def study_so_far(self, name: str, view: View) -> Any:
        """The result or the last draft of a study of this network, or None. This never waits."""
        if (requested := view.studies.get(name)) is None:
            return None
        if not PAGES[name].pins:
            return self.peek(self._study_key(name, requested)) if requested.network == view.network else None
        try:
            loaded = self.peek(self.key("loading", requested, requested.state))
        except MissingUploadError:  # `study` says so
            return None
        return loaded and rank_pipes(loaded.analysis, requested.settings)

    def finish(
        self,
        name: str,
        result: Any,
        ranking: Ranking,
        view: View,
        watcher: Watcher,
        wait: float | None = None,
    ) -> tuple[Any, View]:
        """A study's result for the view as it is now, and that view with the page's extras."""
        view = self._with_records(view, _drawing_records(PAGES[name]), watcher, wait)
        if follow_up := self._follow_up(name, result, view):
            key, work = follow_up
            queue: Queue = "study" if tasks.reports_progress(work.args[0]) else "loading"
            look = self.result(key, queue, lambda: work, watcher, wait)
            view = replace(view, extras={**view.extras, "look": look})
        return PAGES[name].running.finish(result, ranking, view), view

    def precompute(self, name: str, view: View, worker: Worker) -> None:
        """Run a study and its follow-up job in the caller's own worker, and cache them for whoever asks."""
        requested, watcher = view.studies[name], Watcher("server", "precompute")

        def compute(key: CacheKey, work: Work) -> Any:
            if not self.jobs.is_done(key):
                self.jobs.store(key, work, *worker.run(work, silent, lambda draft: None))
            return self.result(key, "study", lambda: work, watcher, None)

        result = compute(self._study_key(name, requested), self._study_work(name, requested, watcher, None))
        view = self._with_records(view, _drawing_records(PAGES[name]), watcher, None)
        if follow_up := self._follow_up(name, result, view):
            compute(*follow_up)

    def delete(self, token: str, owner: str) -> None:
        self.uploads.delete(token, owner)
        self.jobs.invalidate(token)

    def close(self) -> None:
        self.closed.set()
        self.jobs.close()

    def _validated(self, key: CacheKey) -> CacheKey:
        """The key, if its uploads are still stored. Another process may have deleted one."""
        for kind, token in key.uploads:
            try:
                self.uploads.touch(token, kind)
            except MissingUploadError:
                self.jobs.invalidate(token)
                raise
        return key

    def _study_key(self, name: str, requested: View) -> CacheKey:
        return self.key(name, requested, requested, ("network", *_job_records(PAGES[name])))

    def _study_work(self, name: str, view: View, watcher: Watcher, wait: float | None) -> Work:
        """A study with the view's settings and records, ready for a worker."""
        page, ranking = PAGES[name], self.ranking(view, watcher, wait)
        placed_on = view.with_changes(()) if name == WHAT_IF else view  # it carries them to each side itself
        extras = self._with_records(placed_on, _job_records(page), watcher, wait).extras
        values = page.arguments(ranking, replace(view, extras=extras))
        outages = self._outages(self._study_key(name, view))
        if page.running.job:
            return partial(tasks.run_with_drafts, page.running.job, ranking.analysis, values, outages=outages)
        return partial(tasks.run_study, page.study, ranking.analysis, view.settings, values, outages=outages)

    def _with_records(self, view: View, kinds: list[str], watcher: Watcher, wait: float | None) -> View:
        return replace(view, extras={kind: self.record(kind, view, watcher, wait).value for kind in kinds})

    def _follow_up(self, name: str, result: Any, view: View) -> tuple[CacheKey, partial[Any]] | None:
        """The key and the work of the page's second job, if the view needs one."""
        page, study_key = PAGES[name], self._study_key(name, view.studies[name])
        if not (call := page.selection.look and page.selection.look(result, view)):
            return None
        key = self.key(f"follow-up of {name}", view, (study_key, call), view.extras)
        work = partial(tasks.call, call[0], result.analysis, *call[1:], outages=self._outages(study_key))
        return replace(key, uploads=tuple(dict.fromkeys(study_key.uploads + key.uploads))), work

    def _outages(self, key: CacheKey) -> OutageCache:
        """The outages on disk, labelled with the key's uploads so that they are deleted with any of them."""
        return replace(self.config.outages, labels=tuple(sorted(map(upload_id, key.tokens))))

    def _expire_uploads(self) -> None:
        while not self.closed.wait(_EXPIRY_INTERVAL_SECONDS):
            try:
                self.uploads.expire()
                for token in self.jobs.tokens():
                    if not self.uploads.has(token):
                        self.jobs.invalidate(token)
            except Exception as error:  # the next round may succeed
                log_traceback(error)


def _file_of(view: View, kind: str) -> str:
    """What the view has under a kind of file: a token, a choice, or ''."""
    return (view[kind] if kind in ATTACHMENTS else getattr(view, kind)) or ""


def _job_records(page: Page) -> list[str]:
    """The kinds of record that the page's job reads."""
    return [each.key for each in page.controls.attachments if each.key not in page.running.redraws]


def _drawing_records(page: Page) -> list[str]:
    """The kinds of record that only change how the job's result is drawn."""
    return [each.key for each in page.controls.attachments if each.key in page.running.redraws]
