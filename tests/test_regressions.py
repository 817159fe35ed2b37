"""Categories, transforms, times, weights and filters, against statsmodels and by hand."""

import itertools
import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import clr
from clr.api.exploring import loads
from clr.cli import main
from clr.export import saved

SIZES = ["XS", "S", "M", "L", "XL"]
RULE = "side == north"


def stones(rows=900, seed=0):
    """In the north, log price follows log carat, the grade and the wait closely."""
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(
        {
            "carat": rng.lognormal(size=rows),
            "grade": rng.choice(["B", "A", "C"], rows, p=[0.5, 0.3, 0.2]),
            "side": rng.choice(["north", "south"], rows),
            "size": pd.Categorical(rng.choice(SIZES, rows), SIZES, ordered=True),
            "wait": pd.to_timedelta(rng.integers(5, 120, rows), unit="min"),
            "day": pd.Timestamp("2015-03-01") + pd.to_timedelta(rng.integers(3000, size=rows), "D"),
            "w": rng.uniform(0.2, 5, rows),
        }
    )
    line = 5 + 1.5 * np.log(table.carat) + 0.4 * (table.grade == "A") + table.wait.dt.seconds / 6000
    noise = np.where(table.side == "north", 0.03, 1) * rng.normal(size=rows)
    return table.assign(price=np.exp(line + noise))


def everything(table, **options):
    asked = {"predictors": ["log(carat)", "grade", "wait", "day"], "weights": "w"}
    return clr.explore(table, "log(price)", where="size != XL", **asked | options)


@pytest.mark.parametrize("category, logs, weighted", [*itertools.product([False, True], repeat=3)])
def test_coefficients_intervals_and_errors_are_statsmodels(category, logs, weighted):
    target, size = ("log(price)", "log(carat)") if logs else ("price", "carat")
    predictors, weights = [size, *["grade"] * category], "w" if weighted else None
    analysis = clr.explore(stones(), target, predictors=predictors, weights=weights, rule=RULE)
    formula = f"{target} ~ {size}" + " + C(grade, Treatment('B'))" * category
    rows = analysis.rows().assign(w=lambda t: t.w if weighted else 1.0)

    def fitted(part):
        model = smf.wls(formula.replace("log", "np.log"), part, weights=part.w)
        return model.fit(cov_type="HC3", use_t=True)

    found, order = analysis.best.coefficients(), [0, -1, 1, 2][: 2 + 2 * category]
    assert list(found.predictor[1:]) == [size, *["grade is A", "grade is C"] * category]
    held = rows[rows.held_out]
    sides = {
        "inside": held[held.rule_applies],
        "outside": held[~held.rule_applies],
        "overall": held,
    }
    for side, part in sides.items():
        expected = np.c_[fitted(part).params, fitted(part).conf_int()][order]
        assert_allclose(found[[side, f"{side}_low", f"{side}_high"]], expected, rtol=1e-6)
    own, part = fitted(rows.query("rule_applies and not held_out")), sides["inside"]
    assert_allclose(found.model, own.params.to_numpy()[order], rtol=1e-6)
    misses = (np.log(part.price) if logs else part.price) - own.predict(part)
    evidence = analysis.best.evidence
    assert evidence.error.value == pytest.approx(np.average(misses**2, weights=part.w) ** 0.5)
    assert evidence.coverage.value == pytest.approx(len(part) / len(held))


@pytest.mark.parametrize("solver", ["search", "sos"])
def test_both_solvers_find_the_subgroup_with_everything_at_once(solver):
    analysis = everything(stones(), solver=solver, min_coverage=0.45, attributes=["side", "size"])
    best = analysis.best
    assert str(best.rule) == "side is north" and best.confirmed
    assert best.model.predictors[3:] == ("wait (minutes)", "day (years since 2015-01-01)")
    assert_allclose(best.model.coef, [1.5, 0.4, 0, 0.01, 0], atol=0.02)


def test_follow_ups_charts_the_report_and_saving_take_every_kind_of_predictor():
    table = stones()
    analysis = everything(table, rule="size <= M and wait > 20 minutes")
    assert str(analysis.best.rule) == "size ≤ M AND wait > 20 minutes"
    for rows in (False, True):
        again = loads(saved.dumps(analysis, include_rows=rows))
        assert again.best.predictions(table).equals(analysis.best.predictions(table))
        assert str(again) == str(analysis)
    assert str(again.check(RULE)) == str(analysis.check(RULE))
    searched = everything(table, cross_validate=False)
    assert searched.next_subgroup().best.model.design == searched.best.model.design
    assert len(searched.frontier([0.3, 0.6]).candidates) == 2
    assert len(searched.stability(runs=2).agreement) == 2
    assert "grade, against B" in analysis.to_html()
    for name in ("predicted", "residuals", "profile", "plane", "edge_on", "covariances"):
        assert getattr(clr.charts, name)(analysis).data
    assert clr.charts.compare_rows({"a": (analysis, analysis.best), "b": (searched, searched.best)})


