import pickle
import sqlite3
from contextlib import closing
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import clr
from clr.engine.links import Files, Link
from clr.notes import note
from clr.pipeline.followups import search_again
from clr.progress import Clock
from clr.records.analysis import with_rows
from clr.text.labels import FIGURES

pytestmark = pytest.mark.usefixtures("small_samples")

ODD, AWKWARD = 'it\'s "odd"; --', "o'b\\n%"
LINE = {"predictors": ["area", ODD], "attributes": ["x0", "kind", "open"]}
RULE = clr.Rule(
    [clr.Term([clr.Condition("x0", ">", 0.7)]), clr.Term([clr.Condition("kind", "==", AWKWARD)])]
)


def figures(finding):
    errors = [getattr(finding.evidence, name).value for name in FIGURES]
    return [*finding.model.coef, *finding.overall.coef, *errors, finding.rows, finding.error]


@pytest.fixture(params=["memory", "duckdb"])
def table(request, sales, folder):
    return sales if request.param == "memory" else clr.scan(folder)


def test_the_planted_rule_is_found_on_a_sample_and_counted_on_all_rows(table, sales):
    analysis = clr.explore(table, "sold", **LINE)
    best, usable = analysis.best, sales.dropna(subset="area")
    assert (best.covers(usable) == RULE.covers(usable)).all() and best.confirmed
    assert analysis.rows_given == len(sales)
    assert analysis.rows_searched + analysis.rows_held_out == len(usable)
    assert best.rows + best.evidence.rows_inside == RULE.covers(usable).sum()
    assert analysis.rows_held_out / len(usable) == pytest.approx(0.3, abs=0.02)
    assert "chosen_on_a_sample" in [each.code for each in analysis.coded_notes]


@pytest.mark.parametrize(
    "asked",
    [
        {"target": "sold", **LINE},
        {"target": "log(sold)", "predictors": ["sqrt(area - 2)", "area^2 / staff", "kind", "open"]},
        {"target": "sold", "predictors": ["area", "day"], "weights": "staff", "where": "x0 != 0.1"},
    ],
    ids=["plain", "expressions and categories", "dates, weights and a filter"],
)
def test_sums_give_what_the_rows_give(table, sales, asked, monkeypatch):
    counted = clr.explore(table, **asked, rule=RULE, holdout=0).best
    monkeypatch.undo()
    exact = clr.explore(sales, **asked, rule=RULE, holdout=0).best
    assert figures(counted) == pytest.approx(figures(exact), rel=1e-7)
    assert counted.predict(sales) == pytest.approx(exact.predict(sales), rel=1e-7, nan_ok=True)
    assert counted.reach_inside.highest == pytest.approx(exact.reach_inside.highest)
    pd.testing.assert_frame_equal(counted.cover().iloc[:, :-1], exact.cover().iloc[:, :-1])


def test_a_large_mean_costs_no_digits(sales, tmp_path):
    table = sales.assign(sold=1e6 + sales.sold / 100).dropna(subset="area")
    table.to_parquet(tmp_path / "t.parquet")
    best = clr.explore(clr.scan(tmp_path), "sold", **LINE, rule=RULE, holdout=0).best
    rows = table[RULE.covers(table)]
    fit = sm.OLS(rows.sold - 1e6, sm.add_constant(rows[["area", ODD]].astype(float))).fit()
    assert best.model.coef == pytest.approx(fit.params.to_numpy()[1:], rel=1e-7)
    assert best.error == pytest.approx(np.sqrt(fit.ssr / len(rows)), rel=1e-7)


def test_intervals_from_blocks_are_close_to_those_from_rows(sales, monkeypatch):
    blocks = clr.explore(sales, "sold", **LINE, rule=RULE).best
    monkeypatch.undo()
    rows = clr.explore(sales, "sold", **LINE, rule=RULE).best
    assert figures(blocks) == pytest.approx(figures(rows), rel=1e-7)
    ours, theirs = (each.coefficients() for each in (blocks, rows))
    for side in ("inside", "outside", "overall"):
        assert ours[side].to_numpy() == pytest.approx(theirs[side].to_numpy(), rel=1e-6)
        widths = [(t[f"{side}_high"] - t[f"{side}_low"]).to_numpy() for t in (ours, theirs)]
        assert widths[0] == pytest.approx(widths[1], rel=0.35)
    ours, theirs = (each.figures() for each in (blocks, rows))
    assert (ours.high - ours.low).to_numpy() == pytest.approx(theirs.high - theirs.low, rel=0.35)


