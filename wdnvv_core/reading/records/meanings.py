"""What the values of a type, a status or a remark mean for their rows."""

import datetime
import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cache

from wdnvv_core.base.import_report import LEFT_OUT, USED, CodedColumn, CodedValue
from wdnvv_core.base.notes import listed, quoted
from wdnvv_core.reading.records.choices import masked, value_key
from wdnvv_core.reading.records.kinds import RecordKind, Vocabulary
from wdnvv_core.reading.records.profiles import MEASURE_WORD, ColumnProfile
from wdnvv_core.reading.records.rows import RecordTable
from wdnvv_core.reading.records.vocabularies import NO, YES
from wdnvv_core.reading.tables.cells import is_blank
from wdnvv_core.reading.tables.dates import read_dates
from wdnvv_core.reading.tables.heads import head_key, words_of

Meanings = dict[str, str | None]
"""By a value's text. None where it is not understood."""
_Reading = tuple[Meanings, list[Vocabulary]]

_FEW_VALUES = 20
_MOST_CODES = 500
"""With more distinct values, a type or a status is free text."""
_LONGEST_PHRASE_WORDS = 4
_NEGATIONS = {"not", "non", "no", "never", "nicht", "pas"}
_PREPOSITIONS = {"near", "nr", "at", "by", "beside", "next", "opposite", "opp", "outside", "adjacent", "bei"}
_STREETS = {"road", "rd", "street", "st", "lane", "ln", "avenue", "ave", "way", "drive", "hill", "close"}
_STREETS_BEFORE = {"rue", "avenue", "calle", "rua", "via"}
_FILLER = re.compile(r"valves?|vlv|[0-9.]+|in|inch|mm|dn")
"""Words that add nothing, as in '6 in hydrant valve'."""
_YES_OR_NO = Vocabulary("", {"yes": YES, "no": NO})


def coded_columns(records: RecordTable) -> dict[int, CodedColumn]:
    """By its index, each column whose values say something of their rows, or that has only a few."""
    kind, chosen, coded = records.kind, _chosen_meanings(records), {}
    read = {column: _column_meanings(column, kind) for column in records.unused_columns() if column.sample}
    _drop_needless_doubts(read, kind.meanings[:1])
    for column in records.profiles:
        own, is_field = chosen.get(column.index, {}), column not in read
        meanings, vocabularies = read.get(column, ({}, []))
        if "*" in own:
            meanings = {text: meaning or own["*"] for text, meaning in meanings.items()}
        if own:
            meanings |= {text: own[key] for text in column.counts if (key := value_key(text)) in own}
        is_few, is_recognised = len(column.counts) <= _FEW_VALUES and not is_field, bool(meanings or own)
        is_flag = is_few and set(map(yes_or_no, column.counts)) == {"yes", "no"}
        is_flag = is_flag and not column.head_matches(MEASURE_WORD)
        has_repeats = is_few and len(column.counts) < len(column.cells)
        if is_recognised or is_flag or (has_repeats and not kind.private):
            meanings = dict.fromkeys(column.counts if is_few else (), USED) | meanings
            may_mean = frozenset(meaning for each in vocabularies for meaning in each.words)
            values = tuple(_values(records, column, meanings))
            coded[column.index] = CodedColumn(
                column.letter, column.head, values, is_recognised, may_mean, is_flag
            )
    return coded


def meaning_of(text: str, vocabularies: Sequence[Vocabulary]) -> str | None:
    """What a value means, or None. 'Gate (hydrant)' is a hydrant's, but 'Gate at hydrant' is unclear."""
    if meaning := _phrase_meaning(value_key(text), vocabularies):
        return meaning
    if any(each.prevails and re.match(each.prevails, text.casefold()) for each in vocabularies):
        return USED
    mentions = list(_mentions(text, vocabularies))
    telling = [meaning for meaning in mentions if meaning not in (None, USED)]
    return telling[0] if telling else USED if mentions and None not in mentions else None


