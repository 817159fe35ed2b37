"""Options are defined once, and messages carry them as data."""

import doctest
import importlib
import inspect
import pickle
from pathlib import Path

import pytest

import clr
from clr.errors import worded
from clr.options import OPTIONS, Options
from clr.ui.state.settings import label_of

PACKAGE = Path(clr.__file__).parent
WITH_EXAMPLES = [
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts)
    for path in sorted(PACKAGE.rglob("*.py"))
    if ">>> " in path.read_text(encoding="utf-8")
]


@pytest.mark.parametrize("called", [clr.explore, clr.ConditionalLinearRegression])
def test_signatures_show_each_option_with_its_default_and_help(called):
    named = [p for p in inspect.signature(called).parameters.values() if p.kind is p.KEYWORD_ONLY]
    for each in named:
        assert each.default == getattr(Options, each.name, None)
        assert OPTIONS[each.name].help in " ".join(called.__doc__.split())


def test_explore_names_every_option():
    assert set(inspect.signature(clr.explore).parameters) == {"table", "target", *OPTIONS}


def test_a_message_is_respelt_by_its_parts_and_never_by_its_text():
    message = worded("Raise {max_error} for {name}.", name="'max_error' and {max_error}")
    assert message == "Raise max_error for 'max_error' and {max_error}."
    again = pickle.loads(pickle.dumps(clr.ClrError(message))).message
    assert again.spelt(label_of) == (
        "Raise “Largest typical error allowed” for 'max_error' and {max_error}."
    )


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_examples_in_docstrings_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found = doctest.testmod(importlib.import_module(f"clr.{name}"), optionflags=doctest.ELLIPSIS)
    assert found.attempted and not found.failed
