"""The releases, the tables behind their files, and what an analysis says as plain JSON."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

FILES = Path(__file__).with_name("files")
FIGURES = ("coverage", "error", "overall_error_inside", "mean_error", "r2", "overall_error")


def saved_file(name):
    """Return the path of a released file. No two releases use the same name."""
    (path,) = FILES.rglob(f"{name}.clr.json")
    return path


def expected(name):
    """Return what its release said of a saved file."""
    (path,) = FILES.rglob(f"{name}.expected.json")
    return read_json(path)


def read_json(path):
    return json.loads(path.read_text(encoding="utf-8"))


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


def parcels(rows=160, seed=0):
    """The price rises faster with the weight for the larger sizes, and is higher by air."""
    rng = np.random.default_rng(seed)
    size = pd.Categorical(rng.choice(["S", "M", "L", "XL"], rows), ["S", "M", "L", "XL"], True)
    days = pd.to_timedelta(rng.integers(0, 700, rows), "D")
    table = pd.DataFrame(
        {
            "kg": rng.uniform(1, 9, rows).round(1).astype("f4"),
            "size": size,
            "route": rng.choice(["air", "road", "sea", "mule"], rows, p=[0.4, 0.3, 0.27, 0.03]),
            "wait": pd.to_timedelta(rng.integers(1, 90, rows), "h"),
            "sent": pd.Timestamp("2023-01-01", tz="Europe/Paris") + days,
            "count": rng.integers(1, 4, rows),
            "depot": rng.integers(25, size=rows) + 100,
        }
    )
    logarithm = (
        1 + np.log(table.kg) * np.where(size >= "L", 1.2, 0.4) + 0.3 * (table.route == "air")
    )
    return table.assign(price=np.exp(logarithm + rng.normal(0, 0.1, rows)).round(2))


def new_parcels():
    """Return parcels to score."""
    return parcels(12, seed=1).drop(columns="price")


@dataclass(frozen=True)
class Release:
    """A released commit, the folder of what it wrote, and the rows that its files are to score."""

    commit: str
    folder: Path
    new_rows: Callable[[], pd.DataFrame]

    @property
    def names(self):
        return sorted(p.name.removesuffix(".clr.json") for p in self.folder.glob("*.clr.json"))

    @property
    def surface(self):
        return read_json(self.folder / "surface.json")

    def write_new_rows(self, folder):
        """Write the new rows as CSV, with each duration in the text that version 1 matches."""
        table, path = self.new_rows(), folder / "new.csv"
        table.assign(wait=table["wait"].map(str, na_action="ignore")).to_csv(path, index=False)
        return str(path)


RELEASES = {
    release.commit: release
    for release in (
        Release("9ff031e", FILES, new_rows),
        Release("55fdec6", FILES / "version2", new_parcels),
    )
}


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
    """Return the named members, calling those that end in "()".

    One that is absent is left out, so that one description serves every release. `assert_holds`
    notices if the release had it.
    """
    if record is None:
        return None
    found = {}
    for given in names.split():
        if hasattr(record, name := given.removesuffix("()")):
            found[name] = getattr(record, name) if name == given else getattr(record, name)()
    return found


def describe(analysis, table):
    """Return every figure and sentence of an analysis, and its predictions for `table`."""
    names = "target rows_given rows_searched rows_held_out notes warnings table()"
    return plain(
        members(analysis, names)
        | {
            "cross_validation": _evidence(analysis.cross_validation),
            "relaxation": members(analysis.relaxation, "level status iterations seconds"),
            "candidates": [_finding(each, table) for each in analysis.candidates],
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
            "rows": rows.filter(["sales", "price", "held_out", "rule_applies", "prediction"]),
            "checked_again": [again.rows, again.evidence.coverage.value],
        }
    )


def _finding(finding, table):
    names = (
        "solver rows coverage error score spectrum confirmed exploratory warnings objective "
        "headline projection figures() coefficients() differences() cover()"
    )
    rounding = finding.rounding
    return members(finding, names) | {
        "rule": finding.rule.to_text(),
        "earlier": [rule.to_text() for rule in finding.earlier],
        "model": _model(finding.model),
        "overall": _model(finding.overall),
        "verdict": _verdict(finding.verdict),
        "evidence": _evidence(finding.evidence),
        "searched": _evidence(getattr(finding, "searched", None)),
        "terms": finding.terms().head(5),
        "steps": [members(step, "covariance projection") for step in finding.steps[:1]],
        "rounding": rounding
        and [rounding.weight, rounding.raw_rule.to_text(), _model(rounding.raw_model)],
        "covers": finding.covers(table),
        "rule_covers": finding.rule.covers(table),
        "predictions": finding.predictions(table),
        **_not_public(finding),
    }


def _not_public(finding):
    """Return the saved figures that only `workings` and `comparison` give.

    docs/python.md lets those members change. If they do, read the same figures from their new
    places here.
    """
    if getattr(finding, "comparison", None) is None:
        return {}
    core, bands = finding.workings.core, finding.comparison.bands
    return {"core": core and core.to_text(), "lines": [members(b, "x y margin") for b in bands]}


def _verdict(verdict):
    cures = getattr(verdict, "cures", ())
    return members(verdict, "kind title sentence advice reason") | {
        "cures": [members(cure, "label changes target predictors objective rows") for cure in cures]
    }


def _model(model):
    return members(model, "intercept coef predictors")


def _evidence(evidence):
    if evidence is None:
        return None
    figures = {name: members(getattr(evidence, name), "value low high") for name in FIGURES}
    return figures | members(evidence, "p_value held_out rows rows_inside")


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