def yes_or_no(text: str) -> str | None:
    """'yes', 'no' for a blank too, or None."""
    return "no" if is_blank(text) else _phrases(_YES_OR_NO).get(value_key(text))


def _column_meanings(column: ColumnProfile, kind: RecordKind) -> _Reading:
    """The meanings of a column's values, by its head or else its contents, and the vocabularies used."""
    headed = [each for each in kind.vocabularies if column.head_matches(each.heads)]
    codes, texts = [each for each in headed if not each.is_free_text], column.counts
    if codes and (len(texts) <= _MOST_CODES or any(each.past_date or each.is_strict for each in codes)):
        return _look_up(texts, codes), codes
    meanings: Meanings = {}
    if len(texts) <= _FEW_VALUES:
        # A yes or a no means nothing without its head.
        worded = [v for v in kind.vocabularies if not (v.is_free_text or {"0", "1"} & _phrases(v).keys())]
        whole = {t: _whole_meaning(t, worded * (len(head_key(t)) > 3)) for t in texts if not is_blank(t)}
        meanings = {text: None for text, meaning in whole.items() if meaning not in (None, USED)}
        if meanings and USED in whole.values() and 2 * sum(map(bool, whole.values())) > len(whole):
            return _look_up(texts, worded), worded
    telling = [text for text in _containing_words(texts, headed) if set(_mentions(text, headed)) - {USED}]
    return meanings | {text: _whole_meaning(text, headed) for text in telling}, headed if telling else []


def _drop_needless_doubts(read: Mapping[ColumnProfile, _Reading], meaning: Sequence[str]) -> None:
    """Forget a word in free text, such as 'Hospital' in an address, where another column says as much."""
    for column, (meanings, vocabularies) in read.items():
        if None in meanings.values() and vocabularies and all(each.is_free_text for each in vocabularies):
            open_texts = {
                cell
                for row, cell in enumerate(column.cells)
                if cell in meanings and not any(read[c][0].get(c.cells[row]) in meaning for c in read)
            }
            for text in [text for text in meanings if meanings[text] is None and text not in open_texts]:
                del meanings[text]


def _look_up(texts: Collection[str], vocabularies: Sequence[Vocabulary]) -> Meanings:
    otherwise = None if any(each.warns for each in vocabularies) else USED
    is_strict = any(each.is_strict for each in vocabularies)
    meanings: Meanings = {
        text: USED
        if is_blank(text) and not (is_strict and re.match(r"(?i)\?|unk|tb", text))
        else meaning_of(text, vocabularies) or otherwise
        for text in texts
    }
    if past := next((each.past_date for each in vocabularies if each.past_date), None):
        unread = [text for text in texts if meanings[text] is None]
        dates, this_year = read_dates(unread), datetime.date.today().year
        for row, text in enumerate(unread):
            if row not in dates.problems:
                meanings[text] = past if dates.years[row] <= this_year else USED
    return meanings


def _containing_words(texts: Collection[str], vocabularies: Sequence[Vocabulary]) -> list[str]:
    """The texts that may mention a word of these vocabularies. It spares parsing a city's addresses."""
    phrases = [
        each for v in vocabularies for key in v.words if key != USED for each in v.words[key].split(", ")
    ]
    if not phrases or not texts:
        return []
    plain = unicodedata.normalize("NFKD", "\0".join(texts).casefold()).encode("ascii", "ignore").decode()
    if not (words := [word for word in {words_of(phrase)[0] for phrase in phrases} if word in plain]):
        return []
    search = re.compile("|".join(words)).search
    lines = plain.split("\0")
    return [text for text, line in zip(texts, lines, strict=False) if len(lines) > len(texts) or search(line)]


