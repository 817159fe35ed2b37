"""What to try next, and that following it helps."""

import numpy as np
import pandas as pd
import pytest

import clr
from benchmarks import generators
from benchmarks.differences import make
from clr.notes import Action, note


@pytest.mark.parametrize("name", ["diminishing returns", "a step", "effects that multiply"])
def test_taking_the_advice_removes_the_difference(name):
    table, asked = make(name, 0)
    before = clr.explore(table, "y", objective="difference", **asked).best
    changed = {"target": "y"} | asked | before.verdict.cures[0].changes
    after = clr.explore(table, objective="difference", rule=before.rule, **changed).best
    assert after.verdict.reason == ("level" if before.verdict.reason == "scale" else None)
    assert before.confirmed


def test_a_few_slips_are_named_as_such_and_can_be_set_aside():
    table, asked = make("one line", 0)
    table.loc[[5, 50, 500], "dose"] = 40
    best = clr.explore(table, "y", objective="difference", **asked).best
    assert best.verdict.reason == "outliers" and {5, 50, 500} <= set(best.verdict.cures[0].rows)
    assert best.conclusion.advice[0].code == "set_far_rows_aside"


def test_too_few_rows_for_a_difference_are_not_advised_to_hold_more_out():
    table, asked = make("one line", 0)
    found = clr.explore(table[:40], "y", objective="difference", **asked).best.conclusion
    assert (found.kind, found.advice) == ("too few", (note("compare_on_more_rows"),))


def test_a_hump_over_the_years_is_advised_a_square_and_no_logarithm():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"year": rng.uniform(1900, 2000, 400)})
    table["y"] = rng.normal(size=400) - ((table.year - 1950) / 20) ** 2
    (cure,) = clr.explore(table, "y", objective="difference").best.verdict.cures
    assert cure.predictors == ("year", "year^2")


def test_a_step_between_codes_is_advised_as_a_category():
    table, asked = make("one line", 0)
    table["diet"] = np.arange(len(table)) % 4 + 1
    table["y"] += 5 * (table.diet == 1)
    best = clr.explore(table, "y", objective="difference", **asked | {"attributes": ["diet"]}).best
    assert best.conclusion.advice[0] == note("read_as_categories", "diet")


def test_the_advice_is_first_to_leave_out_what_gives_the_target_away():
    table = generators.null(0).assign(growth=lambda t: np.exp(t.z / t.z.std()))
    asked = {"objective": "difference", "attributes": ["x0", "growth"]}
    beside = clr.explore(table, "z", predictors=["y0", "growth"], **asked).best
    first, fallback = beside.conclusion.advice
    assert (first.code, first.action.leave_out) == ("leave_out_leaks", ("growth",))
    assert (fallback.code, fallback.figures) == ("add_transform", {"transform": "log(growth)"})
    alone = clr.explore(table, "z", predictors=["growth"], **asked).best
    assert alone.conclusion.advice[0].action == Action(predictors=("growth", "log(growth)"))
