"""The exported notebook repeats the run."""

import json
from datetime import date

import nbformat
import pandas as pd
import pytest
from nbclient import NotebookClient

import clr
from clr.export import saved
from clr.export.notebook import to_notebook
from clr.rules.conditions import along
from tests.fixtures.shops import RULE, explore_shops, shops
from tests.fixtures.stones import SIZES, everything, stones

AWKWARD = "a'\"\n`$x$` ![i](x) <b>\\"
FILE = "it's $new$.parquet"


def variables_after(notebook):
    """Run the notebook's code here, without its charts."""
    scope = {}
    for cell in json.loads(notebook)["cells"]:
        if cell["cell_type"] == "code" and "clr.charts" not in cell["source"]:
            exec(cell["source"], scope)
    return scope


@pytest.fixture
def table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shops().to_parquet(FILE)
    return clr.read_table(FILE)


def test_it_runs_in_jupyter_and_draws_every_chart(tmp_path):
    shops().to_csv(tmp_path / "shops.csv", index=False, sep=";", decimal=",")
    analysis = explore_shops(clr.read_table(tmp_path / "shops.csv"))
    text = to_notebook(analysis, "shops.csv", reading_options={"decimal": ",", "sheet": None})
    notebook = nbformat.reads(text, as_version=4)
    nbformat.validate(notebook)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [out.get("data", {}) for cell in notebook.cells for out in cell.get("outputs", [])]
    assert sum("application/vnd.plotly.v1+json" in each for each in shown) == 7
    assert str(analysis) in [each.get("text/plain") for each in shown]


OWN_ATTRIBUTES = [
    "region",
    clr.Condition("staff", ">", 3),
    clr.Condition("open_late", "==", True),
    clr.Condition("opened", ">=", date(2021, 6, 1)),
    clr.Condition("rating", "missing"),
]


@pytest.mark.parametrize(
    "options",
    [
        {"attributes": OWN_ATTRIBUTES, "objective": "gain", "holdout": 0.4, "random_state": 7},
        {"terms": [RULE, "area > 50"], "time_by": "opened", "cross_validate": True},
        {"rule": RULE, "holdout": 0, "regularity": {"C": 30}, "polish": False},
        {"group_by": "staff", "max_error": 50, "min_coverage": 0.1, "max_terms": 2},
        {"gaps": {"staff": [3, 4]}, "set_aside": [1, 7]},
    ],
    ids=["own attributes", "own terms", "own rule", "groups", "gaps and rows set aside"],
)
def test_every_option_is_repeated(table, options):
    analysis = explore_shops(table, **options)
    repeated = variables_after(to_notebook(analysis, FILE))["analysis"]
    assert saved.dumps(repeated) == saved.dumps(analysis)


def test_a_sample_is_loaded_by_name():
    analysis = clr.explore(clr.load_sample("cars"), "miles_per_gallon", cross_validate=False)
    last = analysis.candidates[-1]
    scope = variables_after(to_notebook(analysis, "cars", sample=True, candidate=last))
    assert str(scope["candidate"].summary()) == str(last.summary())


def test_a_next_subgroup_and_an_edited_rule_are_repeated(table):
    second = explore_shops(table).next_subgroup()
    edited = second.check("area > 40")
    scope = variables_after(to_notebook(second, FILE, candidate=edited))
    pd.testing.assert_frame_equal(scope["analysis"].table(), second.table())
    assert str(scope["candidate"].summary()) == str(edited.summary())


def test_users_text_stays_text(table):
    name = " ".join(AWKWARD.split())
    table.rename(columns={"area": name}).replace({"north": AWKWARD}).to_parquet(FILE)
    own = ["staff", clr.Condition("region", "==", AWKWARD), clr.Condition(name, ">", 50)]
    analysis = explore_shops(clr.read_table(FILE), predictors=[name], attributes=own)
    notebook = to_notebook(analysis, FILE)
    prose = [c["source"] for c in json.loads(notebook)["cells"] if c["cell_type"] == "markdown"]
    assert not any("$" in text or "<b>" in text for text in prose)
    assert saved.dumps(variables_after(notebook)["analysis"]) == saved.dumps(analysis)


@pytest.mark.parametrize(
    "options",
    [
        {"rule": "size <= M and wait > 20 minutes or grade not in (A, C)"},
        {"attributes": ["side", along("size", "<=", "M", tuple(SIZES))], "max_predictors": 4},
    ],
    ids=["own rule", "own attributes"],
)
def test_expressions_categories_times_weights_and_filters_are_repeated(tmp_path, options):
    stones(300).to_parquet(file := tmp_path / "stones.parquet")
    analysis = everything(clr.read_table(file), cross_validate=False, **options)
    repeated = variables_after(to_notebook(analysis, str(file)))["analysis"]
    assert saved.dumps(repeated) == saved.dumps(analysis)
