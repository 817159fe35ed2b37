"""The explorer's form for searching again with other settings."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from clr.api.analysis import Analysis
from clr.errors import ClrError
from clr.options import MAX_TERM_WIDTH, OBJECTIVES, OPTIONS, Options
from clr.records.analysis import rows_of
from clr.rules import MAX_RULE_TERMS
from clr.rules.conditions import Condition

_SOLVERS = {"search": "Fast search", "sos": "Sum of squares (SoS)", "both": "Both"}
_FIELDS: dict[str, dict[str, Any]] = {
    "objective": {"choices": OBJECTIVES},
    "solver": {"choices": _SOLVERS},
    "min_coverage": {"min": 0, "max": 1, "step": "any"},
    "term_width": {"min": 1, "max": MAX_TERM_WIDTH},
    "max_terms": {"min": 1, "max": MAX_RULE_TERMS},
}


def form_for(analysis: Analysis) -> dict[str, Any] | None:
    """Return the form's fields as JSON values, or None if the analysis has no rows to search."""
    if analysis.data is None:
        return None
    options = analysis.options

    def about(name: str) -> dict[str, Any]:
        return {"name": name, "label": OPTIONS[name].label, "help": OPTIONS[name].help}

    used = set(options.attributes or ())
    return {
        "fields": [about(k) | {"value": getattr(options, k)} | v for k, v in _FIELDS.items()],
        "attributes": about("attributes")
        | {"choices": [[str(each), each in used] for each in _offered(analysis)]},
    }


def changes_in(form: Mapping[str, Any], analysis: Analysis) -> dict[str, Any]:
    """Return the options that a filled-in form changes, or raise an error that names a bad one."""
    options, offered = analysis.options, _offered(analysis)
    if not form["attributes"]:
        raise ClrError("The rule has no column to use. Tick at least one.")
    given = {name: form[name] for name in _FIELDS}
    Options.checked(**given)
    changes = {name: value for name, value in given.items() if value != getattr(options, name)}
    attributes = tuple(offered[place] for place in form["attributes"])
    if set(attributes) != set(options.attributes or ()):
        changes["attributes"] = attributes
    return changes


def named_after(changes: Mapping[str, Any]) -> str:
    """Return a name for a search, made from the options that it changed."""

    def phrase(name: str, value: Any) -> str:
        if name == "attributes":
            return "other columns"
        choices = _FIELDS[name].get("choices")
        return choices[value] if choices else f"{OPTIONS[name].label}: {value:g}"

    return "; ".join(phrase(*each) for each in changes.items()) or "The same settings"


def _offered(analysis: Analysis) -> list[str | Condition]:
    """Return what a rule may use: any given conditions, and all columns but target and split."""
    options = analysis.options
    barred = {*analysis.setup.design.target.columns, *options.split_by}
    names = (name for name in rows_of(analysis).typed.names if name not in barred)
    return list(dict.fromkeys([*names, *(options.attributes or ())]))
