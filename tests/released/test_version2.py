"""Format version 2 is frozen: its files open whole, and it gains no field."""

import json

import msgspec
import pytest

import clr
from clr.export.saved import version2
from tests.released.record import assert_holds
from tests.released.write_version2 import FOLDER, describe

FILES = sorted(FOLDER.glob("*.clr.json"))


def keys_in(value):
    if isinstance(value, dict):
        return set(value).union(*map(keys_in, value.values()))
    return set().union(*map(keys_in, value)) if isinstance(value, list) else set()


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_a_file_says_what_it_said_and_again_once_saved_again(path, tmp_path):
    expected = json.loads(path.with_name(path.name.replace(".clr", ".expected")).read_text())
    analysis = clr.load(path)
    assert_holds(describe(analysis), expected)
    assert analysis.best.headline in str(analysis).replace("\n", " ")
    analysis.save(tmp_path / "again.json", include_rows=analysis.data is not None)
    assert_holds(describe(clr.load(tmp_path / "again.json")), expected)


def test_the_files_hold_every_field_of_the_version():
    """So a new field fails here, and needs a version of its own."""
    types = (each for each in vars(version2).values() if isinstance(each, type(msgspec.Struct)))
    fields = {name for each in types for name in each.__struct_fields__}
    older = FOLDER.parent.glob("*.clr.json")
    written = keys_in([json.loads(path.read_text(encoding="utf-8")) for path in (*FILES, *older)])
    assert len(FILES) == 10 and fields - written == set()


def test_the_files_use_every_feature():
    analyses = [clr.load(path) for path in FILES]
    findings = [finding for each in analyses for finding in each.candidates]
    reasons = {each.verdict.reason for each in findings if each.objective == "difference"}
    assert reasons >= {"slopes", "level", "curve", "scale", "outliers"}
    assert "noise" in {each.verdict.reason for each in findings}
    assert {each.options.objective for each in analyses} >= {"difference", "auto"}
    used = {
        "weights where max_predictors": [each.options for each in analyses],
        "sampled": [each.setup for each in analyses],
        "inputs contrasts dates durations origin": [
            variable for each in findings for variable in each.model.design.predictors
        ],
        "rounding earlier": findings,
        "reversal others shape far_rows": [each.comparison for each in findings],
    }
    for names, records in used.items():
        for name in names.split():
            values = [getattr(each, name) for each in records]
            assert any(v is not None and v is not False and v != () for v in values), name