def test_the_command_fits_and_predicts_with_expressions_weights_and_a_filter(tmp_path, capsys):
    table, rows, file = stones().drop(columns="wait"), tmp_path / "t.csv", tmp_path / "a.json"
    table.to_csv(rows, index=False)
    asked = [
        "--predictors",
        "log(carat)",
        "grade",
        "day",
        "--weights",
        "w",
        "--max-predictors",
        "2",
    ]
    fit = ["fit", str(rows), "--target", "log(price)", *asked, "--where", "size not in (XS, S)"]
    assert main([*fit, "--rule", RULE, "--save", str(file)]) == 0
    assert main(["predict", str(file), str(rows), "--out", str(tmp_path / "o.csv")]) == 0
    best, said = clr.load(file).best, capsys.readouterr().err
    assert best.model.predictors == ("log(carat)", "grade is A", "grade is C")
    assert_allclose(pd.read_csv(tmp_path / "o.csv").original, np.exp(best.predict(table)))
    assert "is a median" in said and "fitted only where size is not XS or S" in said


def test_rare_levels_are_pooled_and_new_ones_are_named():
    table = stones()
    table.loc[:5, "grade"], table.loc[6:11, "grade"] = "D", "E"
    new = table.head(2).assign(grade=["Z", "D"], carat=1.0, side="north")
    analysis = clr.explore(table, "log(price)", predictors=["log(carat)", "grade"], rule=RULE)
    assert analysis.best.model.predictors[1:] == (
        "grade is A",
        "grade is C",
        "grade is a rare level",
    )
    assert "'D' and 'E'" in " ".join(analysis.notes)
    with pytest.warns(clr.ReadingWarning) as said:
        assert analysis.score(new).prediction.nunique() == 1
    assert any("'Z'. Such a level counts as a rare level" in str(each.message) for each in said)
    plain = clr.explore(stones(), "log(price)", predictors=["log(carat)", "grade"], rule=RULE).best
    scored = plain.predictions(new.assign(grade=["Z", "B"]))
    assert scored.prediction.nunique() == 1 and list(scored.out_of_range) == [True, False]


@pytest.mark.parametrize("absent", ["B", "C"])
def test_a_level_that_the_subgroup_lacks_is_named_and_out_of_range(absent):
    table = stones()
    table = table[(table.side == "south") | (table.grade != absent)]
    table = pd.concat([table, table.query("grade == 'B' and side == 'south'").eval("w = w + 9")])
    best = clr.explore(table, "log(price)", predictors=["log(carat)", "grade"], rule=RULE).best
    assert f"has grade = {absent}," in " ".join(best.warnings)
    new = table.head(2).assign(grade=[absent, "A"], carat=1.0, side="north")
    assert list(best.predictions(new).out_of_range) == [True, False]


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
    assert analysis.warnings[0] == (
        "log(carat) has no value in 2 rows (index 4 and 17), since carat is 0: left out. To keep "
        "them, use log1p(carat)."
    )
    assert np.isnan(analysis.best.predict(table)).sum() == 2


def test_a_logarithm_is_undone_and_its_slopes_read_as_percentages():
    table = stones(4000)
    best = everything(table, rule=RULE).best
    new = stones(4000, seed=1).query("side == 'north'")
    scored = best.predictions(new)
    assert_allclose(scored.filter(like="original"), np.exp(scored[["prediction", "low", "high"]]))
    assert new.price.between(scored.original_low, scored.original_high).mean() > 0.92
    carat, grade = best.coefficients().reads_as[1:3]
    assert carat == "+1.50% for each 1% more" and re.fullmatch(r"\+49\.\d% against B", grade)


def test_scaling_the_weights_changes_nothing_and_a_weight_of_0_leaves_the_row_out():
    table = stones()
    table.loc[::5, "w"] = 0
    first, scaled, without = map(everything, (table, table.eval("w = w * 1e6"), table[table.w > 0]))
    for other in (scaled, without):
        pd.testing.assert_frame_equal(first.table(), other.table())
    assert "of weight 0" in " ".join(first.notes)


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
    assert f"leaves out {(table.grade == 'C').sum()} of 900" in analysis.notes[0]
    with pytest.raises(clr.ClrError, match="no row meets"):
        clr.explore(table, "price", where="carat < 0")


def wide(columns, rows=1500):
    """Only the last two matter in the north, and only the first two, much more, in the south."""
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(rows, columns))).add_prefix("x")
    north, last = rng.random(rows) < 0.4, table.iloc[:, -2:].sum(axis=1)
    y = np.where(north, last, 9 * (table.x0 + table.x1) + 3 * rng.normal(size=rows))
    return table.assign(side=np.where(north, "north", "south"), y=y + rng.normal(0, 0.1, rows))


