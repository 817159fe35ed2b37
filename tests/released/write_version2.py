"""How `files/version2/` was made: `python -m tests.released.write_version2`.

Between them the files use everything that version 2 added. None that exists is written again.
"""

import json
import tempfile
from dataclasses import asdict
from itertools import chain
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd

import clr
from tests.released import record

FOLDER = record.FILES / "version2"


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


def analyses():
    """Each name with its analysis. One whose name ends in "rows" is saved with them."""
    table, short = parcels(), {"term_width": 2, "max_terms": 2, "cross_validate": False}
    yield (
        "regression-rows",
        clr.explore(
            table,
            "log(price)",
            predictors=["log(kg)", "route", "wait", "sent", "kg^2 / count"],
            max_predictors=4,
            weights="count",
            where="wait > 2 hours and route not in (none)",
            rule="size >= L or wait <= 10 hours",
            objective="difference",
        ),
    )
    asked = {"predictors": ["kg"], "attributes": ["size", "route", "kg"], **short}
    yield "auto", clr.explore(table, "price", objective="auto", **asked)
    slipped = table.assign(kg=table.kg.mask(table.index < 2, 90))
    asked |= {"attributes": ["kg"]}
    yield "outliers", clr.explore(slipped, "log(price)", objective="difference", **asked)
    close = {"predictors": ["kg"], "cross_validate": False}
    noisy = table.assign(price=table.kg + np.sin(table.index * 7) * (1 + table["count"]))
    seeds = (clr.explore(noisy, "price", random_state=seed, **close) for seed in range(99))
    yield "fine-tuning", next(each for each in seeds if each.best.workings.core)
    import ibis

    with patch("clr.engine.table.sample_size", lambda coverage: 150):
        large = ibis.memtable(parcels(3000)[["kg", "route", "count", "price"]])
        yield "sampled-rows", clr.explore(large, "price", rule="route is air", objective="auto")


def priced(price, rows=300):
    table = parcels(rows)
    return table.assign(price=price(table) + np.random.default_rng(1).normal(0, 0.5, rows))


def further_values(scratch):
    """Reasons, a reversal and sources that those above lack, though they have every field."""
    short = {"predictors": ["kg"], "term_width": 1, "max_terms": 1, "cross_validate": False}
    differ = short | {"objective": "difference"}

    two = priced(lambda t: t.kg * np.where(t.route == "air", 3, -1)).query(
        "route in ('air', 'sea')"
    )
    dated = {"predictors": ["kg", "sent", "size"], "attributes": ["route"]}
    yield "slopes", clr.explore(two, "price", **differ | dated)

    # Air parcels are lighter and dearer, so that the pooled line slopes the other way.
    table = priced(lambda t: t.kg + 20 * (t.route == "air"))
    table["kg"] += 10 * (table.route != "air")
    yield "level", clr.explore(table, "price", attributes=["route", "depot"], **differ)

    table = priced(lambda t: 2 * (t.kg - 5) ** 2)
    yield "curve", clr.explore(table, "price", attributes=["kg"], **differ)

    table = priced(lambda t: t.kg * np.where(t["size"] >= "L", 3, -1), 4000)
    table[["kg", "size", "depot", "price"]].to_parquet(path := scratch / "parcels.parquet")
    with patch("clr.engine.table.sample_size", lambda coverage: 200):
        asked = short | {"attributes": ["size"], "max_terms": 2, "objective": "auto"}
        yield "scanned", clr.explore(clr.scan(path), "price", **asked)

    table = priced(lambda t: t.kg * t["count"], 200)
    table["month"] = table.sent.dt.tz_localize(None).dt.to_period("M")
    asked = {"terms": ["count == 1", "count == 2", "count == 3"], "solver": "sos", "sos_level": 1}
    first = clr.explore(table, "price", time_by="month", **short | asked)
    yield "next-sos-rows", first.next_subgroup()


def describe(analysis):
    new = parcels(12, seed=1)
    found = record.members(analysis, "target rows_given rows_searched rows_held_out notes")
    found["candidates"] = [
        {
            "rule": [each.rule.to_text(), each.workings.core and each.workings.core.to_text()],
            "verdict": asdict(each.verdict),
            "model": record.members(each.model, "intercept coef predictors"),
            "figures": each.figures(),
            "searched": each.searched.error.value,
            "differences": each.differences(),
            "lines": [asdict(band) for band in each.comparison.bands],
            "predictions": each.predictions(new),
        }
        for each in analysis.candidates
    ]
    found["rows"] = analysis.data and analysis.rows()[["price", "held_out", "prediction"]]
    return record.plain(found)


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        for name, analysis in chain(analyses(), further_values(Path(scratch))):
            if not (path := FOLDER / f"{name}.clr.json").exists():
                analysis.save(path, include_rows=name.endswith("rows"))
                expected = json.dumps(describe(clr.load(path)), separators=(",", ":"))
                (FOLDER / f"{name}.expected.json").write_text(expected + "\n")
