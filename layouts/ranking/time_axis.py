"""The time axis of a strip, with its title, ticks and cursor. assets/client/time/axes.js reads it back."""

import math
from dataclasses import dataclass

from markupsafe import Markup

from layouts.ticks import even_ticks, log_ticks
from layouts.wording import PARAMETER_NAMES, timing_text
from wdnvv_core.base.clock import duration_text
from wdnvv_core.engine.measures import Timing


@dataclass(frozen=True)
class TimeAxis:
    """A time axis from `low` to `high` seconds after `origin`."""

    origin: float
    low: float
    high: float
    now: float
    log: bool = True

    def percent(self, time: float) -> float:
        span = min(max(time - self.origin, self.low), self.high)
        return 100 * (
            math.log(span / self.low) / math.log(self.high / self.low) if self.log else span / self.high
        )

    def frame(
        self, parameter: str, timing: Timing, content: Markup, caption: str, most_ticks: int = 7
    ) -> Markup:
        times = log_ticks(self.low, self.high, most_ticks) if self.log else even_ticks(self.high, 5)
        prefix = "μ+" if self.origin else ""
        places = [(self.percent(self.origin + t), prefix + duration_text(t) if t else "0") for t in times]
        tick = Markup('<span style="left:{:.1f}%"{}>{}</span>')
        ticks = [
            tick.format(at, Markup(' class="first"') * bool(at < 5), text) for at, text in places if at < 94
        ]
        return Markup(
            '<div class="strip" data-parameter="{parameter}" '
            'data-axis="{a.origin} {a.low} {a.high} {a.log:d}">'
            "<h2>{title} <span>{now}</span></h2>"
            '<div class="bands">{content}<div class="cursor" style="left:{at:.2f}%"></div></div>'
            '<div class="ticks">{ticks}</div><p class="caption">{caption}</p></div>'
        ).format(
            parameter=parameter,
            a=self,
            title=PARAMETER_NAMES[parameter],
            caption=caption,
            now=timing_text(timing, parameter),
            content=content,
            at=self.percent(self.now),
            ticks=Markup().join(ticks),
        )


def watched_axis(timing: Timing, low: float, high: float) -> TimeAxis:
    """The axis of T, counted from μ, since the pipes' order depends only on T − μ."""
    return TimeAxis(timing.delay, low, high, timing.horizon)
