"""A finding on new rows: the rule is held fixed, and only the test is new."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy.special import expit

import clr
from tests.fixtures.notes import by_code
from tests.fixtures.shops import RULE, explore_shops, shops


def sites(seed, extra=1.0, rows=600, step=0.0):
    """The effect of the dose is 1, and larger by `extra` in the north, on each target's link."""
    rng = np.random.default_rng(seed)
    table = pd.DataFrame({"dose": rng.normal(size=rows), "age": rng.normal(size=rows)})
    table["side"] = rng.choice(["north", "south"], rows)
    table["arm"] = rng.choice(["control", "low", "high"], rows)
    north = table.side == "north"
    mean = table.dose * (0.5 + extra * north) + 0.3 * table.age + step * north
    return table.assign(
        y=mean + rng.normal(size=rows),
        cured=np.where(rng.random(rows) < expit(mean - 0.5), "well", "ill"),
        visits=rng.poisson(np.exp(mean / 2)),
        by_arm=2 * extra * north * (table.arm == "high") + rng.normal(size=rows),
    )


def of_dose(target="y", table=None, **options):
    usual = {"effect": "dose", "controls": ["age"], "attributes": ["side"]}
    return clr.explore(sites(0) if table is None else table, target, **usual | options)


def without_rows(analysis, tmp_path):
    analysis.save(tmp_path / "found.json")
    return clr.load(tmp_path / "found.json")


@pytest.mark.parametrize("target", ["y", "cured", "visits"])
def test_an_effect_holds_only_if_it_differs_in_the_same_direction(target, tmp_path):
    found = without_rows(of_dose(target, sites(0, rows=1500)), tmp_path)
    again = [found.replicate(sites(1, extra, 1500)) for extra in (1, -1, 0)]
    assert [each.holds for each in again] == [True, False, False]
    assert not any(each.lacks_power for each in again)


def test_the_new_interval_is_the_plain_one_of_the_interaction():
    found, new = of_dose(), sites(1)
    new["inside"] = found.best.covers(new) * 1
    fit = smf.ols("y ~ dose * inside + age", new).fit(cov_type="HC3", use_t=True)
    figures = found.replicate(new).figures()
    expected = [fit.params["dose:inside"], *fit.conf_int().loc["dose:inside"]]
    assert [*figures.loc["difference", "new":]] == pytest.approx(expected, abs=0.004)
    assert figures.new["overall"] == pytest.approx(smf.ols("y ~ dose + age", new).fit().params.dose)
    assert figures.original["overall"] == found.effect.value


def test_under_no_difference_it_seldom_holds():
    found = of_dose()
    assert sum(found.replicate(sites(seed, 0, 100)).holds for seed in range(1, 61)) <= 3


def test_a_failure_on_few_rows_is_put_down_to_power():
    found = of_dose(table=sites(0, 0.4, 3000))
    failed = [r for seed in range(1, 6) if not (r := found.replicate(sites(seed, 0.4, 70))).holds]
    assert failed and all(each.holds is False and each.lacks_power for each in failed)


@pytest.mark.parametrize(
    "ask",
    [
        of_dose,
        lambda: of_dose(effect=None, controls=None, predictors=["dose"], objective="difference"),
    ],
)
def test_too_few_rows_give_no_answer(ask):
    found, new = ask(), sites(1)
    parts = (new[:0], new[:5], new[new.side == "north"], new[new.side == "south"])
    for part in (*parts, new.assign(y=1.0), new.assign(y=np.nan), new.assign(dose=1.0)):
        again = found.replicate(part)
        assert again.holds is None and not again.lacks_power and repr(again)


@pytest.mark.parametrize("side", ["north", "south"])
def test_an_empty_side_still_gives_the_effect_in_all_rows(side):
    new = sites(1).query("side == @side")
    figures = of_dose().replicate(new).figures().new
    assert figures["overall"] == pytest.approx(smf.ols("y ~ dose + age", new).fit().params.dose)
    assert np.isnan(figures["difference"])


def test_an_analysis_without_a_subgroup_gives_the_effect_alone():
    again = clr.explore(sites(0)[["y", "dose"]], "y", effect="dose").replicate(sites(1))
    assert again.holds is None and again.figures().new["overall"] == pytest.approx(1, abs=0.2)


def test_the_yes_stays_though_it_is_no_longer_the_rarer():
    found, new = of_dose("cured", sites(0, rows=1500)), sites(1, rows=3000)
    new = new[(new.cured == "well") | (new.index % 3 == 0)]
    assert found.replicate(new.assign(cured=new.cured.str.upper())).holds
    with pytest.raises(clr.ClrError, match="also have 'dead'"):
        found.replicate(new.assign(cured=new.cured.mask(new.index < 9, "dead")))


