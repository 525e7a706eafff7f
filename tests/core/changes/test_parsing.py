"""A change's text, its value, and the way back."""

import pickle
import random

import pytest

from wdnvv_core.changes import ChangeError, NewPipe, Quantity, Twin, parse_change, parse_changes

CANONICAL = [
    "pipe N1 J3 J7 150mm",
    'pipe "New main" 10 "End Node" 6in 1300.5ft roughness=120',
    "twin P9",
    "twin 150mm 150mm",
    "resize a=b 0.2m roughness=0.1mm",
    "close P5",
    'open 6"main',
    "valve P6 J3",
    "demand J7 5L/s customers=300",
    "demand Église 18m3/h",
    "peak 1.5",
]


@pytest.mark.parametrize("text", CANONICAL)
def test_canonical_text_comes_back(text):
    change = parse_change(text)
    assert str(change) == text and {change} == {pickle.loads(pickle.dumps(change)), parse_change(text)}


@pytest.mark.parametrize(
    ("text", "canonical"),
    [
        ('  PIPE\tN1 "J3" J7 150.0 MM 0.4 km Roughness = 120 ', "pipe N1 J3 J7 150mm 0.4km roughness=120"),
        ('pipe N1 J3 J7 roughness=120 6" length=400m', "pipe N1 J3 J7 6in 400m roughness=120"),
        ("demand J7 18 m³/h customers=3e2", "demand J7 18m3/h customers=300"),
        ("demand J7 5 LPS", "demand J7 5L/s"),
    ],
)
def test_other_spellings(text, canonical):
    assert str(parse_change(text)) == canonical


def test_quantities_in_si():
    assert parse_change("pipe N1 J3 J7 6in 1000ft") == NewPipe(
        "N1", "J3", "J7", Quantity(6, "in"), Quantity(1000, "ft")
    )
    flows = [
        "1L/s",
        "60L/min",
        "3.6m3/h",
        "86.4m3/d",
        "0.0864ML/d",
        "15.850323gpm",
        "0.022824465mgd",
        "22824.465gpd",
    ]
    assert [parse_change(f"demand J {flow}").flow.si for flow in flows] == pytest.approx([1e-3] * len(flows))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "must start with one of pipe, twin"),
        ("twn P9", "Did you mean 'twin'"),
        ("resize P9", "lacks the diameter. Write it like: resize P9 150mm"),
        ('close ""', "lacks the link"),
        ("resize P9 150", "The diameter '150' has no unit. Write it like 150mm or 6in"),
        ("demand J7 5", "has no unit"),
        ("demand J7 5mm", "is not in one of L/s"),
        ("demand J7 1,5L/s", "has a comma"),
        ("demand J7 -5L/s", "must be above 0"),
        ("demand J7 5L/s customers=1.5", "whole number"),
        ("pipe N1 J3 J7 400m 150mm", "diameter must be from 5 mm to 10 m, not '400m'"),
        ("close End Node", "needs double quotes"),
        ('close "End Node', "not closed"),
        ("twin P9 150mm roughness=120", "'roughness=120' does not belong"),
        ("resize P9 150mm diameter=1m", "does not belong"),
        ("peak nan", "not a number"),
        ("peak 1e999", "from 0.01 to 100"),
        ("peak 150%", "not a number"),
        ("close P1\n[END]", "one line"),
        ("close " + "P" * 500, "up to 500 characters"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_change_is_named_with_its_cause(text, message):
    with pytest.raises(ChangeError, match=message) as refusal:
        parse_changes(["peak 2", text])
    assert pickle.loads(pickle.dumps(refusal.value)).index == 1 and str(refusal.value).startswith(
        "The change "
    )


def test_lists_of_changes():
    assert parse_changes("twin P9\r\n\r\ntwin P8\n") == parse_changes([Twin("P9"), "twin P8"])
    assert len(parse_changes(["peak 1"] * 1000)) == 1000
    with pytest.raises(ChangeError, match="limit of 1,000"):
        parse_changes(["peak 1"] * 1001)
    with pytest.raises(ChangeError, match="from 5 mm"):
        parse_changes(Twin("P9", Quantity(-1, "mm")))
    with pytest.raises(TypeError, match="not int"):
        parse_changes([5])


def test_any_text_is_refused_or_comes_back_the_same():
    chance, words, accepted = (
        random.Random(0),
        [*" ".join(CANONICAL).split(), '"', "=", "1e400m", "٣mm", "\xa0"],
        0,
    )
    for _ in range(3000):
        parts = chance.choice(CANONICAL).split()
        parts[chance.randrange(len(parts))] += chance.choice(["", " "]) + chance.choice(words)
        try:
            change = parse_change(" ".join(parts))
        except ChangeError:
            continue
        accepted += 1
        assert parse_change(str(change)) == change, parts
    assert accepted > 300
