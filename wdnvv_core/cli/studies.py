"""A study's command and the report's, made from the studies' declarations."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Annotated, Any, Literal

from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.progress import Progress
from wdnvv_core.base.result import Result
from wdnvv_core.cli.console import progress_bar, say
from wdnvv_core.cli.opening import (
    File,
    check_model,
    flags_for,
    insisted,
    note_other_defaults,
    opened,
    require,
    warn_of,
)
from wdnvv_core.cli.options import command, output_option
from wdnvv_core.cli.output import GisOutputOptions, Output, OutputOptions, SheetOutputOptions, write_bytes
from wdnvv_core.export.saving import check_writable
from wdnvv_core.project.options import SHARED, options_of
from wdnvv_core.project.project import Project
from wdnvv_core.project.values import unambiguous
from wdnvv_core.studies.declared import STUDIES
from wdnvv_core.studies.shutdowns.assumptions import need_duration
from wdnvv_core.studies.study import SCHEDULER, Option, Study

_REPORTED = [study for study in STUDIES if study.reported_with]


def study_command(study: Study) -> Callable[..., None]:
    options = options_of(study)
    reads_gis = any(option.name == "epsg" for option in options)

    def run(file: File, typed: dict[str, Any], output: Any) -> None:
        if reads_gis and output.epsg:
            typed["epsg"] = output.epsg
        if "link" in typed:  # another job, which is not added to the project's
            typed.setdefault("more_links", None)
        project, was_saved = opened(file, unambiguous(study, typed))
        if not was_saved:
            require(options, typed)
            note_other_defaults(project, options, typed)
        with progress_bar() as progress:
            check_model(project, output.display, progress, ranks=study.depends_on != "state")
            result = computed(project, study, unambiguous(study, typed), progress)
        warn_of(project, [result], output.display)
        output.write(result, project.display_units)

    plain = GisOutputOptions if reads_gis else OutputOptions
    run.__annotations__["output"] = SheetOutputOptions if study.reported_with else plain
    run.__name__, run.__doc__ = study.command or study.name, f"{study.question} {study.method}"
    return command(run, flags_for(options))


def computed(
    project: Project,
    study: Study,
    typed: Mapping[str, Any],
    progress: Progress,
    against: Project | None = None,
) -> Result:
    if warning := project.warning_for(study):
        say(f"warning: {warning}")
    own = unambiguous(study, {option.name: option for option in flags_for(study.options)})
    given = insisted(project, {name: value for name, value in typed.items() if name in own})
    if "duration" in own:
        need_duration(given | {"duration": project["duration"]})
    return project.run(study, progress=progress, against=against, **given)


def report(
    file: File,
    typed: dict[str, Any],
    output: Output = None,
    units: Annotated[Literal["metric", "us"] | None, output_option("Default: as in the file.")] = None,
    epsg: Annotated[
        str | None, output_option("The file's coordinate system, to reproject GIS valves to.", "CODE")
    ] = None,
) -> None:
    """Write a printable HTML report that opens offline. --valves, --link and --budget each add a part."""
    from layouts.notebook.pages import printed_report

    check_writable(output, "html")
    project, was_saved = opened(file, typed | ({"epsg": epsg} if epsg else {}))
    asked = [study for study in _REPORTED if project[study.reported_with] is not None]
    options = [*SHARED["ranking"], *(option for study in asked for option in flags_for(options_of(study)))]
    for option in REPORT_OPTIONS:
        if option.name not in {each.name for each in options} and typed.get(option.name) not in (
            None,
            option.default,
        ):
            users = (s for s in _REPORTED if option.name in {each.name for each in flags_for(s.options)})
            needed = " or ".join(f"--{study.reported_with}" for study in users)
            raise SettingsError(f"{option.flag} changes nothing in a report without {needed}.")
    if not was_saved:
        note_other_defaults(project, options, typed)
    with progress_bar() as progress:
        check_model(project, units, progress)
        ranking = project.rank()
        results = {study.name: computed(project, study, typed, progress) for study in asked}
    warn_of(project, results.values(), units)
    page = printed_report(ranking, units or project.display_units, results, mains=project["mains"])
    write_bytes(page.encode(), output)


def as_flags(studies: list[Study], title: Callable[[Study], str]) -> list[Option]:
    """The options of several studies as optional flags, each under the heading of the first that has it."""
    options = {option.key: option for option in SHARED["ranking"]}
    for study in studies:
        for option in options_of(study):
            plain = replace(option, positional=False, required=False, panel=title(study))
            [name] = unambiguous(study, {option.name: option})
            plain = replace(plain, name=name)
            if option.key not in options or (option.link_key and not options[option.key].link_key):
                options[option.key] = plain
    return flags_for(options.values())


REPORT_OPTIONS = as_flags(_REPORTED, lambda study: f"{study.title}, with --{study.reported_with}")
PROJECT_OPTIONS = [o for o in as_flags(list(STUDIES), lambda study: study.title) if o.name != SCHEDULER.name]
