"""The verdicts on a close fit."""

import numpy as np
import pandas as pd
import pytest

import clr
from benchmarks import generators
from benchmarks.generators import overlap
from tests.fixtures.scenarios import two_regions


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


def test_an_exact_fit_has_an_error_of_nothing_and_one_line_for_all_is_no_subgroup():
    exact = clr.explore(two_regions(lambda y, noise: -y), "z").best
    assert (exact.evidence.error.value, exact.verdict.kind) == (0, "own")
    whole = clr.explore(two_regions(lambda y, noise: -y), "z", min_coverage=1).best
    assert not whole.confirmed
    assert (whole.verdict.kind, whole.evidence.rows_inside) == ("chance", whole.evidence.rows)


def test_without_held_out_rows_nothing_is_confirmed_and_it_says_why():
    case = overlap(0, rows=600)
    best = clr.explore(case.whole, "z", holdout=0, **case.settings).best
    assert not best.confirmed
    assert best.conclusion.kind == "unchecked"
    assert set(best.figures().rows) == {"600 rows that were searched"}
    assert best.figures().low.isna().all()


def test_forty_groups_are_enough_to_confirm_a_sharp_line():
    rng = np.random.default_rng(0)
    shop, x = np.repeat(np.arange(40), 25), rng.normal(size=1000)
    y = np.where(shop % 5 < 2, 2 * x + rng.normal(0, 0.1, 1000), rng.normal(0, 2, 1000))
    table = pd.DataFrame({"shop": shop, "chain": shop % 5 < 2, "x": x, "y": y})
    best = clr.explore(table, "y", group_by="shop", cross_validate=False).best
    assert best.confirmed and best.evidence.units_inside < 10
