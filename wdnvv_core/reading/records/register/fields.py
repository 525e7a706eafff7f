"""The declaration of a register: its columns, and the units that their heads name."""

import re
from collections.abc import Mapping
from functools import partial

from wdnvv_core.base.units import FOOT
from wdnvv_core.reading.records import profiles
from wdnvv_core.reading.records import vocabularies as common
from wdnvv_core.reading.records.kinds import Field, RecordKind
from wdnvv_core.reading.records.profiles import ID_WORD, VETO, ColumnProfile, holds_counts, holds_numbers
from wdnvv_core.reading.records.vocabularies import BREAK_WORD, EDIT_WORD
from wdnvv_core.reading.tables.cells import currency_of
from wdnvv_core.reading.tables.heads import head_key, words_of

_BREAKS = "breaks|bursts|failures"
_HEADS = {
    "id": "pipe|link|model id, id, pipe|link, pipe|link name|no|number|ref, main id, "
    f"{common.ASSET_HEADS}, name|label|leitung|conduite|tubería",
    "break_rate": "break|burst|failure|breakage rate|frequency, rate|schadensrate, taux de casse, "
    "tasa de roturas",
    "breaks": f"{_BREAKS}, break|burst|failure count, number|no of {_BREAKS}, breaks observed|recorded, "
    "num|n|total|observed|recorded breaks|brks, repairs|brks|schäden|casses|roturas",
    "years": "years, years observed, observed|observation|record years, observation period, "
    "years of record|records|data|observation, record length, period|yrs|jahre",
    "material": "material, pipe material, material type, mat|matl|werkstoff|matériau",
    "installed": "installed, year|date installed|laid|built, install|installation|construction year|date, "
    "laid|built|baujahr",
    "cost": "cost, renewal|replacement|total|pipe|estimated|unit cost, cost of renewal|replacement, "
    "cost to replace, replacement value, costs|price|kosten|coût|coste",
    "year": "break|burst|failure|reporting|calendar|financial|fiscal year, year of break|breaks, fy",
    "asset": common.ASSET_HEADS,
    "street": "street, street|road name, road|strasse|rue|calle|location|address",
    "length": "length, pipe|shape|st|shapest length|len, length m|ft|km|mi, len|länge|longueur|longitud",
    "diameter": f"{common.DIAMETER_HEADS}, diameter mm|in",
}
_BREAKS_HINTS = ((rf"^(?!.*(\d|per|/))(?=.*({BREAK_WORD})).*({common.COUNT_WORD})", 0.5),)
_MATERIAL_HINTS = (("^(pipe|main|asset)?(mat|matl|mtrl|materi[a-z]*)(type|code|cd|desc|name)?$", 0.5),)
_LAID_HINTS = (
    (f"{EDIT_WORD}|lin(ed|ing)|rehab|meter|valve", VETO),
    (common.LAID_WORD, 0.8),
    ("^(year|yr|jahr|ano|annee)$", 0.5),
)
_ASSET_HINTS = ((f"(asset|main|facility){ID_WORD}", 0.5),)
_KM = {
    "km|kms|kilomet(?:er|re)s?": 1.0,
    "mi|miles?": 5.28 * FOOT,
    "kft": FOOT,
    "ft|foot|feet|lf": FOOT / 1000,
    "yd|yards?": 3 * FOOT / 1000,
    "m|lm|met(?:er|re)s?": 0.001,
}
_YEARS = {
    "a|y|yrs?|years?|annum|pa|an|jahr|ano": 1.0,
    "decades?": 10.0,
    "mo|months?": 1 / 12,
    "weeks?": 7 / 365.25,
    "d|days?": 1 / 365.25,
}
_CODES = "eur|usd|gbp|chf|cad|aud|nzd|sek|nok|dkk|pln|czk|zar"
_MILLIONS = (
    rf"(?i)\bm ?(?:[$€£¥₹]|(?:{_CODES})\b)|(?:[$€£¥₹]|\b(?:{_CODES})) ?'?mm?\b"
    r"|\b(?:millions?|millionen|millones|mill?|mio|mln|mn)\b|000[,' ]?000"
)
_THOUSANDS = r"(?i)\bk\W?(?=[$€£]|[a-z]{3}\b)|[$€£] ?k\b|(?<!\d)'?000|thousand|\bteur\b|\btsd\b"
_PRICE = re.compile(r"[$€£¥] ?[\d.,]+|[\d., ]+[$€£¥]")
_FILLERS = r"per|and|in|of|the|no|number|1|pro|par|por|je|mains?|breaks?|bursts?|failures?|repairs?"


def amount_in(head: str) -> tuple[str | None, str]:
    """The amount that a head starts with, if any, and the words after that, which may give a unit."""
    words = words_of(head)
    for count in range(len(words), 0, -1):
        name, rest = REGISTER.field_called("".join(words[:count])), " ".join(words[count:])
        if name == "breaks" and (
            _size(rest, _KM) or (re.match(r"(per|/) (?!\d)", rest) and _size(rest, _YEARS))
        ):
            name = "break_rate"
        if name and (not rest or _may_follow(name, rest)):
            return name, rest
    return None, " ".join(words)


def currency_in(head: str) -> str:
    """The currency that a head names, or ''."""
    words = re.split(r"[\s_()\[\]/,]+", head[:200])
    words += [word[-3:].upper() for word in words if re.fullmatch("(?i)[km]?[a-z]{3}", word)]
    signs = (currency_of(re.sub("^[kmM](?=[$€£¥₹])", "", word)) for word in words)
    return next(filter(None, signs), "")


