"""What to call a main: a description or a tag that its pipes share, and that is more than a material."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from wdnvv_core.base.arrays import Floats, Ints
from wdnvv_core.base.notes import printable

_MAX_NAME_LENGTH = 48
"""In characters."""
_MAX_MAINS_PER_NAME = 20
_MAX_SHARE_PER_NAME = 0.25
"""A text on more mains than both of these is a kind of pipe, and no name."""

_MATERIALS = """
cast ductile spun grey gray wrought iron steel stainless galvanised galvanized copper lead asbestos cement
concrete reinforced prestressed clay vitrified plastic polyethylene polythene polyvinyl chloride poly
polypropylene fibre fiber fibreglass fiberglass glass lined unlined relined lining mortar epoxy bitumen high
medium low density pvc upvc mpvc opvc pvcu pvco hdpe mdpe ldpe hppe pead pehd pebd pex grp frp dip cip acp
dicl cicl mscl pccp rccp ggg gguss guss grauguss gusseisen duktil stahl beton asbestzement faserzement
fonte grise acier béton amiante ciment polyéthylène ghisa acciaio sferoidale polietilene amianto cemento
fundición fundicion dúctil ductil acero hierro hormigón fibrocemento polietileno ferro fundido aço gietijzer
staal nodulair
"""
_GENERIC_WORDS = """
main mains pipe pipes pipeline line link water trunk distribution transmission service svconn connection
lateral hydrant valve meter flow sensor pressure existing proposed new old open closed active unknown none
null other default dummy imported diameter dia inch inches feet year built laid installed material class
type and the with from duplicate parallel equivalent length
"""
_NOT_NAMES = frozenset(f"{_MATERIALS} {_GENERIC_WORDS}".split())
_STREET_WORDS = frozenset(["st", "rd", "ave", "street", "road", "avenue", "lane"])


def shared_names(
    sources: Iterable[Sequence[str]], length: Floats, pipes: Ints, mains: Ints
) -> tuple[str, ...]:
    """For each main, the name that pipes of more than half its length have, or ''.

    `sources` hold a text for each pipe, and the first that gives a name wins. `mains` are those of `pipes`.
    """
    count = int(mains.max(initial=-1)) + 1
    names = [""] * count
    for texts in filter(any, sources):
        name_of_text = {text: name_in(text) for text in set(texts)}
        if not any(name_of_text.values()):
            continue
        named_length: list[defaultdict[str, float]] = [defaultdict(float) for _ in range(count)]
        for pipe, main, metres in zip(pipes.tolist(), mains.tolist(), length[pipes].tolist(), strict=True):
            named_length[main][name_of_text[texts[pipe]]] += metres
        candidates = [_majority_name(lengths) for lengths in named_length]
        uses, max_uses = Counter(candidates), max(_MAX_MAINS_PER_NAME, _MAX_SHARE_PER_NAME * count)
        names = [
            old or (new if uses[new] <= max_uses else "") for old, new in zip(names, candidates, strict=True)
        ]
    return tuple(names)


def _majority_name(lengths: dict[str, float]) -> str:
    name = max(lengths, key=lengths.__getitem__)
    return name if lengths[name] > sum(lengths.values()) / 2 else ""


def name_in(text: str) -> str:
    """The name in a description: 'High Street' in 'High Street; cast iron; 1962', or ''."""
    name = next((part for part in re.split(r"[;,|\t]", text) if _is_name(part)), "")
    name = " ".join(printable(name.replace("_", " ")).split())
    return name if len(name) <= _MAX_NAME_LENGTH else name[: _MAX_NAME_LENGTH - 1] + "…"


def _is_name(text: str) -> bool:
    words = re.findall(r"[^\W\d_]+", text)
    if len(words) > 1 and not _STREET_WORDS.isdisjoint(word.casefold() for word in words):
        return True
    distinctive = [word for word in words if word.casefold() not in _NOT_NAMES]
    if len(words) == 1 and words[0].isupper() and len(words[0]) <= 4:  # a code, as most materials have
        return False
    # Two letters are a word where letters are syllables.
    return any(len(word) >= 3 or (len(word) == 2 and ord(word[0]) > 0x2E80) for word in distinctive)
