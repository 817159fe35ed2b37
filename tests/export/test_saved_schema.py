"""The schema, the working records and the manual keep in step."""

import json
from importlib.metadata import version
from pathlib import Path

import pytest

import clr
from clr.export import saved
from clr.export.saved import records, schema
from clr.records.analysis import with_rows
from tests.released.record import RELEASES, saved_file


def keys(value, path=""):
    if isinstance(value, list):
        return set().union(*(keys(item, path) for item in value))
    if isinstance(value, dict):
        return set().union(*({f"{path}.{k}"} | keys(v, f"{path}.{k}") for k, v in value.items()))
    return set()


def test_the_schema_drops_no_field_of_a_working_record():
    analysis = with_rows(clr.load(saved_file("both-solvers")), None)
    written = json.loads(saved.dumps(analysis))
    assert keys(records.store(analysis)) - keys(written) == set(), "add these to schema.py"


def undocumented(names):
    manual = (Path(__file__).parents[2] / "docs" / "saved-format.md").read_text(encoding="utf-8")
    assert len(names) > 50
    return {name for name in names if f"`{name}`" not in manual}


def test_every_key_of_the_format_is_documented():
    names = {n for kind in vars(schema).values() for n in getattr(kind, "__struct_fields__", ())}
    assert undocumented(names) == set()


@pytest.mark.parametrize("release", RELEASES)
def test_so_is_every_key_of_a_released_version(release):
    documents = [json.loads(saved_file(name).read_text()) for name in RELEASES[release].names]
    assert undocumented({path.rpartition(".")[2] for path in keys(documents)}) == set()


def test_a_file_names_its_version_and_release():
    written = json.loads(saved.dumps(clr.load(saved_file("search"))))
    assert (written["version"], written["release"]) == (3, version("conditional-linear-regression"))
