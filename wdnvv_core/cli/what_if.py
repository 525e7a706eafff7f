"""The command what-if, which also compares two projects and writes the changed model."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from wdnvv_core.changes import save_model
from wdnvv_core.cli.console import progress_bar, report_notes, say
from wdnvv_core.cli.opening import File, check_model, flags_for, note_other_defaults, opened, warn_of
from wdnvv_core.cli.options import NAMED_OPTION, command, option
from wdnvv_core.cli.output import GisOutputOptions
from wdnvv_core.cli.studies import computed
from wdnvv_core.export.saving import check_folder
from wdnvv_core.project.opening import load_project
from wdnvv_core.project.options import options_of
from wdnvv_core.project.project import Project
from wdnvv_core.project.values import unambiguous
from wdnvv_core.studies.what_if.study import STUDY

_OPTIONS = options_of(STUDY)


@dataclass(frozen=True)
class ModelOutputOptions(GisOutputOptions):
    """For a command that can write the model itself."""

    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="OUT",
            help="Write to this file. A name that ends in .inp gives your model with its changes; "
            "the comparison is then printed only if --format is given.",
            rich_help_panel="Output",
        ),
    ] = None

    def __post_init__(self) -> None:
        is_model = self.output and self.output.suffix.lower() == ".inp"
        self.__dict__["_model_path"] = self.output if is_model else None
        if self.model_path:
            check_folder(self.model_path)
            self.__dict__["output"] = None
        super().__post_init__()

    @property
    def model_path(self) -> Path | None:
        path: Path | None = self.__dict__["_model_path"]
        return path


def what_if(
    file: File,
    typed: dict[str, Any],
    output: ModelOutputOptions,
    against: Annotated[
        Path | None,
        option(
            "Another project or model to take as before, in place of the unchanged one.", "FILE", "Changes"
        ),
    ] = None,
) -> None:
    """Can the network carry the changes, do they help, and what else moves? Compares before and after."""
    typed |= {"epsg": output.epsg} if output.epsg else {}
    project, was_saved = opened(file, typed := unambiguous(STUDY, typed))
    if output.model_path:
        _write_model(project, output.model_path)
        if not (output.format or against):
            return
    if not was_saved:
        note_other_defaults(project, _OPTIONS, typed)
    earlier = _earlier(against, project, typed) if against else None
    with progress_bar() as progress:
        check_model(project, output.display, progress, ranks=False)
        result = computed(project, STUDY, typed, progress, against=earlier)
    warn_of(project, [result], output.display)
    output.write(result, project.display_units)


def _write_model(project: Project, path: Path) -> None:
    if project.network.changes:
        project.analyze()  # refuses a change that leaves the network unsolvable
    report_notes(save_model(project.network, path), project.network.units(project.display_units))
    say(f"Wrote {path}")


def _earlier(path: Path, later: Project, typed: dict[str, Any]) -> Project:
    """A project has its own records and settings, under the typed flags. A bare model has the later one's."""
    earlier, was_saved = load_project(path)
    if not was_saved:
        return later.with_(model=earlier.model, changes=(), options={})
    return opened(path, {name: value for name, value in typed.items() if name not in ("change", "option")})[0]


what_if_command = command(what_if, [*flags_for(_OPTIONS), NAMED_OPTION])
