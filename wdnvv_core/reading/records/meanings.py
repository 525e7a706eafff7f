"""What the values of a type or a status mean for their rows."""

import datetime
import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import cache

from wdnvv_core.base.account import USED, Coded, Value
from wdnvv_core.base.errors import NetworkFileError
from wdnvv_core.base.notes import listed, quoted
from wdnvv_core.reading.records.choices import Choices
from wdnvv_core.reading.records.columns import column_called
from wdnvv_core.reading.records.kinds import Kind, Vocabulary
from wdnvv_core.reading.tables.cells import is_blank
from wdnvv_core.reading.tables.dates import is_placeholder, year_of
from wdnvv_core.reading.tables.sheets import Header, bare_head, column_letters, head_key, words_of

_FEW = 20
_MOST_CODES = 500
"""Under a type's or a status's head, this many distinct values are still looked up."""
_NEGATIONS = {"not", "non", "no", "never", "nicht", "pas"}
_LONGEST_PHRASE = 4
_FILLER = re.compile(r"valves?|vlv|[0-9.]+|in|inch|mm|dn")
"""Words that add nothing, as in '6 in hydrant valve'."""


def coded_columns(kind: Kind, header: Header, choices: Choices) -> dict[int, Coded]:
    """Each column of few distinct values, by its place."""
    chosen, coded = _chosen(header, choices), {}
    for at, cells in enumerate(header.cells):
        keys = {head_key(header.row[at]), head_key(bare_head(header.row[at]))}
        known = [v for v in kind.vocabularies if any(re.search(v.heads, key) for key in keys)]
        is_field = at in header.columns.values()
        if is_field and at not in chosen:
            continue
        counts = Counter(cells)
        if known and known[0].is_free_text and len(counts) <= _FEW and _is_a_type(counts, kind):
            known = []
        if known and known[0].is_free_text:
            counts = Counter(
                {text: counts[text] for text in counts if _is_telling(text, known, chosen.get(at, {}))}
            )
        if at not in chosen and (len(counts) > (_most_looked_up(known)) or all(map(is_blank, counts))):
            continue
        own = chosen.get(at, {})
        found = _under_known_head(counts, known) if known or is_field else _by_content(counts, kind)
        values: list[Value] = []
        for text, count in counts.most_common():
            meaning = own.get(_value_key(text)) or found.get(text, USED)
            key = f"{header.row[at] or column_letters(at)}:{text}"
            if len(values) < _MOST_CODES or meaning != USED:
                values.append(Value(text, count, meaning or USED, meaning is not None, key, text))
        recognised = bool(known or own or found)
        if recognised or (len(counts) < len(cells) and not kind.private):
            coded[at] = Coded(column_letters(at), header.row[at], tuple(values), recognised)
    return coded


def meaning_of(text: str, vocabularies: Sequence[Vocabulary], whole: bool = False) -> str | None:
    """None if it is not understood. 'Gate (hydrant)' is a hydrant's, and 'In service' is no service."""
    if found := _phrase_meaning(_value_key(text), vocabularies):
        return found
    words, meanings, at = words_of(text), [], 0
    if whole:
        return _phrase_meaning("".join(word for word in words if not _FILLER.fullmatch(word)), vocabularies)
    while at < len(words):
        for end in range(min(at + _LONGEST_PHRASE, len(words)), at, -1):
            phrase = "".join(words[at:end])
            if len(phrase) > 2 and (found := _phrase_meaning(phrase, vocabularies)):
                if at and words[at - 1] in _NEGATIONS:
                    return None
                meanings.append(found)
                break
        at = end
    return _weightiest(meanings)


def _most_looked_up(known: Sequence[Vocabulary]) -> float:
    return (
        _FEW if not known else math.inf if any(v.is_free_text or v.past_date for v in known) else _MOST_CODES
    )


def _is_telling(text: str, known: Sequence[Vocabulary], own: Mapping[str, str | None]) -> bool:
    return bool(meaning_of(text, known)) or (bool(own) and _value_key(text) in own)


