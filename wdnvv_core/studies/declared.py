"""Every study, in the order of the commands."""

from wdnvv_core.studies import closures, comparison, day, response, robustness, validation
from wdnvv_core.studies.connections import study as connections
from wdnvv_core.studies.fire_flow import study as fire_flow
from wdnvv_core.studies.forecast import study as forecast
from wdnvv_core.studies.new_valves import study as new_valves
from wdnvv_core.studies.remedies import study as remedies
from wdnvv_core.studies.renewal import study as renewal
from wdnvv_core.studies.segments import study as segments
from wdnvv_core.studies.shutdowns import one_segment
from wdnvv_core.studies.what_if import study as what_if

STUDIES = (
    day.STUDY,
    comparison.STUDY,
    response.STUDY,
    closures.STUDY,
    segments.STUDY,
    one_segment.STUDY,
    fire_flow.STUDY,
    renewal.STUDY,
    new_valves.STUDY,
    what_if.STUDY,
    remedies.STUDY,
    connections.STUDY,
    forecast.STUDY,
    validation.STUDY,
    robustness.STUDY,
)
