"""Targets that are nearly always 0, or that vary only by rounding, confirm nothing by luck."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import clr
from benchmarks.honesty import QUESTIONS, sparse
from clr.inference.intervals import chance_of_so_few


@pytest.mark.parametrize(("events", "picked"), [(0, 30), (5, 30), (40, 90), (12, 100)])
def test_the_chance_of_so_few_events_is_hypergeometric(events, picked):
    happened, inside = np.random.default_rng(0).permutation(100) < events, np.arange(100) < picked
    expected = stats.hypergeom.cdf(np.sum(happened & inside), 100, events, picked)
    assert chance_of_so_few(happened, inside) == pytest.approx(expected)


@pytest.mark.parametrize("question", ["error", "gain", "auto", "effect, given rule"])
def test_rare_amounts_that_owe_nothing_to_any_column_are_not_confirmed(question):
    tables = (sparse(seed, 500, 0.01, amounts=True) for seed in range(20))
    usable = (each for each in tables if np.count_nonzero(each.y) >= 4)
    assert sum(clr.explore(t, "y", **QUESTIONS[question]).best.confirmed for t in usable) <= 1


@pytest.mark.parametrize("question", ["as a predictor", "effect"])
def test_a_real_subgroup_among_rare_events_is_found(question):
    best = clr.explore(sparse(0, 16_000, 0.004, lift=8), "y", **QUESTIONS[question]).best
    assert best.confirmed and best.rule.columns == ["side"] and best.conclusion.reason != "outliers"


def test_rows_that_truly_have_no_events_are_confirmed():
    table = sparse(0, 3000, 0.05, amounts=True).assign(y=lambda t: t.y * (t.side != "a"))
    assert clr.explore(table, "y", rule="side is a").best.confirmed


def test_a_target_that_varies_only_by_rounding_is_constant():
    table = sparse(0, 300, 0).assign(y=lambda t: (t.x / 7 + 0.3) - t.x / 7)
    with pytest.raises(clr.ClrError, match="but for rounding error"):
        clr.explore(table, "y")


@pytest.mark.parametrize("question", ["auto", "error", "fit", "gain"])
@pytest.mark.parametrize(("height", "dtype"), [(0, "f8"), (2**33 - 5, "f8"), (0, "f4")])
def test_residuals_that_are_only_rounding_confirm_nothing(question, height, dtype):
    table = sparse(0, 2000, 0)
    table["y"] = pd.Series(height + table.x * 1.1, dtype=dtype)
    found = clr.explore(table, "y", **QUESTIONS[question] | {"attributes": ["x", "side"]})
    assert not any(each.confirmed for each in found.candidates)


@pytest.mark.parametrize("events", [1, 2, 3])
def test_a_few_events_give_no_clear_effect_or_a_clear_error(events):
    for seed in range(5):
        table = sparse(seed, 300, 0).assign(y=(np.arange(300) < events) * np.arange(0.5, 300))
        try:
            assert not clr.explore(table, "y", effect="pill").best.confirmed
        except clr.ClrError as error:
            assert "Add rows" in str(error)
