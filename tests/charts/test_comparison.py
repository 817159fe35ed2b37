"""Candidates from different runs share axes where that means something, and are refused if not."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import clr
from clr import charts

CARS = clr.load_sample("cars")
COMPARISONS = [getattr(charts, name) for name in charts.__all__ if name.startswith("compare_")]


def run(rule, predictors=("weight_lb",), table=CARS, target="miles_per_gallon", **options):
    analysis = clr.explore(table, target, predictors=predictors, rule=rule, **options)
    return analysis, analysis.best


@pytest.fixture(scope="module")
def items():
    return {
        "small": run("cylinders <= 4"),
        "light": run("weight_lb < 3000", ("horsepower", "weight_lb")),
    }


def test_errors_keep_each_candidates_three_figures_together(items):
    expected = [
        getattr(finding.evidence, name).value
        for _, finding in items.values()
        for name in ("error", "overall_error_inside", "mean_error")
    ]
    assert_allclose(charts.compare_errors(items).data[0].x, expected)


def test_coefficients_line_up_by_name_and_an_unused_predictor_is_marked(items):
    figure = charts.compare_coefficients(items)
    held = items["light"][0].rows().query("held_out and weight_lb < 3000")
    design = np.c_[held.weight_lb, held.horsepower, np.ones(len(held))]
    dots = [trace.x[0] for trace in figure.data if trace.name == "light"]
    assert_allclose(dots, np.linalg.lstsq(design, held.miles_per_gallon)[0])
    (unused,) = [note for note in figure.layout.annotations if "not a predictor" in note.text]
    assert (unused.yref, unused.y) == ("y2", 0)
    assert "different predictors" in figure.layout.meta["how_to_read"]


def test_strips_overlap_by_the_share_of_rows_in_both(items):
    small, light = CARS.cylinders <= 4, CARS.weight_lb < 3000
    first, second = (dict(zip(t.base, t.x, strict=True)) for t in charts.compare_rows(items).data)
    assert sum(first.values()) == pytest.approx(small.mean())
    assert sum(second.values()) == pytest.approx(light.mean())
    assert sum(first[start] for start in first.keys() & second) == pytest.approx(
        (small & light).mean()
    )


def test_a_next_subgroup_shares_no_row_with_the_first(items):
    analysis, best = items["small"]
    following = analysis.next_subgroup()
    strips = charts.compare_rows({"next": (following, following.best), "first": (analysis, best)})
    assert not set(strips.data[0].base) & set(strips.data[1].base)
    assert sum(strips.data[1].x) == pytest.approx((CARS.cylinders <= 4).mean())


def test_distance_within_a_run_is_between_the_projections_themselves(items):
    analysis, best = items["small"]
    other = analysis.check("cylinders > 4")
    figure = charts.compare_projections({"a": (analysis, best), "b": (analysis, other)})
    apart = np.sqrt(np.sum((best.projection - other.projection) ** 2))
    assert_allclose(figure.data[0].z, [[0, apart], [apart, 0]])


def test_one_line_is_at_no_distance_from_itself_however_the_runs_were_scaled():
    exact = CARS.assign(y=np.where(CARS.cylinders <= 4, 2 + 0.01 * CARS.weight_lb, CARS.horsepower))
    rule, both = "cylinders <= 4", ("model_year", "weight_lb")
    runs = {
        "one": run(rule, table=exact, target="y"),
        "two": run(rule, both, exact.iloc[:200], "y", random_state=3),
        "other": run("cylinders > 4", ("horsepower",), exact, "y"),
    }
    figure = charts.compare_projections(runs)
    assert figure.data[0].z[0][1] == pytest.approx(0, abs=1e-6)
    assert figure.data[0].z[0][2] > 0.5
    assert "one scale" in figure.layout.meta["how_to_read"]


def test_different_targets_share_rows_but_no_scale(items):
    mixed = items | {"power": run("cylinders <= 4", target="horsepower")}
    for chart in set(COMPARISONS) - {charts.compare_rows}:
        with pytest.raises(clr.ClrError, match="predict different things"):
            chart(mixed)
    strips = charts.compare_rows(mixed).data
    assert strips[2].base == strips[0].base


def test_another_table_with_the_same_columns_shares_no_rows(items):
    shuffled = CARS.sample(frac=1, random_state=0, ignore_index=True)
    with pytest.raises(clr.ClrError, match="'again' comes from another table"):
        charts.compare_rows(items | {"again": run("cylinders <= 4", table=shuffled)})


@pytest.mark.parametrize("chart", COMPARISONS)
@pytest.mark.parametrize("count", [0, 1, 5])
def test_only_two_to_four_are_compared(items, chart, count):
    with pytest.raises(clr.ClrError, match="two to four"):
        chart(dict.fromkeys("abcde"[:count], items["small"]))
