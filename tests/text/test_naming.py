"""Labels replace the columns' names wherever a person reads them, and nowhere else."""

import re

import numpy as np
import pandas as pd
import pytest

import clr

LABELS = {"q_y": "Pay (net)", "q_x": "Hours a week", "q_g": "<b>Trade</b>", "q_d": "Hired on"}
ASKED = {
    "difference": {"predictors": ["log(q_x)", "q_d"], "objective": "difference"},
    "error": {"predictors": ["q_x", "q_g"], "where": "q_x > 1.1"},
    "effect": {"effect": "q_x", "controls": ["q_g", "q_x^2"]},
}


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(0)
    hired = pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(0, 900, 400), "D")
    table = pd.DataFrame({"q_x": rng.uniform(1, 9, 400), "q_g": rng.choice(["a", "b"], 400)})
    pay = 20 + table.q_x * np.where(table.q_g == "a", 3, 1) + rng.normal(size=400)
    return table.assign(q_d=hired, q_y=pay)


@pytest.mark.parametrize("asked", ASKED)
def test_no_sentence_chart_or_page_has_a_name(table, asked):
    analysis = clr.explore(table, "q_y", labels=LABELS, **ASKED[asked])
    best = analysis.best
    shown = [analysis, analysis.headline, *analysis.notes, *analysis.warnings, best.summary()]
    shown += [best.headline, best.verdict, best.verdict.advice, *best.warnings]
    shown += [analysis._repr_html_(), best._repr_html_(), analysis.to_html().split("</main>")[0]]
    shown += [analysis.plot.term_fit("q_x > 5").to_json()]
    for name in set(dir(analysis.plot)) - {"term_fit"}:
        if not name.startswith("compare") or analysis.candidates[1:]:
            shown.append(getattr(analysis.plot, name)().to_json())
    assert not [found for each in shown for found in re.findall(r".{0,60}q_[xygd]", str(each))]
    assert "Pay (net)" in analysis.headline and "<b>Trade" not in analysis._repr_html_()


def test_follow_ups_are_labelled_too(table):
    analysis = clr.explore(table, "q_y", labels=LABELS, **ASKED["difference"])
    again = analysis.replicate(table)
    charts = analysis.stability(runs=2).plot(), analysis.plot.lines(predictor="log(q_x)")
    shown = [again, analysis.check("q_x > 5").headline, *(each.to_json() for each in charts)]
    assert not re.findall(r".{0,60}q_[xygd]", " ".join(map(str, shown)))


def test_data_and_code_keep_the_names_and_a_saved_file_keeps_the_labels(table, tmp_path):
    plain, named = (clr.explore(table, "q_y", effect="q_x", labels=each) for each in (None, LABELS))
    assert named.headline != plain.headline and named.best.focus == "q_x"
    assert named.best.rule.to_text() == plain.best.rule.to_text()
    assert (named.to_sql(), named.to_pandas_code()) == (plain.to_sql(), plain.to_pandas_code())
    assert named.score(table).equals(plain.score(table))
    named.save(tmp_path / "a.json")
    assert str(clr.load(tmp_path / "a.json")) == str(named)


def test_a_cure_is_read_with_labels_and_applied_with_names(table):
    table = table.assign(q_y=table.q_x + 5 * (table.q_g == "a") + np.sin(table.index))
    asked = {"predictors": ["q_x"], "objective": "difference", "labels": LABELS}
    (cure,) = clr.explore(table, "q_y", **asked).best.verdict.cures
    assert (cure.label, cure.predictors) == ("Add <b>Trade</b> to the line", ("q_x", "q_g"))


def test_a_level_or_a_word_that_is_also_a_name_stays(table):
    table = table.rename(columns={"q_x": "a", "q_y": "rows"})
    found = clr.explore(table, "rows", effect="a", rule="q_g is a", labels={"a": "X", "rows": "Y"})
    assert found.headline.startswith("In all 400 rows,")
    assert "Where q_g is a, Y rises by 3.0 per unit of X" in found.headline


def test_columns_that_share_a_label_are_told_apart(table):
    labels = {"q_x": "Same", "q_y": "Same", "q_g": "q_d"}
    headline = clr.explore(table, "q_y", effect="q_x", labels=labels).headline
    assert all(each in headline for each in ("Same (q_x)", "Same (q_y)", "q_d (q_g) is"))


@pytest.mark.parametrize(
    ("labels", "cause"),
    [(["Pay"], "a dict"), ({"q_y": 3}, "some text"), ({"qy": "Pay"}, "no column 'qy'")],
)
def test_bad_labels_are_refused(table, labels, cause):
    with pytest.raises(clr.ClrError, match=cause):
        clr.explore(table, "q_y", labels=labels)


@pytest.mark.parametrize("form", ["sav", "dta"])
def test_a_statistical_files_labels_are_the_default(table, tmp_path, form):
    write = getattr(pytest.importorskip("pyreadstat"), f"write_{form}")
    write(table[["q_x", "q_y"]], path := str(tmp_path / f"a.{form}"), column_labels=["X", "Y"])
    read = clr.read_table(path)
    for labels, (x, y) in [(None, "XY"), ({"q_x": "Z"}, "ZY"), ({}, ("q_x", "q_y"))]:
        headline = clr.explore(read, "q_y", effect="q_x", labels=labels).headline
        assert re.search(f"{y} rises by .* of {x} ", headline)
