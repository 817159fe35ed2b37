"""The release's flags, `--json` keys, exit codes and page addresses still work."""

import json
import shlex
from pathlib import Path

import pandas as pd
import pytest
import streamlit as st
from streamlit.testing.v1 import AppTest

import clr
from clr.cli import main  # the console script
from tests.released import record

FIT = "fit stores.csv --target sales --predictors area staff"
READING = "--header-row 1 --delimiter , --encoding utf-8 --decimal . --types region=category"
ROUTES = {"", "set_up", "finding", "projections", "term_losses", "coverage", "compare", "use"}


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    record.stores().drop(columns=["wait", "month", "quarter"]).to_csv("stores.csv", index=False)

    def run(line, code=0):
        try:
            ended = main(shlex.split(line))
        except SystemExit as stop:
            ended = stop.code
        printed = capsys.readouterr()
        assert ended == code, printed.err
        return printed.out

    return run


def has(document, keys):
    return set(document) >= set(keys.split())


def test_json_keeps_its_keys(run):
    found = json.loads(
        run(
            f"{FIT} --attributes region,open_late --conditions 'staff > 3' --min-coverage 0.3 "
            "--terms 'region is north' 'open_late is yes' --term-width 2 --max-terms 2 "
            "--objective error --max-error 40 --solver both --sos-level 1 --regularity C=1000 "
            "--no-polish --time-limit 600 --random-state 1 --holdout 0.25 --cross-validate "
            f"{READING} --day-first --json"
        )
    )
    assert has(found, "warnings notes") and has(found["relaxation"], "level status")
    record.assert_holds(found, {"target": "sales", "objective": "error"})
    record.assert_holds(found["rows"], {"given": 120, "searched": 90, "held_out": 30})
    best = found["candidates"][0]
    assert has(best, "solver confirmed warnings") and clr.Rule.parse(best["rule"]).terms
    assert has(best["verdict"], "kind sentence advice")
    assert has(best["searched"], "rows coverage error")
    for model in (best["model"], found["overall_model"]):
        assert has(model, "intercept") and list(model["coefficients"]) == ["area", "staff"]
    for evidence in (best["evidence"], found["cross_validation"]):
        assert has(evidence, "held_out rows rows_inside p_value")
        assert all(has(evidence[name], "value low high") for name in record.FIGURES)


@pytest.mark.parametrize("split", ["--group-by staff", "--time-by opened"])
def test_fit_saves_what_predict_reads(run, split):
    saving = "--save a.json --include-rows --no-cross-validate"
    assert "north" in run(f"{FIT} --rule 'region is north' {split} --month-first {saving}")
    run(f"predict a.json stores.csv --candidate 1 --out scored.csv {READING}")
    scored, rows = pd.read_csv("scored.csv"), clr.load("a.json").rows()
    assert has(scored, "area rule_applies term prediction low high out_of_range")
    assert scored["prediction"].tolist() == pytest.approx(rows["prediction"].tolist())


def test_a_workbook_gives_a_report(run):
    pd.read_csv("stores.csv").to_excel("stores.xlsx", sheet_name="Spring", index=False)
    run(f"{FIT.replace('csv', 'xlsx')} --sheet Spring --rule 'region is north' --report r.html")
    assert "north" in Path("r.html").read_text(encoding="utf-8")


def test_exit_codes_and_the_flags_of_the_app(run):
    run("fit stores.csv --target sails", code=1)
    run("fit stores.csv --no-such-flag", code=2)
    usage = run("--help")
    assert "--port" in usage and "--no-browser" in usage


def test_the_pages_keep_their_addresses(monkeypatch):
    routes, navigation = set(), st.navigation

    def noting(pages, **options):
        chosen = navigation(pages, **options)
        groups = pages.values() if isinstance(pages, dict) else [pages]
        routes.update(page.url_path for group in groups for page in group)
        return chosen

    monkeypatch.setattr(st, "navigation", noting)
    app = AppTest.from_file(str(Path(__file__).parents[2] / "app.py"), default_timeout=120).run()
    assert not app.exception and routes >= ROUTES
