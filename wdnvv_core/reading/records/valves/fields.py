"""The declaration of a valve file: its columns, and the words for valves that a crew cannot isolate with."""

from wdnvv_core.base.import_report import LEFT_OUT, USED
from wdnvv_core.reading.records import vocabularies as common
from wdnvv_core.reading.records.kinds import Field, RecordKind, Vocabulary
from wdnvv_core.reading.records.profiles import ID_WORD, holds_numbers, holds_own_ids
from wdnvv_core.reading.records.vocabularies import CODE, IN_SERVICE, NO, STATUS_HEADS, YES

FAILED, CLOSED = "failed", "closed"
ID_HEADS = "facility id, valve id, valve, valve name, valve no, valve number, asset id, id, name"
_ID_HINTS = (f"(valve|vlv|asset)({ID_WORD}|name$)", 0.5), ("^featureid$", 0.1)

_ISOLATES_NO_MAIN = (
    "hydrant, hyd, hydr, fh, fire hydrant, fire, fire line, fire service, sprinkler, service, svc, serv, "
    "lateral, curb, curb stop, kerb, corp, corporation, stopcock, stop tap, domestic, customer, meter, "
    "irrigation, air, arv, av, aav, cav, air release, air valve, airvac, vacuum, vent, washout, wash out, "
    "wo, scour, blowoff, blow off, bo, bov, flush, flushing, drain, sample, sampling, check, nrv, "
    "non return, reflux, backflow, regulating, regulator, reducing, sustaining, relief, surge, altitude, "
    "float, control, prv, psv, fcv, pbv, hausanschluss, anschlussschieber, hausanschlussschieber, "
    "hydrantenschieber, entlüftung, entleerung, rückschlagklappe, druckminderer, ventouse, vidange, purge, "
    "branchement, clapet, poteau, incendie, hidrante, ventosa, desagüe, acometida, descarga, idrante, "
    "sfiato, scarico, brandkraan"
)
_ISOLATES = (
    "gate, gv, butterfly, bfv, bf, bv, ball, plug, cone, globe, sluice, sv, wedge, resilient, rsgv, rw, "
    "knife, isolation, isolating, iso, line, inline, main, mainline, system, distribution, transmission, "
    "trunk, zone, boundary, bypass, tapping, shutoff, shut off, stop, section, tcv, standard, manual, "
    "in service, air operated, schieber, absperrschieber, streckenschieber, klappe, absperrklappe, vanne, "
    "sectionnement, papillon, opercule, compuerta, mariposa, corte, seccionamiento, gaveta, saracinesca, "
    "afsluiter"
)
_STUCK = (
    "broken, broke, seized, stuck, jammed, frozen, inoperable, inoperative, not operable, non operable, "
    "not operational, non operational, not working, does not close, will not close, wont close, failed, "
    "faulty, defective, damaged, passing, out of order, inaccessible, not accessible, no access, buried, "
    "paved over, not found, cannot locate, cant locate, unable to locate, unavailable, not available, "
    "do not operate, defekt, bloqué, bloquée, cassé, cassée, averiada, rota"
)
_WORKS = "operable, operational, working, works, functional, accessible, available, good, fair, excellent, ok"
_OPEN = "open, opened, normally open, offen, auf, ouvert, ouverte, abierta, abierto, aberta, aperta"
_SHUT = (
    "closed, shut, close, normally closed, geschlossen, fermé, fermée, cerrada, cerrado, fechada, chiusa, "
    "dicht"
)
_OTHER_PART = (
    "cover|lid|box|chamber|joint|end|conn|surface|road|street|soil|mat|pipe|water|oper|actu|nut|geom|own"
)

_TYPE = Vocabulary(
    f"^(?!{_OTHER_PART}).*(type?|tipo|soort|rodzaj|kind|f[uo]n[ck]t?ion|purpose|usage|category){CODE}"
    f"|^(valve|vlv|asset)?(use|class|role|group|art|func){CODE}|^valve$",
    {LEFT_OUT: _ISOLATES_NO_MAIN, USED: _ISOLATES},
)
_VOCABULARIES = (
    _TYPE,
    *IN_SERVICE,
    Vocabulary(STATUS_HEADS, {FAILED: _STUCK, CLOSED: _SHUT, USED: f"{_WORKS}, {_OPEN}"}),
    Vocabulary(
        "^(comment|remark|note|bemerkung|desc|descr|descriptio|description)s?$",
        {
            FAILED: _STUCK,
            LEFT_OUT: "hydrant, air valve, air release, washout, blowoff, service valve, abandoned",
        },
        warns=False,
        is_free_text=True,
    ),
    Vocabulary("^enabled$", {USED: YES}),
    Vocabulary("condition$|^cond$|^zustand$", {FAILED: _STUCK, USED: _WORKS}, warns=False),
    Vocabulary(
        "^(is)?(hydrflag|hyd(rant)?(flag|valve|vlv)|hydrant|service(flag|valve))$", {LEFT_OUT: YES, USED: NO}
    ),
    Vocabulary(
        "^(is|valve)?(operable|operability|exercisable|operational|available|accessible|access|working|functional)$",
        {FAILED: f"{NO}, {_STUCK}", CLOSED: _SHUT, USED: f"{YES}, {_WORKS}, {_OPEN}"},
    ),
    Vocabulary(
        "^(is)?(inoperable|broken|seized|stuck|failed|inaccessible|defective)$", {FAILED: YES, USED: NO}
    ),
    Vocabulary(
        "^(is|norm|normal|normally|curr|current|currently)?open$|^normallyop$|^currentlyo$",
        {CLOSED: f"{NO}, {_SHUT}", USED: f"{YES}, {_OPEN}"},
    ),
    Vocabulary(
        "^(is|norm|normal|normally)?(closed|shut)$|^normallycl$",
        {CLOSED: f"{YES}, {_SHUT}", USED: f"{NO}, {_OPEN}"},
    ),
    Vocabulary(
        "^(norm|normal|curr|current|present|valve|op|operating)?(pos|posi|posit|position)$"
        "|^normalstat|^openclose|stellung$|^posicion$",
        {CLOSED: f"{_SHUT}, c, nc, 0, false", USED: f"{_OPEN}, o, no, 1, true"},
    ),
)

VALVES = RecordKind(
    "valves",
    noun="valve file",
    row="valve",
    fields=(
        Field("id", "Valve ID", _ID_HINTS, holds_own_ids),
        Field("link", "Its pipe", names="link"),
        Field("node", "Next to node", names="node"),
        *common.PLACE,
        Field("diameter", "Diameter", holds=holds_numbers),
    ),
    heads={
        "id": f"{ID_HEADS}, label|ref|number|nummer|nr|numero|code",
        "link": f"link id, {common.PIPE_HEADS}",
        "node": common.NODE_HEADS,
        "diameter": common.DIAMETER_HEADS,
        **common.PLACE_HEADS,
    },
    needs=(("link", "node"), ("place",)),
    meanings=(FAILED, CLOSED),
    vocabularies=_VOCABULARIES,
    layer_names="valve|vlv|schieber|vanne|valvul|valvol|afsluiter",
)
