"""Columns of text as Arrow arrays: marks for missing values, yes/no words, and parsed values."""

from dataclasses import dataclass
from string import ascii_lowercase
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from clr.data.columns import ANY_NO, ANY_YES, NO, YES, flag_values, text_kind
from clr.formatting import folded
from clr.notes import Note

# A spreadsheet's error values, which are gaps in a column of any kind.
ERRORS = frozenset(
    {"#null!", "#n/a", "#div/0!", "#value!", "#ref!", "#name?", "#num!", "#spill!", "#calc!"}
    | {"#nv", "#wert!", "#bezug!", "#zahl!", "#valeur!", "#nombre!", "#¡nulo!", "#¡div/0!"}
)
# Read as missing among numbers, dates and yes/no. In a text column each is a level like any other.
MISSING_MARKS = frozenset(
    {"na", "n/a", "n.a.", "n.a", "#n/a", "<na>", "nan", "nat", "null", "none", "missing", "\\n"}
    | {"#null!", "(null)", "<null>", "[null]", "(blank)", "(na)", "n.d.", "n/d", "k.a.", "s.o."}
    | {sign * count for sign in "-–—.…:?*/_" for count in range(1, 9)}
    | {f".{letter}" for letter in ascii_lowercase}  # Stata's and SAS's reasons for a gap
    # Statistics offices flag a value that is withheld or does not apply.
    | {form.format(flag) for flag in "cdsuxz" for form in (":{}", ": {}", "[{}]", "({})")}
)
_BLANKS = "".join(filter(str.isspace, map(chr, range(0x3001)))) + "\u200b\ufeff"


@dataclass(frozen=True)
class Parsed:
    """A column's values under two conventions, such as the decimal point and the decimal comma.

    readings: the values (N,) under each convention, NaN or NaT where a cell fits neither.
    ambiguous: (N,) the cells whose two readings differ.
    evidence: each convention for which some cell fits no other.
    is_standard: every cell is spelt as programs write it, so pandas could read it unaided.
    notes: what the user should know about the values. The caller adds the column's name.
    """

    readings: dict[Any, np.ndarray]
    ambiguous: np.ndarray
    evidence: set[Any]
    is_standard: bool
    notes: list[Note]

    @classmethod
    def of(cls, strict: dict[Any, np.ndarray], is_standard: bool, notes: list[Note]) -> "Parsed":
        """Combine each convention's own values. A cell that fits only one is read by that one."""
        (one, first), (other, second) = strict.items()
        no_first, no_second = np.isnan(first), np.isnan(second)
        only = {one: no_second & ~no_first, other: no_first & ~no_second}
        return cls(
            {one: np.where(no_first, second, first), other: np.where(no_second, first, second)},
            ambiguous=~no_first & ~no_second & (first != second),
            evidence={way for way, cells in only.items() if cells.any()},
            is_standard=is_standard,
            notes=notes,
        )

    def under(self, convention: Any) -> np.ndarray:
        """Return the values under the convention that the cells show, or else the given one.

        If neither is known, the ambiguous cells are missing.
        """
        if len(self.evidence) == 1:
            (convention,) = self.evidence
        if convention is not None:
            return self.readings[convention]
        values = next(iter(self.readings.values())).copy()
        values[self.ambiguous] = None
        return values

    @property
    def readable(self) -> np.ndarray:
        """(N,) the cells that have a value."""
        return ~np.isnan(next(iter(self.readings.values())))


def trimmed(cells: pa.Array) -> pa.Array:
    """Return the cells without spaces at either end, and with blank ones as nulls."""
    cells = pc.utf8_trim(cells, _BLANKS)
    blank = pc.equal(pc.binary_length(cells), 0)
    return pc.if_else(blank, None, cells) if blank.true_count else cells


def as_mask(flags: pa.Array) -> np.ndarray:
    """Return Arrow's Booleans as NumPy's, with False for null."""
    return flags.fill_null(False).to_numpy(zero_copy_only=False)


def matches(cells: pa.Array, pattern: str) -> np.ndarray:
    """Return where the whole cell matches `pattern`, which Arrow runs as RE2."""
    return as_mask(pc.match_substring_regex(cells, f"^(?:{pattern})$"))


def is_among(cells: pa.Array, marks: frozenset[str]) -> np.ndarray:
    """Return where a cell, in lower case, is one of the marks."""
    return as_mask(pc.is_in(pc.ascii_lower(cells), pa.array(marks, pa.string())))


def is_gap(cell: str | None) -> bool:
    """Return whether a cell is empty, a mark for a missing value or a spreadsheet's error."""
    return cell is None or cell.lower() in MISSING_MARKS or cell.lower() in ERRORS


def has_content(cells: pa.Array) -> np.ndarray:
    """Return where a cell is not a gap, in the sense of `is_gap`."""
    return as_mask(cells.is_valid()) & ~is_among(cells, MISSING_MARKS | ERRORS)


def distinct(cells: pa.Array) -> tuple[np.ndarray, list[str]]:
    """Return each cell's index into the distinct texts (-1 for an empty cell), and those texts."""
    encoded = cells.dictionary_encode()
    return encoded.indices.fill_null(-1).to_numpy(), encoded.dictionary.to_pylist()


def holds_flags(cells: pa.Array) -> bool:
    """Return whether the cells are words for yes and no. Zeros and ones alone are numbers."""
    spellings = cells.drop_null().unique()
    if len(spellings) > len(ANY_YES | ANY_NO):
        return False
    words = set(map(folded, spellings.to_pylist()))
    answers = words - MISSING_MARKS
    has_both = bool(answers & ANY_YES and answers & ANY_NO)
    if answers <= YES | NO:  # "NO" and "NA" alone may be Norway and Namibia
        return text_kind(answers) == "flag" and (has_both or answers == words)
    is_worded = any(not word[0].isdigit() for word in answers)
    return has_both and is_worded and answers <= ANY_YES | ANY_NO


def parse_flags(cells: pa.Array) -> np.ndarray:
    """Return 1.0 for yes, 0.0 for no and NaN for anything else."""
    codes, texts = distinct(cells)
    return flag_values(codes, map(folded, texts))
