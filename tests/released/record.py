"""The released files, the table behind them, and what an analysis says as plain JSON values."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

FILES = Path(__file__).with_name("files")
NAMES = sorted(path.name.removesuffix(".clr.json") for path in FILES.glob("*.clr.json"))
FIGURES = ("coverage", "error", "overall_error_inside", "mean_error", "r2", "overall_error")


def saved_file(name):
    return FILES / f"{name}.clr.json"


def expected(name):
    return json.loads((FILES / f"{name}.expected.json").read_text(encoding="utf-8"))


def stores(rows=120, seed=0):
    """Sales follow one line in the north, another in late openers elsewhere, and none in the rest.

    `wait`, `month` and `quarter` tell the north too, as a duration and as periods.
    """
    rng = np.random.default_rng(seed)
    region = rng.choice(["north", "south", "île de ré"], rows, p=[0.4, 0.3, 0.3])
    north, coin = region == "north", rng.integers(0, 2, rows)
    table = pd.DataFrame(
        {
            "area": rng.uniform(20, 90, rows).round(1),
            "staff": rng.integers(1, 9, rows),
            "region": region,
            "open_late": rng.random(rows) < 0.5,
            "opened": pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(0, 999, rows), "D"),
            "rating": np.where(rng.random(rows) < 0.2, np.nan, rng.integers(1, 6, rows)),
            "wait": pd.to_timedelta(np.where(north, 24, 36) + 48 * coin, "h"),
            "month": pd.PeriodIndex([f"2020-0{n}" for n in np.where(north, 2, 3 + coin)], freq="M"),
            "quarter": pd.PeriodIndex(np.where(north, "2021Q1", "2021Q3"), freq="Q"),
        }
    )
    lines = [10 + 2 * table["area"] - 3 * table["staff"], 200 - table["area"] + table["staff"]]
    noise = rng.normal(0, 1, rows)
    sales = np.select([north, table["open_late"]], lines, 120 + 30 * noise) + noise
    return table.assign(sales=sales.round(2))


def new_rows():
    """Rows to score, among them gaps, a level never seen and a predictor out of range."""
    table = stores(16, seed=1).drop(columns="sales")
    table.loc[0, "area"] = np.nan
    table.loc[1, "area"] = 500
    table.loc[2, "region"] = "east"
    table.loc[3, ["region", "opened", "wait", "month", "quarter"]] = None
    return table


def write_new_rows(folder):
    """The same as a CSV file, with each duration in the text that version 1 matches."""
    table, path = new_rows(), folder / "new.csv"
    table.assign(wait=table["wait"].map(str, na_action="ignore")).to_csv(path, index=False)
    return str(path)


def plain(value):
    """Tables as their columns, arrays as lists, and anything missing as None."""
    if isinstance(value, pd.DataFrame):
        return {name: plain(column.tolist()) for name, column in value.items()}
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if pd.isna(value):
        return None
    if isinstance(value, float):
        return float(f"{value:.12g}")
    return value if isinstance(value, int | str) else str(value)


def members(record, names):
    return None if record is None else {name: getattr(record, name) for name in names.split()}


def describe(analysis):
    found = members(analysis, "target rows_given rows_searched rows_held_out notes warnings")
    return plain(
        found
        | {
            "table": analysis.table(),
            "cross_validation": _evidence(analysis.cross_validation),
            "relaxation": members(analysis.relaxation, "level status iterations seconds"),
            "candidates": [_finding(each) for each in analysis.candidates],
        }
    )


def describe_rows(analysis):
    """What needs the saved rows. A rule that is checked again is fitted again, so only the rows
    that it covers are held to the release.
    """
    rows = analysis.rows()
    again = analysis.check(analysis.best.rule.to_text())
    return plain(
        {
            "columns": dict.fromkeys(rows.columns, True),
            "rows": rows[["sales", "held_out", "rule_applies", "prediction"]],
            "checked_again": [again.rows, again.evidence.coverage.value],
        }
    )


def _finding(finding):
    names = "solver rows coverage error score spectrum confirmed exploratory warnings objective"
    rounding, table = finding.rounding, new_rows()
    return members(finding, names) | {
        "rule": finding.rule.to_text(),
        "earlier": [rule.to_text() for rule in finding.earlier],
        "model": _model(finding.model),
        "overall": _model(finding.overall),
        "verdict": members(finding.verdict, "kind title sentence advice"),
        "evidence": _evidence(finding.evidence),
        "figures": finding.figures(),
        "coefficients": finding.coefficients(),
        "cover": finding.cover(),
        "terms": finding.terms().head(5),
        "projection": finding.projection,
        "steps": [members(step, "covariance projection") for step in finding.steps[:1]],
        "rounding": rounding
        and [rounding.weight, rounding.raw_rule.to_text(), _model(rounding.raw_model)],
        "covers": finding.covers(table),
        "rule_covers": finding.rule.covers(table),
        "predictions": finding.predictions(table),
    }


def _model(model):
    return members(model, "intercept coef predictors")


def _evidence(evidence):
    if evidence is None:
        return None
    figures = {name: members(getattr(evidence, name), "value low high") for name in FIGURES}
    return figures | {"p_value": evidence.p_value}


def assert_holds(found, released, path=""):
    """Everything that was released is there, with the same value. More keys are welcome."""
    if isinstance(released, dict):
        for key, item in released.items():
            assert key in found, f"{path}.{key} is gone"
            assert_holds(found[key], item, f"{path}.{key}")
    elif isinstance(released, list):
        assert len(found) == len(released), path
        for place, item in enumerate(released):
            assert_holds(found[place], item, f"{path}.{place}")
    elif isinstance(released, float):
        assert found == pytest.approx(released, rel=1e-9, abs=1e-12), path
    else:
        assert found == released, path