def _mentions(text: str, vocabularies: Sequence[Vocabulary]) -> Iterator[str | None]:
    """The meaning of each known phrase in a text; None for one that is denied, or only names a landmark."""
    words, start = words_of(text), 0
    vocabularies = [each for each in vocabularies if not each.is_strict]
    while start < len(words):
        for end in range(min(start + _LONGEST_PHRASE_WORDS, len(words)), start, -1):
            phrase = "".join(words[start:end])
            if len(phrase) > 2 and (meaning := _phrase_meaning(phrase, vocabularies)):
                if _STREETS.isdisjoint(words[end : end + 1]) and _STREETS_BEFORE.isdisjoint(words[:start]):
                    before = words[max(start - 2, 0) : start]
                    is_landmark = meaning != USED and _PREPOSITIONS.intersection(before)
                    yield None if is_landmark or _NEGATIONS.intersection(before[-1:]) else meaning
                break
        start = end


def _whole_meaning(text: str, vocabularies: Sequence[Vocabulary]) -> str | None:
    bare = "".join(word for word in words_of(text) if not _FILLER.fullmatch(word))
    return _phrase_meaning(value_key(text), vocabularies) or _phrase_meaning(bare, vocabularies)


def _phrase_meaning(key: str, vocabularies: Sequence[Vocabulary]) -> str | None:
    """The meaning of a phrase, also in the plural or before 'valve'. Any other outweighs `USED`."""
    for form in (key, re.sub("(?<=...)(valves?|s)$", "", key)):
        if meanings := [meaning for each in vocabularies if (meaning := _phrases(each).get(form))]:
            return min(meanings, key=lambda meaning: meaning == USED)
    return None


def _values(records: RecordTable, column: ColumnProfile, meanings: Meanings) -> Iterator[CodedValue]:
    """A column's values, the commonest first. A private file's free text is named by its first line."""
    heads, kind = records.header.row.cells, records.kind
    is_clear = column.head.isprintable() and heads.count(column.head) == 1 and "=" not in column.head
    head = column.head if column.head and is_clear else column.letter
    first_row = dict(zip(column.cells[::-1], records.header.body[::-1], strict=True)) if kind.private else {}
    for cell in sorted(meanings, key=lambda cell: -column.counts[cell]):
        is_hidden = kind.private and masked(cell) != cell and not yes_or_no(cell)
        is_hidden = is_hidden and _phrase_meaning(value_key(cell), kind.vocabularies) not in (USED, LEFT_OUT)
        text, meaning = f"the text of line {first_row[cell].line}" if is_hidden else cell, meanings[cell]
        key = f"{head}:{masked(cell) if kind.private else cell}"
        yield CodedValue(text, column.counts[cell], meaning or USED, bool(meaning), key, cell)


def _chosen_meanings(records: RecordTable) -> dict[int, Meanings]:
    """The user's meanings, by column and `value_key`. A head may have a colon too."""
    chosen: dict[int, Meanings] = {}
    present = cache(lambda column: set(map(value_key, column.counts)))
    for key, meaning in records.choices.items():
        if ":" not in key:
            continue
        heads = (head for head in records.header.row.cells if head and key.startswith(f"{head}:"))
        head = next(heads, key.partition(":")[0])
        column, text = records.column_called(head, ""), key[len(head) + 1 :].strip()
        if text.startswith("#"):
            text = next((cell for cell in column.counts if masked(cell) == text), text)
        if text != "*" and value_key(text) not in present(column):
            others = listed([quoted(other) for other in column.counts if other])
            message = f"No row has {quoted(text)} under {column.title}. There are {others}."
            private = f"A value under {column.title} was given a meaning, and is not there any more."
            raise records.refusal(private if records.kind.private else message, f"{head}:VALUE", "used")
        chosen.setdefault(column.index, {})[value_key(text)] = meaning
    return chosen


@cache
def _phrases(vocabulary: Vocabulary) -> Mapping[str, str]:
    words = vocabulary.words
    return {value_key(phrase): meaning for meaning in words for phrase in words[meaning].split(", ")}
