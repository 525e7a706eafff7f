"""The declaration of a break log: what its columns are called, and what their values mean."""

from wdnvv_core.base.import_report import LEFT_OUT, USED
from wdnvv_core.base.notes import Fix
from wdnvv_core.reading.records import vocabularies as common
from wdnvv_core.reading.records.kinds import Field, RecordKind, Vocabulary
from wdnvv_core.reading.records.profiles import TIME_WORD, VETO, holds_counts, holds_dates, resembles_counts
from wdnvv_core.reading.records.rows import RecordTable
from wdnvv_core.reading.records.vocabularies import BREAK_WORD, CODE, LIFECYCLE

_NOT_THE_BREAK = (
    f"{common.LAID_WORD}|{common.EDIT_WORD}|last|latest|first|prev|prior|^lined|test|inspect|bill|read"
)
_EVENT = f"{BREAK_WORD}|incident|occur|event"
_DATE_HINTS = (
    (_NOT_THE_BREAK, VETO),
    (_EVENT, 1.15),
    ("report|rpt|discover|found|call|raised|logged|received|opened|start|meld", 0.85),
    ("repair|work|job|^wo|creat", 0.7),
    (r"complet|closed|finish|\bend\b", 0.55),
    (TIME_WORD, 0.4),
)
"""Those nearest to the time of the break score highest."""
_COUNT_HINTS = (
    (_NOT_THE_BREAK, VETO),
    (f"({_EVENT}|repair)(ure|rence)?s$|^(?=.*({_EVENT}|repair)).*({common.COUNT_WORD})", 0.5),
)
_WHAT_BROKE = {
    LEFT_OUT: "service, services, svc, service line, service pipe, service connection, connection, lateral, "
    "communication pipe, comm pipe, supply pipe, private, hydrant, hydrant lead, meter, curb stop, stop tap, "
    "stopcock, ferrule, sewer, hausanschluss, anschlussleitung, branchement, acometida, no leak, no break, "
    "false alarm",
    USED: "main, mains, water main, watermain, main break, trunk, distribution, transmission, pipe, "
    "burst, break, leak, in service, hauptleitung, versorgungsleitung, conduite, tuberia",
}
_PROGRESS = {
    LEFT_OUT: f"{LIFECYCLE.words[LEFT_OUT]}, duplicate, void, rejected, no leak, no break, false alarm",
    USED: f"{LIFECYCLE.words[USED]}, repaired, repair, fixed, resolved, done, finished, "
    "in progress, pending, reported, assigned, new",
}

BREAKS = RecordKind(
    "breaks",
    noun="break log",
    row="break",
    fields=(
        Field("asset", "Asset ID", names="asset"),
        Field("pipe", "Pipe ID", names="pipe"),
        Field("date", "Date", _DATE_HINTS, holds_dates, by_contents=True, warns_of_rivals=True),
        Field("count", "Number of breaks", _COUNT_HINTS, holds_counts, resembles_counts),
        *common.PLACE,
    ),
    heads={
        "asset": f"main id, {common.ASSET_HEADS}, unit id",
        "pipe": f"{common.PIPE_HEADS}, model id, main|id",
        "date": "date|datetime|datum|fecha|data|timestamp|when",
        "count": "number of breaks, break count, breaks|bursts|count|quantity|qty",
        **common.PLACE_HEADS,
    },
    needs=(("asset", "date"), ("pipe", "date"), ("place", "date")),
    vocabularies=(
        Vocabulary(
            f"^(asset|feature|line|facility|component)(type|class|kind|category){CODE}|^mainorservice|^typeofasset",
            _WHAT_BROKE,
        ),
        # These heads often say how the pipe broke, in words without end.
        Vocabulary(
            f"^(break|burst|leak|failure|incident|pipe|job|work|repair)?(type|kind|class|category|on){CODE}",
            _WHAT_BROKE,
            warns=False,
            prevails=r"(water ?)?mains?\b",
        ),
        Vocabulary(LIFECYCLE.heads, _PROGRESS),
    ),
    reach=50.0,
    layer_names="break|burst|leak|failure|incident|repair",
    is_log=True,
)
AS_A_LOG = Fix(BREAKS.key, "", "--breaks FILE")
"""The fix for a log that was given as another kind of record."""


def break_date_head(records: RecordTable, also: str = "") -> str | None:
    """In another kind of record, the title of an unused column of dates of breaks, or headed like `also`."""
    for column in records.unused_columns():
        is_named = column.head_matches(f"{_EVENT}|repair") or (also and column.head_matches(also))
        if is_named and not column.head_matches(_NOT_THE_BREAK) and holds_dates(column) > 0.7:
            return column.title
    return None
