"""`wdnvv uploads`: the operator's view of the store. It works while the server runs."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from typing import Annotated

import typer

from callbacks.server.config import MB, Config
from callbacks.server.log import TOKEN, log_to_stderr, upload_id
from callbacks.server.uploads import UploadInfo, Uploads
from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.notes import counted, printable, quoted
from wdnvv_core.cli.console import say
from wdnvv_core.cli.help import Commands
from wdnvv_core.cli.options import command, flag, option

uploads = Commands("List or delete the files that were uploaded to the dashboard.")


@uploads.command("list")
@command
def list_uploads() -> None:
    """List the uploads in WDNVV_DATA_DIR, by the IDs that the server's log uses."""
    with _open_store() as store:
        stored = store.all()
    _print_table(stored)
    say(f"{_total_text(stored)} in {store.root}")


@uploads.command()
@command
def purge(
    ids: Annotated[
        list[str] | None, typer.Argument(help="IDs from the list, or links to uploads.", show_default=False)
    ] = None,
    older_than: Annotated[float | None, option("Those that nobody has opened for this long.", "DAYS")] = None,
    everything: Annotated[bool, flag("--all", "Every upload.")] = False,
    dry_run: Annotated[bool, flag("--dry-run", "Only list what would be deleted.")] = False,
) -> None:
    """Delete uploads, whoever made them. Left to itself, those past WDNVV_RETENTION_DAYS."""
    if bool(ids) + (older_than is not None) + everything > 1:
        raise SettingsError("Give only one of IDs, --older-than and --all.")
    if older_than is not None and not older_than >= 0:
        raise SettingsError("--older-than must be a number of days, zero or more.")
    log_to_stderr()
    with _open_store() as store:
        if ids:
            chosen = _select(store.all(), ids)
        elif everything:
            chosen = store.all()
        elif older_than is not None:
            chosen = store.unused_for(older_than)
        else:
            chosen = store.unused_for(Config.from_environment().retention_days or math.inf)
        _print_table(chosen)
        for upload in [] if dry_run else chosen:
            store.remove(upload.token, "deleted by the operator")
    hint = "" if chosen or ids or everything else " Choose others by ID, or with --older-than or --all."
    say(f"{'Would delete' if dry_run else 'Deleted'} {_total_text(chosen)}.{hint}")


@contextmanager
def _open_store() -> Iterator[Uploads]:
    store = Uploads(Config.from_environment())
    try:
        yield store
    except OSError as error:
        raise SettingsError(
            f"Cannot use {store.root}: {error.strerror}. Run this as the server's user, "
            "with its WDNVV_DATA_DIR."
        ) from error


def _select(stored: list[UploadInfo], names: list[str]) -> list[UploadInfo]:
    """The uploads with these IDs or links. A link stands for its network, and not for its other files."""
    by_id, chosen = {upload_id(upload.token): upload for upload in stored}, {}
    for name in names:
        token = TOKEN.match(name.replace("&network=", "#network=").rpartition("#network=")[2])
        key = upload_id(token[0]) if token else name
        if key not in by_id:
            raise SettingsError(f"There is no upload {quoted(key)}, so nothing was deleted.")
        chosen[key] = by_id[key]
    return list(chosen.values())


def _print_table(stored: list[UploadInfo]) -> None:
    if stored:
        print(f"{'ID':10}  {'Kind':9}  {'MB':>8}  {'Last opened':16}  Owner  Name")
    for upload in stored:
        print(
            f"{upload_id(upload.token)}  {upload.kind or 'unknown':9}  {upload.size / MB:8.2f}  "
            f"{datetime.fromtimestamp(upload.last_used):%Y-%m-%d %H:%M}  "
            f"{'yes' if upload.has_owner else 'none':5}  {printable(upload.name)}"
        )


def _total_text(stored: list[UploadInfo]) -> str:
    return f"{counted(len(stored), 'upload')}, {sum(upload.size for upload in stored) / MB:,.2f} MB"
