"""What Esri JSON has and GeoJSON lacks: curves, coded values and dates as milliseconds."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from wdnvv_core.reading.tables.date_numbers import local_dates
from wdnvv_core.reading.tables.shapes import ARC_SEGMENTS, arc_about, arc_through

_MAX_MILLISECONDS = 1e15


def curve_positions(path: Sequence[Any]) -> Iterator[tuple[float, float]]:
    """The positions along one of "curvePaths" or "curveRings". Raises TypeError or ValueError if damaged."""

    def point(position: Sequence[Any]) -> complex:
        x, y, *_ = position
        return complex(float(x), float(y))

    points: list[complex] = []
    for step in path:
        if not (isinstance(step, dict) and points):
            points.append(point(step))
        elif "c" in step:
            end, middle = map(point, step["c"])
            points += arc_through(points[-1], middle, end)
        elif "a" in step:
            last, centre, _, is_clockwise, *_ = step["a"]  # an ellipse is taken as a circle
            points += arc_about(points[-1], point(last), point(centre), bool(is_clockwise))
        else:
            start, (end, first, second) = points[-1], map(point, step.get("b", ()))
            for t in (k / ARC_SEGMENTS for k in range(1, ARC_SEGMENTS + 1)):  # a cubic Bézier curve
                points.append(
                    (1 - t) ** 3 * start + 3 * t * (1 - t) * ((1 - t) * first + t * second) + t**3 * end
                )
    return ((each.real, each.imag) for each in points)


def readable_values(field: Mapping[str, Any], values: Sequence[Any]) -> Sequence[Any]:
    """A field's values with dates for its milliseconds, or words for its codes, as its description says."""
    if field.get("type") == "esriFieldTypeDate":
        times = list({v for v in values if type(v) in (int, float) and abs(v) < _MAX_MILLISECONDS})
        dates = zip(times, local_dates([time / 1000 for time in times]), strict=True)
        texts = {str(time): "{:04}-{:02}-{:02}".format(*date) for time, date in dates if date}
    elif isinstance(domain := field.get("domain"), dict) and isinstance(domain.get("codedValues"), list):
        codes = (code for code in domain["codedValues"] if isinstance(code, dict))
        texts = {
            str(code.get("code")): str(code.get("name")).encode(errors="replace").decode() for code in codes
        }
    else:
        return values
    return [texts.get(str(value), value) for value in values]
