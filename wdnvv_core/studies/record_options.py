"""The options that say how a file of records is to be read."""

from wdnvv_core.reading.records.choices import LONGEST_REACH, parse_choices
from wdnvv_core.reading.records.hydrants.fields import HYDRANTS
from wdnvv_core.reading.records.kinds import RecordKind
from wdnvv_core.reading.records.valves.fields import VALVES
from wdnvv_core.studies.study import Option


def columns_key(key: str, row: str) -> str:
    """The key in a link that holds the user's choices for the kind of record with this key and row."""
    return "register_columns" if key == "register" else f"{row}_columns"


def columns_option(kind: RecordKind, name: str = "") -> Option:
    field, key = kind.fields[0].name, columns_key(kind.key, kind.row)
    return Option(
        name or key,
        str,
        f"How to read the {kind.noun}: columns by head or letter, its sheet or layer, and what values mean, "
        f"as in '{field}=Ref, sheet=North, STATUS:X=left out'.",
        label=f"The {kind.noun}'s columns",
        metavar="LIST",
        parse=parse_choices,
        link_key=key,
    )


def epsg_option(kind: RecordKind) -> Option:
    """The command line's short way to the choice `epsg`, which `with_epsg` adds to the other choices."""
    return Option(
        f"{kind.key if kind.key == 'register' else kind.row}_epsg",
        str,
        f"The {kind.noun}'s own coordinate system, where it names none or a wrong one.",
        metavar="CODE",
    )


def with_epsg(choices: str | None, code: str | None) -> str | None:
    """The text of a record's choices, with its own coordinate system among them if one is given."""
    return ",".join(filter(None, [choices, f"epsg={code}"])) if code else choices


VALVE_COLUMNS = columns_option(VALVES)
REACH = Option(
    "reach",
    float,
    "How many metres a valve's point may be from its pipe. Default: 15, or a tenth of the median pipe if "
    "more.",
    unit="length",
    limits=(0, LONGEST_REACH),
    metavar="M",
)
EPSG = Option("epsg", int, "The model's coordinate system, to reproject GIS records to.", metavar="CODE")
HYDRANT_OPTIONS = (
    Option(
        "hydrants",
        str,
        "A file of hydrants, each with its own required flow or none, or a valve layer with hydrant rows.",
        label="Hydrants",
        metavar="FILE",
        is_file=True,
    ),
    columns_option(HYDRANTS),
)