def scale_in(head: str) -> str:
    """A cost's scale: "thousand", "million" or "". The m of '(£m)' is a million, that of '(£/m)' a metre."""
    before = re.split(r"(?i)/|(?<![a-z])per(?![a-z])", head[:200])[0].replace("_", " ")
    if re.search(_MILLIONS, before):
        return "million"
    return "thousand" if re.search(_THOUSANDS, before) and not km_in(head) else ""


def rate_unit(head: str) -> tuple[float | None, float] | None:
    """The km and the years that a rate is for; no km means the whole pipe. None if the head is unclear."""
    rest = amount_in(head)[1]
    km, years = _size(rest, _KM), _size(rest, _YEARS)
    if km is None and (
        re.search(r"\bpipe\b", rest) or (years and not re.search("rate|freq", head_key(head)))
    ):
        return None, years or 1.0
    other = re.sub(rf"\b(([\d.]+ )?({'|'.join(_KM | _YEARS)})|{_FILLERS})\b|/", "", rest)
    if km is None and (years or "%" in head or (other.strip() and re.search(r"\bper\b|/", rest))):
        return None
    return km or 1.0, years or 1.0


def km_in(head: str) -> float | None:
    """The length that a cost is for, if the head says 'per m' or the like."""
    after = re.split(r"\bper\b|/", " ".join(words_of(head)), maxsplit=1)[1:]
    return _size(after[0], _KM) if after else None


def years_in(head: str) -> float | None:
    """The span that a head names: 'Breaks (10 years)', 'Breaks 2015-2024', 'Period (months)'."""
    if span := re.search(r"((?:19|20)\d\d)\s*(?:[-–_]|to)\s*((?:19|20)\d\d)", head):
        return max(int(span[2]) - int(span[1]) + 1, 0) or None
    return _size(" ".join(words_of(head)), _YEARS)


def _may_follow(name: str, rest: str) -> bool:
    """Whether these words can be the amount's unit: 'Cost EUR' is a cost, but 'Cost centre' is not."""
    if name == "cost":
        scale = "k|m|mn|mio|millions?|thousands?"
        code = re.fullmatch(rf"(?:in )?(?:(?:{scale}) ?)?([a-z]{{3}})(?:os?)?(?: (?:{scale}))?", rest)
        is_scale = re.search(rf"\bper\b|/|^(in )?({scale})$|^0+$", rest)
        return bool(is_scale or (code and currency_of(code[1].upper())))
    if name == "break_rate":
        return bool(_size(rest, _KM) or re.match("per |/", rest))
    return name == "breaks" and bool(years_in(rest) or re.fullmatch(r"\d{4} (to )?\d{4}", rest))


def _size(words: str, units: Mapping[str, float]) -> float | None:
    """The size of the first of these units that the words name, times the number before it."""
    for unit, size in units.items():
        if named := re.search(rf"(?:\b(\d+(?:\.\d+)?|hundred|thousand) )?\b(?:{unit})\b", words):
            count = {"hundred": "100", "thousand": "1000"}.get(named[1], named[1])
            return size * float(count or 1) or None
    return None


def _is_money(column: ColumnProfile) -> bool:
    """Whether it holds prices. To a quantity surveyor, a rate is a price per metre."""
    is_price = currency_in(column.head) or column.head_matches("cost|price|dollar|pound")
    return bool(is_price and column.head_matches(r"\brate\b")) or column.share(_PRICE.fullmatch) > 0.5


def _holds_years(column: ColumnProfile) -> float:
    return min(1, column.date_fit / 0.6)


def _resembles_breaks(column: ColumnProfile) -> bool:
    is_named = column.head_matches(BREAK_WORD) and holds_counts(column) > 0.9
    return is_named or profiles.resembles_counts(column, "0")


def _resembles_years_laid(column: ColumnProfile) -> bool:
    return not column.head_matches(f"{EDIT_WORD}|{BREAK_WORD}|{ID_WORD}|creat") and column.date_fit > 0.5


_attribute = partial(Field, warns_of_rivals=True)
REGISTER = RecordKind(
    "register",
    noun="register",
    row="pipe",
    fields=(
        Field("id", "Pipe ID", names="pipe"),
        _attribute("break_rate", "Break rate", (), lambda c: VETO if _is_money(c) else holds_numbers(c)),
        _attribute("breaks", "Breaks", _BREAKS_HINTS, holds_counts, _resembles_breaks),
        _attribute("years", "Years observed", (), holds_numbers),
        _attribute("material", "Material", _MATERIAL_HINTS),
        _attribute("installed", "Year laid", _LAID_HINTS, _holds_years, _resembles_years_laid, "holds years"),
        _attribute("cost", "Cost", (), lambda c: abs(holds_numbers(c) - c.date_fit), _is_money, "is money"),
        Field("year", "Year of the count"),
        Field("asset", "Asset ID", _ASSET_HINTS, lambda column: max(profiles.holds_own_ids(column), 0) / 2),
        Field("street", "Street"),
        Field("length", "Length", (), holds_numbers),
        Field("diameter", "Diameter", (), holds_numbers),
        common.SHAPE,
    ),
    heads=_HEADS,
    needs=(("id",), ("place",)),
    vocabularies=common.IN_SERVICE,
    lines=True,
    field_with_unit=lambda head: amount_in(head)[0],
)
