"""The parts of a finding's HTML that depend on its figures."""

import re
from dataclasses import replace

import pytest

import clr
from clr.export.html import components
from clr.formatting import show_share
from clr.text.coefficients import ranked_slopes
from tests.fixtures.subgroups import differing_analysis, sharp_analysis


@pytest.fixture(scope="module")
def sharp():
    return sharp_analysis()


@pytest.fixture(scope="module")
def differing():
    return differing_analysis()


def test_slopes_are_ranked_by_effect_size_and_the_rest_are_folded(differing):
    main, minor = ranked_slopes(differing.best)
    assert [each.predictor for each in main] == ["x0"] and len(minor) == 6
    assert [each.effect_size for each in minor] == sorted(
        (e.effect_size for e in minor), reverse=True
    )
    shown, folded = components.differences(differing.best).split("<details>")
    assert ">x0<" in shown and ">x1<" in folded and ">x1<" not in shown


def test_only_fine_tuning_is_marked(sharp):
    best = sharp.check("depot == north and driver_years > 0")
    tuned = replace(best.workings, core=clr.Rule.parse('depot == "north"'))
    assert "tuning" not in components.marked_rule(best)
    marked = components.marked_rule(replace(best, workings=tuned))
    assert re.findall('class="chip tuning">([^<]*)', marked) == ["driver_years &gt; 0"]


def test_a_card_gives_the_share_of_the_side_that_its_headline_names(differing):
    table = differing.data.table
    options = {"predictors": ["x0"], "objective": "difference"}
    for rule, turned in (("kind is not a", True), ("kind is a", False)):
        analysis = clr.explore(table, "y", rule=rule, **options)
        finding = analysis.best
        card = components.card(analysis, finding, "Candidate 1")
        assert finding.headline.startswith("Where kind is a,")
        assert (f"{show_share(1 - finding.coverage)}, outside the rule" in card) == turned
        assert (f"covers {show_share(finding.coverage)}" in card) != turned