def test_the_split_repeats_whatever_the_order_and_follows_the_seed(sales, folder, tmp_path):
    sales.sample(frac=1, random_state=1).to_parquet(tmp_path / "shuffled.parquet")
    first, second = (clr.explore(clr.scan(each), "sold", **LINE) for each in (folder, tmp_path))
    assert first.setup.split_id == second.setup.split_id
    assert figures(first.best) == pytest.approx(figures(second.best), rel=1e-9)
    other = clr.explore(clr.scan(folder), "sold", **LINE, rule=RULE, random_state=1)
    assert other.rows_held_out != first.rows_held_out


def test_whole_groups_and_the_latest_rows_are_held_out(sales, folder):
    usable = sales.dropna(subset="area")
    grouped = clr.explore(clr.scan(folder), "sold", **LINE, rule=RULE, group_by="shop")
    sides = grouped.rows().groupby("shop").held_out.agg(["min", "max"])
    assert (sides["min"] == sides["max"]).all()
    assert grouped.rows_held_out == usable.shop.isin(sides.index[sides["max"]]).sum()
    timed = clr.explore(clr.scan(folder), "sold", **LINE, rule=RULE, time_by="day")
    first = timed.rows().query("held_out").day.min()
    assert timed.rows_held_out == (usable.day >= first).sum() and timed.best.confirmed
    assert timed.rows_held_out / len(usable) == pytest.approx(0.3, abs=0.04)


@pytest.mark.parametrize(
    "asked", [{"objective": "auto"}, {"objective": "gain"}, {"solver": "sos", "term_width": 1}]
)
def test_other_objectives_and_the_papers_solver(folder, sales, asked):
    analysis = clr.explore(clr.scan(folder), "sold", **LINE, **asked)
    assert (analysis.best.covers(sales) == RULE.covers(sales)).mean() > 0.85
    assert analysis.best.confirmed and analysis.best.headline


def test_further_questions_count_on_all_rows_too(table, sales):
    analysis, usable = clr.explore(table, "sold", **LINE, rule=RULE), sales.dropna(subset="area")
    other = analysis.check("day > 2038-01-19 and open is yes")
    assert other.rows + other.evidence.rows_inside == other.covers(usable).sum()
    rest = analysis.next_subgroup()
    assert rest.rows_searched + rest.rows_held_out == np.sum(~RULE.covers(usable))
    assert not rest.best.confirmed
    *_, again = search_again(Clock(), analysis, {"target": "log(sold)"})
    assert (again.target, again.rows_held_out) == ("log(sold)", analysis.rows_held_out)


def test_it_is_saved_and_shown_with_its_sample(folder, tmp_path):
    analysis = clr.explore(clr.scan(folder), "sold", **LINE, rule=RULE)
    analysis.save(tmp_path / "a.json", include_rows=True)
    assert str(folder) not in (tmp_path / "a.json").read_text()
    again = clr.load(tmp_path / "a.json")
    assert figures(again.best) == figures(analysis.best) and len(again.rows()) < 3000
    assert again.check("open is yes").coded_warnings[0].code == "only_the_saved_sample"
    assert pickle.loads(pickle.dumps(analysis)).data.source is None
    assert "sample" in analysis.to_html() and clr.charts.lines(analysis).data


def test_scoring_is_lazy_and_gives_the_same_columns(folder, sales):
    asked = {"predictors": ["log(area)", "kind", "day"], "rule": "x0 > 0.7 or kind is missing"}
    analysis = clr.explore(sales[:300], "sqrt(sold)", **asked)
    lazy = analysis.score(clr.scan(folder))
    assert not isinstance(lazy, pd.DataFrame)
    found = lazy.to_pandas().sort_values("sold")
    expected = analysis.best.predictions(sales.sort_values("sold"))
    for name in expected:
        ours, theirs = (t[name].to_numpy(float, na_value=np.nan) for t in (found, expected))
        assert np.allclose(ours, theirs, rtol=1e-9, equal_nan=True), name


def test_a_small_table_of_any_engine_is_simply_read(sales, tmp_path):
    import ibis

    some = sales[["area", "x0", "kind", "sold"]][:900]
    with closing(sqlite3.connect(tmp_path / "a.db")) as connection:
        some.to_sql("t", connection, index=False)
    table = ibis.sqlite.connect(tmp_path / "a.db").table("t")
    found, exact = (clr.explore(t, "sold", rule=RULE, holdout=0).best for t in (table, some))
    assert figures(found) == pytest.approx(figures(exact), rel=1e-9)


def test_a_table_of_copies_still_gets_a_fair_sample(sales, tmp_path):
    copies = pd.concat([sales[["area", "x0", "sold"]][1:41]] * 500)
    copies.to_parquet(tmp_path / "t.parquet")
    analysis = clr.explore(clr.scan(tmp_path), "sold", rule="x0 > 0.3")
    assert analysis.rows().sold.nunique() == 40


