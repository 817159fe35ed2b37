"""The layouts, the working records and the manual keep in step, and old files keep up."""

import json
from importlib.metadata import version
from pathlib import Path

import msgspec
import numpy as np
import pytest

import clr
from clr.export import saved
from clr.export.saved import records, version1, version2
from clr.records.analysis import with_rows
from tests.released.record import saved_file, stores


def keys(value, path=""):
    if isinstance(value, list):
        return set().union(*(keys(item, path) for item in value))
    if isinstance(value, dict):
        return set().union(*({f"{path}.{k}"} | keys(v, f"{path}.{k}") for k, v in value.items()))
    return set()


def test_the_schema_drops_no_field_of_a_working_record():
    analysis = with_rows(clr.load(saved_file("both-solvers")), None)
    written = json.loads(saved.dumps(analysis))
    assert keys(records.store(analysis)) - keys(written) == set(), "add these to version2.py"


@pytest.mark.parametrize("layout", [version1, version2])
def test_every_key_of_the_format_is_documented(layout):
    manual = (Path(__file__).parents[2] / "docs" / "saved-format.md").read_text(encoding="utf-8")
    names = {n for kind in vars(layout).values() for n in getattr(kind, "__struct_fields__", ())}
    assert len(names) > 50 and {name for name in names if f"`{name}`" not in manual} == set()


def test_a_new_option_has_a_default_so_that_it_damages_no_old_file():
    migrated = {*version1.Options.__struct_fields__, "holdout", "group_by", "time_by"}
    required = {each.name for each in msgspec.structs.fields(version2.Options) if each.required}
    assert required == migrated


def test_a_file_names_its_version_and_release():
    written = json.loads(saved.dumps(clr.load(saved_file("search"))))
    assert (written["version"], written["release"]) == (2, version("conditional-linear-regression"))


def test_version_1_gives_what_it_knew_of_the_searched_rows():
    analysis = clr.load(saved_file("search"))
    best, searched = analysis.best, analysis.best.searched
    assert (searched.held_out, searched.rows) == (False, analysis.rows_searched)
    assert searched.rows_inside == best.rows and np.isnan(searched.r2.value)
    assert [searched.coverage.value, searched.error.value] == pytest.approx(
        [best.coverage, best.error]
    )


def test_durations_and_periods_of_version_1_stay_text():
    for name, column in (("durations-rows", "wait"), ("periods-rows", "month")):
        assert clr.load(saved_file(name)).rows()[column].tolist() == [*map(str, stores()[column])]


def test_a_version_1_file_knows_its_split():
    whole, without = (clr.load(saved_file(f"next-subgroup{end}")) for end in ("-rows", ""))
    assert whole.setup.split_id == whole.data.identity(whole.setup.design)
    assert len(whole.rows(without.best)) == whole.rows_searched + whole.rows_held_out
    with pytest.raises(clr.ClrError, match="other held-out rows"):
        whole.rows(clr.load(saved_file("search")).best)
