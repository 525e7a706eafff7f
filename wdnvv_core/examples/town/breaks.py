"""The town's log of breaks. Its last years hold exactly the breaks that the register counts."""

import datetime
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.random import Generator

from wdnvv_core.examples.town.assets import GAMMA_SHAPE, THIS_YEAR, YEARS_OBSERVED, Pipe, expected_break_rate

HEADER = "date,pipe,cause"
_FIRST_YEAR = 2005
_CAUSES = {"Ground movement": 0.4, "Corrosion": 0.35, "Joint": 0.2, "Third party": 0.05}


def break_rows(pipes: Sequence[Pipe], counts: Sequence[int], random: Generator) -> list[tuple[str, str, str]]:
    """The log's rows: date, pipe and cause. `counts` are the register's."""
    rows = [
        (
            _break_date(year, random).isoformat(),
            pipe.id,
            str(random.choice(list(_CAUSES), p=list(_CAUSES.values()))),
        )
        for pipe, count in zip(pipes, counts, strict=True)
        for year in _break_years(pipe, count, random)
    ]
    return sorted(rows)


def _break_years(pipe: Pipe, count: int, random: Generator) -> Iterator[int]:
    """The year of each of a pipe's breaks. Earlier ones come at a rate drawn from its count."""
    expected, counted_from = expected_break_rate(pipe) * pipe.length / 1000, THIS_YEAR - YEARS_OBSERVED
    pipe_rate = expected * random.gamma(GAMMA_SHAPE + count, 1 / (GAMMA_SHAPE + expected * YEARS_OBSERVED))
    earlier = np.arange(max(_FIRST_YEAR, pipe.installed), counted_from)
    yield from np.repeat(earlier, random.poisson(pipe_rate, len(earlier))).tolist()
    yield from random.integers(counted_from, THIS_YEAR, count).tolist()


def _break_date(year: int, random: Generator) -> datetime.date:
    """A random day of the year, more often in winter."""
    day = round(random.normal(20, 35)) if random.random() < 0.4 else int(random.integers(365))
    return datetime.date(year, 1, 1) + datetime.timedelta(day % 365)
