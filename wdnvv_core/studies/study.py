"""How a study is declared. Its command, tab, job, link keys and export all follow from that."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from wdnvv_core.base.errors import SettingsError, WdnvvError
from wdnvv_core.base.notes import quoted
from wdnvv_core.base.progress import Progress
from wdnvv_core.base.result import Result
from wdnvv_core.influence.ranking import Ranking


@dataclass(frozen=True)
class Option:
    """A keyword of a study's function. Studies that share a setting share one Option."""

    name: str
    type: type[float] | type[int] | type[bool] | type[str]
    help: str
    """Without help it is for the dashboard only, and the function does not take it."""
    default: Any = None
    label: str = ""
    """What the dashboard calls it. Without a label it is for the command line only."""
    unit: str = ""
    """Such as "pressure": the value is SI, and the dashboard shows it in its unit for that quantity."""
    limits: tuple[float, float] = (0, math.inf)
    blank: str = ""
    """What it means to leave it empty."""
    metavar: str | None = None
    positional: bool = False
    many: bool = False
    """Whether a positional one takes any number of values, or none."""
    required: bool = False
    parse: Callable[[str], Any] | None = None
    """From the text given to what the function takes. A ValueError means that it cannot be read."""
    is_file: bool = False
    """Whether its value may name a file. The server never takes such a value from a link."""
    is_money: bool = False
    """Whether it may be written like £1,500,000 or 1.5M."""
    link_key: str = ""
    kept: bool = False
    """Whether it still holds when another network is opened."""
    choices: tuple[str, ...] = ()
    """The only values that it takes, if they are few."""
    panel: str | None = None
    """Its heading in a command's help."""

    @property
    def key(self) -> str:
        """Its name in a link and in a project, where every study's options stand side by side."""
        return self.link_key or self.name

    @property
    def flag(self) -> str:
        return f"--{self.name.replace('_', '-')}"


@dataclass(frozen=True)
class Study:
    name: str
    title: str
    question: str
    method: str
    """One sentence on how the question is answered."""
    run: Callable[..., Result]
    """Takes the solved network if it depends on the state alone, or else a ranking; then the options."""
    depends_on: Literal["state", "filter", "ranking"] = "ranking"
    """Each includes those before it."""
    options: tuple[Option, ...] = ()
    command: str | None = ""
    """Its name on the command line if that differs, or None if it has no command."""
    reported_with: str = ""
    """The option of `wdnvv report` that adds this study to it. Its own command then writes .html too."""

    def compute(self, ranking: Ranking, values: Mapping[str, Any], progress: Progress) -> Result:
        subject = ranking.analysis if self.depends_on == "state" else ranking
        return self.run(subject, **values, progress=progress)

    def arguments(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """The keywords for the options given by name. None leaves the function its own default."""
        keywords = {}
        for option in self.options:
            value = given.get(option.name)
            if value is not None and (value != "" or not option.parse):
                try:
                    keywords[option.name] = option.parse(value) if option.parse else value
                except WdnvvError:
                    raise
                except ValueError:
                    raise SettingsError(f"{option.flag} cannot be {quoted(value)}. {option.help}") from None
        return keywords


def numbers(text: str) -> list[float]:
    return [float(part) for part in text.split(",")]


SEED = Option("seed", int, "Seed of the random draws.", 0)
SCHEDULER = Option(
    "scheduler", str, "Run on this Dask scheduler instead of the local cores.", metavar="ADDRESS"
)
