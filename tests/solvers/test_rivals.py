"""The rivals of a cover's steps, against figures that are worked out again."""

import numpy as np
import pandas as pd
import pytest

import clr
from clr.solvers.rivals import contest
from tests.fixtures.subgroups import searched, sharp_analysis


@pytest.fixture(scope="module")
def sharp():
    return sharp_analysis()


def test_each_rival_of_a_close_fit_loses_for_the_reason_given(sharp):
    best, rows, reasons = sharp.best, searched(sharp), set()
    covered = np.zeros(len(rows), bool)
    for step, term in enumerate(best.rule.terms, 1):
        taken, *rivals = contest(sharp, best, step).entries
        assert best.workings.term_table.terms[taken.place] == term and len(rivals) == 5
        for rival in rivals:
            holds = best.workings.term_table.terms[rival.place].covers(rows)
            assert rival.size == pytest.approx((holds & ~covered).mean())
            over = np.sum(rows.miss[holds] ** 2) > 1.1 * np.sum(rows.miss[rows.rule_applies] ** 2)
            assert (rival.outcome == "over budget") == over
            assert rival.outcome != "fewer rows" or rival.size < taken.size
            reasons.add(rival.outcome)
        covered |= term.covers(rows)
    assert reasons == {"over budget", "fewer rows", "taken later"}


def test_a_bend_is_no_rival_to_a_difference_in_slopes():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"x": rng.normal(size=900), "on": rng.random(900) < 0.4})
    table["y"] = 3 * abs(table.x) + table.on * table.x + rng.normal(size=900)
    table["dice"] = rng.integers(6, size=900)
    analysis = clr.explore(table, "y", predictors=["x"], objective="difference")
    found = next(each for each in analysis.candidates if each.verdict.reason == "slopes")
    _, *rivals = contest(analysis, found, 1).entries
    assert rivals and max(each.size for each in rivals) < 0.2
    assert "x" not in {
        found.workings.term_table.terms[e.place].conditions[0].column for e in rivals
    }
