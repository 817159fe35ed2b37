"""The preparation of a table, as data that can be saved and applied to new rows.

The reader records a step for each column that it tidies, and the user may add codes for gaps and
rows to set aside. Every step leaves a value that is already tidy as it is, so raw rows and tidied
rows give the same result. Text that a step cannot read also stays, and is refused with its column
and row when a rule or a model needs it.

To add a step, write a class with JSON-plain fields, a `kind` and an `apply`, and list it in `Step`.
"""

from __future__ import annotations

import json
import sys
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import MISSING, dataclass, fields
from typing import Annotated, Any, ClassVar, Literal, TypeAlias, get_args, get_type_hints

import msgspec
import numpy as np
import pandas as pd
import pyarrow as pa

from clr.data.columns import Kind, as_levels, is_nested, kind_of, stored_kind
from clr.data.parsing.cells import has_content, parse_flags, trimmed
from clr.data.parsing.dates import parse_dates, parse_durations
from clr.data.parsing.numbers import parse_numbers, without_unit
from clr.errors import ClrError, unknown_name
from clr.formatting import folded, quoted

_Finite = Annotated[float, msgspec.Meta(ge=-sys.float_info.max, le=sys.float_info.max)]
_Position = Annotated[int, msgspec.Meta(ge=0)]

_ATTRS_KEY, _LABELS_KEY = "clr.steps", "clr.labels"


@dataclass(frozen=True)
class ReadNumbers:
    """Read text such as "$1,200", "45%" or "(5)" as numbers. A percentage becomes a fraction.

    decimal: the decimal mark, or None if it is not known. It settles a value such as "1,234",
        unless the column's other values show the other mark.
    unit: a unit to take off the end of each value, such as "kg".

    >>> ReadNumbers("share").apply(pd.Series(["45%", 0.45, "n/a"])).tolist()
    [0.45, 0.45, nan]
    """

    kind: ClassVar[str] = "read_numbers"
    gives: ClassVar[Kind] = "number"

    column: str
    decimal: Literal[".", ","] | None = None
    unit: str = ""

    def apply(self, values: pd.Series) -> pd.Series:
        return _read_text(
            values, lambda cells: parse_numbers(without_unit(cells, self.unit)).under(self.decimal)
        )


@dataclass(frozen=True)
class ReadFlags:
    """Read words such as "yes", "N" or "ja" as True and False."""

    kind: ClassVar[str] = "read_flags"
    gives: ClassVar[Kind] = "flag"

    column: str

    def apply(self, values: pd.Series) -> pd.Series:
        return _read_text(values, lambda cells: pd.array(parse_flags(cells), dtype="boolean"))


@dataclass(frozen=True)
class ReadDates:
    """Read text such as "03/04/2025" or "3 Apr 2025" as dates.

    day_first: whether 03/04/2025 is 3 April, or None if that is not known. It holds unless the
        column's other values show the other order.
    """

    kind: ClassVar[str] = "read_dates"
    gives: ClassVar[Kind] = "date"

    column: str
    day_first: bool | None = None

    def apply(self, values: pd.Series) -> pd.Series:
        return _read_text(values, lambda cells: parse_dates(cells).under(self.day_first))


@dataclass(frozen=True)
class ReadDurations:
    """Read text such as "1:20", "PT1H20M" or "1 h 20 min" as durations."""

    kind: ClassVar[str] = "read_durations"
    gives: ClassVar[Kind] = "duration"

    column: str

    def apply(self, values: pd.Series) -> pd.Series:
        return _read_text(values, parse_durations)


@dataclass(frozen=True)
class SpellLevels:
    """Replace text that differs from one of `levels` only in case or spaces by that level.

    The reader leaves `levels` empty if they are so many that saving them would save the rows.

    >>> SpellLevels("town", ("Ulm",)).apply(pd.Series([" ULM", "Ulm", "BONN"])).tolist()
    ['Ulm', 'Ulm', 'BONN']
    """

    kind: ClassVar[str] = "spell_levels"
    gives: ClassVar[Kind] = "category"

    column: str
    levels: tuple[str, ...]

    def spell(self, texts: Iterable[str]) -> list[str]:
        """Return each text as the level that it stands for, or unchanged if there is none."""
        known, by_key = set(self.levels), {folded(level): level for level in self.levels}
        return [text if text in known else by_key.get(folded(text), text) for text in texts]

    def apply(self, values: pd.Series) -> pd.Series:
        if is_nested(values):
            return values
        codes, texts = as_levels(values)
        if (spelt := self.spell(texts)) == texts:
            return values
        cells = np.array([*spelt, None], dtype=object)[codes]
        return pd.Series(cells, index=values.index, name=values.name)


