from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import clr
from benchmarks import generators


def two_regions(inside, rows=1200):
    """z = 2y + noise, except in a third of the rows, where it is `inside(y, noise)`."""
    rng = np.random.default_rng(0)
    y, noise, special = rng.normal(size=rows), rng.normal(size=rows), rng.random(rows) < 0.33
    z = np.where(special, inside(y, noise), 2 * y + noise)
    return pd.DataFrame({"y": y, "special": special, "other": rng.random(rows) < 0.5, "z": z})


@pytest.mark.parametrize(
    ("kind", "inside", "rows"),
    [
        ("own", lambda y, noise: -3 * y + 0.1 * noise, 1200),
        ("quieter", lambda y, noise: 2 * y + 0.4 * noise, 1200),
        ("constant", lambda y, noise: 0.1 * noise, 1200),
        ("constant", lambda y, noise: 0.0, 1200),
        ("chance", lambda y, noise: 2 * y + noise, 1200),
        ("too few", lambda y, noise: -3 * y + 0.1 * noise, 50),
    ],
)
def test_each_kind_of_table_gets_its_verdict(kind, inside, rows):
    best = clr.explore(two_regions(inside, rows), "z", cross_validate=False).best
    assert best.verdict.kind == kind
    assert best.confirmed == (kind in ("own", "quieter", "constant"))
    other_question = any(cure.objective == "difference" for cure in best.verdict.cures)
    assert other_question == (kind in ("quieter", "constant"))


def test_concrete_has_a_relationship_of_its_own():
    assert clr.explore(clr.load_sample("concrete"), "strength_mpa").best.verdict.kind == "own"


def test_night_time_bike_rentals_are_not_sold_as_a_good_line():
    table = clr.load_sample("bikes")
    best = clr.explore(table, "rentals").best
    assert table.hour[best.covers(table)].median() <= 5
    assert best.verdict.kind == "constant"


@pytest.mark.parametrize("objective", ["error", "fit", "gain"])
def test_pure_noise_is_seldom_confirmed(objective):
    tables = (generators.null(seed, skewed=seed % 2) for seed in range(30))
    found = (clr.explore(t, "z", objective=objective, cross_validate=False) for t in tables)
    assert sum(any(c.confirmed for c in analysis.candidates) for analysis in found) <= 3


@pytest.mark.parametrize("objective", ["error", "fit", "gain"])
@pytest.mark.parametrize("scenario", ["overlap", "parity", "flats of rank 3"])
def test_a_planted_subgroup_is_confirmed(scenario, objective):
    case = generators.SCENARIOS[scenario](0)
    assert clr.explore(case.whole, "z", objective=objective, **case.settings).best.confirmed


def warnings_on(table, **options):
    analysis = clr.explore(table, "z", rule="x0 is yes", **options)
    return " ".join(analysis.warnings + analysis.best.warnings)


def test_a_clean_table_gets_no_warning():
    assert warnings_on(generators.null(0)) == ""


@pytest.mark.parametrize(
    ("column", "expected"),
    [
        (lambda t: np.exp(t.z), "column 'extra' all but gives 'z' away"),
        (lambda t: pd.qcut(t.z, 3, labels=list("abc")), "column 'extra' all but gives"),
        (lambda t: t.z - 9 * t.y0, "Together the predictors give"),
        (lambda t: t.y0.mask(t.index == 0, 9999) ** 2, "One row, where 'extra' is 99980001"),
        (lambda t: np.arange(len(t)) + 1000, "looks like an identifier"),
        (lambda t: t.y0.where(t.index >= 7) ** 2, "Left out 7 of 600 rows"),
    ],
)
def test_a_doubtful_column_is_named(column, expected):
    table = generators.null(0).assign(extra=column)
    assert expected in " ".join(clr.explore(table, "z", cross_validate=False).warnings)


def test_a_few_rows_that_carry_the_fit_are_pointed_out():
    table = generators.null(0).assign(z=np.random.default_rng(9).normal(size=600))
    table.loc[table.index[table.x0][:3], ["y0", "z"]] = [[40, 40], [50, 50], [60, 60]]
    assert "A few rows carry this fit" in warnings_on(table)


def test_an_exact_fit_has_an_error_of_nothing_and_one_line_for_all_is_no_subgroup():
    exact = clr.explore(two_regions(lambda y, noise: -y), "z").best
    assert (exact.evidence.error.value, exact.verdict.kind) == (0, "own")
    whole = clr.explore(two_regions(lambda y, noise: -y), "z", min_coverage=1).best
    assert not whole.confirmed
    assert "singles none of them out" in whole.verdict.sentence


def test_one_row_that_bends_the_overall_line_is_pointed_out():
    rng = np.random.default_rng(0)
    table = generators.null(0).assign(z=lambda t: 10 * t.y0 + rng.normal(0, 0.1, 600))
    table.loc[0, "z"] += 20
    assert "of the overall line's squared error" in warnings_on(table, holdout=0)


