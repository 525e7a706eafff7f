"""Many networks at once: one row for each network and measure."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from wdnvv_core.base.clock import format_time
from wdnvv_core.base.display import SI, Units
from wdnvv_core.base.errors import NetworkFileError, SettingsError, WdnvvError
from wdnvv_core.base.notes import counted
from wdnvv_core.base.parallel import run_tasks
from wdnvv_core.base.progress import Progress, ProgressCount, silent
from wdnvv_core.base.result import FACT_UNITS, Result, Table
from wdnvv_core.engine.measures import Measure
from wdnvv_core.hydraulics import check_choice, solve
from wdnvv_core.influence.analysis import analyze_point, chosen_time, seconds_of
from wdnvv_core.influence.ranking import rank_pipes
from wdnvv_core.influence.settings import MEASURES, Scale, Settings
from wdnvv_core.reading.epanet import read_network
from wdnvv_core.reading.records.sources import NamedBytes
from wdnvv_core.reading.source import load_bytes
from wdnvv_core.studies.arguments import checked

_COLUMNS = (
    *("file", "measure", "error", "nodes", "fixed_head_nodes", "pipes", "stability_index", "t_max"),
    *("horizon", "delay", "pulse_length", "top_pipes", "top_influence", "influence_unit", "top_nodes"),
    *("insignificant_pipes", "insignificant_pipes_bound", "insignificant_nodes", "insignificant_nodes_bound"),
    "warnings",
)
_BRIEF = ("file", "measure", "pipes", "t_max", "top_pipes", "top_nodes", "insignificant_pipes", "error")
_UNITS = {name: FACT_UNITS[name] for name in _COLUMNS if name in FACT_UNITS}

Row = dict[str, Any]


@dataclass(frozen=True)
class RefusedFile:
    """A file that the command could not open, or make its changes in."""

    name: str
    reason: str


_Model = str | os.PathLike[str] | NamedBytes | RefusedFile


@dataclass(frozen=True)
class _BatchOptions:
    settings: tuple[Settings, ...]
    time: int
    clock: str | None
    hydraulics: str
    newton_tolerance: float | None


@dataclass(frozen=True, eq=False, repr=False)
class Batch(Result):
    """The leading pipes of many networks."""

    options: _BatchOptions
    rows: tuple[Row, ...]

    @property
    def failed(self) -> list[str]:
        return list(dict.fromkeys(row["file"] for row in self.rows if row.get("error")))

    def sentence(self, units: Units) -> str:
        files = {row["file"] for row in self.rows}
        failed = self.failed
        text = f"Analysed {len(files) - len(failed):,} of {counted(len(files), 'file')}"
        return text + ("; the error column says why the rest failed." if failed else ".")

    def context(self, units: Units = SI) -> dict[str, Any]:
        options = self.options
        return {
            "time": None if options.clock else format_time(options.time),
            **({"clock": options.clock} if options.clock else {}),
            "hydraulics": options.hydraulics,
            "newton_tolerance": options.newton_tolerance,
            "scale": options.settings[0].scale,
        }

    def tables(self) -> dict[str, Table]:
        sine = any(settings.measure == "sine" for settings in self.options.settings)
        extra = {"period": "s"} if sine else {}
        columns = {name: [row.get(name) for row in self.rows] for name in (*_COLUMNS, *extra)}
        return {"networks": Table(columns, _UNITS | extra, _BRIEF)}


@checked
def batch(
    paths: Iterable[_Model] | str | os.PathLike[str],
    *,
    measures: Measure | Sequence[Measure] = MEASURES,
    horizon: float | None = None,
    delay: float | None = None,
    pulse_length: float | None = None,
    period: float | None = None,
    scale: Scale = "head",
    time: str | int = 0,
    clock: str | None = None,
    hydraulics: str = "epanet",
    newton_tolerance: float | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Batch:
    """Rank many networks. A file that fails gives a row with the reason, and the others go on.

    Args:
        paths: Files, and folders to search for `.inp` files.
        measures: One or more of the measures of `analysis.rank`. By default all but the sine.
        horizon: T in s, when watching ends; it may be `math.inf`. By default 90% of `t_max`.
        delay: μ in s, when the disturbance starts. By default a quarter of T.
        pulse_length: η in s, how long a pulse lasts. By default a fifth of T − μ.
        period: P in s, one cycle of the sine. By default a fifth of T − μ.
        scale: The size of each pipe's disturbance: "head" (1 m, as in the paper), "closure" (what stops
            its flow), "friction" (10% more) or "throttle" (a valve with K = 1).
        time: From the start of the model's run, as "HH:MM" or in s.
        clock: The time of day on each model's own clock, as "HH:MM", in place of `time`.
        hydraulics: Who finds the steady state: "epanet", or "paper" for the paper's own model.
        newton_tolerance: For the paper's hydraulics; 1e-2 reproduces the paper. By default it converges.
        scheduler: The address of a Dask scheduler, to use in place of this machine's cores.
        progress: Called with the name of a stage and the fraction done. Raise from it to cancel.

    Returns:
        The table "networks", with a row for each file and measure, in SI units.

    Example:
        >>> batch("network.inp", measures="step").conclusion
        'Analysed 1 of 1 file.'
    """
    check_choice(hydraulics, newton_tolerance)
    base = Settings("step", horizon, delay, pulse_length, scale, period=period)
    measures = [measures] if isinstance(measures, str) else measures
    settings = tuple(replace(base, measure=measure) for measure in measures or MEASURES)
    options = _BatchOptions(settings, seconds_of(time), clock, hydraulics, newton_tolerance)
    files = model_files([paths] if isinstance(paths, str | os.PathLike) else paths)

    tasks, rows = [], {}
    for file, model in files.items():
        try:
            if isinstance(model, RefusedFile):
                raise NetworkFileError(model.reason)
            tasks.append((file, model.data if isinstance(model, NamedBytes) else load_bytes(file)[0]))
        except WdnvvError as error:
            rows[file] = [{"file": file, "error": str(error)}]
    outcomes = run_tasks(
        _analyse,
        options,
        tasks,
        lambda done: progress("Analysing networks", ProgressCount(round(done * len(tasks)), len(tasks))),
        scheduler,
        on_crash=lambda task: [{"file": task[0], "error": "The solver crashed on this file."}],
    )
    rows |= {file: outcome for (file, _), outcome in zip(tasks, outcomes, strict=True)}
    return Batch(options, tuple(row for file in files for row in rows[file]))


def model_files(paths: Iterable[_Model]) -> dict[str, _Model]:
    """Each file by its name, with the `.inp` files of a folder in its place."""
    files: dict[str, _Model] = {}
    for path in paths:
        if isinstance(path, NamedBytes | RefusedFile):
            files[path.name] = path
        elif (path := Path(path)).is_dir():
            files |= {str(file): file for file in sorted(path.rglob("*")) if file.suffix.lower() == ".inp"}
        else:
            files[str(path)] = path
    if not files:
        raise SettingsError("There are no .inp files in the folders given.")
    return files


def _analyse(options: _BatchOptions, task: tuple[str, bytes]) -> list[Row]:
    file, data = task
    try:
        network = read_network(data, file)
        [point] = solve(
            network,
            [chosen_time(network, options.time, options.clock)],
            options.hydraulics,
            options.newton_tolerance,
        )
        analysis = analyze_point(network, point, threads=1)
    except Exception as error:  # whatever one file does, the others must go on
        return [{"file": file, "error": str(error) if isinstance(error, WdnvvError) else repr(error)}]
    common = analysis.figures() | {
        "file": file,
        "nodes": len(network.nodes.ids),
        "fixed_head_nodes": int(network.nodes.fixed_head.sum()),
        "pipes": network.pipe_count,
        "warnings": analysis.warnings,
    }
    rows = []
    for settings in options.settings:
        try:
            ranking = rank_pipes(analysis, settings)
        except SettingsError as error:
            rows.append(common | {"measure": settings.measure, "error": str(error)})
            continue
        top = {
            "top_pipes": ranking.top_pipes,
            "top_nodes": ranking.top_nodes,
            "top_influence": ranking.influence.max(),
        }
        rows.append(common | ranking.context() | top | {"influence_unit": ranking.unit})
    return rows
