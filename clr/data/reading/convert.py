"""Decide what each column holds, give it its values, and record the step that repeats this."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from clr.data.columns import Kind, as_levels, has_few_levels, is_numerals, stored_kind
from clr.data.parsing.cells import (
    ERRORS,
    MISSING_MARKS,
    Parsed,
    distinct,
    has_content,
    holds_flags,
    is_among,
    matches,
    parse_flags,
)
from clr.data.parsing.dates import (
    dates_from_numbers,
    is_date,
    is_duration,
    parse_dates,
    parse_durations,
    shows_durations,
)
from clr.data.parsing.numbers import (
    EXACT_AS_FLOAT,
    exact_integers,
    is_number,
    parse_numbers,
    shared_unit,
    without_unit,
)
from clr.data.reading.grid import RawColumn
from clr.data.reading.messages import AmbiguousFile, Log
from clr.data.steps import ReadDates, ReadDurations, ReadFlags, ReadNumbers, SpellLevels
from clr.formatting import folded, quoted

_PROBES = 40  # cells that are tried first, so that a column of names is not parsed in full
_LEAST_PARSED = 0.25  # share of the probes that are numbers or dates, above which all are parsed
_LEAST_DURATIONS = 0.8  # the same for durations, whose stray cells are not counted afterwards
# How many unreadable cells a column may have for each readable one. Among few distinct numbers, a
# repeated "4+" is a level and not a typing mistake, so the larger allowance needs many values.
_STRAYS, _STRAYS_AMONG_MANY, _MANY_VALUES = 0.01, 0.2, 10
_NAMED_AS_DATE = re.compile(
    r"(?i:(?<![a-z])(date|day|dob|born|opened|closed|created|updated|datum|fecha)(?![a-z]))"
    r"|[a-z]Date|_(at|on)$"
)
_RECENT_DAYS = 36_526, 49_675  # 2000 to 2035, as a spreadsheet counts
_FEWEST_DAY_COUNTS = 5  # fewer numbers may fall in that range by chance
_STYLES = {
    ".": "decimal point",
    ",": "decimal comma",
    True: "day before month",
    False: "month before day",
}


class _Typed(NamedTuple):
    """A column with its kind. `parsed` is for numbers or dates that were written as text."""

    column: RawColumn
    kind: Kind
    parsed: Parsed | None = None
    unit: str = ""


def convert(
    columns: list[RawColumn],
    types: Mapping[str, Kind],
    log: Log,
    *,
    chosen: Mapping[str, Any],
    fallback: Mapping[str, Any],
    point_is_usual: bool,
    is_workbook: bool,
) -> pd.DataFrame:
    """Return the columns as a typed table. The log gets a step for each one that was tidied.

    chosen, fallback: values of "decimal" and "day_first", as `_settle` uses them.
    point_is_usual: in this kind of file, 1.234 is a decimal unless other cells show otherwise.
    """
    found = [_identify(column, types.get(column.name), log) for column in columns]
    if is_workbook:
        # Stored numbers arrive with a point, which says nothing of how others were typed as text.
        for each in found:
            if each.parsed:
                each.parsed.evidence.discard(".")
    evidence = {way for each in found if each.parsed for way in each.parsed.evidence}

    gap_marks: set[str] = set()
    table = {}
    for column, kind, parsed, unit in found:
        name, cells = column.name, column.cells
        if column.stored is not None:
            table[name] = column.stored
            continue
        if kind == "category":
            levels = _merged_levels(column, log)
            # As plain text, numerals would be taken for numbers again when they enter a line.
            is_declared = name in types and is_numerals(as_levels(levels))
            table[name] = levels.astype("category") if is_declared else levels
            continue
        if parsed is not None:
            dotted = matches(cells.filter(parsed.ambiguous), r"[^:]*\..*").all()
            in_file = evidence & set(parsed.readings)
            if kind == "number":
                usual = "." if dotted and point_is_usual else None
                way = _settle(column, parsed, "decimal", chosen, fallback, in_file, usual, log)
                if unit or not parsed.is_standard or (way == "," and parsed.ambiguous.any()):
                    log.steps.append(ReadNumbers(name, way, unit))
            else:  # nobody puts the month first in 03.04.2025
                order = True if dotted else None
                way = _settle(column, parsed, "day_first", chosen, fallback, in_file, order, log)
                if not parsed.is_standard:
                    log.steps.append(ReadDates(name, None if way is None else bool(way)))
            values = parsed.under(way)
            log.notes.extend(replace(each, columns=(name,)) for each in parsed.notes)
        elif kind == "flag":
            values = parse_flags(cells)
            if not matches(cells.drop_null().unique(), "(?i)true|false").all():
                log.steps.append(ReadFlags(name))
        elif kind == "duration":
            values = parse_durations(cells)
            log.steps.append(ReadDurations(name))
        else:
            values = cells.to_numpy(zero_copy_only=False, writable=True)
        table[name] = _as_series(column, kind, values, log)
        if cells.type == pa.string():
            unread = cells.filter(np.isnan(values)).drop_null().unique().to_pylist()
            gap_marks.update(text for text in unread if text.lower() in MISSING_MARKS)

    for mark in sorted(gap_marks):
        log.fact("gap_mark_read", mark=mark)
        for column, kind, _, _ in found:
            is_text = kind == "category" and column.stored is None
            if is_text and pc.equal(column.cells, mark).true_count:
                log.note("gap_mark_kept_as_level", column.name, mark=mark)
    return pd.DataFrame(table)


def _identify(column: RawColumn, forced: Kind | None, log: Log) -> _Typed:
    """Return the column's kind: the one that is `forced`, or stored, or else shown by its text."""
    if column.stored is not None:
        kind = stored_kind(column.stored) or "category"
        if forced in (None, kind):
            return _Typed(column, kind)
        text = column.stored.astype(str).astype(object).where(column.stored.notna(), None)
        column = replace(column, cells=pa.array(text, pa.string()), stored=None)
    if forced == "number" and column.codes is not None:
        column = replace(column, cells=column.codes)
    if column.cells.type != pa.string():
        kind = "date" if pa.types.is_timestamp(column.cells.type) else "number"
        if forced in (None, kind):
            return _Typed(column, kind)
        column = replace(column, cells=column.cells.cast(pa.string()))
    # A spreadsheet's error value is a gap even among words.
    has_hashes = pc.starts_with(column.cells, "#").true_count
    if has_hashes and (errors := is_among(column.cells, ERRORS)).any():
        log.note("error_cells_missing", column.name, **column.cite(errors))
        column = replace(column, cells=pc.if_else(errors, None, column.cells))
    if unit := _unit_of(column.cells) if forced in (None, "number") else "":
        log.note("unit_taken_off", column.name, unit=unit)
        column = replace(column, cells=without_unit(column.cells, unit))
    if forced == "number":
        return _Typed(column, forced, _forced_numbers(column.cells), unit)
    if forced == "date":
        return _Typed(column, forced, _forced_dates(column, log))
    return _Typed(column, forced) if forced else _Typed(column, *_infer(column, log), unit)


