"""The declaration of a hydrant file: its columns, and the words for its types and states."""

import re

from wdnvv_core.base.import_report import LEFT_OUT, USED
from wdnvv_core.reading.records import vocabularies as common
from wdnvv_core.reading.records.kinds import Field, RecordKind, Vocabulary
from wdnvv_core.reading.records.profiles import ID_WORD, VETO, ColumnProfile, holds_numbers
from wdnvv_core.reading.records.vocabularies import CODE, IN_SERVICE, NO, STATUS_HEADS, YES
from wdnvv_core.reading.tables.cells import is_blank

NOT_WORKING, PRIVATE, HYDRANT = "not working", "private", "hydrant"
HYDRANT_NAMES = "hydr|hidrant|idrant|brandkra|poteau|incendie"
"""A pattern for the names of files, layers and heads."""
FLAG_HEADS = "^(is)?(hydrflag|hyd(rant)?(flag|valve|vlv))$|^ishydrant$"
TYPE_HEADS = (
    "^(?!cover|lid|box|chamber|joint|conn|surface|road|street|pipe|water|nut|geom|own|thread|nozzle|outlet)"
    f".*(type?|tipo|soort|kind|f[uo]n[ck]t?ion|purpose|usage|category){CODE}"
    f"|^(valve|vlv|asset)?(use|class|role|group|art|func){CODE}"
)
VALVE_TYPES = Vocabulary(
    "",
    {
        USED: "valve, gate, gv, butterfly, bfv, ball, plug, sluice, sv, isolation, line, inline, mainline, "
        "zone, boundary, bypass, schieber, absperrschieber, klappe, vanne, compuerta, mariposa, afsluiter"
    },
)
"""The types that show a layer to be one of valves."""

_HYDRANT_TYPES = (
    "hydrant, hyd, hydr, fh, fire hydrant, fire plug, dry barrel, wet barrel, pillar, unterflurhydrant, "
    "überflurhydrant, oberflurhydrant, hydrantenschieber, poteau, incendie, hidrante, idrante, brandkraan"
)
_NOT_FOR_FIRES = (
    "washout, wash out, wo, blowoff, blow off, flushing, flush only, scour, drain, sample, sampling, air, "
    "air valve, air release, dry hydrant, cistern, yard hydrant, entlüftung, entleerung, ventouse, vidange"
)
_FAULTY = (
    "not working, non working, broken, broke, seized, stuck, frozen, inoperable, inoperative, not operable, "
    "non operable, not operational, non operational, faulty, defective, damaged, out of order, oos, "
    "out of service, not in service, bagged, needs repair, under repair, unusable, inaccessible, "
    "not accessible, no access, buried, paved over, not found, cannot locate, unavailable, defekt, "
    "außer betrieb, hors service, indisponible, fuera de servicio, averiado"
)
_SOUND = (
    "operable, operational, working, works, functional, accessible, available, usable, good, fair, "
    "excellent, ok, public, open, closed, shut, normally closed, geschlossen, fermé, cerrado, disponible"
)
"""A hydrant is normally closed."""
_PRIVATE = "private, privately owned, pvt, priv, privat, privé, privado, privato, particulier"
_NEED = r"req|need|\bnff\b|target|\bsoll|bedarf"
_FLOW = r"flow|\b(nff|ff|q|gpm|lps|lpm|cmh)\b|\b(l|m3) / |debit|caudal|wasser"
_NO_FLOW = "press|psi|resid|date|year|dur|hour|class|code|unit$"


def is_unknown_id(cell: str) -> bool:
    return is_blank(cell) or bool(re.fullmatch(r"0+([.,]0+)?|-1", cell))


def _holds_hydrant_ids(column: ColumnProfile) -> float:
    """The fit as hydrants' IDs, which repeat in real layers and are 0 where unknown."""
    counts = [count for cell, count in column.counts.items() if not is_unknown_id(cell)]
    return 2.0 if counts and 2 * len(counts) >= sum(counts) else VETO


