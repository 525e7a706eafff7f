"""The project that users hold: its contents, with every study as a method."""

import json
import math
import os
import warnings
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, Self

from wdnvv_core.base.display import Units
from wdnvv_core.base.errors import SettingsError, check_yes_or_no, wrong_type
from wdnvv_core.base.files import write_atomically
from wdnvv_core.base.notes import warnings_among
from wdnvv_core.base.progress import Progress, silent
from wdnvv_core.changes import ChangeList, change_lines, naming_option, save_model, with_changes
from wdnvv_core.export.saving import check_folder, refusing_write_errors
from wdnvv_core.influence.analysis import Analysis, analyze_network, chosen_time
from wdnvv_core.influence.filters import PipeFilter
from wdnvv_core.influence.ranking import Ranking, rank_pipes
from wdnvv_core.influence.settings import Settings
from wdnvv_core.network import Network
from wdnvv_core.project.archive import ENDING, PRIVATE, archive_bytes
from wdnvv_core.project.contents import MODEL, ProjectContents
from wdnvv_core.project.folder import write_folder
from wdnvv_core.project.options import FILTER, INPUT, OPTIONS
from wdnvv_core.project.values import COLUMNS_KEYS, unambiguous
from wdnvv_core.reading.epanet import read_network
from wdnvv_core.reading.records.loading import KINDS, load_record
from wdnvv_core.reading.records.register.amounts import NO_BREAKS
from wdnvv_core.reading.records.sources import NamedBytes
from wdnvv_core.reading.source import load_bytes
from wdnvv_core.studies.comparison import compare
from wdnvv_core.studies.declared import STUDIES
from wdnvv_core.studies.study import Study
from wdnvv_core.studies.what_if.study import STUDY as WHAT_IF
from wdnvv_core.studies.what_if.study import Scenario

_STUDIES = {study.name: study for study in STUDIES}
_FILES_NEEDED = {key: (record,) for record, key in COLUMNS_KEYS.items()} | {
    "reach": ("valves",),
    "log_years": ("breaks",),
    "rates": ("register", "breaks"),
}
"""The options that mean something only with one of these files."""