def _probes(cells: pa.Array) -> list[str]:
    """Return a few filled cells, evenly spread over the column."""
    filled = cells.drop_null()
    spread = np.linspace(0, len(filled) - 1, min(len(filled), _PROBES)).astype(int)
    return filled.take(spread).to_pylist()


def _unit_of(cells: pa.Array) -> str:
    probes = [text for text in _probes(cells) if text.lower() not in MISSING_MARKS]
    unit = shared_unit(probes)
    return unit if unit and not any(map(is_date, probes)) else ""


def _infer(column: RawColumn, log: Log) -> tuple[Kind, Parsed | None]:
    """Return the kind that a column's text shows, with its values if they are numbers or dates."""
    filled = has_content(column.cells)
    probes = _probes(column.cells.filter(filled))
    numbers, dates = sum(map(is_number, probes)), sum(map(is_date, probes))
    if (numbers == 0 or {"0", "1"} & set(probes)) and holds_flags(column.cells):
        return "flag", None
    if sum(map(is_duration, probes)) > _LEAST_DURATIONS * len(probes):
        return "duration" if column.elapsed or shows_durations(column.cells) else "category", None
    if max(numbers, dates) <= _LEAST_PARSED * len(probes):
        return "category", None
    kind: Kind = "number" if numbers >= dates else "date"
    parsed = parse_numbers(column.cells) if kind == "number" else parse_dates(column.cells)
    if kind == "number":
        if _holds_codes(column, parsed, log):
            return "category", None
        _note_day_counts(column, parsed, log)
    readable = parsed.readable
    good = int(readable.sum())
    strays = int(filled.sum()) - good
    if strays <= min(1, good - 1) or strays <= _STRAYS * good:
        return kind, parsed
    are_tolerable = strays <= _STRAYS_AMONG_MANY * good
    if are_tolerable and len(column.cells.filter(readable).unique()) > _MANY_VALUES:
        return kind, parsed
    if good >= strays:
        log.note("read_as_text", column.name, kind=kind, **column.cite(filled & ~readable))
    return "category", None


