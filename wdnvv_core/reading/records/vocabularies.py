"""The fields and the words that are the same in every kind of record."""

from wdnvv_core.base.import_report import LEFT_OUT, USED
from wdnvv_core.reading.records.kinds import Field, Vocabulary
from wdnvv_core.reading.records.profiles import holds_numbers, holds_shapes

SHAPE = Field("shape", "Geometry as text", holds=holds_shapes, by_contents=True)
PLACE = (
    Field("x", "x or longitude", ((r"\b(x|easting|longitude|lon)\b|^(gps|utm)?[xe]$", 0.5),), holds_numbers),
    Field("y", "y or latitude", ((r"\b(y|northing|latitude|lat)\b|^(gps|utm)?[yn]$", 0.5),), holds_numbers),
    SHAPE,
)
PLACE_HEADS = {
    "x": "x, point|coord x, x coord|coordinate, easting|east|rechtswert|longitude|lon|long|lng",
    "y": "y, point|coord y, y coord|coordinate, northing|north|hochwert|latitude|lat",
}
PIPE_HEADS = "pipe|link id|name|no, pipe|link, main id"
NODE_HEADS = "node|junction id|name, node|junction"
ASSET_HEADS = "asset id|no|number|ref, asset, facility|gis id, gis ref, compkey"
DIAMETER_HEADS = "diameter|diam|dia|size|dn|nennweite|diamètre|diámetro, nominal diameter, pipe|valve size"
BREAK_WORD = "break|brk|burst|broke|fail|leak|bruch|schaden|casse|rotura"
LAID_WORD = r"inst|laid|built|const|commiss|inserv|bau|pose|verleg"
EDIT_WORD = "edit|updat|modif|status|export|survey"
COUNT_WORD = r"(?<!ac)count(?![ry])|cnt|qty|quantity|total|anzahl|^(no|nr|num|number|n|nb|tot)\b"

YES = "1, -1, true, t, yes, y, x, wahr, vrai, ja, j, oui, si, sim, tak, ano"
NO = "0, false, f, no, n, falsch, faux, nein, nee, non, nao, nie, ne"
CODE = "(cd|code|id|desc|description|name|txt|text)?$"
"""What may follow the word in a head, as in SUBTYPECD."""
STATUS_HEADS = (
    f"(status|statut|estado|stato|lifecycle|etat){CODE}|^(asset|valve|pipe|op[a-z]*|current|service)?state?$"
    "|^lifecycle|^betriebszu|^situac"
)

LIFECYCLE = Vocabulary(
    STATUS_HEADS,
    {
        LEFT_OUT: "abandoned, abandon, aband, abnd, abd, abn, removed, proposed, planned, future, design, "
        "inactive, not active, retired, replaced, decommissioned, disused, not in use, out of use, "
        "out of service, not in service, oos, deleted, demolished, disconnected, obsolete, cancelled, "
        "canceled, under construction, not built, not installed, not commissioned, stillgelegt, "
        "außer betrieb, geplant, entfernt, abandonné, abandonnée, hors service, déposé, projeté, "
        "abandonado, abandonada, fuera de servicio, proyectado, retirado, dismesso, buiten gebruik, "
        "vervallen",
        USED: "active, act, in service, inservice, in use, in operation, live, existing, exist, current, "
        "operational, operating, installed, built, as built, constructed, commissioned, adopted, complete, "
        "completed, ok, normal, open, closed, cv, to be abandoned, to be removed, to be replaced, "
        "to be retired, proposed abandonment, proposed removal, planned replacement, planned renewal, "
        "in betrieb, aktiv, bestand, en service, actif, en servicio, activo, ativo, in esercizio, in gebruik",
    },
)
IN_SERVICE = (
    LIFECYCLE,
    Vocabulary("^(is)?(active(flag)?|inservice|inuse)$", {LEFT_OUT: NO, USED: YES}),
    Vocabulary("^(is)?(inactive|proposed|deleted)(flag)?$", {LEFT_OUT: YES, USED: NO}),
    Vocabulary(
        "^(is|date|dateof|year)?(abandon(ed|ment)?|retired?|removed|removal|decommissioned)"
        "(flag|d|da|dat|date|dt|on|year)?$",
        {LEFT_OUT: YES, USED: NO},
        past_date=LEFT_OUT,
    ),
)
"""A status, or a yes, a no or a date in its place."""
