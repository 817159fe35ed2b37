from datetime import datetime
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from clr import ClrError, Condition, Rule, Term
from clr.rules.dnf import as_rule

GRID = pd.DataFrame(
    product([np.nan, 0, 1, 1.5, 2, 3], [None, "a", "b", "c"]), columns=["x", "level"]
)
BOUNDS = st.sampled_from(["<=", "<", ">", ">=", "==", "!="])
ON_GRID = st.one_of(
    st.builds(Condition, st.just("x"), BOUNDS, st.sampled_from([1.0, 2.0])),
    st.builds(Condition, st.just("level"), st.sampled_from(["==", "!="]), st.sampled_from("ab")),
    st.builds(Condition, st.sampled_from(["x", "level"]), st.sampled_from(["missing", "present"])),
)
ANY = st.one_of(
    st.builds(Condition, st.text(), BOUNDS, st.floats(allow_nan=False, allow_infinity=False)),
    st.builds(
        Condition, st.text(), BOUNDS, st.datetimes(datetime(1700, 1, 1), datetime(2200, 1, 1))
    ),
    st.builds(Condition, st.text(), st.just("=="), st.text() | st.booleans()),
    st.builds(Condition, st.sampled_from(["and", "IS", "missing", "e5"]), st.just("present")),
)


def rules_of(conditions):
    return st.lists(st.lists(conditions, min_size=1, max_size=3), min_size=1, max_size=3)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(rules_of(ON_GRID))
def test_simplifying_never_changes_the_rows(terms):
    literal = np.any([np.all([c.covers(GRID) for c in term], axis=0) for term in terms], axis=0)
    assert (Rule(map(Term, terms)).covers(GRID) == literal).all()


@settings(derandomize=True, deadline=None, max_examples=150)
@given(rules_of(ANY))
def test_text_round_trips_whatever_the_names_and_values(terms):
    rule = Rule(map(Term, terms))
    assert Rule.parse(rule.to_text()) == rule


@pytest.mark.parametrize(
    ("typed", "printed"),
    [
        ("x > 2 and x <= 5 and x <= 9", "2 < x ≤ 5"),
        ("x <= 5 or x <= 3 and y > 1", "x ≤ 5"),
        ("mix type is dry AND 1 ≤ x", "mix type is dry AND x ≥ 1"),
        (
            "a = yes and (b != 'it''s' or c is missing)",
            "(a is yes AND b is not it's) OR (a is yes AND c is missing)",
        ),
        ("`a=True` == 1 and day > 2024-03-01", "a=True = 1 AND day > 2024-03-01"),
        ("g == 'a' and g != 'b' and g is not missing", "g is a"),
    ],
)
def test_rules_print_simplified(typed, printed):
    assert str(Rule.parse(typed)) == printed


@pytest.mark.parametrize(
    "typed",
    [
        "",
        "x <",
        "x > 1 and",
        "(x > 1",
        "x == 'open",
        "x > tall",
        "__import__('os')",
        "(" * 5000,
        "d > 2024-13-45",
    ],
)
def test_a_rule_that_cannot_be_read_says_so(typed):
    with pytest.raises(ClrError):
        Rule.parse(typed)


def test_a_mistyped_column_gets_a_suggestion():
    with pytest.raises(ClrError, match="Did you mean 'level'"):
        Rule.parse("Levle is a").covers(GRID)


@pytest.mark.parametrize("name", ["Volume ($)", "a < b", "salt and pepper", "2019", "it's", "x"])
def test_a_rule_can_be_typed_as_it_is_shown(name):
    band = Term([Condition(name, ">", 1.5), Condition(name, "<=", 37_100_000)])
    rule = Rule(
        [
            Term([*band.conditions, Condition("x y", "==", "dry")]),
            Term([Condition(name, "missing")]),
        ]
    )
    assert "≤ 37,100,000" in str(rule)
    table = pd.DataFrame(columns=[name, "x y"])
    assert as_rule(str(rule), table) == as_rule(rule.to_text(), table) == rule


def test_one_comma_is_never_taken_for_a_thousands_mark():
    with pytest.raises(ClrError, match="needs a number"):
        Rule.parse("x <= 1,234")


@pytest.mark.parametrize(
    "text, words",
    [
        ("x <= " + "9" * 1_000_000 + "a", "at most 50,000 characters"),
        (" and ".join(f"x != {n}" for n in range(201)), "more than 200 conditions"),
    ],
    ids=["long", "many"],
)
def test_a_rule_past_a_limit_is_refused(text, words):
    with pytest.raises(ClrError, match=words):
        Rule.parse(text)


def test_minus_zero_is_zero():
    assert Rule.parse("x != -0 and x != -2") == Rule.parse("x != 0 and x != -2")