def test_the_level_and_its_reference_stay_and_a_new_level_is_kept_apart():
    found, new = of_dose("by_arm", effect="arm"), sites(1)
    other = sites(2, rows=900).assign(arm="another", by_arm=lambda t: 9.0 * (t.side == "north"))
    again = found.replicate(pd.concat([other, new]))
    assert again.holds and abs(again.figures().new["difference"]) == pytest.approx(2, abs=0.5)
    assert not found.replicate(
        new.assign(arm=new.arm.replace({"low": "high", "high": "low"}))
    ).holds
    assert found.replicate(new[new.arm != "control"]).holds is None


@pytest.mark.parametrize("objective", ["difference", "auto"])
@pytest.mark.parametrize(("claim", "planted"), [("difference", "extra"), ("height", "step")])
def test_a_released_difference_holds_in_its_own_direction(objective, claim, planted, tmp_path):
    def table(seed, size):
        return sites(seed, **{"extra": 0, planted: size})[["y", "dose", "age", "side"]]

    found = without_rows(clr.explore(table(0, 1.5), "y", objective=objective), tmp_path)
    again = [found.replicate(table(1, size)) for size in (1.5, -1.5, 0)]
    assert [each.holds for each in again] == [True, False, False] and again[0].claim == claim


@pytest.mark.parametrize("objective", ["error", "fit", "gain"])
def test_a_close_fit_keeps_its_lines(objective, tmp_path):
    found, new = (
        without_rows(explore_shops(objective=objective, rule=RULE), tmp_path),
        shops(seed=1),
    )
    again, inside = found.replicate(new), found.best.covers(new)
    error = np.sqrt(np.mean((new.sales - found.best.predict(new))[inside] ** 2))
    assert again.holds and again.figures().new["error"] == pytest.approx(error)
    assert (again.rows, again.rows_inside) == (len(new), inside.sum())
    # A line that fits as closely, but is another one.
    moved = found.replicate(new.assign(sales=new.sales + 60 * inside))
    assert moved.holds is False and not moved.lacks_power
    assert [found.replicate(part).holds for part in (new[:0], new[:12], new[~inside])] == [None] * 3


def test_the_steps_apply_to_a_file_but_not_the_rows_set_aside(tmp_path):
    found = of_dose(gaps={"age": [-999]}, set_aside=[0, 599], where="arm is not low")
    new = sites(1, rows=400)
    new.loc[:9, "age"] = -999
    new.rename(columns=str.upper).to_csv(tmp_path / "new.csv", sep=";", decimal=",")
    again = without_rows(found, tmp_path).replicate(tmp_path / "new.csv")
    assert again.holds and again.rows == (new.arm[10:] != "low").sum()
    assert {"rows_filtered", "rows_with_gaps"} <= by_code(again.coded_notes).keys()
    assert found.replicate(new.assign(arm="low")).holds is None


def test_groups_times_weights_and_fixed_effects_carry_over():
    def panel(seed):
        table = sites(seed).assign(firm=lambda t: t.index // 10, year=lambda t: t.index % 10)
        return table.assign(size=1 + table.index % 3, y=table.y + table.firm)

    options = {"group_by": "firm", "time_by": "year", "weights": "size"}
    found = of_dose(table=panel(0), controls=["firm", "age"], **options)
    assert found.replicate(panel(1).assign(firm=lambda t: t.firm + 100, year=10)).holds
    for name in ("y", "dose", "age", "side", *options.values()):
        with pytest.raises(clr.ClrError, match=f"column '{name}', which this table lacks"):
            found.replicate(panel(1).drop(columns=name))


def test_flexible_controls_are_fitted_again_and_are_needed():
    found = clr.explore(sites(0)[["y", "dose", "age", "side"]], "y", effect="dose")
    assert found.replicate(sites(1)).holds
    with pytest.raises(clr.ClrError, match="'age'"):
        found.replicate(sites(1).drop(columns="age"))


def test_a_long_ibis_table_is_tested_on_a_sample():
    ibis = pytest.importorskip("ibis")
    again = of_dose().replicate(ibis.memtable(sites(1, rows=300_000)[["y", "dose", "age", "side"]]))
    assert again.holds and by_code(again.coded_notes)["replicated_on_a_sample"]


@pytest.mark.parametrize("family", ["binomial", "poisson"])
@pytest.mark.parametrize("objective", ["difference", "error"])
def test_a_released_objective_replicates_under_a_link(family, objective):
    def table(seed):
        made = sites(seed, extra=2.5, rows=1500)
        return made[["dose", "side"]].assign(y=made.visits if family == "poisson" else made.cured)

    rule = "side is south" if family == "poisson" else "side is north"
    found = clr.explore(table(0), "y", objective=objective, family=family, rule=rule)
    assert found.best.confirmed and found.replicate(table(1)).holds


def test_a_name_stays_text_in_the_display():
    def named(seed):
        return sites(seed).rename(columns={"dose": "<b>dose"})

    shown = of_dose(table=named(0), effect="<b>dose").replicate(named(1))._repr_html_()
    assert "&lt;b&gt;dose" in shown and "<b>dose" not in shown
