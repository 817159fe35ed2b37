"""Both questions at once, and which answer comes first."""

import numpy as np
import pandas as pd
import pytest

import clr
from benchmarks import generators
from benchmarks.differences import make


@pytest.mark.parametrize("scenario", ["overlap", "parity", "flats of rank 3"])
def test_auto_puts_the_papers_case_first(scenario):
    case = generators.SCENARIOS[scenario](0)
    best = clr.explore(case.whole, "z", objective="auto", **case.settings).best
    assert best.objective == "error" and best.confirmed
    assert np.mean(best.covers(case.whole) == case.inliers) > 0.98


def test_one_wild_value_hides_no_difference_and_makes_no_rows_quiet():
    table, asked = make("a step", 0)
    table.loc[3, "y"] = 500
    best = clr.explore(table, "y", objective="auto", **asked).best
    assert (best.rule.columns, best.verdict.reason) == (["breed"], "level")


def test_a_line_is_not_sharp_just_because_the_other_rows_mix_two_heights():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"dose": rng.uniform(0, 10, 300), "arm": rng.choice(["a", "b"], 300)})
    table["gain"] = table.dose + 6 * (table.arm == "b") + rng.normal(size=300)
    best = clr.explore(table, "gain", objective="auto").best
    assert (best.rule.columns, best.verdict.reason) == (["arm"], "level")


def test_follow_ups_keep_the_objective():
    table, asked = make("a slope and a step", 0)
    analysis = clr.explore(table, "y", objective="auto", **asked)
    assert analysis.check("wet is yes").verdict.reason == "slopes"
    assert analysis.stability(runs=3).agreement.min() == 1
    assert not analysis.next_subgroup().best.confirmed
