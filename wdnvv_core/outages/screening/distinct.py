"""The distinct outages among many cases: those that stop the same links are solved once."""

from collections.abc import Sequence

import numpy as np

from wdnvv_core.base.arrays import Ints
from wdnvv_core.base.progress import Progress, ProgressCount
from wdnvv_core.hydraulics.newton.states import incidence_of
from wdnvv_core.network.segments import Segmentation
from wdnvv_core.outages.normal import NormalRun
from wdnvv_core.outages.screening.result import Case, outage_key
from wdnvv_core.outages.screening.tracing import CutOffTracer, TracedOutage


class DistinctOutages:
    """By outage: one of its `cases`, the hash of its links in `keys`, and its largest `stopped_flow`."""

    def __init__(
        self, segmentation: Segmentation, runs: Sequence[NormalRun], cases: Sequence[Case], progress: Progress
    ) -> None:
        self._segmentation, sources = segmentation, np.any([run.history.sources for run in runs], axis=0)
        self._tracer = CutOffTracer(incidence_of(segmentation.network), segmentation.shut, sources)
        self.cases: list[Case] = []
        self.stopped_flow: list[float] = []
        self.of_case = np.zeros(len(cases), dtype=np.int64)
        numbers, peak_flow = dict[bytes, int](), np.max([run.log.peak_flow for run in runs], axis=0)
        for index, case in enumerate(cases):
            if index % 512 == 0:
                progress("Tracing the shutdowns", ProgressCount(index, len(cases)))
            closed = self._tracer.trace(segmentation.stopped_links(*case)).closed
            self.of_case[index] = numbers.setdefault(outage_key(closed), len(numbers))
            if len(numbers) > len(self.cases):
                self.cases.append(case)
                self.stopped_flow.append(float(peak_flow[closed].max(initial=0)))
        self.keys = list(numbers)

    def trace(self, outage: int) -> TracedOutage:
        """Traced again each time, since all of them together can grow as the square of the network."""
        return self._tracer.trace(self._segmentation.stopped_links(*self.cases[outage]))

    def links_to_shut(self, outage: int) -> Ints:
        """The links that a full run closes. With the islands among them, no still water upsets EPANET."""
        return np.union1d(self.trace(outage).closed, self._tracer.island_links)
