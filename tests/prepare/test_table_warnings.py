"""The warnings about a table, which need no search."""

import re

import numpy as np
import pandas as pd
import pytest

import clr
from benchmarks import generators
from clr.notes import note
from tests.fixtures.notes import warnings_of
from tests.fixtures.scenarios import warnings_on
from tests.fixtures.stones import RULE, stones


def test_a_clean_table_gets_no_warning():
    assert warnings_on(generators.null(0)) == {}


@pytest.mark.parametrize(
    ("column", "code", "figures"),
    [
        (lambda t: np.exp(t.z), "leakage", {"target": "z"}),
        (lambda t: pd.qcut(t.z, 3, labels=list("abc")), "leakage", {"target": "z"}),
        (lambda t: t.y0.mask(t.index == 0, 9999) ** 2, "far_value", {"value": 99980001}),
        (lambda t: np.arange(len(t)) + 1000, "predictor_is_no_measurement", {"is_code": False}),
        (lambda t: t.y0.where(t.index >= 7) ** 2, "rows_with_gaps", {"left_out": 7, "rows": 600}),
    ],
)
def test_a_doubtful_column_is_named(column, code, figures):
    table = generators.null(0).assign(extra=column)
    found = warnings_of(clr.explore(table, "z", cross_validate=False))[code]
    assert found.columns == ("extra",) and figures.items() <= found.figures.items()


def test_predictors_that_leak_the_target_only_together_are_named():
    table = generators.null(0).assign(extra=lambda t: t.z - 9 * t.y0)
    found = warnings_of(clr.explore(table, "z", cross_validate=False))
    assert found["joint_leakage"].figures["predictors"] == ["y0", "extra"]


def test_one_row_that_bends_the_overall_line_is_pointed_out():
    rng = np.random.default_rng(0)
    table = generators.null(0).assign(z=lambda t: 10 * t.y0 + rng.normal(0, 0.1, 600))
    table.loc[0, "z"] += 20
    assert warnings_on(table, holdout=0)["row_far_off_the_line"].figures["value"] == table.z[0]


@pytest.mark.parametrize(
    ("target", "expected"),
    [
        (lambda t: t.z > 0, "binary_target"),
        (lambda t: np.exp(1.5 * t.z / t.z.std()), "skewed_target"),
    ],
)
def test_an_awkward_target_is_pointed_out(target, expected):
    assert expected in warnings_on(generators.null(0).assign(z=target))


def test_bands_of_a_rounded_target_give_it_away_and_a_pile_of_zeros_does_not():
    table = generators.null(0)
    exact, zeros = table.z.copy(), table.assign(z=table.z.clip(0) * (table.index % 2))
    tables = table.assign(z=exact.round(1), extra=exact > 0.52), zeros.assign(extra=table.index % 2)
    bands, pile = (warnings_of(clr.explore(each, "z", cross_validate=False)) for each in tables)
    assert bands["leakage"].columns == ("extra",) and "leakage" not in pile


def test_a_pile_of_codes_for_gaps_is_pointed_out_with_a_cure_that_works():
    table = stones()
    table.loc[::30, "carat"] = -999
    found = warnings_of(clr.explore(table, "log(price)", rule=RULE))["suspected_gap_codes"]
    assert (found.columns, found.figures["codes"]) == (("carat",), (-999,))
    for cure in ({"where": found.figures["other_rows"]}, {"gaps": {"carat": [-999]}}):
        cured = clr.explore(table, "log(price)", rule=RULE, **cure)
        assert cured.rows_searched + cured.rows_held_out == 870
        assert not {"suspected_gap_codes", "far_value"} & warnings_of(cured).keys()


def test_the_columns_that_give_the_target_away_are_named_and_no_rounding_error_is_shown():
    table = stones().eval("total = carat + 2 * w")
    analysis = clr.explore(table, "total", rule=RULE)
    leakage = note("joint_leakage", target="total", predictors=["carat", "w"])
    assert leakage in analysis.coded_warnings
    assert str(analysis.best.model) == "total = 0 + 1.000 × carat + 2.000 × w"
    assert not re.search(r"\de[−-]\d", analysis.best._repr_html_() + str(analysis))