def _holds_codes(column: RawColumn, parsed: Parsed, log: Log) -> bool:
    """Return whether the numerals would lose zeros or digits as numbers, as postcodes would."""
    if parsed.evidence:
        return False
    cells = column.cells
    has_zeros = bool(matches(cells.filter(pc.starts_with(cells, "0")), r"0\d+").any())
    if has_zeros or (matches(cells, r"-?\d{16,}").any() and exact_integers(cells) is None):
        log.fact("numerals_kept_as_text", column.name, leading_zeros=has_zeros)
        return True
    return False


def _note_day_counts(column: RawColumn, parsed: Parsed, log: Log) -> None:
    """Point out numbers that may be dates: a spreadsheet's day counts, or such as 20240131."""
    numbers = parsed.readings["."][parsed.readable]
    first, last = _RECENT_DAYS
    is_recent = len(numbers) >= _FEWEST_DAY_COUNTS and first <= numbers.min() < numbers.max() < last
    numbers = numbers[:_PROBES]
    is_likely = is_recent and (numbers % 1 == 0).all() and (np.diff(numbers) != 1).any()
    if not len(numbers) or not (is_likely or _NAMED_AS_DATE.search(column.name)):
        return
    if not np.isnat(dates := dates_from_numbers(numbers)).any():
        day = str(dates[0].astype("datetime64[D]"))
        log.note("numbers_may_be_dates", column.name, number=float(numbers[0]), day=day)


def _forced_numbers(cells: pa.Array) -> Parsed:
    """Parse numbers, or yes/no as 1 and 0: a column that was fitted as 0/1 may come back so."""
    if holds_flags(cells):
        cells = pa.array(parse_flags(cells)).cast(pa.string())
    return parse_numbers(cells)


def _forced_dates(column: RawColumn, log: Log) -> Parsed:
    """Parse dates, including those that are written as numbers."""
    parsed = parse_dates(column.cells)
    counted = dates_from_numbers(parse_numbers(column.cells).readings["."])
    found = ~np.isnat(counted)
    if not found.any():
        return parsed
    first = int(found.argmax())
    day = str(counted[first].astype("datetime64[D]"))
    log.note("numbers_read_as_dates", column.name, cell=column.cells[first].as_py(), day=day)
    readings = {way: np.where(found, counted, dates) for way, dates in parsed.readings.items()}
    return replace(parsed, readings=readings)


