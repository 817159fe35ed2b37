"""The warnings that follow from a record, and their order."""

from dataclasses import replace

import pytest

from clr.inference.finding_warnings import warnings_among_candidates, warnings_from_record
from clr.notes import note
from clr.records.evidence import Estimate
from clr.text.certainty import all_warnings
from clr.text.notes import say_all
from tests.fixtures.shops import RULE, explore_shops


@pytest.fixture(scope="module")
def analysis():
    return explore_shops(rule=RULE)


def test_a_predictor_that_the_rule_holds_constant_has_no_slope(analysis):
    assert not list(warnings_from_record(analysis.best))
    found = list(warnings_from_record(analysis.check("staff == 3")))
    assert found == [note("slopes_not_estimable", labels=["staff"])]


def test_cross_validation_warns_only_where_it_shows_no_gain(analysis):
    def warned(error):
        figures = {"error": Estimate(error), "overall_error_inside": Estimate(10.0)}
        folded = replace(analysis, cross_validation=replace(analysis.best.evidence, **figures))
        return list(warnings_among_candidates(folded, folded.best))

    assert not warned(9.0)
    assert warned(9.9) == [note("no_gain_in_cross_validation", own=9.9, overall=10.0)]


def test_warnings_run_from_the_table_to_the_finding_to_the_other_candidates(analysis):
    on_table, own = note("searched_before"), note("term_not_checked", term="staff > 7")
    first = replace(analysis.best, exploratory=True, coded_warnings=(own,))
    listed = replace(analysis, candidates=(first, analysis.best), coded_warnings=(on_table,))
    others = note("others_are_confirmed", numbers=[2])
    assert all_warnings(listed, first) == say_all([on_table, own, others])
    assert not list(warnings_among_candidates(listed, analysis.best))
