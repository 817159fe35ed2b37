"""The form's first columns, and how its fields keep in step when one of them changes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from clr.data.identifiers import repeated_identifiers
from clr.model.expressions import parse
from clr.prepare.selection import Defaults
from clr.ui.state.datasets import Dataset
from clr.ui.state.settings import Settings


def first_form(dataset: Dataset) -> Settings:
    """Every column in its usual role. The visitor must name the target."""
    defaults = Defaults.of(dataset.typed, without=())
    predictors, columns = (
        tuple(name for name in names if not dataset.typed[name].is_constant)
        for names in (defaults.predictors, defaults.attributes)
    )
    return Settings(predictors=predictors, columns=columns)


def columns_of(expression: str | None, dataset: Dataset) -> tuple[str, ...]:
    """The columns that the target or a predictor is made of."""
    return () if expression is None else parse(expression, dataset.kinds).columns


def in_table_order(expressions: Iterable[str], dataset: Dataset) -> tuple[str, ...]:
    """So that a change which is undone leaves the form as it was."""
    places = {name: place for place, name in enumerate(dataset.kinds)}
    distinct = dict.fromkeys(expressions)
    return tuple(sorted(distinct, key=lambda each: places[columns_of(each, dataset)[0]]))


def changed(form: Settings, dataset: Dataset, name: str, value: Any) -> Settings:
    """The form with one field set, and with the other fields kept in step."""
    if name == "target":
        return _retargeted(form, value, dataset)
    change: dict[str, Any] = {name: tuple(value) if isinstance(value, list) else value}
    if name == "split" and value in ("group", "time") and not getattr(form, f"{value}_by"):
        change[f"{value}_by"] = _likely_column(dataset, value, form.target)
    new = replace(form, **change)
    return resplit(new) if name in ("split", "group_by", "time_by") else new


def with_gaps(form: Settings, codes: Mapping[str, Iterable[float]]) -> Settings:
    """The form in which these columns have these codes for gaps, and no others."""
    gaps = [each for each in form.cleaning.gaps if each[0] not in codes]
    gaps += [(name, code) for name in codes for code in codes[name]]
    return replace(form, cleaning=form.cleaning._replace(gaps=tuple(sorted(gaps))))


def carried_over(settings: Settings, old: Dataset, new: Dataset) -> Settings:
    """The same form for a table that was read again, if the columns it names are as they were."""
    named = {settings.group_by, settings.time_by, settings.weights, *dict(settings.cleaning.gaps)}
    named |= {*settings.columns, *settings.edited}
    named |= {c for each in (settings.target, *settings.predictors) for c in columns_of(each, old)}
    alike = all(old.kinds[name] == new.kinds.get(name) for name in named if name is not None)
    if settings.target is None or not alike:
        return first_form(new)
    # The same positions may be other rows now.
    return replace(settings, cleaning=settings.cleaning._replace(aside=()))


def _retargeted(old: Settings, target: str | None, dataset: Dataset) -> Settings:
    """The new target's columns leave the line and the rule; the old one's get their usual roles."""
    gone = set(columns_of(target, dataset))
    back = set(columns_of(old.target, dataset)) - gone
    usual = first_form(dataset) if back else Settings()

    def swapped(names: tuple[str, ...], offered: tuple[str, ...]) -> tuple[str, ...]:
        kept = tuple(each for each in names if gone.isdisjoint(columns_of(each, dataset)))
        returning = [name for name in offered if name in back]
        return in_table_order([*kept, *returning], dataset) if returning else kept

    return resplit(
        replace(
            old,
            target=target,
            predictors=swapped(old.predictors, usual.predictors),
            columns=swapped(old.columns, usual.columns),
            weights=None if old.weights in gone else old.weights,
            max_error=None,  # it was in the old target's units
            withheld=None if old.withheld and old.withheld[1] in gone else old.withheld,
        )
    )


def _likely_column(dataset: Dataset, split: str, target: str | None) -> str | None:
    """The column to split by, if there is one clear choice."""
    found = dataset.named("date") if split == "time" else repeated_identifiers(dataset.typed)
    return found[0] if len(found) == 1 and found[0] != target else None


def resplit(form: Settings) -> Settings:
    """No held-out row could meet a condition on the groups or times that were searched.

    So their column leaves the rule's, and comes back when rows are held out another way.
    """
    columns, withheld = list(form.columns), None
    if form.withheld and form.withheld[1] not in (form.target, *columns):
        columns.insert(*form.withheld)
    if (by := {"group": form.group_by, "time": form.time_by}.get(form.split)) in columns:
        withheld = (columns.index(str(by)), str(by))
        columns.pop(withheld[0])
    group = form.group_by if form.split == "group" else None
    predictors = tuple(name for name in form.predictors if name != group)
    return replace(form, predictors=predictors, columns=tuple(columns), withheld=withheld)
