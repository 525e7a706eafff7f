"""Every study, in the order of the commands."""

from wdnvv_core.studies import closures, comparison, day, response, robustness, validation

STUDIES = (
    day.STUDY,
    comparison.STUDY,
    response.STUDY,
    closures.STUDY,
    validation.STUDY,
    robustness.STUDY,
)
