import numpy as np
import pandas as pd
import pytest

import clr
from benchmarks import generators
from benchmarks.differences import SCENARIOS, line, make, outcome
from clr.records.finding import fine_tuning


def best_of(name, seed=0, objective="difference", **more):
    table, asked = make(name, seed)
    return clr.explore(table, "y", objective=objective, **asked | more).best


@pytest.mark.parametrize("name", [n for n, each in SCENARIOS.items() if each.inside])
def test_a_true_difference_is_found_with_an_interval_that_holds(name):
    assert outcome(name, 0, "difference") == "found"


@pytest.mark.parametrize("name", [n for n, each in SCENARIOS.items() if not each.inside])
def test_a_look_alike_gets_its_own_reason_or_none(name):
    said = [outcome(name, seed, "difference") for seed in range(4)]
    right = [each for each in SCENARIOS[name].reasons if each != "noise"] or ["nothing"]
    assert sum(each in right for each in said) >= 3


@pytest.mark.parametrize("name", ["slopes by site", "drift in time"])
def test_without_their_units_dependent_rows_would_fake_a_difference(name):
    def confirmed(seed):
        table, asked = make(name, seed)
        asked |= {"group_by": None, "time_by": None}
        return clr.explore(
            table.drop(columns="site", errors="ignore"), "y", objective="difference", **asked
        ).best.confirmed

    assert sum(map(confirmed, range(4))) >= 3


def test_evident_groups_count_as_units_without_being_asked():
    found = [best_of("slopes by site", seed, group_by=None) for seed in range(3)]
    assert not any(each.confirmed for each in found)
    assert "Rows that share site counted as one" in str(found[0].summary())


def test_one_wild_value_hides_no_difference_and_makes_no_rows_quiet():
    table, asked = make("a step", 0)
    table.loc[3, "y"] = 500
    best = clr.explore(table, "y", objective="auto", **asked).best
    assert (best.rule.columns, best.verdict.reason) == (["breed"], "level")


def test_levels_of_a_category_with_many_are_gathered():
    table, asked = make("two terms", 0)
    table["breed"] = np.random.default_rng(0).choice(list("abcdefghijklm"), len(table))
    inside = table.breed.isin(list("cfhk")).to_numpy()
    table["y"] = line(table) + 1.5 * inside * table.dose + table.noise
    best = clr.explore(table, "y", objective="difference", **asked).best
    assert (best.covers(table) == inside).all()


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
    assert "far-out rows" in best.headline


def test_every_objective_gives_a_reason_and_keeps_its_title_for_slopes():
    titles = {
        (name, objective): best_of(name, objective=objective, cross_validate=False).verdict
        for name, objective in [("a step", "gain"), ("noise that grows", "error")]
    }
    assert [each.reason for each in titles.values()] == ["level", "noise"]
    assert all(each.title != "A relationship of its own" for each in titles.values())
    assert best_of("a slope and a step", objective="gain").verdict.reason in ("slopes", "level")
    assert best_of("a level's slope").verdict.title == "A relationship of its own"


def test_a_small_tables_difference_does_not_depend_on_the_seed_and_has_no_passengers():
    rules = {best_of("a cut's slope", random_state=seed).rule for seed in range(3)}
    assert len(rules) == 1 and rules.pop().columns == ["age"]


def test_a_parity_that_no_condition_hints_at_is_found():
    table, asked = make("one line", 0)
    inside = (table.wet == (table.age > table.age.median())).to_numpy()
    table["y"] += inside * table.dose
    best = clr.explore(table, "y", objective="difference", **asked).best
    assert abs(np.mean(best.covers(table) == inside) - 0.5) > 0.45


@pytest.mark.parametrize(("width", "terms"), [(1, 1), (1, 3), (2, 1)])
def test_a_rule_keeps_within_its_bounds(width, terms):
    table, _ = make("two terms", 0)
    best = best_of("two terms", term_width=width, max_terms=terms, min_coverage=0.4)
    assert len(best.rule.terms) <= terms and best.covers(table).mean() >= 0.4
    assert max(len(term.conditions) for term in best.rule.terms) <= width
    assert len(best.cover()) == len(best.rule.terms) and best.terms().chosen.any()


def test_nothing_is_confirmed_without_held_out_rows():
    best = best_of("a slope and a step", holdout=0)
    assert (best.confirmed, best.verdict.kind, best.verdict.reason) == (False, "unchecked", None)
    assert "not checked" in best.headline


def test_the_papers_solver_says_that_it_minimises_error():
    with pytest.raises(clr.ClrError, match="minimises error"):
        best_of("one line", solver="sos")


@pytest.mark.parametrize("scenario", ["overlap", "parity", "flats of rank 3"])
def test_auto_puts_the_papers_case_first(scenario):
    case = generators.SCENARIOS[scenario](0)
    best = clr.explore(case.whole, "z", objective="auto", **case.settings).best
    assert best.objective == "error" and best.confirmed
    assert np.mean(best.covers(case.whole) == case.inliers) > 0.98


@pytest.mark.parametrize("objective", ["difference", "auto"])
def test_the_estimator_finds_a_difference_too(objective):
    table, asked = make("a slope and a step", 0)
    model = clr.ConditionalLinearRegression(objective=objective, **asked)
    assert model.fit(table.drop(columns="y"), table.y).rule_.columns == ["wet"]


def test_further_questions_ask_the_same_one():
    table, asked = make("a slope and a step", 0)
    analysis = clr.explore(table, "y", objective="auto", **asked)
    assert analysis.check("wet is yes").verdict.reason == "slopes"
    assert analysis.stability(runs=3).agreement.min() == 1
    assert not analysis.next_subgroup().best.confirmed


