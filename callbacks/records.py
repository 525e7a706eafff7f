"""The routes that read the user's records: when one is opened or corrected, and for a newer model."""

from contextlib import suppress
from dataclasses import asdict
from typing import Any

from flask import Blueprint, Response, jsonify

from callbacks.requests import WAIT_SECONDS, parse_request, request_body
from callbacks.server.failures import JobError
from callbacks.server.job import Watcher
from callbacks.server.owners import browser_secret
from callbacks.server.service import DashboardService
from layouts.import_report import lost_rows_text, mistaken_kind
from layouts.studies.declared import ATTACHMENTS, PAGES
from layouts.view import OPTIONS, View, parse_view
from wdnvv_core.base.errors import SettingsError, WdnvvError
from wdnvv_core.network import Network
from wdnvv_core.reading.records.choices import choices_text

_LASTING_KEYS = ("epsg", "backdrop", "world", "changes", "alternatives")
_LASTING_OPTIONS = {
    option.key
    for page in PAGES.values()
    if not any(option.positional for option in page.study.options)
    for option in page.study.options
    if option.label
}
"""Those that a newer model takes over: all but the ones that describe one job on one link."""


def register(routes: Blueprint, service: DashboardService) -> None:
    def outdated_keys(kind: str, value: Any, view: View, watcher: Watcher) -> dict[str, str]:
        """The new unit of each key that was typed in another unit, under the request's view `before`."""
        units_of, before, old_units = ATTACHMENTS[kind].units, request_body().get("before"), {}
        units = {key: unit for key, unit in units_of(value).items() if before and view[key] is not None}
        if units:
            with suppress(WdnvvError):  # then nothing says what the numbers meant
                old = service.record(kind, parse_view(before), watcher, WAIT_SECONDS)
                old_units = dict(units_of(old.value))
        return {key: unit for key, unit in units.items() if old_units.get(key) != unit}

    @routes.post("/attached/<kind>")
    def attached(kind: str) -> Response:
        """Read the view's record of that kind. One that the user could explain comes back as a `table`."""
        view, watcher = parse_request()
        if kind not in ATTACHMENTS:
            raise SettingsError("There is no such kind of file.")
        token, owner = view[kind] or "", browser_secret(service.config.url_prefix)
        file = {"name": service.file_name(kind, view), "owned": service.uploads.owns(token, owner)}
        try:
            record = service.record(kind, view, watcher, WAIT_SECONDS)
        except JobError as error:
            preview, fix = error.failure.preview, error.failure.fix
            if preview is None or preview.key != kind:
                raise
            table = asdict(preview) | {"reason": str(error), "fix": fix and asdict(fix)}
            return jsonify(**file, table=table | {"fields": list(preview.fields.items())})
        outdated = outdated_keys(kind, record.value, view, watcher)
        return jsonify(
            **file,
            choices=record.import_report and choices_text(record.import_report.choices),
            mistaken=record.import_report and mistaken_kind(record.import_report),
            outdated=[{"key": key, "label": OPTIONS[key].label, "unit": u} for key, u in outdated.items()],
        )

    @routes.post("/successor")
    def successor() -> Response:
        """What the model with the token `successor` takes over from the view, and what no longer matches."""
        changed, watcher = parse_request()
        view = changed.with_changes(())
        flat, patch = request_body()["view"], {"network": str(request_body().get("successor"))}
        new = service.loaded(parse_view(patch), watcher, WAIT_SECONDS).analysis.network
        old = None
        with suppress(WdnvvError):  # it has been deleted
            old = service.loaded(view, watcher, WAIT_SECONDS).analysis.network
        kinds = [kind for kind in ATTACHMENTS if service.file_name(kind, view)]
        if old is None or not _is_version_of(old, new):
            text = f"{new.name} is another network, so your records are not used. They stay in their menus."
            left = ["Your changes belong to the last model. The browser's Back button returns to them."]
            has_changes = bool(view.listed_changes or view.alternatives)
            return jsonify(patch=patch, notes=[text] * bool(kinds) + left * has_changes)

        patch |= {key: flat.get(key) for key in (*_LASTING_KEYS, *_LASTING_OPTIONS)}
        patch = {key: value for key, value in patch.items() if value is not None}
        notes = []
        for kind, attachment in ATTACHMENTS.items():
            name, before = service.file_name(kind, view), None
            try:
                if kind in kinds:
                    after = service.record(kind, parse_view(patch), watcher, WAIT_SECONDS).import_report
                    with suppress(WdnvvError):
                        before = service.record(kind, view, watcher, WAIT_SECONDS).import_report
                    notes += [lost_rows_text(before, after)] if after else []
                    continue
                if attachment.chosen(view, old) in attachment.choices(parse_view(patch), new):
                    continue
            except WdnvvError as error:
                notes.append(f"{name or attachment.noun.capitalize()} is no longer in use. {error}")
            for key in (kind, *attachment.clears, *attachment.units(None)):
                patch.pop(key, None)
        notes = notes and [f"Your records were carried over to {new.name}.", *notes]
        try:
            service.loaded(parse_view(patch), watcher, WAIT_SECONDS)
        except WdnvvError as error:
            patch["changes"] = "\n".join(f"# {line.lstrip('# ')}" for line in view.listed_changes)
            notes.append(f"Your changes are switched off, since they do not all fit {new.name}. {error}")
        return jsonify(patch=patch, notes=notes)


def _is_version_of(old: Network, new: Network) -> bool:
    """Whether most links of each model are in the other, with the same ID and the same end nodes."""

    def links(network: Network) -> set[tuple[str, frozenset[str]]]:
        ids, ends = (
            network.nodes.ids,
            zip(network.links.start.tolist(), network.links.end.tolist(), strict=True),
        )
        return {(id, frozenset((ids[a], ids[b]))) for id, (a, b) in zip(network.links.ids, ends, strict=True)}

    return 2 * len(links(old) & links(new)) > max(len(old.links.ids), len(new.links.ids))
