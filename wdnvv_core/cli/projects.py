"""The command that saves a project."""

from pathlib import Path
from typing import Annotated, Any

import typer

from wdnvv_core.base.notes import Note
from wdnvv_core.cli.console import report_notes, say
from wdnvv_core.cli.opening import File, opened
from wdnvv_core.cli.options import flag, option
from wdnvv_core.cli.output import write_bytes
from wdnvv_core.project.archive import PRIVATE, places_for
from wdnvv_core.project.opening import with_dashboard_defaults
from wdnvv_core.project.text import project_text
from wdnvv_core.project.values import MAX_FILE_BYTES


def project(
    file: File,
    typed: dict[str, Any],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="OUT", help="NAME.wdnvv or NAME.toml. Default: print the text."
        ),
    ] = None,
    with_customers: Annotated[bool, flag("--with-customers", "Copy the customer file too.")] = False,
    model: Annotated[Path | None, option("A newer model, in place of the project's.", "FILE")] = None,
    refresh: Annotated[bool, flag("--refresh", "Take the files beside a .toml as they are now.")] = False,
    epsg: Annotated[str | None, option("The model's coordinate system, such as EPSG:27700.", "CODE")] = None,
) -> None:
    """Save the model, its records and every setting as a project, which any command takes in place of FILE.

    A new project has the dashboard's defaults.
    """
    typed |= {name: value for name, value in (("model", model), ("epsg", epsg)) if value is not None}
    contents, was_saved = opened(file, typed, MAX_FILE_BYTES if refresh else ["network"] * bool(model))
    if not was_saved:
        contents = with_dashboard_defaults(contents, but=typed)
    contents.check()
    units = contents.network.units(contents.display_units)
    report_notes((Note("warning", text) for text in contents.record_warnings(units)), units)
    if output is None:
        paths = {key: places_for(key, each)[0] for key, each in contents.files.items()}
        write_bytes(project_text(contents, paths).encode(), None)
        return
    for name in contents.save(output, with_customers=with_customers):
        how = "--with-customers" if PRIVATE in contents.files else "--customers FILE --with-customers"
        say(f"note: The customers ({name}) are left out, as they are private. Add {how} to hand them on.")
    say(f"Wrote {output}")
