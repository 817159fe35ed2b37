"""Whatever predicts follows the link: Python, SQL, pandas code, an engine and a saved file."""

import json
import sqlite3

import duckdb
import ibis
import numpy as np
import pandas as pd
import pytest
import sqlglot
from scipy import special

import clr
from clr.export.code.dialects import DIALECTS
from clr.export.notebook import to_notebook

TARGETS = {"fate": "binomial", "share": "binomial", "visits": "poisson", "cost": "poisson"}
QUESTIONS = {
    "effect": {"effect": "x", "controls": ["z", "town"]},
    "no rule": {"effect": "x", "controls": [], "attributes": []},
    "released": {"predictors": ["x", "z", "town"], "objective": "difference"},
}


def rows(count, seed):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame({"x": rng.normal(size=count), "z": rng.normal(50, 10, count)})
    table = table.assign(town=rng.choice(["Ely", "Rye"], count), old=rng.random(count) < 0.4)
    linear = -0.5 + table.x * (0.2 + 0.8 * table.old) + 0.04 * (table.z - 50)
    chance, mean = special.expit(linear), np.exp(linear + 2)
    return table.assign(
        chance=chance,
        fate=np.where(rng.random(count) < chance, "died", "lived"),
        share=rng.binomial(20, chance) / 20,
        visits=rng.poisson(mean * rng.gamma(2, 0.5, count)),
        cost=1e9 * mean * rng.gamma(2, 0.5, count),
    )


def explored(target, question, seed=0):
    table = rows(3000, seed)[["x", "z", "town", "old", target]]
    return clr.explore(table, target, family=TARGETS[target], **QUESTIONS[question])


@pytest.fixture(scope="module", params=[(t, q) for t in TARGETS for q in QUESTIONS], ids=str)
def analysis(request):
    return explored(*request.param)


@pytest.fixture(scope="module")
def new():
    table = rows(60, 1)[["x", "z", "town", "old"]]
    table.loc[:5, "x"] = [1e6, -1e6, np.nan, 1e200, -1e200, 40]
    table.loc[6, "town"] = None
    return table


def test_python_sql_and_pandas_code_agree(analysis, new):
    best, expected = analysis.best, analysis.best.predict(new)
    assert np.isfinite(np.delete(expected, [2, 6])).all() and np.nanmin(expected) > 0
    code = {}
    exec(analysis.to_pandas_code(), code)
    np.testing.assert_allclose(code["predict"](new), expected, rtol=1e-9)
    lite, duck = sqlite3.connect(":memory:"), duckdb.connect()
    new.to_sql("data", lite, index=False)
    duck.register("data", new)
    for name, run in (("sqlite", lite.execute), ("duckdb", duck.execute)):
        for dialect in (name, None):
            *_, applies, found = zip(*run(analysis.to_sql(dialect=dialect)).fetchall(), strict=True)
            np.testing.assert_allclose(np.array(found, float), expected, rtol=1e-9)
            assert list(applies) == list(best.covers(new))
    lite.close()


def test_every_dialect_parses():
    analysis = explored("fate", "effect")
    for dialect in DIALECTS:
        assert sqlglot.parse_one(analysis.to_sql(dialect=dialect), dialect).find(sqlglot.exp.Exp)


def test_an_engine_and_a_saved_file_give_the_same_intervals(analysis, new, tmp_path):
    new, names = new.drop(index=[3, 4]), ["prediction", "low", "high"]
    expected = analysis.best.predictions(new)[names]
    lazy = analysis.score(ibis.memtable(new)).to_pandas()
    np.testing.assert_allclose(lazy[names].astype(float), expected, rtol=1e-8)
    analysis.save(tmp_path / "saved.json")
    loaded = clr.load(tmp_path / "saved.json").best
    pd.testing.assert_frame_equal(loaded.predictions(new)[names], expected)
    assert str(loaded.model) == str(analysis.best.model)
    known, top = expected.dropna(), analysis.best.model.design.family.target_range[1]
    assert len(known) >= len(new) - 2
    assert (np.diff(known[["low", "prediction", "high"]]) >= 0).all()
    assert known.low.min() >= 0 and known.high.max() <= top


@pytest.mark.parametrize("target", ["share", "visits", "cost"])
def test_intervals_hold_new_rows_with_small_and_with_large_means(target):
    new = rows(20_000, 2)
    found = explored(target, "effect").best.predictions(new)
    held = new[target].between(found.low, found.high)
    assert held.mean() == pytest.approx(0.95, abs=0.015)
    assert held.groupby(pd.qcut(found.prediction, 4), observed=True).mean().min() > 0.92


def test_the_interval_of_a_yes_or_no_holds_the_probability():
    new, held = rows(500, 99), []
    for seed in range(20):
        found = explored("fate", "effect", seed).best.predictions(new)
        held.append(new.chance.between(found.low, found.high).mean())
    assert np.mean(held) > 0.92 and (found.high - found.low).mean() < 0.15


@pytest.mark.parametrize(
    ("target", "start", "reading"),
    [
        ("fate", "log odds of fate being died = ", "% in the odds for each 1 more"),
        ("visits", "log of the mean of visits = ", "% for each 1 more"),
    ],
)
def test_the_equation_and_its_reading_name_the_scale(target, start, reading):
    best = explored(target, "effect").best
    assert str(best.model).startswith(start)
    percent = float(best.coefficients().reads_as[1].removesuffix(reading))
    assert percent == pytest.approx(100 * np.expm1(best.model.coef[0]), rel=0.01)


@pytest.mark.parametrize("asked", [{"effect": "x"}, *QUESTIONS.values()], ids=str)
def test_the_notebook_repeats_the_analysis(asked, tmp_path):
    rows(600, 0)[["x", "z", "town", "old", "fate"]].to_csv(path := tmp_path / "t.csv", index=False)
    analysis = clr.explore(clr.read_table(path), "fate", family="binomial", **asked)
    names = {}
    for cell in json.loads(to_notebook(analysis, str(path)))["cells"]:
        if cell["cell_type"] == "code":
            exec(cell["source"], names)
    assert str(names["candidate"].model) == str(analysis.best.model)
