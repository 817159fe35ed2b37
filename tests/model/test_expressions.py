"""Expressions against NumPy, and the parser against any text."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from clr import ClrError
from clr.model.expressions import MAX_DEPTH, MAX_LENGTH, parse, undoing, undone

x, y = np.array([0.5, 2.0, 3.0]), np.array([4.0, 1.5, 0.25])
COLUMNS = {"x": x, "y": y, "x-y": x + 100, "area (m2)": y, "log": x * 7, "2020": y * 3, "a`b": x}


def value(text):
    return parse(text, COLUMNS).evaluate(COLUMNS.__getitem__)


@pytest.mark.parametrize(
    "text, expected",
    [
        ("x + y * 2", x + y * 2),
        ("(x + y) / 2 / x", (x + y) / 2 / x),
        ("x - y - 1", x - y - 1),
        ("-x^2", -(x**2)),
        ("x^y^2", x ** (y**2)),
        ("x ** -1 * y", y / x),
        ("x × y − 1e-1", x * y - 0.1),
        ("sqrt(abs(x - y)) + exp(-x) * log1p(y)", np.sqrt(abs(x - y)) + np.exp(-x) * np.log1p(y)),
        ("x-y", x + 100),
        ("log(x-y)", np.log(x + 100)),
        ("log(log) + log", np.log(7 * x) + 7 * x),
        ("1 / area (m2)", 1 / y),
        ("2020 + 2020.5", 3 * y + 2020.5),
        ("`a``b` * `x`", x * x),
    ],
)
def test_values_are_numpys_and_a_columns_name_means_that_column(text, expected):
    np.testing.assert_allclose(value(text), expected)
    expression = parse(text, COLUMNS)
    assert parse(text, expression.columns) == expression  # as a saved analysis reads it


@pytest.mark.parametrize(
    "text", ["log(x - 2)", "1 / (1 / (x - 2))", "log(x - 2)^0", "exp(x * 400)"]
)
def test_a_step_without_a_value_leaves_a_gap(text):
    assert np.isnan(value(text)[1])


@pytest.mark.parametrize(
    "text, words",
    [
        ("ln(x)", "no function 'ln'"),
        ("log(yy)", "no column 'yy'. Did you mean 'y'"),
        ("area (m3)", "Did you mean 'area .m2.'"),
        ("log(x", "closing bracket"),
        ("x +", "a column or a number"),
        ("1 + 2", "uses no column"),
        ("x * 1e999", "too large"),
        ("__import__('os').getcwd()", "no function"),
        ("x + " * MAX_LENGTH + "x", f"at most {MAX_LENGTH}"),
        ("(" * 100 + "x" + ")" * 100, f"more than {MAX_DEPTH}"),
        ("x+" * 100 + "x", f"more than {MAX_DEPTH}"),
        ("-" * 400 + "x", f"more than {MAX_DEPTH}"),
    ],
)
def test_mistakes_are_named(text, words):
    with pytest.raises(ClrError, match=words):
        parse(text, COLUMNS)


PIECES = st.sampled_from([*COLUMNS, *"+-*/^()`. e09", "log(", "sqrt(", "exp(", "**", "\n", "²"])


@settings(max_examples=400, deadline=None, derandomize=True)
@given(st.one_of(st.text(), st.lists(PIECES).map("".join)), st.sampled_from([1, 1, 1, 40, 5000]))
@example("x^", 200)
def test_any_text_gives_a_value_or_a_clear_error(text, times):
    try:
        found = value(text * times)
    except ClrError as error:
        assert len(str(error)) < 1000
    else:
        assert found.shape == x.shape and not np.isinf(found).any()


@pytest.mark.parametrize(
    "text",
    ["log(x)", "log1p(x)", "sqrt(x)", "1 / x", "3 - log(x / 10) * 2", "x^3", "x^0.5", "-exp(x)"],
)
def test_a_transform_is_undone(text):
    inner, undo = undoing(parse(text, COLUMNS))
    middle, low, high = undone(undo, *(value(text) + each for each in (0, -0.01, 0.01)))
    np.testing.assert_allclose(middle, x)
    assert str(inner) == "x" and (low < x).all() and (x < high).all()


@pytest.mark.parametrize("text", ["x", "abs(x)", "x^2", "x / y", "x * 0", "2^x"])
def test_what_loses_information_or_is_no_transform_is_not_undone(text):
    assert undoing(parse(text, COLUMNS)) is None