def _under_known_head(texts: Iterable[str], known: Sequence[Vocabulary]) -> dict[str, str | None]:
    if known and known[0].is_free_text:
        return {text: meaning_of(text, known, whole=True) for text in texts}
    otherwise = None if any(vocabulary.warns for vocabulary in known) else USED
    past = next((vocabulary.past_date for vocabulary in known if vocabulary.past_date), None)

    def meaning(text: str) -> str | None:
        if is_blank(text):
            return USED
        if past and (year := year_of(text)):
            return USED if is_placeholder(text) or year > datetime.date.today().year else past
        return meaning_of(text, known) or (USED if past and is_placeholder(text) else otherwise)

    return {text: meaning(text) for text in texts}


def _by_content(counts: Mapping[str, int], kind: Kind) -> dict[str, str | None]:
    """Under an unknown head. A word such as 'Hydrant' among unknown ones is only not understood."""
    found = _whole_meanings(counts, kind)
    telling = [text for text, meaning in found.items() if meaning not in (None, USED)]
    return (
        _under_known_head(counts, _worded(kind))
        if telling and _is_a_type(counts, kind)
        else dict.fromkeys(telling)
    )


def _is_a_type(texts: Iterable[str], kind: Kind) -> bool:
    """Or a status: most of its values are the words of one, and some keep their rows."""
    meanings = list(_whole_meanings(texts, kind).values())
    return USED in meanings and 2 * sum(map(bool, meanings)) > len(meanings)


def _whole_meanings(texts: Iterable[str], kind: Kind) -> dict[str, str | None]:
    worded, filled = _worded(kind), (text for text in texts if not is_blank(text))
    return {
        text: meaning_of(text, worded, whole=True) if len(head_key(text)) > 3 else None for text in filled
    }


def _worded(kind: Kind) -> list[Vocabulary]:
    """Those that need no head, as a yes or a no does."""
    return [v for v in kind.vocabularies if "true" not in _phrases(v) and not v.is_free_text]


def _chosen(header: Header, choices: Choices) -> dict[int, dict[str, str | None]]:
    """The user's meanings, by column and value. A head may have a colon too."""
    chosen: dict[int, dict[str, str | None]] = {}
    present: dict[int, set[str]] = {}
    for key, meaning in choices.items():
        if ":" not in key:
            continue
        head = next((h for h in header.row.cells if h and key.startswith(f"{h}:")), key.partition(":")[0])
        at, text = column_called(header, head), key[len(head) + 1 :].strip()
        if at not in present:
            present[at] = set(map(_value_key, set(header.cells[at])))
        if _value_key(text) not in present[at]:
            others = listed([quoted(other) for other in dict.fromkeys(header.cells[at]) if other])
            raise NetworkFileError(f"No row has {quoted(text)} under {quoted(head)}. There are {others}.")
        chosen.setdefault(at, {})[_value_key(text)] = meaning
    return chosen


def _value_key(text: str) -> str:
    """1 is 1.0 and 1,00, but not 10 or -1."""
    if number := re.fullmatch(r"(-?\d+)(?:[.,]0*|([.,]\d+))?", text):
        return number[1] + (number[2] or "")
    return head_key(text) or text


def _phrase_meaning(key: str, vocabularies: Sequence[Vocabulary]) -> str | None:
    """'Hydrants' and 'GATEVALVE' are found too."""
    for form in (key, re.sub("(?<=...)(valves?|s)$", "", key)):
        if found := _weightiest([meaning for v in vocabularies if (meaning := _phrases(v).get(form))]):
            return found
    return None


def _weightiest(meanings: Sequence[str]) -> str | None:
    return next((meaning for meaning in meanings if meaning != USED), USED if meanings else None)


@cache
def _phrases(vocabulary: Vocabulary) -> dict[str, str]:
    return {
        _value_key(phrase): meaning
        for meaning, phrases in vocabulary.words.items()
        for phrase in phrases.split(", ")
    }
