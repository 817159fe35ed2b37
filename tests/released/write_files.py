"""How `files/` was made. In a checkout of a release, with this folder copied into its `tests/`:

    python -m tests.released.write_files COMMIT

The files stand for those that users have saved, so none that exists is written again.
`both-solvers.clr.json` is the one that 9ff031e shipped among its own tests. This script runs on
released code only, and so may name that code's internals.
"""

import json
import sys
import tempfile
import warnings
from itertools import chain
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd

import clr
from clr.cli import main as command
from tests.released import pages, record, surface
from tests.released.record import parcels

TERMS = ['region == "north"', "open_late == true", 'region == "north" and opened >= 2021-06-01']
WAITS = 'wait == "1 days 00:00:00" or wait == "3 days 00:00:00"'
PERIODS = 'month == "2020-02" and open_late == true or quarter != "2021Q3" and open_late == false'


def explore(attributes, **options):
    table = record.stores()[["area", "staff", *attributes, "sales"]]
    usual = {"predictors": ["area", "staff"], "cross_validate": False, "term_width": 2}
    return clr.explore(table, "sales", attributes=attributes, **usual | options)


def version1(scratch):
    """Return each name with its analysis. One whose name ends in "rows" is saved with them."""
    usual = ["region", "open_late", "opened"]
    first = explore(usual[:2], max_terms=1, term_width=1)
    dated = 'opened >= 2020-09-01 and region == "north" or rating is missing and staff <= 2'
    return {
        "search": explore(usual, terms=TERMS, cross_validate=True),
        "sos": explore(usual, terms=TERMS, solver="sos", sos_level=1),
        "unchecked": explore(usual, rule=TERMS[0], holdout=0, objective="fit"),
        "dates-rows": explore([*usual, "rating"], rule=dated, time_by="opened", objective="gain"),
        "next-subgroup": first.next_subgroup(),
        "next-subgroup-rows": first.next_subgroup(),
        "durations": explore(["wait"], rule='wait != "1 days 12:00:00"'),
        "durations-rows": explore(["wait"], rule=WAITS),
        "periods": explore(["month"], rule='month == "2020-02"'),
        "periods-rows": explore(["month", "quarter", "open_late"], rule=PERIODS),
    }.items()


def version2(scratch):
    return chain(new_in_version2(), further_values(scratch), with_notes())


def new_in_version2():
    """Yield analyses that between them use every field that version 2 added."""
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


def with_notes():
    """Yield analyses with many notes and warnings, which version 2 holds only as sentences."""
    short = {"term_width": 1, "max_terms": 1, "cross_validate": False}
    table = priced(lambda t: 5 + t.kg * np.where(t.route == "air", 3, 1), 150)

    faulty = table.assign(
        kg=table.kg.mask(table.index % 50 == 7),
        count=table["count"].mask(table.index % 15 == 0, -999),
        depot=table.index,
        customer_id=table.index // 3,
        invoice=table.price * 1.2,
        toll=1.0,
    )
    asked = {"predictors": ["kg", "count", "depot"], "attributes": ["route", "invoice", "toll"]}
    rule = "route is air or route in (see, mule)"
    yield "faults-rows", clr.explore(faulty, "price", rule=rule, **asked)

    skipped = table[["kg", "route", "price"]].assign(
        parcel_id=table.index, zip=100 + table.index % 9, tip=table["count"].mask(table.index < 75)
    )
    yield "skipped-columns", clr.explore(skipped, "price", min_coverage=0.01, **short)

    asked = {"predictors": ["kg"], "attributes": ["route"], **short}
    folds = {"group_by": "depot", "cross_validate": True, "objective": "gain"}
    yield "grouped", clr.explore(table, "price", **asked | folds)

    leaky = table.assign(price=np.exp(table.kg * table["count"] / 3), depot=100)
    leaky["count"] = leaky.price.rank()
    line = {"predictors": ["kg", "count", "depot"], "rule": "route is air", "holdout": 0}
    yield "leak-unchecked", clr.explore(leaky, "price", **asked | line)

    flag = table.assign(price=(table.price > 12).astype(int)).head(40)
    yield "yes-or-no", clr.explore(flag, "price", **asked | {"objective": "fit"})


