"""The working records to the latest layout and back. Fields are paired by name."""

import json
from dataclasses import fields, is_dataclass, replace
from datetime import datetime, timedelta
from functools import cache
from types import UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

import numpy as np
from msgspec import Struct

from clr.data.steps import step_from_dict, step_to_dict
from clr.export.saved import rows, version1, version2, version3
from clr.export.saved.values import at, require
from clr.model.design import Design
from clr.notes import Note
from clr.prepare.rows import Rows
from clr.records.analysis import Analysis
from clr.records.candidate import TermTable, Workings
from clr.records.finding import Finding
from clr.records.setup import Setup
from clr.rules.conditions import Condition
from clr.rules.dnf import Rule, Term
from clr.spec import Spec
from clr.text.notes import say
from clr.text.verdict import verdict_of


@cache
def _hints(record: type) -> dict[str, Any]:
    """`Options` names the parts of a rule without importing them, to keep the command quick."""
    return get_type_hints(record, localns={"Condition": Condition, "Term": Term, "Rule": Rule})


def store(analysis: Analysis) -> dict[str, Any]:
    """Every field of every record, as plain values for the schema to check.

    What the findings share is written once: the setup, the design and the term tables.
    """
    tables: dict[TermTable, int] = {}

    def record(value: Any) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for each in fields(value):
            item = getattr(value, each.name)
            if isinstance(item, Workings):
                found |= record(item)
            elif not isinstance(item, Setup | Design):
                found[each.name] = plain(item)
        return found

    def plain(value: Any) -> Any:
        match value:
            case np.generic():
                return value.item()
            case str():
                return str(value)  # a `Message` as its plain text
            case tuple() | list():
                return [plain(item) for item in value]
            case datetime():
                return {"date": value.isoformat()}
            case timedelta():
                return {"microseconds": value // timedelta(microseconds=1)}
            case Term():
                return plain(value.conditions)
            case Rule():
                return plain(value.terms)
            case TermTable():
                return tables.setdefault(value, len(tables))
            case Rows():
                return rows.write_rows(value)
            case Spec():
                return record(replace(value, steps=())) | {
                    "steps": list(map(step_to_dict, value.steps))
                }
            case Note():
                return record(replace(value, wording=say(value))) | {"figures": _figures(value)}
            case Finding():
                conclusion = replace(value.conclusion, wording=verdict_of(value).sentence)
                return record(replace(value, conclusion=conclusion))
        return record(value) if is_dataclass(value) else value

    setup = analysis.setup
    whole = {"design": record(setup.design)} | record(setup) | record(analysis)
    return {"analysis": whole, "term_tables": [record(table) for table in tables]}


def _figures(note: Note) -> dict[str, Any]:
    """Return a note's figures as strict JSON, with null for a number that is not finite."""
    return json.loads(json.dumps(dict(note.figures)), parse_constant=lambda _: None)


def restore(document: version3.Document) -> Analysis:
    with at("term_tables"):
        tables = _value(document.term_tables, tuple[TermTable, ...], {})
    saved = document.analysis
    with at("analysis"):
        with at("design"):
            shared = {"design": _record(saved.design, Design, {})}
        shared["setup"] = _record(saved, Setup, shared)
        findings = []
        for place, each in enumerate(saved.candidates):
            with at("candidates", place):
                require(0 <= each.term_table < len(tables), "names no term table", "term_table")
                workings = _record(each, Workings, shared, term_table=tables[each.term_table])
                findings.append(_record(each, Finding, shared, workings=workings))
        return _record(saved, Analysis, shared, candidates=tuple(findings))


def _record(saved: Struct, record: type, shared: dict[str, Any], **given: Any) -> Any:
    """A field is `given`, or else saved, or else `shared`, or else keeps its default."""
    for name in (each.name for each in fields(record) if each.name not in given):
        if hasattr(saved, name):
            with at(name):
                given[name] = _value(getattr(saved, name), _hints(record)[name], shared)
        elif name in shared:
            given[name] = shared[name]
    return record(**given)


def _value(saved: Any, hint: Any, shared: dict[str, Any]) -> Any:
    """Only the types that the working records name are built. No file can choose a class."""
    match saved:
        case float():
            return float(saved)
        case version2.Time(microseconds=int(count)):
            return timedelta(microseconds=count)
        case version1.Date() | version2.Time():
            return datetime.fromisoformat(saved.date or "")
        case version3.Rows():
            return rows.read_rows(saved)
        case version3.Spec():
            with at("steps"):
                steps = tuple(map(step_from_dict, saved.steps))
            return _record(saved, Spec, shared, steps=steps)
        case Struct():
            return _record(saved, _alternative(hint, saved), shared)
        case tuple():
            kind, items = _alternative(hint, saved), []
            listed = _hints(kind)[fields(kind)[0].name] if kind in (Term, Rule) else kind
            for place, item in enumerate(saved):
                with at(place):
                    items.append(_value(item, get_args(listed)[0], shared))
            return kind(items) if kind in (Term, Rule) else tuple(items)
    return saved


def _alternative(hint: Any, saved: Struct | tuple[Any, ...]) -> Any:
    """The member of a union that was saved. Of several records, it is the struct's namesake."""
    choices: Any = get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)
    if isinstance(saved, tuple):
        return next(c for c in choices if c in (Term, Rule) or get_origin(c) is tuple)
    records = {c.__name__: c for c in choices if isinstance(c, type) and is_dataclass(c)}
    return records.get(type(saved).__name__) or next(iter(records.values()))