def _settle(
    column: RawColumn,
    parsed: Parsed,
    option: str,
    chosen: Mapping[str, Any],
    fallback: Mapping[str, Any],
    in_file: set[Any],
    usual: Any,
    log: Log,
) -> Any:
    """Return the column's value of `option`, which is "decimal" or "day_first".

    The column's own cells decide first, then the user's `chosen` value, then the conventions that
    all columns show, `in_file`, and last the `fallback`. `usual` is how such cells are nearly
    always meant, if there is such a way. If nothing decides, the result is None, or `AmbiguousFile`
    is raised if a cell needs the decision.
    """
    if len(parsed.evidence) > 1:
        log.note("mixed_styles", column.name, styles=[_STYLES[way] for way in parsed.readings])
    for way in parsed.readings:
        if way in parsed.evidence:
            log.fact("style_read", style=_STYLES[way])
    if not parsed.ambiguous.any():
        candidates = (parsed.evidence, {chosen[option]} - {None}, in_file)
        return next((next(iter(ways)) for ways in candidates if len(ways) == 1), None)

    first = int(parsed.ambiguous.argmax())
    name, cell, row = column.name, column.cells[first].as_py(), int(column.rows[first])
    meanings = {way: _spelt_out(values[first]) for way, values in parsed.readings.items()}
    if len(parsed.evidence) == 1:
        (way,) = parsed.evidence
        if chosen[option] not in (None, way):
            log.note("style_overruled", name, cell=cell, row=row, meaning=meanings[way])
    elif chosen[option] is not None:
        way = chosen[option]
    elif usual is None and len(in_file) == 1:
        (way,) = in_file
        log.fact("style_of_other_columns", name, cell=cell, row=row, meaning=meanings[way])
    elif usual is not None and not parsed.evidence and in_file <= {usual}:
        way = usual
    elif option in fallback:
        way = fallback[option]
        log.note("style_as_analysed", name, cell=cell, row=row, meaning=meanings[way])
    else:
        raise AmbiguousFile(
            f"{quoted(cell)} in column {quoted(name)}, row {row}, could mean "
            f"{' or '.join(meanings.values())}, and the file does not show which.",
            option,
            {f"{meaning} ({_STYLES[way]})": way for way, meaning in meanings.items()},
        )
    log.fact("style_read", style=_STYLES[way])
    return way


def _spelt_out(value: np.generic) -> str:
    if isinstance(value, np.datetime64):
        day = pd.Timestamp(value)
        return f"{day.day} {day.month_name()} {day.year}"
    return f"{value:.12g}"


def _as_series(column: RawColumn, kind: Kind, values: np.ndarray, log: Log) -> pd.Series:
    """Return the values in their final pandas type, and note each cell that became a gap."""
    gaps, is_text = np.isnan(values), column.cells.type == pa.string()
    if is_text and gaps.any() and (strays := gaps & has_content(column.cells)).any():
        log.note("stray_cells_missing", column.name, kind=kind, **column.cite(strays))
    if kind == "flag":
        return pd.Series(values).astype("boolean" if gaps.any() else bool)
    if kind == "number" and (infinite := np.isinf(values)).any():
        log.note("infinite_cells_missing", column.name, rows=column.rows[infinite].tolist())
        return pd.Series(np.where(infinite, np.nan, values))
    if kind == "number" and is_text and (values == values.round()).all():
        if np.abs(values).max() < EXACT_AS_FLOAT:
            return pd.Series(values.astype(np.int64))
        if (exact := exact_integers(column.cells)) is not None:
            return pd.Series(exact)
    return pd.Series(values)


def _merged_levels(column: RawColumn, log: Log) -> pd.Series:
    """Return the column as text, with each level in its commonest spelling."""
    codes, texts = distinct(column.cells)
    texts = [unicodedata.normalize("NFC", text).replace("\u00a0", " ") for text in texts]
    counts = np.bincount(codes + 1, minlength=len(texts) + 1)[1:]
    spellings = defaultdict(list)
    for index in np.argsort(-counts, kind="stable").tolist():
        spellings[folded(texts[index])].append(texts[index])
    groups = spellings.values()
    if merged := [
        [other, usual] for usual, *others in groups for other in others if other != usual
    ]:
        log.note("spellings_merged", column.name, pairs=merged)
        step = SpellLevels(column.name, tuple(sorted(usual for usual, *_ in groups)))
        texts = step.spell(texts)
        is_short = has_few_levels(len(step.levels), len(codes))
        log.steps.append(step if is_short else replace(step, levels=()))
    if alike := [
        [spellings[key][0], spellings[bare][0]]
        for key in spellings
        if (bare := key.rstrip(".,;")) != key and bare in spellings
    ]:
        log.note("spellings_kept_apart", column.name, pairs=alike)
    return pa.array(texts, pa.string()).take(pa.array(codes, mask=codes < 0)).to_pandas()
