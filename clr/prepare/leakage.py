"""Columns that all but give the target away, such as its logarithm or its bands."""

from itertools import pairwise

import numpy as np
import pandas as pd

from clr.data.table import Column

_LEAKING = 0.995  # the rank correlation with the target from which a column restates it
_MOST_BANDS = 20  # a numeric column with no more values than this may be bands of the target
_ROWS_IN_A_BAND = 10  # fewer rows could miss their neighbours' range by luck


def leaks(column: Column, target: pd.Series, exactly: bool = False) -> bool:
    """Return whether a column is a monotone function of the target, or its bands.

    exactly: whether to ask that not even one pair of rows is out of order. A baseline measurement
    can follow the target very closely, and still be the control that matters most.
    """
    if column.kind in ("date", "duration"):
        return False
    if column.kind == "number" and (values := pd.Series(column.numbers)).nunique() > _MOST_BANDS:
        known = values.notna()
        varies = target[known].nunique() > 1
        if (
            not varies
            or abs(agreement := values[known].rank().corr(target[known].rank())) < _LEAKING
        ):
            return False
        ascending = np.sign(agreement) * values[known].to_numpy()
        in_order = ascending[np.lexsort((ascending, target[known].to_numpy()))]
        return not exactly or bool((np.diff(in_order) >= 0).all())
    codes = column.levels.codes
    sizes = np.bincount(codes + 1)[1:]
    common = np.flatnonzero(sizes >= _ROWS_IN_A_BAND)
    if len(common) < 2 or sizes[common].sum() <= len(target) / 2:
        return False
    bands = sorted(np.quantile(target[codes == c], [0, 0.05, 0.95, 1]).tolist() for c in common)
    # Neighbours may share the value at the cut, if it was rounded afterwards.
    return all(low[3] <= high[0] and low[2] < high[1] for low, high in pairwise(bands))