def test_a_level_too_rare_for_the_sample_keeps_its_coefficient(sales, tmp_path):
    table = sales.assign(kind=sales.kind.mask(sales.index < 14, "rare"))
    table.to_parquet(tmp_path / "t.parquet")
    best = clr.explore(clr.scan(tmp_path), "sold", predictors=["kind"], rule="x0 > 0.3").best
    assert "kind is rare" in best.model.predictors


def test_rows_of_weight_zero_are_reported(folder, sales):
    analysis = clr.explore(clr.scan(folder), "sold", **LINE, rule=RULE, weights="staff")
    counts = {"left_out": np.sum(sales.staff == 0), "rows": len(sales)}
    assert analysis.coded_notes[0] == note("rows_filtered", where=None, weighted=True, **counts)


@pytest.fixture(scope="module")
def coded(sales, tmp_path_factory):
    """A table with -999 for a gap in a predictor, the target and two attributes, and its file."""
    table, path = sales.copy(), tmp_path_factory.mktemp("coded") / "t.parquet"
    for step, name in ((7, "area"), (11, "x0"), (13, "sold"), (17, "staff")):
        table.loc[::step, name] = -999
    table.loc[::19, "kind"] = "-999"
    table.to_parquet(path)
    return table, path


GAPS = {name: [-999] for name in ("area", "x0", "sold", "staff", "kind")}


@pytest.mark.parametrize("rows", [900, None], ids=["read whole", "sampled"])
def test_codes_for_gaps_mean_in_an_engine_what_they_do_in_memory(coded, rows, monkeypatch):
    table, path = coded
    asked = {"predictors": ["area", "staff", "kind"], "rule": "x0 < 0.3", "holdout": 0}
    found = clr.explore(clr.scan(path).limit(rows), "sold", **asked, gaps=GAPS)
    monkeypatch.undo()
    exact = clr.explore(table[:rows], "sold", **asked, gaps=GAPS)
    assert figures(found.best) == pytest.approx(figures(exact.best), rel=1e-7)
    assert found.setup.steps == exact.setup.steps


def test_lazy_scoring_applies_the_codes_for_gaps_and_shows_the_given_values(coded):
    table, path = coded
    asked = {"predictors": ["area", "staff"], "rule": "x0 < 0.3 or kind is missing"}
    analysis = clr.explore(table[:900], "sold", **asked, gaps=GAPS)
    found = analysis.score(clr.scan(path)).to_pandas()
    expected = analysis.best.predictions(table.replace({-999: np.nan, "-999": None}))
    assert list(found) == [*table, *expected] and found.staff.equals(table.staff)
    assert found.rule_applies.equals(expected.rule_applies)
    assert np.allclose(found.prediction, expected.prediction, equal_nan=True)


def test_a_pickled_link_counts_without_the_codes_and_the_earlier_subgroups(coded):
    table, path = coded
    analysis = clr.explore(clr.scan(path), "sold", **LINE, rule=RULE, gaps=GAPS)
    link = Link.of(Files.at(str(path)), analysis.data.source)
    linked = with_rows(analysis, replace(analysis.data, source=link))
    rest = pickle.loads(pickle.dumps(linked)).next_subgroup()
    usable = table.replace(-999, np.nan).dropna(subset=["area", "sold"])
    *_, again = search_again(Clock(), pickle.loads(pickle.dumps(rest)), {"max_terms": 1})
    for each in (rest, again):
        assert each.rows_searched + each.rows_held_out == np.sum(~RULE.covers(usable))


def test_rows_in_an_engine_cannot_be_set_aside(folder):
    with pytest.raises(clr.ClrError, match="cannot be set aside"):
        clr.explore(clr.scan(folder), "sold", set_aside=[3])


@pytest.mark.parametrize("scanned", [False, True], ids=["memory", "duckdb"])
def test_blocks_keep_groups_whole_that_no_option_names(scanned, tmp_path):
    rng, patient = np.random.default_rng(0), np.repeat(np.arange(200), 60)
    x = rng.normal(size=len(patient))
    y = x * rng.normal(size=200)[patient] + rng.normal(0, 0.1, len(x))
    table = pd.DataFrame({"patient_id": [f"p{each}" for each in patient], "x": x, "y": y})
    table.to_parquet(tmp_path / "t.parquet")
    best = clr.explore(clr.scan(tmp_path) if scanned else table, "y", rule="x > 0").best
    slope = best.estimates[1].overall
    # The slope is the mean of 200 patients' slopes. Independent rows would give a third of this.
    assert slope.high - slope.value == pytest.approx(2 / np.sqrt(200), rel=0.35)
