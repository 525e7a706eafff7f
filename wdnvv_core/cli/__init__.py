"""The command line. `app.py` adds the commands of the dashboard's server."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

import wdnvv_core
from wdnvv_core.base.errors import WdnvvError
from wdnvv_core.base.notes import counted, listed
from wdnvv_core.cli.console import fail, progress_bar
from wdnvv_core.cli.example import example
from wdnvv_core.cli.help import Commands
from wdnvv_core.cli.opening import File, check_model, note_other_defaults, opened
from wdnvv_core.cli.options import NAMED_OPTION, command, flag, option
from wdnvv_core.cli.output import OutputOptions
from wdnvv_core.cli.projects import project
from wdnvv_core.cli.studies import PROJECT_OPTIONS, REPORT_OPTIONS, report, study_command
from wdnvv_core.cli.template import template
from wdnvv_core.cli.what_if import what_if_command
from wdnvv_core.influence.ranking import Ranking
from wdnvv_core.influence.settings import MEASURES
from wdnvv_core.project.opening import model_of
from wdnvv_core.project.options import BACKGROUND, INPUT, MEASURE_HELP, SHARED, STATE
from wdnvv_core.reading.records.sources import NamedBytes
from wdnvv_core.studies.batch import RefusedFile, model_files
from wdnvv_core.studies.declared import STUDIES
from wdnvv_core.studies.study import SCHEDULER
from wdnvv_core.studies.what_if.study import STUDY as WHAT_IF


def rank(file: File, typed: dict[str, Any], output: OutputOptions) -> None:
    """Rank pipes and nodes by influence."""
    output.write(_ranking(file, typed, output))


def strips(
    file: File,
    typed: dict[str, Any],
    output: OutputOptions,
    least: Annotated[bool, flag("--least", "The least influential pipe that has any influence.")] = False,
) -> None:
    """Show which pipe leads as the horizon, the delay, the pulse length or the period varies."""
    output.write(_ranking(file, typed, output).strips(least=least))


def _ranking(file: Path, typed: dict[str, Any], output: OutputOptions) -> Ranking:
    contents, was_saved = opened(file, typed)
    if not was_saved:
        note_other_defaults(contents, SHARED["ranking"], typed)
    with progress_bar() as progress:
        check_model(contents, output.display, progress)
    return contents.rank()


def batch(
    paths: Annotated[
        list[Path], typer.Argument(help="Models, projects, or folders of .inp files.", show_default=False)
    ],
    typed: dict[str, Any],
    output: OutputOptions,
    measure: Annotated[
        list[str] | None,
        option(f"Only this measure; may be repeated. Default all but sine. {MEASURE_HELP}", "NAME", "Input"),
    ] = None,
    strict: Annotated[bool, flag("--strict", "Exit with status 1 if any file fails.")] = False,
) -> None:
    """Rank many networks: one row for each network and measure. Of a project it takes the model."""
    with progress_bar() as progress:
        measures: Any = measure or MEASURES
        changes = typed.pop("change", ())
        models = [_model_or_refusal(Path(name), changes) for name in model_files(paths)]
        result = wdnvv_core.batch(models, measures=measures, **typed, progress=progress)
    output.write(result)
    if strict and result.failed:
        fail(f"{counted(len(result.failed), 'file')} failed: {listed(result.failed)}.", status=1)


def _model_or_refusal(path: Path, changes: list[str]) -> Path | NamedBytes | RefusedFile:
    try:
        return model_of(path, changes)
    except WdnvvError as error:
        return RefusedFile(str(path), str(error))


cli = Commands()
for function in (
    command(rank, SHARED["ranking"]),
    command(strips, SHARED["ranking"]),
    *(
        what_if_command if study is WHAT_IF else study_command(study)
        for study in STUDIES
        if study.command is not None
    ),
    command(
        project, [NAMED_OPTION, *PROJECT_OPTIONS, *(replace(each, panel="Background") for each in BACKGROUND)]
    ),
    command(report, REPORT_OPTIONS),
    command(template),
    command(example),
    command(batch, (*STATE, *INPUT, SCHEDULER)),
):
    cli.command()(function)