def test_exact_lines_leave_no_rounding_to_be_taken_for_slopes():
    table, asked = make("one line", 0)
    for target, reason in [(line(table), None), (line(table) + table.wet, "level")]:
        best = clr.explore(table.assign(y=target), "y", objective="difference", **asked).best
        assert best.verdict.reason == reason


def test_forty_groups_are_enough_to_confirm_a_sharp_line():
    rng = np.random.default_rng(0)
    shop, x = np.repeat(np.arange(40), 25), rng.normal(size=1000)
    y = np.where(shop % 5 < 2, 2 * x + rng.normal(0, 0.1, 1000), rng.normal(0, 2, 1000))
    table = pd.DataFrame({"shop": shop, "chain": shop % 5 < 2, "x": x, "y": y})
    best = clr.explore(table, "y", group_by="shop", cross_validate=False).best
    assert best.confirmed and best.evidence.units_inside < 10


def unlike_terms():
    rng = np.random.default_rng(0)
    kind, x = rng.choice(list("abcdefgh"), 4000), rng.normal(size=4000)
    y = np.select([kind == "a", kind == "b"], [10 * x, x], rng.normal(0, 30, 4000))
    return pd.DataFrame({"kind": kind, "x": x, "y": y + rng.normal(0, 0.5, 4000)})


def test_the_search_joins_no_terms_that_need_different_lines_and_a_user_is_told():
    found = clr.explore(unlike_terms(), "y", min_coverage=0.2, term_width=1)
    assert all(
        str(each.rule).count("is a") + str(each.rule).count("is b") < 2 for each in found.candidates
    )
    assert "do not share one line" in " ".join(found.check("kind is a or kind is b").warnings)


def test_fine_tuning_is_marked_and_stays_out_of_the_headline():
    table = clr.load_sample("concrete")
    found = (
        clr.explore(table, "strength_mpa", random_state=s, cross_validate=False) for s in range(4)
    )
    best = next(each.best for each in found if fine_tuning(each.best))
    tuning = {condition.column for _, condition in fine_tuning(best)}
    assert "age_days" in best.workings.core.columns and "oughly where" in best.headline
    assert not any(f"{name} is" in best.headline for name in tuning - {*best.workings.core.columns})


def test_a_line_is_not_sharp_just_because_the_other_rows_mix_two_heights():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"dose": rng.uniform(0, 10, 300), "arm": rng.choice(["a", "b"], 300)})
    table["gain"] = table.dose + 6 * (table.arm == "b") + rng.normal(size=300)
    best = clr.explore(table, "gain", objective="auto").best
    assert (best.rule.columns, best.verdict.reason) == (["arm"], "level")


def test_a_coverage_that_no_one_condition_reaches_is_met_by_a_union():
    case = generators.SCENARIOS["overlap"](0)
    best = clr.explore(case.whole, "z", objective="difference", **case.settings).best
    assert best.confirmed and best.covers(case.whole).mean() >= case.settings["min_coverage"] > 0.52


def test_a_predictors_long_tail_does_not_hide_slips_in_the_target():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"x": rng.normal(size=200), "fame": rng.lognormal(size=200)})
    table["shop"] = rng.choice(list("abc"), 200)
    table["y"] = 2 * table.x + rng.normal(size=200)
    table.loc[:3, "fame"] = [300, 400, 500, 600]
    table.loc[[50, 60], ["y", "shop"]] = 40, "a"
    best = clr.explore(table, "y", objective="difference", rule="shop is a").best
    assert {50, 60} <= set(best.comparison.far_rows)


def test_too_few_rows_for_a_difference_are_not_advised_to_hold_more_out():
    table, asked = make("one line", 0)
    verdict = clr.explore(table[:40], "y", objective="difference", **asked).best.verdict
    assert verdict.kind == "too few"
    assert "Add rows" in verdict.advice and "hold out" not in verdict.advice


@pytest.mark.parametrize(
    ("shape", "reason", "cure"),
    [
        (lambda x, noise: 40 - (x - 6) ** 2 + noise, "curve", "Add x^2 to the line"),
        (lambda x, noise: 10 * np.log(x) + noise, "curve", "Add log(x) to the line"),
        (lambda x, noise: np.exp(x / 3) + noise, "curve", "Add x^2 to the line"),
        (lambda x, noise: np.exp(x / 3 + 0.15 * noise), "scale", "Predict log(y)"),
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
        assert [each.label for each in verdict.cures] == [cure] * bool(cure)


def test_a_rule_that_cuts_a_bent_predictor_among_other_columns_is_no_step():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"x": rng.lognormal(0, 1, 1500), "wet": rng.random(1500) < 0.9})
    table["y"] = np.log(table.x) + rng.normal(0, 0.2, 1500)
    best = clr.explore(table, "y", objective="difference", rule="x <= 0.6 and wet is yes").best
    assert best.verdict.reason == "curve"


def test_groups_under_any_name_are_known_by_the_traits_that_they_fix():
    for seed in range(4):
        table, asked = make("slopes by site", seed)
        table["gp"] = np.random.default_rng(0).permutation(500)[pd.factorize(table.pop("site"))[0]]
        best = clr.explore(table, "y", objective="difference", **asked | {"group_by": None}).best
        assert best.comparison.grouped_by == "gp" and not best.confirmed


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
    assert best.verdict.advice.startswith("Have diet read as categories")
