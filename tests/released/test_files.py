"""Each file that a release saved opens whole, and says what it said then."""

import json

import numpy as np
import pandas as pd
import pytest

import clr
from clr.cli import main  # the console script
from tests.released import record
from tests.released.record import assert_holds, expected, plain, saved_file

pytestmark = [
    pytest.mark.parametrize(
        "release, name",
        [pytest.param(r, name, id=name) for r in record.RELEASES.values() for name in r.names],
    ),
    pytest.mark.filterwarnings("ignore::clr.ReadingWarning"),
]


def assert_as_released(analysis, released, table):
    assert_holds(record.describe(analysis, table), released["analysis"])
    assert_holds(plain(analysis.score(table)), released["score"])
    if "rows" in released:
        assert_holds(record.describe_rows(analysis), released["rows"])
    else:
        with pytest.raises(clr.ClrError):
            analysis.rows()


def test_it_has_the_same_rules_verdicts_figures_and_predictions(release, name):
    assert_as_released(clr.load(saved_file(name)), expected(name), release.new_rows())


def test_a_comparison_keeps_its_figures_under_their_new_names(release, name):
    saved = json.loads(saved_file(name).read_text())["analysis"]["candidates"]
    for before, finding in zip(saved, clr.load(saved_file(name)).candidates, strict=True):
        if (old := before.get("comparison")) is None:
            assert finding.comparison is None
            continue
        new = finding.comparison
        sizes = [new.effect_size, new.height_effect_size, *(s.effect_size for s in new.slopes)]
        worths = [old["worth"], old["height_worth"], *(s["worth"] for s in old["slopes"])]
        np.testing.assert_array_equal(sizes, np.array(worths, float))
        assert (new.rows, new.rows_available, new.held_out) == tuple(
            old[key] for key in ("rows", "rows_available", "held_out")
        )


def test_saving_it_again_changes_nothing(release, name, tmp_path):
    released = expected(name)
    clr.load(saved_file(name)).save(tmp_path / "again.json", include_rows="rows" in released)
    assert_as_released(clr.load(tmp_path / "again.json"), released, release.new_rows())


def test_the_command_predicts_the_same(release, name, tmp_path):
    new, out = release.write_new_rows(tmp_path), tmp_path / "out.csv"
    assert main(["predict", str(saved_file(name)), new, "--out", str(out)]) == 0
    assert_holds(plain(pd.read_csv(out)), expected(name)["predict"])


def test_it_can_be_shown_and_exported(release, name):
    analysis, table = clr.load(saved_file(name)), release.new_rows()
    assert str(analysis.best.model) in str(analysis.summary())
    assert analysis.best.headline in " ".join(str(analysis).split())
    assert clr.charts.errors(analysis, analysis.candidates[-1]).data
    assert "rule_applies" in analysis.to_sql()
    exec(analysis.to_pandas_code(), code := {})
    released = expected(name)["analysis"]["candidates"][0]["predictions"]["prediction"]
    assert_holds(plain(list(code["predict"](table))), released)