def test_a_short_line_keeps_what_matters_inside_the_subgroup_and_sees_no_held_out_row():
    table, asked = wide(12), {"attributes": ["side"], "max_predictors": 2}
    analysis = clr.explore(table, "y", **asked)
    assert analysis.best.model.predictors == ("x10", "x11") and "Left out: x0," in analysis.notes[0]
    table.loc[analysis.rows().held_out, "y"] = 1e3 * table.x5
    assert clr.explore(table, "y", **asked).best.model.predictors == ("x10", "x11")
    model = clr.ConditionalLinearRegression(**asked).fit(wide(12).drop(columns="y"), wide(12).y)
    assert model.predictors_ == ["x10", "x11"]


def test_past_the_cap_the_default_predictors_are_chosen_by_relevance():
    predictors = clr.explore(wide(110), "y", rule=RULE).best.model.predictors
    assert len(predictors) == 100 and predictors[-2:] == ("x108", "x109")


def test_an_ordered_category_is_cut_along_its_order_and_means_the_same_as_text():
    table, rng = stones(), np.random.default_rng(1)
    small = table["size"] <= "M"
    table["y"] = np.where(small, table.w + rng.normal(0, 0.05, 900), rng.normal(0, 9, 900))
    rule = clr.explore(table, "y", min_coverage=0.5, term_width=1, max_terms=1).best.rule
    assert (str(rule), rule.to_text()) == ("size ≤ M", "size in (XS, S, M)")
    assert clr.Rule.parse(rule.to_text()) == rule
    assert (rule.covers(table.astype({"size": str})) == small).all()
    assert str(rule.terms[0].conditions[0].negated()) == "size ≥ L"


@pytest.mark.parametrize(
    "text, shown, query",
    [
        ("S <= size <= L", "S ≤ size ≤ L", "'S' <= size <= 'L'"),
        ("size in (L, XS)", "size is XS or L", "size in ['XS', 'L']"),
        ('grade not in (A, "C")', "grade is not A or C", "grade == 'B'"),
        ("10 min < wait <= 1.5 hours", "10 minutes < wait ≤ 90 minutes", "600 < s <= 5400"),
    ],
)
def test_sets_and_durations_are_typed_as_they_are_shown(text, shown, query):
    table = stones()
    rule = clr.explore(table, "price", rule=text).best.rule
    assert str(rule) == shown and clr.Rule.parse(rule.to_text()) == rule
    assert (rule.covers(table) == table.assign(s=table.wait.dt.seconds).eval(query)).all()


def test_a_duration_is_cut_at_a_round_value():
    table, rng = stones(), np.random.default_rng(1)
    table["wait"] = pd.to_timedelta(rng.choice([20, 45, 70, 200], 900), unit="min")
    table["y"] = table.w + rng.normal(size=900) * np.where(table.wait.dt.seconds < 3000, 0.01, 5)
    best = clr.explore(table, "y", predictors=["w"], min_coverage=0.45).best
    assert str(best.rule) == "wait ≤ 1 hour"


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
    assert any("look like codes" in each and name in each for each in analysis.warnings) == is_code
    terms = analysis.best.workings.term_table.terms
    assert any(c.is_bound for term in terms for c in term.conditions) != is_code
    suggested = f"group_by={name!r}" in " ".join(analysis.warnings)
    assert suggested == (is_code and len(set(values)) >= 10)


def test_a_pile_of_codes_for_gaps_is_pointed_out_with_a_cure_that_works():
    table = stones()
    table.loc[::30, "carat"] = -999
    (said,) = [w for w in clr.explore(table, "log(price)", rule=RULE).warnings if "-999" in w]
    cured = clr.explore(table, "log(price)", rule=RULE, where=re.search("where='(.*)'", said)[1])
    assert cured.rows_searched + cured.rows_held_out == 870 and "999" not in str(cured.warnings)


def test_the_columns_that_give_the_target_away_are_named_and_no_rounding_error_is_shown():
    table = stones().eval("total = carat + 2 * w")
    analysis = clr.explore(table, "total", rule=RULE)
    assert "give 'total' away: one line through 'carat' and 'w' fits" in " ".join(analysis.warnings)
    assert str(analysis.best.model) == "total = 0 + 1.000 × carat + 2.000 × w"
    assert not re.search(r"\de[−-]\d", analysis.best._repr_html_() + str(analysis))


@pytest.mark.parametrize("mean, unit, noise", [(2005, 1, 0.3), (1e6, 1, 1e-3), (0, 1e13, 0.01)])
def test_the_printed_equation_can_be_worked_by_hand(mean, unit, noise):
    rng = np.random.default_rng(0)
    spread = rng.normal(0, 9, 900)
    table = stones().assign(x=mean + unit * spread, y=12.3454 * spread + rng.normal(0, noise, 900))
    best = clr.explore(table, "y", predictors=["x", "carat / w"], rule=RULE).best
    text = str(best.model).split("=")[1].translate(str.maketrans("−×", "-*", ","))
    assert "e" not in text and abs(table.eval(text) - best.model.predict(table)).max() < noise / 10
