"""Columns of words: yes/no in its usual spellings, and the levels of a category."""

import unicodedata
from collections import defaultdict

import numpy as np
import pandas as pd
import pyarrow as pa

from clr.data.columns import ANY_NO, ANY_YES, NO, YES, flag_values, text_kind
from clr.data.reading.cells import MISSING_MARKS, RawColumn, distinct
from clr.data.reading.messages import Log
from clr.formatting import folded, listed, quoted


def holds_flags(cells: pa.Array) -> bool:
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
    """1.0 for yes, 0.0 for no and NaN for anything else."""
    codes, texts = distinct(cells)
    return flag_values(codes, map(folded, texts))


def merged_levels(column: RawColumn, log: Log) -> pd.Series:
    """The column as text, with each level in its commonest spelling."""
    codes, texts = distinct(column.cells)
    texts = [unicodedata.normalize("NFC", text).replace("\u00a0", " ") for text in texts]
    counts = np.bincount(codes + 1, minlength=len(texts) + 1)[1:]
    keys = [folded(text) for text in texts]
    spellings = defaultdict(list)
    for index in np.argsort(-counts, kind="stable").tolist():
        spellings[keys[index]].append(texts[index])
    merges = [
        f"{quoted(other)} as {quoted(usual)}"
        for usual, *others in spellings.values()
        for other in others
        if other != usual
    ]
    if merges:
        log.note(
            f"In column {quoted(column.name)}, spellings that differ only in case or spaces were "
            f"read as one: {listed(merges)}."
        )
    bare = {key: key.rstrip(".,;") for key in spellings}
    if alike := [
        f"{quoted(spellings[key][0])} from {quoted(spellings[short][0])}"
        for key, short in bare.items()
        if short != key and short in spellings
    ]:
        log.note(
            f"In column {quoted(column.name)}, only a last punctuation mark tells {listed(alike)}. "
            "They were kept apart, so correct the file if they mean the same."
        )
    levels = pa.array([spellings[key][0] for key in keys], pa.string())
    return levels.take(pa.array(codes, mask=codes < 0)).to_pandas()
