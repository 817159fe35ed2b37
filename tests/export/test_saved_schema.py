"""The schemas, the working records and the manual keep in step."""

import json
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path
from typing import get_args

import msgspec
import pytest

import clr
from clr.export import saved
from clr.export.saved import records, version1, version2, version3
from clr.records.analysis import with_rows
from tests.released.record import saved_file


def keys(value, path=""):
    if isinstance(value, list):
        return set().union(*(keys(item, path) for item in value))
    if isinstance(value, dict):
        return set().union(*({f"{path}.{k}"} | keys(v, f"{path}.{k}") for k, v in value.items()))
    return set()


def test_the_schema_drops_no_field_of_a_working_record():
    analysis = with_rows(clr.load(saved_file("both-solvers")), None)
    written = json.loads(saved.dumps(analysis))
    assert keys(records.store(analysis)) - keys(written) == set(), "add these to version3.py"


@pytest.mark.parametrize("layout", [version1, version2, version3])
def test_every_key_of_the_format_is_documented(layout):
    manual = (Path(__file__).parents[2] / "docs" / "saved-format.md").read_text(encoding="utf-8")
    names = {n for kind in vars(layout).values() for n in getattr(kind, "__struct_fields__", ())}
    assert len(names) > 50 and {name for name in names if f"`{name}`" not in manual} == set()


def fields_of(kind, path="", inside=()):
    """Return the path of every field under a schema's type, with "?" after an optional one."""
    if not hasattr(kind, "__struct_fields__"):
        return {found for each in get_args(kind) for found in fields_of(each, path, inside)}
    found = set()
    for each in () if kind in inside else msgspec.structs.fields(kind):
        found.add(f"{path}.{each.name}{'' if each.required else '?'}")
        found |= fields_of(each.type, f"{path}.{each.name}", (*inside, kind))
    return found


@pytest.mark.parametrize(
    "layout, count, digest", [(version1, 266, "ccbc9e2810b3"), (version2, 423, "3713b672ad60")]
)
def test_a_released_version_never_gains_or_loses_a_field(layout, count, digest):
    """The figures are those of the release that wrote the version. A new field needs a new one."""
    found = sorted(fields_of(layout.Document))
    assert (len(found), sha256(" ".join(found).encode()).hexdigest()[:12]) == (count, digest)


def test_a_file_names_its_version_and_release():
    written = json.loads(saved.dumps(clr.load(saved_file("search"))))
    assert (written["version"], written["release"]) == (3, version("conditional-linear-regression"))
