"""A study's command, made from its declaration."""

from collections.abc import Callable
from inspect import Parameter, Signature
from typing import Annotated, Any

import typer

from wdnvv_core.base.notes import Note
from wdnvv_core.cli.console import progress_bar, report_notes
from wdnvv_core.cli.options import File, FilterOptions, RankOptions, StateOptions, command
from wdnvv_core.cli.output import GisOutputOptions, OutputOptions
from wdnvv_core.export.projection import parse_epsg
from wdnvv_core.studies.study import Option, Study

_SHARED: dict[str, Any] = {
    "state": {},
    "filter": {"chosen": FilterOptions},
    "ranking": {"chosen": RankOptions},
}


def study_command(study: Study) -> Callable[..., None]:
    def run(file: File, state: StateOptions, output: OutputOptions, chosen: Any = None, **given: Any) -> None:
        values = study.arguments(given | {"epsg": parse_epsg(output.epsg)})
        with progress_bar() as progress:
            analysis = state.analyze(file, progress)
            result = study.compute((chosen or FilterOptions()).rank(analysis), values, progress)
        report_notes(Note("warning", text) for text in result.own_warnings())
        output.write(result, analysis.network)

    shared = {"file": File, "state": StateOptions, **_SHARED[study.depends_on], "output": OutputOptions}
    flags = [option for option in study.options if option.help]
    own = [option for option in flags if option.name != "epsg"]  # one flag serves input and output
    if len(own) < len(flags):
        shared["output"] = GisOutputOptions
    parameters = [Parameter(name, Parameter.KEYWORD_ONLY, annotation=kind) for name, kind in shared.items()]
    run.__dict__["__signature__"] = Signature(parameters + list(map(_parameter, own)))
    run.__name__, run.__doc__ = study.command or study.name, f"{study.question} {study.method}"
    return command(run)


def _parameter(option: Option) -> Parameter:
    flag, required = f"--{option.name.replace('_', '-')}", option.positional or option.required
    about = (
        typer.Argument(help=option.help, show_default=False)
        if option.positional
        else typer.Option(flag, help=option.help, metavar=option.metavar, show_default=not option.metavar)
    )
    default = Parameter.empty if required else option.default
    return Parameter(
        option.name, Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[option.type, about]
    )