@dataclass(frozen=True)
class GapCodes:
    """Treat some numbers, such as -999, as missing values."""

    kind: ClassVar[str] = "gap_codes"
    gives: ClassVar[Kind] = "number"

    column: str
    codes: tuple[_Finite, ...]

    def apply(self, values: pd.Series) -> pd.Series:
        if is_nested(values) or kind_of(values) not in ("number", "category"):
            return values
        numbers = pd.to_numeric(values, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
        is_code = np.isin(numbers, self.codes)
        return values.mask(is_code) if is_code.any() else values


@dataclass(frozen=True)
class SetAside:
    """Leave rows out of the analysis, by their positions in its table. New rows are unaffected."""

    kind: ClassVar[str] = "set_aside"

    rows: tuple[_Position, ...]


Step: TypeAlias = (
    ReadNumbers | ReadFlags | ReadDates | ReadDurations | SpellLevels | GapCodes | SetAside
)


def record_steps(frame: pd.DataFrame, steps: Iterable[Step]) -> None:
    """Store the steps that made a frame in its `attrs`, where `steps_of` finds them.

    They are stored as one JSON string, which pandas can cheaply copy, compare and write to Parquet.
    """
    if entries := [step_to_dict(step) for step in steps]:
        frame.attrs[_ATTRS_KEY] = json.dumps(entries)


def steps_of(frame: pd.DataFrame) -> tuple[Step, ...]:
    """Return the steps that the reader recorded in a frame and that still describe its columns.

    pandas keeps `attrs` when a column is dropped or overwritten. So a step counts only if its
    column is still there, is of the kind that the step gives, and would not be changed by it.
    Anything in `attrs` that is not a step is ignored.
    """
    try:
        entries = list(json.loads(frame.attrs[_ATTRS_KEY]))
    except (AttributeError, KeyError, TypeError, ValueError, RecursionError):
        return ()
    steps = []
    for entry in entries:
        with suppress(ClrError):
            step = step_from_dict(entry)
            if isinstance(step, SetAside):
                continue
            values = frame.get(step.column)
            is_of_kind = isinstance(values, pd.Series) and kind_of(values) == step.gives
            if is_of_kind and step.apply(values) is values:
                steps.append(step)
    return tuple(steps)


def record_labels(frame: pd.DataFrame, labels: Mapping[str, str]) -> None:
    """Store a file's labels of its columns in a frame's `attrs`, as its steps are."""
    if labels:
        frame.attrs[_LABELS_KEY] = json.dumps(labels)


def labels_of(frame: pd.DataFrame) -> dict[str, str]:
    """Return the labels that the reader recorded in a frame, for the columns that it still has."""
    try:
        stored = json.loads(frame.attrs[_LABELS_KEY]).items()
        tidied = {name: " ".join(label.split()) for name, label in stored if name in frame}
    except (AttributeError, KeyError, TypeError, ValueError, RecursionError):
        return {}
    return {name: label for name, label in tidied.items() if label not in ("", name)}


def step_to_dict(step: Step) -> dict[str, Any]:
    """Return a step as plain JSON values, tagged with its kind.

    >>> step_to_dict(GapCodes("age", (-999.0,)))
    {'kind': 'gap_codes', 'column': 'age', 'codes': [-999.0]}
    """
    plain = {name: list(v) if isinstance(v, tuple) else v for name, v in vars(step).items()}
    return {"kind": step.kind, **plain}


def step_from_dict(entry: object) -> Step:
    """Return the step that `step_to_dict` described, after checking each of its fields.

    >>> step_from_dict({"kind": "gap_codes", "column": "age", "codes": "none"})
    Traceback (most recent call last):
    clr.errors.ClrError: The step 'gap_codes' cannot have 'none' as its 'codes'.
    """
    if not isinstance(entry, Mapping) or not isinstance(kind := entry.get("kind"), str):
        raise ClrError(f"A step must be an object with a 'kind', not {quoted(entry)}.")
    classes = {each.kind: each for each in get_args(Step)}
    if kind not in classes:
        raise unknown_name(kind, classes, "kind of step", guess=False)
    known = {field.name: field for field in fields(classes[kind])}
    hints, given = get_type_hints(classes[kind], include_extras=True), {}
    for name in (name for name in entry if name != "kind"):
        if name not in known:
            raise ClrError(f"The step {kind!r} has no field {quoted(name)}.")
        try:
            given[name] = msgspec.convert(value := entry[name], hints[name])
        except (msgspec.ValidationError, UnicodeError):
            raise ClrError(
                f"The step {kind!r} cannot have {quoted(value)} as its {name!r}."
            ) from None
    for name, field in known.items():
        if name not in given and field.default is MISSING:
            raise ClrError(f"The step {kind!r} lacks its {name!r}.")
    return classes[kind](**given)


def _read_text(values: pd.Series, parse: Callable[[pa.Array], Any]) -> pd.Series:
    """Return the column with its text parsed. Other values, and unreadable text, stay as they are.

    `parse` takes trimmed text and returns one value a cell, missing where it cannot read the cell.
    """
    if stored_kind(values) or is_nested(values):
        return values
    codes, uniques = pd.factorize(values)
    distinct = np.array(uniques, dtype=object)
    texts = np.flatnonzero([isinstance(value, str) for value in distinct])
    if not len(texts):
        return values
    cells = trimmed(pa.array(distinct[texts], pa.string()))
    parsed = pd.Series(parse(cells))
    understood = parsed.notna().to_numpy() | ~has_content(cells)
    if understood.sum() < len(distinct):
        distinct[texts[understood]] = parsed[understood].to_numpy(dtype=object, na_value=None)
        parsed = pd.Series(distinct, dtype=object).infer_objects()
    return parsed.reindex(codes).set_axis(values.index).rename(values.name)
