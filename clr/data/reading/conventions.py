"""Which way to read 1,234 and 03/04/2025: by the evidence in the file, or by asking."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from clr.data.reading.cells import Parsed, RawColumn
from clr.data.reading.messages import AmbiguousFile, Log
from clr.formatting import quoted

_WORDS = {
    ".": "decimal point",
    ",": "decimal comma",
    True: "day before month",
    False: "month before day",
}


@dataclass(frozen=True)
class Convention:
    """What is known of one `option`: the user's choice, and what the file's columns show."""

    option: str
    chosen: Any
    evidence: frozenset[Any]


def settle(
    column: RawColumn, parsed: Parsed, convention: Convention, usual: Any, log: Log
) -> np.ndarray:
    """The column's values. Its own cells count first, then the user, then the rest of the file.

    `usual` is the way that such cells are nearly always meant, or None. It holds unless disputed.
    """
    name = quoted(column.name)
    if len(parsed.evidence) > 1:
        both = " and ".join(_WORDS[way] for way in parsed.readings)
        log.note(f"Column {name} mixes two styles, {both}. Check its values.")
    for way in parsed.readings:
        if way in parsed.evidence:
            log.fact(_WORDS[way])
    if not parsed.ambiguous.any():
        return next(iter(parsed.readings.values()))

    first = int(parsed.ambiguous.argmax())
    cell = f"{quoted(column.cells[first])} in column {name}, row {column.rows[first]},"
    meanings = {way: _spelt_out(values[first]) for way, values in parsed.readings.items()}
    if len(parsed.evidence) == 1:
        (way,) = parsed.evidence
        if convention.chosen not in (None, way):
            log.note(f"{cell} was read as {meanings[way]}: the rest of its column requires that.")
    elif convention.chosen is not None:
        way = convention.chosen
    elif usual is None and len(convention.evidence) == 1:
        (way,) = convention.evidence
        log.fact(f"{cell} read as {meanings[way]} in the style of the other columns")
    elif usual is not None and not parsed.evidence and convention.evidence <= {usual}:
        way = usual
    else:
        raise AmbiguousFile(
            f"{cell} could mean {' or '.join(meanings.values())}, and the file does not show "
            "which.",
            convention.option,
            {f"{meaning} ({_WORDS[way]})": way for way, meaning in meanings.items()},
        )
    log.fact(_WORDS[way])
    return parsed.readings[way]


def _spelt_out(value: np.generic) -> str:
    if isinstance(value, np.datetime64):
        day = pd.Timestamp(value)
        return f"{day.day} {day.month_name()} {day.year}"
    return f"{value:.12g}"
