"""The answer for a whole table, and the sentences of a finding on one column's effect."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import special

import clr
from clr.text import captions, story
from clr.text.certainty import how_sure, standing
from clr.text.phrases import shares


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(1)
    rows = 3000
    table = pd.DataFrame({"on": rng.random(rows) < 0.5, "side": rng.choice(["n", "s"], rows)})
    table = table.assign(age=rng.integers(20, 70, rows), noise=rng.normal(size=rows))
    return table.assign(
        arm=rng.choice(["control", "low", "high"], rows), draw=rng.random(rows), sex=1 + table.on
    )


def ask(table, y, effect="on", **asked):
    asked = {"controls": [], "attributes": ["side"]} | asked
    return clr.explore(table.assign(y=y), "y", effect=effect, **asked)


def test_without_a_column_in_question_it_is_the_best_findings(table):
    analysis = clr.explore(table, "noise", predictors=["age"], attributes=["side"])
    assert analysis.headline == analysis.best.headline


def test_the_effect_comes_first_and_then_for_whom_it_differs(table):
    analysis = ask(table, table.on * np.where(table.side == "n", 6, 2) + table.noise / 9)
    first, sides = analysis.headline.split(" That differs by subgroup. ")
    assert re.fullmatch(
        r"In all 3,000 rows, with nothing else allowed for, y is 4\.\d higher if on is yes than "
        r"if it is no \(95% interval 3\.\d to 4\.\d\)\.",
        first,
    )
    assert sides == analysis.best.headline and "6.0" in sides and "2.0" in sides
    assert analysis.summary().headline == analysis.headline


def test_a_yes_or_no_is_told_in_the_tables_own_percentages(table):
    y = pd.Series(np.where(table.draw < 0.06 + 0.04 * table.on, "sold", "kept"))
    off, on = (y == "sold").groupby(table.on).mean()
    for family in ("binomial", "gaussian"):
        headline = ask(table, y, family=family).headline
        assert f"chance of y being sold is {on:.1%} against {off:.1%} if on is yes" in headline
        assert re.search(r"up to about [\d.]+ points between two halves", headline)


def test_counts_and_logarithms_are_told_in_per_cent(table):
    y = np.exp(0.02 * table.age + table.noise / 3)
    counted = ask(table, y, "age", family="poisson")
    assert re.search(r"y rises by 2[123]% per 10 units of age", counted.headline)
    logged = clr.explore(table.assign(y=table.age**2.0 * y), "log(y)", effect="log(age)")
    assert "% per 10% more age" in logged.headline


def test_the_unadjusted_effect_is_told_only_where_it_differs_on_the_targets_scale(table):
    dose = table.noise + table.age / 10
    confounded = ask(table.assign(dose=dose), table.age + table.draw, "dose", controls=["age"])
    assert "allowing for age, y is not shown to differ with dose" in confounded.headline
    assert re.search(r"lower to [\d.]+ higher\)\. Without that allowance", confounded.headline)
    randomised = ask(
        table, table.draw < special.expit(2 * table.on + 3 * table.noise), controls=["noise"]
    )
    (found,) = randomised.overall_effects
    assert found.adjusted[0].value > 1.5 * found.unadjusted[0].value
    assert "Without that allowance" not in randomised.headline


def test_each_level_is_compared_with_the_reference(table):
    y = table.arm.map({"control": 0, "low": -1, "high": 3}) + table.noise / 9
    headline = ask(table, y, "arm").headline
    assert re.search(r"y is (2\.99|3\.0)\d* higher if arm is high than if it is control", headline)
    assert re.search(r"Against control, it is (0\.99|1\.0)\d* lower for low", headline)


def test_a_code_of_one_or_two_is_told_by_its_values(table):
    y = table.sex * np.where(table.side == "n", 5, 1) + table.noise
    line = clr.explore(table.assign(y=y), "y", predictors=["sex"], objective="difference")
    for analysis in (ask(table, y, "sex"), line):
        assert "higher if sex is 2 than if it is 1" in analysis.headline


def test_a_control_that_follows_the_column_is_not_held_fixed(table):
    y = (table.age - 30) ** 2 + table.noise
    analysis = ask(table, y, "age", controls=["age^2"], family="gaussian")
    assert analysis.effect.value == pytest.approx(np.polyfit(table.age, y, 1)[0])
    assert "own_terms_not_held_fixed" in [each.code for each in analysis.coded_warnings]


@pytest.mark.parametrize(
    ("gap", "asked", "expected"),
    [
        (1, {}, "Where side is"),
        (0, {}, "No subgroup was found in which the link between on and y differs"),
        (0, {"rule": "side is n"}, "Chance could explain that difference."),
        (0, {"rule": "age > 0"}, "The rule covers every row"),
        (0, {"rule": "on is yes"}, "Too few rows can be compared"),
        (0, {"attributes": ["on"]}, "No rule was formed"),
    ],
)
def test_every_sentence_is_true_of_a_finding_on_all_rows(table, gap, asked, expected):
    if asked == {"attributes": ["on"]}:
        table, asked = table[["on", "noise"]].assign(side="n"), {"attributes": None}
    y = table.on * (1 + gap * (table.side == "n")) + table.noise
    analysis = ask(table.drop(columns="noise"), y, **asked)
    best = analysis.best
    assert expected in best.headline and len(best.headline) <= 240
    tellers = (captions.of_rule, captions.of_coefficients, captions.of_terms, captions.of_cover)
    said = [tell(best) for tell in (*tellers, story.on_cover, story.on_terms, standing)]
    said += [str(analysis), *how_sure(best), str(captions.settings(analysis))]
    assert not re.search(r"(?i)not checked|searched|held.out|\bnan\b", " ".join(said))


def test_a_stored_square_is_neither_held_fixed_nor_used_in_a_rule(table):
    y, table = (table.age - 30) ** 2 + table.noise, table.assign(squared=table.age**2 / 100)
    named = ask(table, y, "age", controls=["squared"], family="gaussian", attributes=None)
    assert named.effect.value == pytest.approx(np.polyfit(table.age, y, 1)[0])
    others = (ask(table, y, "age", controls=each, attributes=None) for each in (None, []))
    assert not any("squared" in each.options.attributes for each in (named, *others))


def test_a_subgroup_coded_as_one_or_two_is_named_by_its_code(table):
    y = table.age * table.sex + table.noise
    assert re.search(r"Where sex is [12], ", ask(table, y, "age", attributes=["sex"]).headline)


def test_a_stored_square_goes_with_its_column_in_a_line(table):
    y = np.where(table.side == "n", 3, 1) * (table.age - 30) ** 2 + table.noise
    table = table.assign(y=y, squared=table.age**2)
    stored, written = (
        clr.explore(table, "y", predictors=["age", each], rule="side is n", objective="difference")
        for each in ("squared", "age^2")
    )
    assert "y rises by" in stored.headline and stored.headline == written.headline


def test_controls_are_kept_if_the_target_is_known_in_alternate_rows(table):
    long = pd.concat([table] * 2, ignore_index=True)
    y = (long.age + long.noise).where(long.index % 2 == 1)
    assert "age" in ask(long, y, controls=None).overall_effects[0].adjusted_for


def test_with_no_subgroup_the_summary_shows_no_rule_and_no_searched_rows(table):
    coded = table.assign(age=table.age.mask(table.index < 9, -999))
    analysis = ask(
        coded,
        table.on + table.noise,
        controls=["age"],
        family="gaussian",
    )
    assert "suspected_gap_codes" in [each.code for each in analysis.coded_warnings]
    for shown in (str(analysis), analysis.summary()._repr_html_()):
        assert "-999" in shown and not re.search("searched|Where |Typical error", shown)


def test_a_rate_stays_a_rate_and_a_missable_ratio_is_given_by_its_two_halves(table):
    dose = table.noise + table.age / 10
    y = np.exp(table.age / 20 + table.draw)
    headline = ask(table.assign(dose=dose), y, "dose", controls=["age"], family="poisson").headline
    assert re.search(r"Without that allowance, it rises by \d+%\.", headline)
    assert re.search(r"% lower in one half of the rows and [\d.]+% higher in the other", headline)


def test_whole_percentages_are_used_only_if_their_difference_adds_up():
    assert shares(0.262, 0.452) == ["26%", "45%"]
    assert shares(0.256, 0.454) == ["25.6%", "45.4%"]


def test_a_tiny_level_leaves_the_other_levels_odds_ratios_as_they_are(table):
    table = table.assign(side=table.side.mask(table.index < 3, "tiny"))
    y = (table.draw < 0.1 + 0.1 * table.on) & (table.side != "tiny")
    odds = special.logit(y[table.side == "n"].groupby(table.on).mean())
    found = ask(table, y).subgroups().set_index("level")
    assert found.value["n"] == pytest.approx(odds[True] - odds[False], rel=1e-5)


def test_no_default_rule_uses_a_copy_of_the_target_beside_named_controls(table):
    analysis = ask(table, table.on + 2 * table.noise, attributes=None, controls=["age"])
    leaky = ask(table, 2 * table.noise, attributes=None, controls=["age"])
    assert "noise" in analysis.options.attributes and "noise" not in leaky.options.attributes
