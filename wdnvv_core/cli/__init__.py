"""The command line. `app.py` adds the two commands that need the dashboard's layouts."""

from pathlib import Path
from typing import Annotated

import typer

import wdnvv_core
from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.notes import Note, counted, listed
from wdnvv_core.cli.console import fail, progress_bar, report_notes
from wdnvv_core.cli.options import (
    File,
    FilterOptions,
    InputOptions,
    RankOptions,
    Scheduler,
    Seed,
    StateOptions,
    command,
    option,
)
from wdnvv_core.cli.output import OutputOptions
from wdnvv_core.influence.settings import MEASURES
from wdnvv_core.studies.closures import MIN_PRESSURE
from wdnvv_core.studies.robustness import LEVELS

cli = typer.Typer(add_completion=False, pretty_exceptions_enable=False)


@cli.command()
@command
def rank(file: File, state: StateOptions, ranking: RankOptions, output: OutputOptions) -> None:
    """Rank pipes and nodes by influence."""
    with progress_bar() as progress:
        analysis = state.analyze(file, progress)
    output.write(ranking.rank(analysis), analysis.network)


@cli.command()
@command
def strips(
    file: File,
    state: StateOptions,
    ranking: RankOptions,
    output: OutputOptions,
    least: Annotated[
        bool, typer.Option("--least", help="The least influential pipe that has any influence.")
    ] = False,
) -> None:
    """Show which pipe leads as the horizon, the delay or the pulse length varies."""
    with progress_bar() as progress:
        analysis = state.analyze(file, progress)
    output.write(ranking.rank(analysis).strips(least=least), analysis.network)


@cli.command()
@command
def validate(
    file: File,
    state: StateOptions,
    ranking: RankOptions,
    output: OutputOptions,
    deviations: Annotated[str, option("How far off the disturbed starts are: the paper's ϱ.")] = "0.25,0.5",
    seed: Seed = 0,
) -> None:
    """Correlate influence with peak flow variation and with edge betweenness."""
    starts = _numbers(deviations, "--deviations")
    with progress_bar() as progress:
        analysis = state.analyze(file, progress)
        result = wdnvv_core.validate(ranking.rank(analysis), deviations=starts, seed=seed, progress=progress)
    output.write(result, analysis.network)


@cli.command()
@command
def response(
    file: File,
    pipe: Annotated[str, typer.Argument(help="The ID of the pipe to disturb.", show_default=False)],
    state: StateOptions,
    ranking: RankOptions,
    output: OutputOptions,
    size: Annotated[
        float | None, option("Head lost, in m (m·s for an impulse). Default: by --scale.", "M")
    ] = None,
    nonlinear: Annotated[
        bool, typer.Option("--nonlinear", help="Simulate the nonlinear equations too.")
    ] = False,
) -> None:
    """Follow one pipe's disturbance through time and through the network."""
    with progress_bar() as progress:
        analysis = state.analyze(file, progress)
        result = wdnvv_core.response(
            ranking.rank(analysis), pipe, size=size, nonlinear=nonlinear, progress=progress
        )
    output.write(result, analysis.network)


@cli.command()
@command
def robustness(
    file: File,
    state: StateOptions,
    ranking: RankOptions,
    output: OutputOptions,
    levels: Annotated[
        str | None, option("Perturbations, such as 0.15,0.5. Default 0 to 0.5.", "LIST")
    ] = None,
    draws: Annotated[int | None, option("Draws a level. Default 200, fewer on large networks.", "N")] = None,
    seed: Seed = 0,
    scheduler: Scheduler = None,
) -> None:
    """See how often the top pipe survives errors in the steady flows."""
    shares = _numbers(levels, "--levels") if levels else LEVELS
    with progress_bar() as progress:
        analysis = state.analyze(file, progress)
        result = wdnvv_core.robustness(
            ranking.rank(analysis),
            levels=shares,
            draws=draws,
            seed=seed,
            scheduler=scheduler,
            progress=progress,
        )
    output.write(result, analysis.network)


@cli.command()
@command
def closures(
    file: File,
    state: StateOptions,
    filters: FilterOptions,
    output: OutputOptions,
    min_pressure: Annotated[float, option("Metres of pressure that a junction needs.")] = MIN_PRESSURE,
    pipes: Annotated[
        str | None, option("Close these pipes instead of all that pass the filter: A,B.", "IDS")
    ] = None,
    scheduler: Scheduler = None,
) -> None:
    """Close each pipe in turn and report the harm."""
    with progress_bar() as progress:
        analysis = state.analyze(file, progress)
        chosen = analysis.passing(filters.only) if pipes is None else analysis.network.split_ids(pipes)
        result = wdnvv_core.closures(
            analysis, min_pressure=min_pressure, pipes=chosen, scheduler=scheduler, progress=progress
        )
    output.write(result, analysis.network)


@cli.command()
@command
def day(file: File, state: StateOptions, ranking: RankOptions, output: OutputOptions) -> None:
    """Find the leading pipe at each hour, and each pipe's peak and mean influence."""
    with progress_bar() as progress:
        analysis = state.analyze(file, progress)
        result = wdnvv_core.through_the_day(ranking.rank(analysis), progress=progress)
    report_notes(Note("warning", text) for text in result.warnings)
    output.write(result, analysis.network)


@cli.command()
@command
def batch(
    paths: Annotated[list[Path], typer.Argument(help="Files, or folders of .inp files.", show_default=False)],
    state: StateOptions,
    inputs: InputOptions,
    output: OutputOptions,
    measure: Annotated[
        list[str] | None, option("Only this measure; may be repeated. Default all.", "M", "Input")
    ] = None,
    scheduler: Scheduler = None,
    strict: Annotated[bool, typer.Option("--strict", help="Exit with status 1 if any file fails.")] = False,
) -> None:
    """Rank many networks: one row for each network and measure."""
    options = vars(state) | vars(inputs)
    options["measures"] = measure or MEASURES
    with progress_bar() as progress:
        result = wdnvv_core.batch(paths, **options, scheduler=scheduler, progress=progress)
    output.write(result, None)
    if strict and result.failed:
        fail(f"{counted(len(result.failed), 'file')} failed: {listed(result.failed)}.", status=1)


def _numbers(text: str, name: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise SettingsError(f"{name} takes numbers separated by commas, such as 0.15,0.5.") from None