def write_recent_work(folder, scratch):
    """Keep one tab's work as the app of 55fdec6 does, with a run of each kind that it stores."""
    import contextlib
    from dataclasses import replace

    from clr.progress import clock_for
    from clr.ui.background.jobs import POOL, Job
    from clr.ui.state import actions, changes
    from clr.ui.state.archive import Archive
    from clr.ui.state.datasets import Upload
    from clr.ui.state.settings import Switch
    from clr.ui.state.workspace import Workspace

    def at_once(task, *arguments):
        with clock_for(False) as clock:
            return Job(results=list(task(clock, *arguments)), done=True)

    def search(**form):
        short = {"term_width": 1, "max_terms": 1, "solver": "search", "cross_validate": "never"}
        line = {"target": "price", "predictors": ("kg",), "columns": ("route",)}
        work.fill_in(replace(work.settings, **short | line | {"objective": "error"} | form))
        actions.search(work)
        work.collect()
        assert work.failure is None

    def price(table):
        return table.kg * np.where(table.route == "air", 3, 1)

    work, columns = Workspace(), ["kg", "route", "count", "price"]
    work.open_saved("Without rows", clr.load(record.saved_file("slopes")))
    small_samples = patch("clr.engine.table.sample_size", lambda coverage: 100)
    # The path is stored, so it is a relative one.
    with patch.object(POOL, "submit", at_once), small_samples, contextlib.chdir(scratch):
        priced(price, 2000)[columns].to_parquet("large.parquet")
        actions.open_files(work, Path("large.parquet"))
        work.collect()
        search(terms=clr.Rule.parse("route is air or route is sea").terms)

        table = priced(price, 90)[columns].round(2)
        table.loc[::15, "kg"] = -999
        work.load_upload(Upload("parcels.csv", table.to_csv(index=False).encode()))
        form = changes.with_gaps(work.settings, {"kg": [-999.0]})
        counts = (Switch(clr.Condition("count", "<=", 1)), Switch(clr.Condition("count", ">", 2)))
        search(
            cleaning=form.cleaning._replace(aside=(1, 2)),
            columns=("route", "count"),
            edited={"count": (counts[0], counts[1]._replace(on=False))},
            where="route is not mule",
            min_coverage=0.2,
            random_state=7,
        )
        work.shown.keep(work.shown.analysis.check("route is sea"))
    archive = Archive(folder)
    archive.keep(pages.TOKEN, work)
    archive.settle()
    assert len(work.runs) == 3 and not work.notices


def describe(path, release, folder):
    analysis, table = clr.load(path), release.new_rows()
    found = {"analysis": record.describe(analysis, table)}
    added = list(analysis.best.predictions(table))
    found["score"] = record.plain(analysis.score(table)[added])
    if analysis.data is not None:
        found["rows"] = record.describe_rows(analysis)
    out = folder / "out.csv"
    assert command(["predict", str(path), release.write_new_rows(folder), "--out", str(out)]) == 0
    return found | {"predict": record.plain(pd.read_csv(out)[added])}


def write_once(path, make, *arguments, **layout):
    if not path.exists():
        text = json.dumps(make(*arguments), **layout or {"separators": (",", ":")})
        path.write_text(text + "\n", encoding="utf-8")


def main(commit, scratch):
    warnings.simplefilter("ignore", clr.ReadingWarning)
    release = record.RELEASES[commit]
    analyses, write_work = WRITERS[commit]
    for name, analysis in analyses(scratch):
        if not (path := release.folder / f"{name}.clr.json").exists():
            analysis.save(path, include_rows=name.endswith("rows"))
    for name in release.names:
        out = release.folder / f"{name}.expected.json"
        write_once(out, describe, record.saved_file(name), release, scratch)
    if write_work:
        if not (kept := release.folder / pages.KEPT).exists():
            write_work(kept, scratch)
        write_once(kept.with_suffix(".expected.json"), pages.describe_kept_work, release, scratch)
    write_once(release.folder / "surface.json", surface.describe, scratch, indent=1)


# For each release, what makes its saved analyses, and what makes the work that its app keeps.
WRITERS = {"9ff031e": (version1, None), "55fdec6": (version2, write_recent_work)}

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(sys.argv[1], Path(folder))