def test_a_term_that_later_rows_cannot_meet_is_pointed_out():
    table = generators.null(0).assign(day=np.arange(600) // 2)
    best = clr.explore(table, "z", rule="day <= 100 or y0 > 1", time_by="day").best
    covers, unchecked = best.warnings
    assert (
        "Expect it to apply less often" in covers and "No held-out row has day ≤ 100" in unchecked
    )


def test_a_gain_that_cross_validation_does_not_repeat_is_doubted():
    found = clr.explore(clr.load_sample("concrete"), "strength_mpa", cross_validate=True)
    assert "owe something to the split" not in str(found)
    level = replace(found.cross_validation, error=found.cross_validation.overall_error_inside)
    assert "owe something to the split" in " ".join(
        replace(found, cross_validation=level).summary().notes
    )


def test_a_line_that_only_tells_two_terms_apart_is_pointed_out():
    noise = np.random.default_rng(0).normal(size=600)
    table = generators.null(0).assign(y0=lambda t: t.y0 + 9 * t.x0, z=lambda t: noise + 9 * t.x0)
    best = clr.explore(table, "z", rule="x0 is yes or x1 is yes").best
    assert best.evidence.r2.value > 0.8 and "tells the rule's terms apart" in best.warnings[0]


def test_a_slope_from_a_handful_of_rows_is_pointed_out():
    table = generators.null(0).assign(rare=0.0)
    table.loc[table.index[table.x0][:4], "rare"] = 1.0
    assert "slope of rare rests on 4 searched rows" in warnings_on(table, holdout=0)


@pytest.mark.parametrize(
    ("target", "expected"),
    [
        (lambda t: t.z > 0, "only ever 0 or 1"),
        (lambda t: np.exp(1.5 * t.z / t.z.std()), "long tail"),
    ],
)
def test_an_awkward_target_is_pointed_out(target, expected):
    assert expected in warnings_on(generators.null(0).assign(z=target))


def test_an_unconfirmed_first_candidate_points_to_a_confirmed_one():
    table = two_regions(lambda y, noise: -3 * y + 0.1 * noise)
    real, idle = (clr.explore(table, "z", rule=f"{name} is yes") for name in ("special", "other"))
    both = replace(idle, candidates=(idle.best, real.best))
    assert "do confirm candidate 2." in " ".join(both.summary().notes)


def test_a_level_in_the_wrong_case_gets_a_suggestion():
    with pytest.raises(clr.ClrError, match="Did you mean 'Gentoo'"):
        clr.explore(clr.load_sample("penguins"), "body_mass_g", rule="species is gentoo")


def test_a_small_subgroup_is_warned_about_too():
    table = generators.null(0, 140).assign(rare=0.0)
    rows = clr.explore(table, "z", rule="x0 is yes").rows().query("rule_applies")
    held, searched = rows.index[rows.held_out], rows.index[~rows.held_out]
    table.loc[searched[0], "rare"] = 1.0
    table.loc[held[:2], "z"] += 30
    said = " ".join(clr.explore(table, "z", rule="x0 is yes").best.warnings)
    assert len(held) < 30 and "Two held-out rows" in said and "rare rests on 1 searched row" in said


def test_a_line_that_loses_to_the_overall_one_is_pointed_out():
    table = two_regions(lambda y, noise: 2 * y + noise).assign(day=np.arange(1200))
    table.loc[table.special & (table.day < 840), "z"] += 3  # a shift that later rows do not have
    options = {"rule": "special is yes", "time_by": "day"}
    assert "does worse than the overall line" in str(clr.explore(table, "z", **options))
    assert "does worse" not in str(clr.explore(table, "z", rule="special is yes"))


def test_a_misspelt_level_that_shuts_out_nothing_is_pointed_out():
    found = clr.explore(clr.load_sample("penguins"), "body_mass_g", rule="island is not Dream")
    assert "No row has" not in str(found)
    assert "No row has 'Dreem' for island" in found.check("island is not Dreem").warnings[0]


def test_bands_of_a_rounded_target_give_it_away_and_a_pile_of_zeros_does_not():
    table = generators.null(0)
    exact, zeros = table.z.copy(), table.assign(z=table.z.clip(0) * (table.index % 2))
    tables = table.assign(z=exact.round(1), extra=exact > 0.52), zeros.assign(extra=table.index % 2)
    said = [" ".join(clr.explore(each, "z", cross_validate=False).warnings) for each in tables]
    assert ["'extra' all but gives" in each for each in said] == [True, False]


def test_the_advice_is_first_to_leave_out_what_gives_the_target_away():
    table = generators.null(0).assign(growth=lambda t: np.exp(t.z / t.z.std()))
    asked = {"objective": "difference", "attributes": ["x0", "growth"]}
    beside = clr.explore(table, "z", predictors=["y0", "growth"], **asked).best
    assert beside.verdict.advice.startswith("If growth merely restates z, search again without it.")
    assert "If not: add log(growth)" in beside.verdict.advice
    alone = clr.explore(table, "z", predictors=["growth"], **asked).best
    assert alone.verdict.advice.startswith("Add log(growth)")