@dataclass(frozen=True, repr=False)
class Project(ProjectContents):
    """A model with its records, settings and changes.

    Each study takes the keywords of the function of the same name, and those of `analyze` and `rank`. They
    hold for that one call; `with_` gives a project that keeps them.
    """

    _solved: dict[Any, Analysis] = field(default_factory=dict, compare=False)
    """The last steady states, shared with the projects that are made from this one."""

    def __repr__(self) -> str:
        return f"<Project: {', '.join([*(file.name for file in self.files.values()), *self.changes])}>"

    def with_(self, **options: Any) -> Self:
        """A copy with other settings, records, `model`, `changes` or named `options`.

        None gives a setting its function's default.
        """
        project = self
        if not options.keys().isdisjoint(("changes", "options")):
            changes, named = options.pop("changes", self.changes), options.pop("options", self.options)
            project = project.with_change_lists(changes or (), named or {})
        if (model := options.pop("model", None)) is not None:
            file, origin = load_model(model)
            project = replace(project, model=file, origins={**self.origins, **origin})
        if isinstance(only := options.pop("only", None), PipeFilter):
            options = vars(only) | options
        if (clock := options.pop("clock", None)) is not None:
            options["time"] = chosen_time(project.network, options.get("time") or 0, clock)
        return project.with_settings(options)

    def changed(self, *changes: ChangeList) -> Self:
        """Give a copy with more changes, which every study then follows.

        Args:
            changes: Each is one line, such as "twin P9" or "demand J7 5L/s customers=300".

        Example:
            >>> open_project("network.inp").changed("twin P9").changes
            ('twin P9',)
        """
        project = self.with_(
            changes=[*self.changes, *(line for each in changes for line in change_lines(each))]
        )
        _ = project.network  # a change that the model cannot take is refused here
        return project

    @property
    def network(self) -> Network:
        """With the changes made."""
        return _changed_model(self.model, self.changes)

    @property
    def display_units(self) -> str | None:
        """ "metric" or "us", if they were chosen in the dashboard."""
        units = json.loads(self.view).get("units")
        return units if units in ("metric", "us") else None

    def analyze(self, *, progress: Progress = silent, **options: Any) -> Analysis:
        """The network solved at the project's time."""
        project = self.with_(**options)
        time, hydraulics, tolerance = project["time"], project["hydraulics"], project["newton_tolerance"]
        key = project.model, project.changes, time, hydraulics, tolerance
        if key not in self._solved:
            progress("Reading the file", 0.0)
            network = project.network
            analysis = analyze_network(network, chosen_time(network, time), hydraulics, tolerance, progress)
            for older in list(self._solved)[:-1]:
                del self._solved[older]
            self._solved[key] = analysis
        return self._solved[key]

    def rank(self, measure: str | None = None, *, progress: Progress = silent, **options: Any) -> Ranking:
        """Pipes, mains and nodes by influence."""
        project = self.with_(**options, **({"measure": measure} if measure else {}))
        settings = project._ranking_settings()
        return rank_pipes(project.analyze(progress=progress), settings).in_system(project["epsg"])

    def _ranking_settings(self) -> Settings:
        only = PipeFilter(**{option.name: self[option.key] for option in FILTER})
        return Settings(self["measure"], only=only, **{option.name: self[option.key] for option in INPUT})

    def check(self) -> None:
        """Refuse the settings that no study could run with, as far as that shows without solving anything."""
        self._ranking_settings()
        for key, value in self.settings:
            low, high = (option := OPTIONS[key]).limits
            if isinstance(value, int | float) and option.label and not low <= value <= high:
                limits = f"from {low:,g} to {high:,g}" if high < math.inf else f"{low:,g} or more"
                raise SettingsError(f"{option.flag} must be {limits}, not {value:g}.")
        for study in STUDIES:
            self.keywords(study)
        for name, changes in self.named_options:
            with naming_option(name):
                with_changes(self.network.unchanged, changes)

    def record_warnings(self, units: Units) -> list[str]:
        """Read every record. The warnings say, among other things, which rows the model does not match."""
        records: dict[str, Any] = {}
        for key in (key for key in KINDS if key in self.files):
            choices = self[COLUMNS_KEYS[key]]
            if key == "valves" and self["reach"]:
                choices = ",".join(filter(None, [choices, f"reach={self['reach']}"]))
            records[key] = load_record(
                key, self[key], self.network, choices, self["epsg"], records.get("register")
            )
        answered_by_log = (
            NO_BREAKS.format(records["register"].name) if {"register", "breaks"} <= {*records} else ""
        )
        notes = [note for record in records.values() for note in record.import_report.notes]
        return warnings_among((note for note in notes if note.text != answered_by_log), units)

    def run(
        self,
        study: Study,
        *,
        progress: Progress = silent,
        scheduler: str | None = None,
        against: "Project | None" = None,
        **options: Any,
    ) -> Any:
        """Any study, with `options` over the project's. Every method and every command comes through here."""
        project = self.with_(**unambiguous(study, options))
        keywords = project.keywords(study, options) | ({"scheduler": scheduler} if scheduler else {})
        if study is WHAT_IF:
            keywords |= {"options": project.options, "against": against and against._as_before(progress)}
        elif against is not None:
            raise SettingsError("Only what_if takes a project to compare against.")
        # A study of the state alone must not fail on the timing of a ranking that it does not use.
        unused = INPUT if study.depends_on != "ranking" else ()
        ranking = project.rank(progress=progress, **{option.name: None for option in unused})
        for option in study.options:
            if option.positional and not option.many and option.name not in keywords:
                keywords[option.name] = _leader(study, ranking)
        return study.compute(ranking, keywords, progress).in_system(project["epsg"])

    def _as_before(self, progress: Progress) -> Scenario:
        lacking = self.warning_for(WHAT_IF)
        return Scenario("Before", self.analyze(progress=progress), self.keywords(WHAT_IF), lacking)

    def keywords(self, study: Study, insisted: Collection[str] = ()) -> dict[str, Any]:
        """The values as the study takes them. One that lacks its file is dropped, unless `insisted` on."""
        values = {
            option.name: self._values.get(option.key, option.default)
            for option in study.options
            if option.help
            if option.name in insisted
            or not self.files.keys().isdisjoint(_FILES_NEEDED.get(option.key, [MODEL]))
        }
        return study.arguments(values)

    def warning_for(self, study: Study) -> str:
        """That the study runs without a file which the project's author had, or ''."""
        for option in study.options:
            if name := self.left_out.get(option.key):
                return (
                    f"The project was saved without its {option.key} ({name}), so these figures differ "
                    f"from its author's. Give that file as {option.flag} FILE, or {option.name}= in Python."
                )
        return ""

    def _study(self, name: str, **options: Any) -> Any:
        given = {key: value for key, value in options.items() if key in self.left_out}
        if warning := self.with_(**given).warning_for(_STUDIES[name]):
            warnings.warn(warning, stacklevel=3)
        return self.run(_STUDIES[name], **options)

    def strips(self, *, least: bool = False, **options: Any) -> Any:
        """Which pipe leads as the horizon, the delay, the pulse length or the period varies."""
        return self.rank(**options).strips(least=least)

    def through_the_day(self, **options: Any) -> Any:
        """Each hour's leader, and each pipe's or main's peak and mean influence."""
        return self._study("day", **options)

    def compare(self, other: "Project", **options: Any) -> Any:
        """How ranks change from this project to the other."""
        mains = options.pop("mains", self["mains"])
        return compare(self.rank(**options), other.rank(**options), mains=mains)

    def response(self, pipe: str | None = None, **options: Any) -> Any:
        """How the flows respond to one pipe: by default the project's, or else the leader."""
        return self._study("response", **options, **({} if pipe is None else {"pipe": pipe}))

    def closures(self, **options: Any) -> Any:
        """The harm of closing each pipe."""
        return self._study("closures", **options)

    def segments(self, **options: Any) -> Any:
        """Every segment and valve, ranked by the harm of its shutdown."""
        return self._study("segments", **options)

    def shutdown(self, link: str | Iterable[str] | None = None, **options: Any) -> Any:
        """The valves to close for one link or several, and who loses water. By default the project's job."""
        if link is not None:
            first, *others = list(link) or [None] if isinstance(link, list | tuple | set) else [link]
            options |= {"link": first, "more_links": others}
        return self._study("shutdown", **options)

    def fire_flow(self, **options: Any) -> Any:
        """How much can be drawn at each junction before a pressure falls to the residual."""
        return self._study("fire-flow", **options)

    def plan(self, **options: Any) -> Any:
        """What to renew. Without a budget it takes 5% of the cost of renewing everything."""
        return self._study("plan", **options)

    def what_if(self, *changes: ChangeList, against: "Project | None" = None, **options: Any) -> Any:
        """Before and after the project's changes and these, or `against` another project."""
        if not isinstance(against, Project | None):
            raise wrong_type("against", "the result of open_project()", against)
        project = self.with_(changes=options.pop("changes", self.changes)).changed(*changes)
        return project._study("what-if", against=against, **options)

    def new_valves(self, **options: Any) -> Any:
        """The best places for new valves."""
        return self._study("new-valves", **options)

    def connections(self, **options: Any) -> Any:
        """The best new connections between nearby junctions."""
        return self._study("connections", **options)

    def remedies(self, link: str | None = None, **options: Any) -> Any:
        """The ways to fix one main: by default that of the project's pipe."""
        return self._study("remedies", **options, **({} if link is None else {"link": link}))

    def breaks(self, **options: Any) -> Any:
        """Break rates from the log, and their back-test."""
        return self._study("breaks", **options)

    def validate(self, **options: Any) -> Any:
        """How well influence agrees with peak flow changes and with betweenness."""
        return self._study("validation", **options)

    def robustness(self, **options: Any) -> Any:
        """How often the leader survives errors in the steady flows."""
        return self._study("robustness", **options)

    def save(self, path: str | os.PathLike[str], *, with_customers: bool = False) -> list[str]:
        """Write NAME.wdnvv, one archive, or NAME.toml with its files beside it. Return what was left out.

        NAME.inp is the model alone, with its changes made.
        """
        target = Path(path)
        if target.suffix.lower() == ".inp":
            for text in warnings_among(save_model(self.network, target), self.network.units()):
                warnings.warn(text, stacklevel=2)
            return []
        if target.suffix.lower() not in (ENDING, ".toml"):
            raise SettingsError(f"Let the project's name end in {ENDING} (one archive) or .toml (text).")
        check_yes_or_no("with_customers", with_customers)
        check_folder(target)
        with refusing_write_errors(target):
            if target.suffix.lower() == ENDING:
                write_atomically(target, archive_bytes(self, with_customers))
                saved = self.files.keys() - (() if with_customers else {PRIVATE})
            else:
                saved = set(write_folder(self, target, with_customers))
        return [*(file.name for key, file in self.files.items() if key not in saved), *self.left_out.values()]


def _leader(study: Study, ranking: Ranking) -> str:
    """What a study of one pipe takes when the project names none."""
    if study.depends_on != "ranking" or not ranking.top_pipes:
        raise SettingsError("Name the pipe, pump or valve: the project has none selected.")
    return ranking.top_pipes[0]


@lru_cache(maxsize=2)
def read_model(model: NamedBytes) -> Network:
    return read_network(model.data, model.name)


@lru_cache(maxsize=2)
def _changed_model(model: NamedBytes, changes: tuple[str, ...]) -> Network:
    return with_changes(read_model(model), changes)


def load_model(source: Any) -> tuple[NamedBytes, dict[NamedBytes, Path]]:
    """A file or a wntr model, and where it came from."""
    if isinstance(source, NamedBytes):
        return source, {}
    data, name = load_bytes(source)
    file = NamedBytes(name, data)
    return file, {file: Path(source).absolute()} if isinstance(source, str | os.PathLike) else {}
