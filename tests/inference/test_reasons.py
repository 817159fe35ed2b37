"""Why a subgroup differs: slopes, height, a curve, the scale, a few rows, or noise."""

import numpy as np
import pandas as pd
import pytest

import clr
from benchmarks.differences import SCENARIOS, line, make, outcome
from tests.fixtures.scenarios import best_of


@pytest.mark.parametrize("name", [n for n, each in SCENARIOS.items() if not each.inside])
def test_a_look_alike_gets_its_own_reason_or_none(name):
    said = [outcome(name, seed, "difference") for seed in range(4)]
    right = [each for each in SCENARIOS[name].reasons if each != "noise"] or ["nothing"]
    assert sum(each in right for each in said) >= 3


def test_every_objective_gives_a_reason():
    verdicts = {
        (name, objective): best_of(name, objective=objective, cross_validate=False).verdict
        for name, objective in [("a step", "gain"), ("noise that grows", "error")]
    }
    assert [each.reason for each in verdicts.values()] == ["level", "noise"]
    assert best_of("a slope and a step", objective="gain").verdict.reason in ("slopes", "level")
    assert best_of("a level's slope").verdict.reason == "slopes"


def test_exact_lines_leave_no_rounding_to_be_taken_for_slopes():
    table, asked = make("one line", 0)
    for target, reason in [(line(table), None), (line(table) + table.wet, "level")]:
        best = clr.explore(table.assign(y=target), "y", objective="difference", **asked).best
        assert best.verdict.reason == reason


def test_a_predictors_long_tail_does_not_hide_slips_in_the_target():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"x": rng.normal(size=200), "fame": rng.lognormal(size=200)})
    table["shop"] = rng.choice(list("abc"), 200)
    table["y"] = 2 * table.x + rng.normal(size=200)
    table.loc[:3, "fame"] = [300, 400, 500, 600]
    table.loc[[50, 60], ["y", "shop"]] = 40, "a"
    best = clr.explore(table, "y", objective="difference", rule="shop is a").best
    assert {50, 60} <= set(best.comparison.far_rows)


@pytest.mark.parametrize(
    ("shape", "reason", "cure"),
    [
        (lambda x, noise: 40 - (x - 6) ** 2 + noise, "curve", {"predictors": ("x", "x^2")}),
        (lambda x, noise: 10 * np.log(x) + noise, "curve", {"predictors": ("x", "log(x)")}),
        (lambda x, noise: np.exp(x / 3) + noise, "curve", {"predictors": ("x", "x^2")}),
        (lambda x, noise: np.exp(x / 3 + 0.15 * noise), "scale", {"target": "log(y)"}),
        (lambda x, noise: 3 * np.sin(x) + noise, "curve", None),
    ],
)
def test_along_one_predictor_the_scatter_tells_a_wrong_scale_from_a_curve(shape, reason, cure):
    for seed in range(20, 25):
        rng = np.random.default_rng(seed)
        x = rng.uniform(1.5, 11, 500)
        table = pd.DataFrame({"x": x, "y": shape(x, rng.normal(size=500))})
        verdict = clr.explore(table, "y", objective="difference").best.verdict
        assert verdict.reason == reason
        assert [each.changes for each in verdict.cures] == [cure] * bool(cure)


def test_a_rule_that_cuts_a_bent_predictor_among_other_columns_is_no_step():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"x": rng.lognormal(0, 1, 1500), "wet": rng.random(1500) < 0.9})
    table["y"] = np.log(table.x) + rng.normal(0, 0.2, 1500)
    best = clr.explore(table, "y", objective="difference", rule="x <= 0.6 and wet is yes").best
    assert best.verdict.reason == "curve"
