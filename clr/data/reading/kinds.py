"""Decide whether a column holds numbers, dates, durations, yes/no or categories."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from clr.data.columns import Kind, stored_kind
from clr.data.reading.cells import (
    ERRORS,
    MISSING_MARKS,
    Parsed,
    RawColumn,
    has_content,
    is_among,
    matches,
    trimmed,
)
from clr.data.reading.dates import dates_from_numbers, is_date, parse_dates
from clr.data.reading.durations import is_duration, shows_durations
from clr.data.reading.messages import Log
from clr.data.reading.numbers import exact_integers, is_number, parse_numbers, shared_unit
from clr.data.reading.words import holds_flags, parse_flags
from clr.formatting import quoted

PLURALS = {"number": "numbers", "date": "dates", "duration": "durations", "flag": "yes or no"}
_PROBES = 40
_NAMED_AS_DATE = re.compile(
    r"(?i:(?<![a-z])(date|day|dob|born|opened|closed|created|updated|datum|fecha)(?![a-z]))"
    r"|[a-z]Date|_(at|on)$"
)
_RECENT_DAYS = 36_526, 49_675  # 2000 to 2035, as a spreadsheet counts


def identify(
    column: RawColumn, forced: Kind | None, log: Log
) -> tuple[RawColumn, Kind, Parsed | None]:
    """The column less any unit, its kind, and its values if they are numbers or dates as text."""
    if column.stored is not None:
        kind = stored_kind(column.stored) or "category"
        if forced in (None, kind):
            return column, kind, None
        text = column.stored.astype(str).astype(object).where(column.stored.notna(), None)
        column = replace(column, cells=pa.array(text, pa.string()), stored=None)
    if forced == "number" and column.codes is not None:
        column = replace(column, cells=column.codes)
    if column.cells.type != pa.string():
        stored: Kind = "date" if pa.types.is_timestamp(column.cells.type) else "number"
        if forced in (None, stored):
            return column, stored, None
        column = replace(column, cells=column.cells.cast(pa.string()))
    column = _without_errors(column, log)
    if forced in (None, "number"):
        column = _without_unit(column, log)
    if forced == "number":
        return column, forced, _forced_numbers(column.cells)
    if forced == "date":
        return column, forced, _forced_dates(column, log)
    if forced:
        return column, forced, None
    return column, *_infer(column, log)


def _probes(cells: pa.Array) -> list[str]:
    """A look at a few cells spares a column of names the cost of being parsed in full."""
    filled = cells.drop_null()
    spread = np.linspace(0, len(filled) - 1, min(len(filled), _PROBES)).astype(int)
    return filled.take(spread).to_pylist()


def _without_errors(column: RawColumn, log: Log) -> RawColumn:
    """A spreadsheet's error value is a gap even among words."""
    if not pc.starts_with(column.cells, "#").true_count:
        return column
    if not (errors := is_among(column.cells, ERRORS)).any():
        return column
    log.note(f"In column {quoted(column.name)}, {column.cite(errors)} counted as missing.")
    return replace(column, cells=pc.if_else(errors, None, column.cells))


def _without_unit(column: RawColumn, log: Log) -> RawColumn:
    probes = [text for text in _probes(column.cells) if text.lower() not in MISSING_MARKS]
    unit = shared_unit(probes)
    if unit is None or any(map(is_date, probes)):
        return column
    log.note(f"The unit {quoted(unit)} was taken off the values of column {quoted(column.name)}.")
    bare = pc.utf8_slice_codeunits(column.cells, 0, -len(unit))
    cells = pc.if_else(pc.ends_with(column.cells, unit), bare, column.cells)
    return replace(column, cells=trimmed(cells))


def _infer(column: RawColumn, log: Log) -> tuple[Kind, Parsed | None]:
    meant = has_content(column.cells)
    probes = _probes(column.cells.filter(meant))
    numbers, dates = sum(map(is_number, probes)), sum(map(is_date, probes))
    if (numbers == 0 or {"0", "1"} & set(probes)) and holds_flags(column.cells):
        return "flag", None
    if 5 * sum(map(is_duration, probes)) > 4 * len(probes):
        return "duration" if column.elapsed or shows_durations(column.cells) else "category", None
    if 4 * max(numbers, dates) <= len(probes):
        return "category", None
    kind: Kind = "number" if numbers >= dates else "date"
    parsed = parse_numbers(column.cells) if kind == "number" else parse_dates(column.cells)
    if kind == "number":
        if _holds_codes(column, parsed, log):
            return "category", None
        _note_counted_days(column, parsed, log)
    readable = parsed.readable
    good = int(readable.sum())
    strays = int(meant.sum()) - good
    # Among few distinct numbers, a repeated "4+" is a level and not a slip of the hand.
    if strays <= min(1, good - 1) or strays <= 0.01 * good:
        return kind, parsed
    if strays <= 0.2 * good and len(column.cells.filter(readable).unique()) > 10:
        return kind, parsed
    if good >= strays:
        log.note(
            f"Column {quoted(column.name)} was read as text, since beside {PLURALS[kind]} it "
            f"holds {column.cite(meant & ~readable)}."
        )
    return "category", None


def _holds_codes(column: RawColumn, parsed: Parsed, log: Log) -> bool:
    """Postcodes and account numbers, which as numbers would lose zeros or digits."""
    if parsed.evidence:
        return False
    if matches(column.cells.filter(pc.starts_with(column.cells, "0")), r"0\d+").any():
        reason = "leading zeros"
    elif matches(column.cells, r"-?\d{16,}").any() and exact_integers(column.cells) is None:
        reason = "too many digits to be numbers"
    else:
        return False
    log.fact(f"{quoted(column.name)} kept as text because its values have {reason}")
    return True


def _note_counted_days(column: RawColumn, parsed: Parsed, log: Log) -> None:
    """A spreadsheet's day counts and dates such as 20240131 cannot be told from numbers."""
    numbers = parsed.readings["."][parsed.readable]
    first, last = _RECENT_DAYS
    is_recent = len(numbers) > 4 and first <= numbers.min() < numbers.max() < last
    numbers = numbers[:_PROBES]
    is_likely = is_recent and (numbers % 1 == 0).all() and (np.diff(numbers) != 1).any()
    if not len(numbers) or not (is_likely or _NAMED_AS_DATE.search(column.name)):
        return
    if not np.isnat(dates := dates_from_numbers(numbers)).any():
        log.note(
            f"Column {quoted(column.name)} was read as numbers. If {numbers[0]:.0f} means "
            f"{dates[0].astype('datetime64[D]')}, have that column read as dates."
        )


def _forced_numbers(cells: pa.Array) -> Parsed:
    """A column that was 0/1 when a model was fitted may come back as yes/no."""
    if holds_flags(cells):
        cells = pa.array(parse_flags(cells)).cast(pa.string())
    return parse_numbers(cells)


def _forced_dates(column: RawColumn, log: Log) -> Parsed:
    parsed = parse_dates(column.cells)
    counted = dates_from_numbers(parse_numbers(column.cells).readings["."])
    found = ~np.isnat(counted)
    if not found.any():
        return parsed
    first = int(found.argmax())
    log.note(
        f"Numbers in column {quoted(column.name)} were read as dates: "
        f"{column.cells[first]} is {counted[first].astype('datetime64[D]')}."
    )
    readings = {way: np.where(found, counted, dates) for way, dates in parsed.readings.items()}
    return replace(parsed, readings=readings)
