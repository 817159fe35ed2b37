"""How `files/` was made: with commit 9ff031e on the path, `python -m tests.released.write_files`.

The files stand for those that users have saved, so none that exists is written again.
`both-solvers.clr.json` is the one that the release shipped among its own tests.
"""

import json
import tempfile
import warnings
from pathlib import Path

import pandas as pd

import clr
from clr.cli import main as command
from tests.released import record

TERMS = ['region == "north"', "open_late == true", 'region == "north" and opened >= 2021-06-01']
WAITS = 'wait == "1 days 00:00:00" or wait == "3 days 00:00:00"'
PERIODS = 'month == "2020-02" and open_late == true or quarter != "2021Q3" and open_late == false'


def explore(attributes, **options):
    table = record.stores()[["area", "staff", *attributes, "sales"]]
    usual = {"predictors": ["area", "staff"], "cross_validate": False, "term_width": 2}
    return clr.explore(table, "sales", attributes=attributes, **usual | options)


def analyses():
    """Each name with its analysis. One whose name ends in "rows" is saved with them."""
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
    }


def describe(path, folder):
    analysis = clr.load(path)
    found = {"analysis": record.describe(analysis)}
    added = list(analysis.best.predictions(record.new_rows()))
    found["score"] = record.plain(analysis.score(record.new_rows())[added])
    if analysis.data is not None:
        found["rows"] = record.describe_rows(analysis)
    out = folder / "out.csv"
    assert command(["predict", str(path), record.write_new_rows(folder), "--out", str(out)]) == 0
    return found | {"predict": record.plain(pd.read_csv(out)[added])}


def main():
    warnings.simplefilter("ignore", clr.ReadingWarning)
    for name, analysis in analyses().items():
        if not record.saved_file(name).exists():
            analysis.save(record.saved_file(name), include_rows=name.endswith("rows"))
    for path in record.FILES.glob("*.clr.json"):
        out = path.with_name(path.name.replace(".clr.", ".expected."))
        if not out.exists():
            with tempfile.TemporaryDirectory() as folder:
                found = describe(path, Path(folder))
            out.write_text(json.dumps(found, separators=(",", ":")) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
