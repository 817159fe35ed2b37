"""The releases' commands, flags, `--json` keys and exit codes still work."""

import json
import shlex
from pathlib import Path

import pandas as pd
import pytest

import clr
from clr.cli import main  # the console script
from tests.released import record

FIT = "fit stores.csv --target sales --predictors area staff"
READING = "--header-row 1 --delimiter , --encoding utf-8 --decimal . --types region=category"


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


def test_the_flags_that_55fdec6_added(run):
    line = "fit stores.csv --target log(sales) --predictors log(area) staff open_late"
    run(
        f"{line} --max-predictors 2 --weights staff --where 'staff > 1' --objective difference "
        "--rule 'region in (north)' --save a.json --include-rows"
    )
    saved = clr.load("a.json")
    assert len(saved.best.model.predictors) == 2 and saved.best.objective == "difference"
    assert saved.rows()["staff"].min() == 2
    run("predict a.json stores.csv --out scored.csv")
    assert has(pd.read_csv("scored.csv"), "original original_low original_high")
    assert run("--version").startswith("clr ")


def test_a_folder_is_scanned(run):
    pytest.importorskip("ibis")
    Path("parts").mkdir()
    pd.read_csv("stores.csv").to_parquet("parts/a.parquet")
    run(f"{FIT.replace('stores.csv', 'parts')} --rule 'region is north' --save a.json")
    assert len(run("predict a.json parts").splitlines()) == 1 + 120
