"""There is one definition of a cluster, for held-out figures and comparisons alike."""

import numpy as np
import pandas as pd
import pytest

import clr
from benchmarks.differences import make
from benchmarks.generators import overlap
from clr.data.table import Table
from clr.options import Options
from clr.prepare.rows import hold_out
from clr.prepare.sample import Sample
from clr.spec import Spec
from tests.fixtures.scenarios import best_of


def test_copies_of_a_row_do_not_narrow_the_intervals():
    case = overlap(0, rows=600)
    once, fivefold = (
        clr.explore(pd.concat([case.whole] * copies), "z", rule="x0 is yes").best.evidence
        for copies in (1, 5)
    )
    assert fivefold.rows == 5 * once.rows
    assert vars(fivefold.overall_error) == pytest.approx(vars(once.overall_error))


def test_rows_that_are_equal_by_chance_are_not_taken_for_copies():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"x": rng.integers(4, size=6000), "kids": rng.random(6000) < 0.4})
    table["weeks"] = rng.binomial(3, 0.3 + 0.05 * table.x - 0.1 * table.kids)
    found = clr.explore(table, "weeks", objective="difference")
    assert found.best.confirmed and found.best.rule.columns == ["kids"]
    assert found.best.evidence.units_inside == found.best.evidence.rows_inside


@pytest.mark.parametrize("name", ["slopes by site", "drift in time"])
def test_without_their_clusters_dependent_rows_would_fake_a_difference(name):
    def confirmed(seed):
        table, asked = make(name, seed)
        asked |= {"group_by": None, "time_by": None}
        return clr.explore(
            table.drop(columns="site", errors="ignore"), "y", objective="difference", **asked
        ).best.confirmed

    assert sum(map(confirmed, range(4))) >= 3


def test_evident_groups_count_as_clusters_without_being_asked():
    found = [best_of("slopes by site", seed, group_by=None) for seed in range(3)]
    assert not any(each.confirmed for each in found)
    assert found[0].comparison.grouped_by == "site"


def test_groups_under_any_name_are_known_by_the_traits_that_they_fix():
    for seed in range(4):
        table, asked = make("slopes by site", seed)
        table["gp"] = np.random.default_rng(0).permutation(500)[pd.factorize(table.pop("site"))[0]]
        best = clr.explore(table, "y", objective="difference", **asked | {"group_by": None}).best
        assert best.comparison.grouped_by == "gp" and not best.confirmed


def patients(seed, count=100, visits=8):
    """Each patient has a slope of their own about 2, so their visits are not independent."""
    rng = np.random.default_rng(seed)
    patient, dose = np.arange(count).repeat(visits), rng.normal(size=count * visits)
    response = rng.normal(2, 1.5, count)[patient] * dose + rng.normal(0, 0.5, len(dose))
    table = {"patient_id": patient, "treated": patient % 2 == 0, "dose": dose, "y": response}
    return pd.DataFrame(table)


def treated(table, **options):
    return clr.explore(table, "y", rule="treated is yes", **options).best


def test_an_evident_group_column_widens_the_held_out_intervals_and_the_comparisons():
    def widths(best):
        figures = best.estimates[1].inside, best.evidence.error, best.comparison.slopes[0].inside
        return np.array([each.high - each.low for each in figures])

    grouped, plain = treated(patients(0)), treated(patients(0).drop(columns="patient_id"))
    assert grouped.estimates[1].inside.value == plain.estimates[1].inside.value
    assert grouped.evidence.units_inside <= 50 < plain.evidence.units_inside
    assert (widths(grouped) > 1.1 * widths(plain)).all()


def test_a_held_out_slope_has_its_coverage_only_if_the_groups_are_known():
    def coverage(tables):
        slopes = (treated(each, holdout=0.6).estimates[1].inside for each in tables)
        return np.mean([each.low <= 2 <= each.high for each in slopes])

    tables = [patients(seed, count=60, visits=20) for seed in range(60)]
    assert coverage(tables) >= 0.9
    assert coverage(each.drop(columns="patient_id") for each in tables) <= 0.8


@pytest.mark.parametrize(
    ("options", "count"), [({}, 100), ({"group_by": "ward"}, 8), ({"time_by": "day"}, 27)]
)
def test_clusters_are_the_evident_groups_unless_the_split_names_others(options, count):
    """By time there are about √800 stretches."""
    table = patients(0).assign(ward=np.arange(800) // 100, day=np.arange(800))
    spec = Spec("y", Options(predictors=("dose",), **options))
    rows, chosen = hold_out(Table(table), spec)
    assert len(set(Sample.of(rows, chosen.design, chosen.options).clusters)) == count
