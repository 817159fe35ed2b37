"""The typed table decides once, and its parts agree with tables of their own."""

import pickle
from collections import Counter

import numpy as np
import pandas as pd

import clr
from clr.data import columns
from clr.data.table import Table


def test_each_columns_kind_is_decided_once_on_the_way_through_explore(monkeypatch):
    table, asked, decide = clr.load_sample("penguins"), Counter(), columns.stored_kind
    monkeypatch.setattr(columns, "stored_kind", lambda c: asked.update([c.name]) or decide(c))
    clr.explore(table, "body_mass_g")
    assert asked == Counter(table.columns)


def test_a_part_keeps_the_kind_of_the_whole_and_only_its_own_levels():
    whole = Table(pd.DataFrame({"answer": ["yes", "no", None, "maybe"], "n": [1, 2, 3, np.inf]}))
    part = whole.take(np.array([True, True, True, False])).take(np.array([2, 0, 1]))
    assert part["answer"].kind == "category" and Table(part.frame)["answer"].kind == "flag"
    codes, names = part["answer"].levels
    assert (codes.tolist(), names) == ([-1, 1, 0], ["no", "yes"])
    assert part["n"].numbers.tolist() == [3, 1, 2] and part.frame.index.tolist() == [2, 0, 1]
    assert pickle.loads(pickle.dumps(part)).frame.equals(part.frame)


def test_a_candidate_of_another_split_is_told_by_identity_not_by_its_figures():
    # With a target of ±1 and whole groups held out, every split has the very same spread.
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"g": np.arange(400) // 2, "y": [1, -1] * 200, "x": rng.normal(size=400)})
    first, same, other = (
        clr.explore(table, "y", group_by="g", rule="x > 0", random_state=seed) for seed in (0, 0, 1)
    )
    assert first.best.evidence.spread.value == other.best.evidence.spread.value
    assert first.setup.agrees_with(same.best.setup)
    assert not first.setup.agrees_with(other.best.setup)


def test_searched_figures_stand_beside_the_checked_ones():
    analysis = clr.explore(clr.load_sample("concrete"), "strength_mpa", rule="age_days <= 14")
    best, rows = analysis.best, analysis.rows().query("rule_applies and not held_out")
    by_hand = np.sqrt(np.mean((rows.strength_mpa - rows.prediction) ** 2))
    np.testing.assert_allclose([best.searched.error.value, best.error], by_hand)
    assert not best.searched.held_out and best.searched.rows_inside == best.rows == len(rows)
    assert isinstance(best, clr.Candidate) and best.evidence.error.value != best.error


def test_letters_are_yes_and_no_only_as_a_pair():
    table = Table(pd.DataFrame({"paid": [*"YNY"], "tissue": [*"NTN"], "tongue": [*"FNF"]}))
    assert [column.kind for column in table] == ["flag", "category", "category"]


def test_a_line_fitted_on_y_and_n_predicts_a_single_row():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"x": rng.normal(size=90), "paid": [*"YN"] * 45})
    table["y"] = table.x + 3 * (table.paid == "Y") + rng.normal(0, 0.1, 90)
    best = clr.explore(table, "y", predictors=["x", "paid"], rule="x > 0").best
    np.testing.assert_allclose(best.predict(table[:1]), best.predict(table)[:1])
