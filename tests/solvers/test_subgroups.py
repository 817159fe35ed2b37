"""The effect in each level of each attribute, against statsmodels and the rule's own report."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import clr
from clr.solvers import subgroups
from tests.fixtures.trial import trial

FAMILIES = {
    "score": sm.families.Gaussian(),
    "died": sm.families.Binomial(),
    "visits": sm.families.Poisson(),
}


def explore(table, target="score", effect="treated", **options):
    return clr.explore(table, target, effect=effect, **{"controls": ["weight"]} | options)


@pytest.mark.parametrize("group_by", [None, "ward"])
@pytest.mark.parametrize("target", FAMILIES)
def test_effects_and_the_interaction_agree_with_statsmodels(target, group_by):
    table = trial(6000)
    found = explore(table, target, attributes=["region", "sex"], group_by=group_by).subgroups()
    ours = found[found.attribute == "region"]
    robust = {"cov_type": "cluster", "cov_kwds": {"groups": table.ward}} if group_by else {}
    model = smf.glm(f"{target} ~ weight + region + region:treated", table, family=FAMILIES[target])
    fit = model.fit(**robust or {"cov_type": "HC0"})
    names = [f"region[{level}]:treated" for level in ours.level]
    np.testing.assert_allclose(ours.value, fit.params[names], rtol=1e-5)
    np.testing.assert_allclose((ours.high - ours.low) / 2, 1.96 * fit.bse[names], rtol=0.08)
    each = np.array([fit.params.index == name for name in names], float)
    theirs = fit.wald_test(each[1:] - each[0], scalar=True).pvalue
    assert np.log(ours.p_interaction.iloc[0]) == pytest.approx(np.log(theirs), rel=0.12, abs=0.03)
    np.testing.assert_allclose(found.p_corrected, np.minimum(2 * found.p_interaction, 1))


@pytest.mark.parametrize("controls", [None, ["weight"]])
def test_a_split_has_the_numbers_of_the_same_rule(controls):
    analysis = explore(trial(), "died", controls=controls, attributes=["sex", "age"])
    women, men = analysis.subgroups().query("attribute == 'sex'").itertuples()
    checked = analysis.check(women.rule)
    (line,) = checked.differences().itertuples()
    assert (women.value, men.value) == pytest.approx((line.inside, line.outside))
    assert women.p_interaction == pytest.approx(checked.evidence.p_value)
    averages = (women.before, women.after, men.before, men.after)
    assert averages == pytest.approx(checked.comparison.slopes[0].averages)


def test_every_row_is_in_exactly_one_level_of_any_kind_of_column():
    table, rng = trial(), np.random.default_rng(1)
    n, sizes = len(table), [f"size {letter}" for letter in "jihgfedcba"]
    extra = {
        "gappy": table.age.mask(table.index % 7 == 0),
        "one_gap": table.region.mask(table.index == 3),
        "many": rng.choice([f"town {i}" for i in range(60)], n),
        "rare": np.where(table.index < 12, (table.index % 4).astype(str) + "x", table.sex),
        "flag": rng.random(n) < 0.3,
        "children": rng.choice(4, n, p=[0.5, 0.3, 0.198, 0.002]),
        "mostly_zero": rng.exponential(size=n) * (rng.random(n) < 0.2),
        "when": pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(0, 900, n), "D"),
        "stay": pd.to_timedelta(rng.integers(1, 900, n), "h"),
        "ordered": pd.Categorical(rng.choice(sizes, n), sizes, ordered=True),
        "grade": pd.Categorical(rng.choice(sizes[:3], n), sizes, ordered=True),
    }
    analysis = explore(table.assign(**extra), attributes=["weight", *extra])
    found = subgroups.breakdowns(analysis.setup)
    assert [each.attribute for each in found] == ["weight", *extra]
    for each in found:
        masks = np.array([level.rule.covers(analysis.data.typed) for level in each.levels])
        assert (masks.sum(axis=0) == 1).all(), each.attribute
        assert [level.rows for level in each.levels] == masks.sum(axis=1).tolist()
    names = {each.attribute: [level.name for level in each.levels] for each in found}
    assert names["weight"] == ["≤ 60", "> 60 to 70", "> 70 to 80", "> 80"]
    assert names["rare"] == ["F", "M", "other values"] and len(names["many"]) == 31
    assert names["gappy"][1] == "31 to 50"
    assert names["children"] == ["0", "1", "2", "3"] and names["grade"] == sizes[:3]
    assert names["gappy"][-1] == names["one_gap"][-1] == "missing"


def test_three_arms_and_levels_that_cannot_show_an_effect():
    table = trial()
    table.loc[table.region == "north", "arm"] = "placebo"
    table.loc[(table.region == "east") & (table.arm == "low"), "arm"] = "high"
    found = explore(table, effect="arm", attributes=["region"]).subgroups()
    unknown = found[found.value.isna()]
    assert len(found) == 6 and found.p_interaction.between(0, 1).all()
    assert set(zip(unknown.level, unknown.predictor, strict=True)) == {
        ("north", "arm is low"),
        ("north", "arm is high"),
        ("east", "arm is low"),
    }


def test_a_level_without_events_has_no_odds_ratio():
    table = trial()
    table.loc[table.region == "north", "died"] = 0
    found = explore(table, "died", attributes=["region"]).subgroups()
    assert found.level[found.value.isna()].tolist() == ["north"]


@pytest.mark.parametrize(("rows", "group_by"), [(150, None), (900, "ward")])
def test_interactions_are_seldom_claimed_by_chance(rows, group_by):
    table, rng = trial(rows), np.random.default_rng(2)
    noise = {f"c{i}": rng.choice(list("abcdefgh"), rows) for i in range(150)}
    analysis = explore(table.assign(**noise), attributes=list(noise), group_by=group_by)
    tests = analysis.subgroups().groupby("attribute").p_interaction.first()
    assert (tests < 0.05).mean() < 0.09 and tests.median() < 0.7


def test_much_work_is_done_on_a_sample(monkeypatch):
    monkeypatch.setattr(subgroups, "_MOST_WORK", 2000)
    monkeypatch.setattr(subgroups, "_SMALLEST_SAMPLE", 500)
    found = explore(trial(), attributes=["sex"]).subgroups()
    assert found.rows.sum() == 2000 and set(found.rows_used) == {1000}


def test_a_saved_analysis_needs_its_rows_and_any_needs_an_effect(tmp_path):
    analysis = explore(trial(), "visits", controls=None, attributes=["sex", "age"])
    analysis.save(tmp_path / "with.json", include_rows=True)
    analysis.save(tmp_path / "without.json")
    whole, bare = (clr.load(tmp_path / name) for name in ("with.json", "without.json"))
    pd.testing.assert_frame_equal(whole.subgroups(), analysis.subgroups())
    pd.testing.assert_frame_equal(bare.effects(), analysis.effects())
    with pytest.raises(clr.ClrError, match="save it with its rows"):
        bare.subgroups()
    with pytest.raises(clr.ClrError, match="again with effect"):
        clr.explore(trial(), "score", predictors=["age"]).subgroups()


def test_the_effects_in_all_rows_with_and_without_a_column_in_question():
    table = trial()
    found = explore(table, effect="arm").effects()
    names = [f"C(arm, Treatment('placebo'))[T.{each.split()[-1]}]" for each in found.predictor]
    for column, controls in (("value", " + weight"), ("unadjusted", "")):
        fit = smf.ols("score ~ C(arm, Treatment('placebo'))" + controls, table).fit()
        np.testing.assert_allclose(found[column], fit.params[names])
    plain = clr.explore(table, "score", predictors=["weight", "region"])
    assert list(plain.effects()) == list(found) and set(found.column) == {"arm"}
    assert plain.effects().column.tolist() == ["weight", "region", "region"]
    np.testing.assert_allclose(plain.effects().value, plain.best.coefficients().overall[1:])


def test_an_exact_fit_has_no_interaction_and_given_terms_name_the_attributes():
    table = trial(400).assign(score=lambda rows: 2 * rows.treated + rows.weight)
    found = explore(table, terms=["region == east and age > 50"]).subgroups()
    assert set(found.attribute) == {"age", "region"} and set(found.p_interaction) == {1}
