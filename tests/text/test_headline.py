import re

import numpy as np
import pandas as pd
import pytest

import clr
from benchmarks.differences import SCENARIOS, make
from clr.text.phrases import in_words


def said(table, target="y", **asked):
    return clr.explore(table, target, objective="difference", **asked).best


def numbers_in(text):
    return [float(each.replace(",", "")) for each in re.findall(r"\d[\d,]*\.?\d*", text)]


@pytest.mark.parametrize("name", list(SCENARIOS)[:-1])
@pytest.mark.parametrize("length", [3, 130])
def test_it_is_short_whatever_the_names(name, length):
    table, asked = make(name, 1)
    longer = {each: each + "_x" * length for each in ("y", "mass", "dose", "age", "breed", "wet")}
    asked |= {k: [longer.get(n, n) for n in asked[k]] for k in ("predictors", "attributes")}
    headline = said(table.rename(columns=longer), longer["y"], **asked).headline
    assert len(headline) <= 240 and headline.endswith(".") and headline.count(". ") <= 1
    assert not re.search(r"\b(nan|cause|because|effect of|leads to)\b", headline)


def test_it_quotes_the_slopes_of_differences_and_names_both_sides():
    table, asked = make("a slope and a step", 0)
    table["y"] -= 3 * table.wet
    best = said(table, rule="wet is yes", **asked)
    slopes = best.differences().iloc[1]
    assert best.headline.startswith("Where wet is yes, y rises by")
    assert "per unit of dose" in best.headline and "where wet is no" in best.headline
    assert numbers_in(best.headline) == pytest.approx([slopes.inside, slopes.outside], rel=0.05)


def test_a_logarithm_is_given_in_percentages():
    table, asked = make("one line", 0)
    table["y"] = np.exp(0.1 * table.noise + np.log(1.5) * table.wet + 0.3 * table.dose)
    headline = said(table, "log(y)", rule="wet is yes", **asked).headline
    assert re.match(r"Where wet is yes, y is (4[89]|5[012])% higher", headline)


def test_it_calls_out_a_slope_that_the_pooled_rows_reverse():
    penguins = clr.load_sample("penguins")
    for objective in ("auto", "error"):
        asked = {"predictors": ["bill_length_mm"], "attributes": ["species", "sex"]}
        best = clr.explore(penguins, "bill_depth_mm", objective=objective, **asked).best
        assert "rises with bill_length_mm, though the pooled rows reverse that" in best.headline


def test_it_says_when_nothing_was_found_and_when_a_difference_is_slight():
    table, asked = make("one line", 0)
    assert said(table, **asked).headline.startswith("Nothing")
    table, asked = make("a long table", 0)
    table["y"] -= 0.1 * (table.age > 55) * table.dose
    assert "too small to matter" in said(table, **asked).headline


def test_it_survives_saving(tmp_path):
    table, asked = make("diminishing returns", 0)
    analysis = clr.explore(table, "y", objective="auto", **asked)
    analysis.save(tmp_path / "a.json")
    for ours, theirs in zip(
        clr.load(tmp_path / "a.json").candidates, analysis.candidates, strict=True
    ):
        assert (ours.headline, ours.verdict) == (theirs.headline, theirs.verdict)
        assert ours.differences().equals(theirs.differences())


def test_a_step_that_a_predictor_helps_to_mark_is_not_said_to_be_at_the_same_predictors():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"x": rng.normal(size=600), "shop": rng.choice(list("ab"), 600)})
    table["y"] = table.x + 3 * (table.shop == "a") * (table.x > -1) + rng.normal(size=600)
    cut, whole = (
        clr.explore(table, "y", objective="difference", rule=rule).best.headline
        for rule in ("shop is a and x > -1", "shop is a")
    )
    assert "beyond what the slopes explain" in cut and "at the same x" in whole


@pytest.mark.parametrize(
    ("slope", "expected"), [(0.0, "hardly changes"), (0.002, "0.002"), (-0.002, "0.002")]
)
def test_a_tiny_slope_is_not_worded_as_a_rise_of_nothing(slope, expected):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"x": rng.uniform(0, 10, 400), "on": rng.random(400) < 0.4})
    table["y"] = np.where(table.on, slope * table.x, 12 * table.x + rng.normal(size=400))
    headline = clr.explore(table, "y", objective="difference", rule="on is yes").best.headline
    assert expected in headline and "by 0 " not in headline


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("n != 2 and n != 7", "n is not 2 or 7"),
        ("n != 7 and n > 2", "n is over 2 but not 7"),
        ("n > 2 and n <= 7", "n is over 2 but at most 7"),
    ],
)
def test_conditions_on_one_number_are_said_together(rule, expected):
    assert in_words(clr.Rule.parse(rule)) == expected


def noise(rows, seed=0):
    rng = np.random.default_rng(seed)
    columns = {"x": rng.uniform(0, 10, rows), "on": rng.random(rows) < 0.4}
    return pd.DataFrame(columns | {"y": rng.normal(size=rows)})


def test_a_slope_that_doubles_matters_however_noisy_the_target_is():
    table = noise(100_000).assign(y=lambda t: t.y + 0.04 * (t.x - 5) * (1 + t.on))
    best = said(table, rule="on is yes")
    assert best.confirmed and best.comparison.share < 0.01 and "too small" not in best.headline


@pytest.mark.parametrize("terms", [["x", "x^2"], ["sqrt(x)", "x", "x^3"]])
def test_a_column_is_quoted_through_all_its_terms(terms):
    table = noise(2000).assign(y=lambda t: t.y + 4 * t.x - t.x**2 * (1 + t.on))
    best = said(table, predictors=terms, rule="on is yes")
    sides = [np.polyfit(each.x, each.y, 1)[0] for _, each in table.groupby("on")][::-1]
    assert "y falls by" in best.headline and "per unit of x," in best.headline
    assert numbers_in(best.headline) == pytest.approx(np.abs(sides), rel=0.05)


@pytest.mark.parametrize("seed", range(3))
def test_lines_that_fan_out_do_not_differ_in_height(seed):
    table = noise(600, seed).assign(y=lambda t: t.y + t.x + 0.03 * t.x**2 + 0.2 * t.x * t.on)
    assert said(table, rule="on is yes").verdict.reason in ("slopes", "scale")


def test_a_reversal_in_a_level_is_told_as_a_comparison():
    table = noise(900).assign(state=lambda t: np.where(t.x < 1 + 7 * t.on, "new", "old"))
    table["y"] += 9 * table.on - 2 * (table.state == "new")
    headline = said(table, predictors=["state"], attributes=["on"]).headline
    assert "On each side it is lower if state is new than if it is old" in headline


def test_long_names_are_cut_before_the_subgroup_is_left_out():
    table = noise(600).assign(y=lambda t: t.y + t.x * t.on)
    names = {name: f"{name} " + "as the survey asked it " * 4 for name in table}
    headline = said(table.rename(columns=names), names["y"]).headline
    assert re.match(r"Where on as the survey.* is (yes|no), y as the survey", headline)