def _resembles_required_flow(column: ColumnProfile) -> bool:
    """'Fire flow' may as well be what a test gave, so it is not taken unasked."""
    return column.head_matches("^(fire|design|min(imum)?)(fire)?flow") and holds_numbers(column) > 0.5


_REQUIRED_HINTS = ((_NO_FLOW, VETO), (f"^(?=.*({_NEED})).*({_FLOW})", 0.8))
HYDRANTS = RecordKind(
    "hydrants",
    noun="hydrant file",
    row="hydrant",
    fields=(
        Field(
            "id",
            "Hydrant ID",
            (
                (f"^(hyd(r|rant)?|fh){ID_WORD}", 0.9),
                (f"(valve|vlv|asset){ID_WORD}", 0.5),
                ("^featureid$", 0.1),
            ),
            _holds_hydrant_ids,
        ),
        Field("pipe", "Pipe", names="pipe"),
        Field("node", "Node", names="node"),
        Field(
            "required",
            "Required flow",
            _REQUIRED_HINTS,
            holds_numbers,
            _resembles_required_flow,
            "holds flows",
            warns_of_rivals=True,
        ),
        Field("unit", "Unit of that flow"),
        *common.PLACE,
    ),
    heads={
        "id": "hydrant id|no|number|name, hydrant, facility id, asset id, id, name, "
        "label|ref|number|nummer|nr|numero|code",
        "pipe": f"{common.PIPE_HEADS}, main",
        "node": common.NODE_HEADS,
        "required": "required|needed|req flow, required|needed|req fire flow, required, fire|flow required, "
        "fire flow required|demand, fire demand, nff, löschwasserbedarf, débit requis, caudal requerido",
        "unit": "flow unit|units, required flow unit, unit|units",
        **common.PLACE_HEADS,
    },
    needs=(("node",), ("pipe",), ("place",)),
    meanings=(NOT_WORKING, PRIVATE, HYDRANT),
    vocabularies=(
        # Makes and models are types too, so one that is not known gets no warning.
        Vocabulary(
            TYPE_HEADS, {HYDRANT: _HYDRANT_TYPES, LEFT_OUT: _NOT_FOR_FIRES, PRIVATE: _PRIVATE}, warns=False
        ),
        Vocabulary(STATUS_HEADS, {NOT_WORKING: _FAULTY, PRIVATE: _PRIVATE, USED: _SOUND}),
        *IN_SERVICE,
        Vocabulary(FLAG_HEADS, {HYDRANT: YES, USED: NO}),
        Vocabulary("condition$|^cond$|^zustand$", {NOT_WORKING: _FAULTY, USED: _SOUND}, warns=False),
        Vocabulary(
            "^(is)?(operable|operability|operational|available|accessible|working|functional|usable)$",
            {NOT_WORKING: f"{NO}, {_FAULTY}", USED: f"{YES}, {_SOUND}"},
        ),
        Vocabulary(
            "^(is)?(inoperable|broken|defective|notworking|outofservice|outoforder|oos)$",
            {NOT_WORKING: YES, USED: NO},
        ),
        Vocabulary("^enabled$", {USED: YES}),
        Vocabulary("^own|owner|eigent|propri|^publicpriv", {PRIVATE: _PRIVATE}, warns=False),
        Vocabulary("^(is)?private(flag)?$", {PRIVATE: f"{YES}, {_PRIVATE}", USED: f"{NO}, public"}),
        Vocabulary("^(is)?public(flag)?$", {PRIVATE: f"{NO}, {_PRIVATE}", USED: f"{YES}, public"}),
        Vocabulary(
            "^(comment|remark|note|bemerkung|desc|descr|descriptio|description)s?$",
            {NOT_WORKING: _FAULTY, LEFT_OUT: "abandoned, removed"},
            warns=False,
            is_free_text=True,
        ),
    ),
    reach=30.0,
    layer_names=HYDRANT_NAMES,
)
