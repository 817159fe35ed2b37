"""The form's first columns, and how its fields keep in step when one of them changes."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

from clr.data.identifiers import repeated_identifiers
from clr.model.defaults import Defaults
from clr.ui.state.datasets import Dataset
from clr.ui.state.settings import Settings

_SUGGESTED_PREDICTORS = 20
_Names = tuple[str, ...]


class Suggestion(NamedTuple):
    """The rule's columns and the predictors to start from, and why each other one is missing."""

    columns: tuple[str, ...]
    predictors: tuple[str, ...]
    left_out: dict[str, str]


def suggested_columns(dataset: Dataset, target: str) -> Suggestion:
    defaults = Defaults.of(dataset.typed, without=[target])
    constant = [name for name in defaults.attributes if dataset.typed[name].is_constant]
    ruled = tuple(name for name in defaults.attributes if name not in constant)
    varied = [name for name in defaults.predictors if name not in constant]
    reasons = (
        (defaults.identifiers, "an identifier"),
        (defaults.codes, "a code"),
        (defaults.gappy, "many gaps"),
        (constant, "one value"),
        (varied[_SUGGESTED_PREDICTORS:], f"past the first {_SUGGESTED_PREDICTORS}"),
    )
    left_out = {name: why for names, why in reasons for name in names}
    return Suggestion(ruled, tuple(varied[:_SUGGESTED_PREDICTORS]), left_out)


def changed(form: Settings, dataset: Dataset, name: str, value: Any) -> Settings:
    """The form with one field set, and with the other fields kept in step."""
    if name == "target" and value is not None:
        return _retargeted(form, value, dataset)
    change: dict[str, Any] = {name: tuple(value) if isinstance(value, list) else value}
    if name == "split" and value in ("group", "time") and not getattr(form, f"{value}_by"):
        change[f"{value}_by"] = _likely_column(dataset, value, form.target)
    new = replace(form, **change)
    return _resplit(new) if name in ("split", "group_by", "time_by") else new


def carried_over(settings: Settings, old: Dataset, new: Dataset) -> Settings:
    """The same form for a table that was read again, if the columns it names are as they were."""
    named = {settings.target, settings.group_by, settings.time_by} - {None}
    named |= {*settings.predictors, *settings.columns, *settings.edited}
    alike = all(old.kinds.get(str(name)) == new.kinds.get(str(name)) for name in named)
    return settings if alike else Settings()


def _retargeted(old: Settings, target: str, dataset: Dataset) -> Settings:
    """Lists that were as suggested are so again. Others swap the new target for the old one."""
    columns, predictors, _ = suggested_columns(dataset, target)
    if old.target is not None:
        before = suggested_columns(dataset, old.target)
        columns = _swapped(old.columns, before.columns, columns, old.target, target)
        predictors = _swapped(old.predictors, before.predictors, predictors, old.target, target)
    # The largest error was in the old target's units.
    return _resplit(
        replace(old, target=target, predictors=predictors, columns=columns, max_error=None)
    )


def _swapped(names: _Names, before: _Names, after: _Names, back: str, gone: str) -> _Names:
    if set(names) == set(before):
        return after
    return (*(name for name in names if name != gone), *[back] * (back in after))


def _likely_column(dataset: Dataset, split: str, target: str | None) -> str | None:
    """The column to split by, if there is one clear choice."""
    found = dataset.named("date") if split == "time" else repeated_identifiers(dataset.typed)
    return found[0] if len(found) == 1 and found[0] != target else None


def _resplit(form: Settings) -> Settings:
    """No held-out row could meet a condition on the groups or times that were searched.

    So their column leaves the rule's, and comes back when rows are held out another way.
    """
    columns, withheld = list(form.columns), None
    if form.withheld and form.withheld[1] not in (form.target, *columns):
        columns.insert(*form.withheld)
    if (by := {"group": form.group_by, "time": form.time_by}.get(form.split)) in columns:
        withheld = (columns.index(str(by)), str(by))
        columns.pop(withheld[0])
    return replace(form, columns=tuple(columns), withheld=withheld)
