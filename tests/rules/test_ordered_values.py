"""Rules on ordered categories, sets of levels and durations."""

import numpy as np
import pandas as pd
import pytest

import clr
from tests.fixtures.stones import stones


def test_an_ordered_category_is_cut_along_its_order_and_means_the_same_as_text():
    table, rng = stones(), np.random.default_rng(1)
    small = table["size"] <= "M"
    table["y"] = np.where(small, table.w + rng.normal(0, 0.05, 900), rng.normal(0, 9, 900))
    rule = clr.explore(table, "y", min_coverage=0.5, term_width=1, max_terms=1).best.rule
    assert (str(rule), rule.to_text()) == ("size ≤ M", "size in (XS, S, M)")
    assert clr.Rule.parse(rule.to_text()) == rule
    assert (rule.covers(table.astype({"size": str})) == small).all()
    assert str(rule.terms[0].conditions[0].negated()) == "size ≥ L"


@pytest.mark.parametrize(
    "text, shown, query",
    [
        ("S <= size <= L", "S ≤ size ≤ L", "'S' <= size <= 'L'"),
        ("size in (L, XS)", "size is XS or L", "size in ['XS', 'L']"),
        ('grade not in (A, "C")', "grade is not A or C", "grade == 'B'"),
        ("10 min < wait <= 1.5 hours", "10 minutes < wait ≤ 90 minutes", "600 < s <= 5400"),
    ],
)
def test_sets_and_durations_are_typed_as_they_are_shown(text, shown, query):
    table = stones()
    rule = clr.explore(table, "price", rule=text).best.rule
    assert str(rule) == shown and clr.Rule.parse(rule.to_text()) == rule
    assert (rule.covers(table) == table.assign(s=table.wait.dt.seconds).eval(query)).all()


def test_a_duration_is_cut_at_a_round_value():
    table, rng = stones(), np.random.default_rng(1)
    table["wait"] = pd.to_timedelta(rng.choice([20, 45, 70, 200], 900), unit="min")
    table["y"] = table.w + rng.normal(size=900) * np.where(table.wait.dt.seconds < 3000, 0.01, 5)
    best = clr.explore(table, "y", predictors=["w"], min_coverage=0.45).best
    assert str(best.rule) == "wait ≤ 1 hour"


def test_a_level_in_the_wrong_case_gets_a_suggestion():
    with pytest.raises(clr.ClrError, match="Did you mean 'Gentoo'"):
        clr.explore(clr.load_sample("penguins"), "body_mass_g", rule="species is gentoo")
