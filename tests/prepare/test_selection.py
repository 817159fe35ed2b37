"""Which columns and rows of a table take part."""

import numpy as np
import pandas as pd
import pytest

import clr
from clr.data.table import Column
from clr.notes import note
from tests.fixtures.notes import warnings_of
from tests.fixtures.stones import RULE, everything, stones

ROWS = 200


COUNT = np.arange(ROWS)


@pytest.mark.parametrize(
    ("name", "values", "expected"),
    [
        ("id", COUNT, True),
        ("customerID", COUNT * 37 + 1000, True),
        ("patient_id", COUNT // 4, True),
        ("shop_id", [f"S{n // 4}" for n in COUNT], True),
        ("rownames", COUNT + 1, True),
        ("Unnamed: 0", COUNT, True),
        ("Invoice No.", COUNT + 7000, True),
        ("remark", [f"note {n}" for n in COUNT], True),
        ("season_id", COUNT % 4, False),
        ("index", COUNT, True),
        ("price_index", COUNT, False),
        ("wait", pd.to_timedelta(COUNT, "s"), False),
        ("case", COUNT % 30, False),
        ("year", COUNT + 1800, False),
        ("x0", COUNT, False),
        ("acid", COUNT, False),
        ("id", COUNT / 7, False),
    ],
)
def test_only_a_sure_identifier_counts_as_one(name, values, expected):
    assert (Column(pd.Series(values, name=name)).role == "identifier") is expected


@pytest.fixture
def table():
    rng = np.random.default_rng(0)
    dose = rng.normal(size=ROWS)
    return pd.DataFrame({"id": COUNT, "dose": dose, "z": dose + rng.normal(size=ROWS)})


def explored(table, **options):
    return clr.explore(table, "z", cross_validate=False, **options)


def test_an_identifier_is_left_out_and_named_unless_it_is_asked_for(table):
    found = explored(table)
    assert (found.options.predictors, found.options.attributes) == (("dose",), ("dose",))
    assert found.coded_warnings == (note("identifiers_left_out", "id"),)
    asked = explored(table, predictors=["id", "dose"])
    assert asked.best.model.predictors == ("id", "dose")
    assert "identifiers_left_out" not in warnings_of(asked)
    assert warnings_of(asked)["predictor_is_no_measurement"].columns == ("id",)


def test_a_repeated_identifier_suggests_holding_out_whole_groups(table):
    visits = table.assign(id=COUNT // 4)
    assert note("rows_share_an_identifier", "id") in explored(visits).coded_warnings
    assert explored(visits, group_by="id").warnings == ()


def test_a_constant_predictor_is_not_blamed_on_the_subgroup(table):
    found = explored(table.assign(batch=7))
    assert found.best.model.coef[found.best.model.predictors.index("batch")] == 0
    assert warnings_of(found)["constant_predictor"].columns == ("batch",)
    assert "batch" not in " ".join(found.best.summary().notes)


def test_too_few_rows_says_where_the_others_went(table):
    few = table.head(12).assign(dose=lambda t: t.dose.mask(t.index < 2)).drop(columns="id")
    with pytest.raises(clr.ClrError, match=r"Too few rows.*Another \d are held out.*Left out 2"):
        explored(few)


def test_a_column_of_lists_is_refused_only_if_it_is_asked_for(table):
    tagged = table.assign(tag_id=[[n] for n in COUNT])
    assert explored(tagged).options.attributes == ("dose",)
    with pytest.raises(clr.ClrError, match="holds lists"):
        explored(tagged, attributes=["tag_id"])


def test_text_enters_the_line_only_when_asked_for_and_numerals_stay_numbers():
    table = stones().assign(n=lambda t: (t.w * 2).astype(int).astype(str))
    best = clr.explore(table, "log(price / carat)", rule=RULE).best
    assert best.model.predictors == ("wait (minutes)", "w")
    assert not {"price", "carat"} & set(best.setup.options.attributes)
    assert clr.explore(table, "price", predictors=["n"], rule=RULE).best.model.predictors == ("n",)
    declared = clr.explore(table.astype({"n": "category"}), "price", predictors=["n"], rule=RULE)
    assert len(declared.best.model.predictors) == 9


def test_rows_outside_an_expressions_domain_are_counted_and_named_with_the_cure():
    table = stones()
    table.loc[[4, 17], "carat"] = 0
    analysis = clr.explore(table, "price", predictors=["log(carat)"], rule=RULE)
    assert analysis.coded_warnings[0] == note(
        "expression_undefined",
        "carat",
        expression="log(carat)",
        rows=2,
        first=["4", "17"],
        cause="carat is 0",
        cure="To keep them, use log1p(carat).",
    )
    assert np.isnan(analysis.best.predict(table)).sum() == 2


def test_scaling_the_weights_changes_nothing_and_a_weight_of_0_leaves_the_row_out():
    table = stones()
    table.loc[::5, "w"] = 0
    first, scaled, without = map(everything, (table, table.eval("w = w * 1e6"), table[table.w > 0]))
    for other in (scaled, without):
        pd.testing.assert_frame_equal(first.table(), other.table())
    weightless = int(((table.w == 0) & (table["size"] != "XL")).sum())
    assert note("weighted", "w", left_out=weightless) in first.coded_notes


@pytest.mark.parametrize("bad, words", [(-1, "negative"), (np.nan, "missing or infinite")])
def test_a_bad_weight_is_refused(bad, words):
    table = stones().assign(size="M")
    table.loc[3, "w"] = bad
    with pytest.raises(clr.ClrError, match=rf"{words} in 1 row \(index 3\). Give every row"):
        everything(table)


def test_where_is_the_same_as_filtering_first_and_says_what_it_left_out():
    table, asked = stones(), {"predictors": ["log(carat)"], "cross_validate": False}
    analysis = clr.explore(table, "log(price)", where="grade != C", **asked)
    first = clr.explore(table[table.grade != "C"], "log(price)", **asked)
    pd.testing.assert_frame_equal(analysis.table(), first.table())
    figures = {"where": "grade is not C", "left_out": (table.grade == "C").sum(), "rows": 900}
    assert analysis.coded_notes[0] == note("rows_filtered", **figures)
    with pytest.raises(clr.ClrError, match="no row meets"):
        clr.explore(table, "price", where="carat < 0")


@pytest.mark.parametrize(
    "name, values, is_code",
    [
        ("branch_no", np.tile(np.arange(101, 113), 50), True),
        (
            "School",
            np.repeat(np.arange(1, 31) * 7, np.arange(5, 35))[:600].tolist() + [7] * 15,
            True,
        ),
        ("zipCode", np.tile([10001, 94110, 60601], 200), True),
        ("unit7", np.repeat(np.arange(1, 31), 20), True),
        ("month", np.repeat(np.arange(1, 13), 50), False),
        ("school", np.random.default_rng(0).binomial(18, 0.7, 600), False),
        ("rooms_no", np.random.default_rng(0).poisson(2, 600) + 1, False),
    ],
)
def test_codes_are_no_slopes_and_no_cuts_and_never_go_in_silence(name, values, is_code):
    table = stones(600).assign(**{name: values})
    analysis = clr.explore(table, "price", attributes=[name], cross_validate=False)
    assert (name not in analysis.best.model.predictors) == is_code
    assert (note("codes_left_out", name) in analysis.coded_warnings) == is_code
    terms = analysis.best.workings.term_table.terms
    assert any(c.is_bound for term in terms for c in term.conditions) != is_code
    suggested = note("rows_share_an_identifier", name) in analysis.coded_warnings
    assert suggested == (is_code and len(set(values)) >= 10)
