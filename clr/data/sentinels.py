"""Recognise numbers, such as -999, that stand for missing values."""

import numpy as np

from clr.data.table import Column

# Numbers that are often written for a missing value.
_CUSTOMARY_CODES = {
    sign * (10.0**digits - last)
    for sign in (1, -1)
    for digits in range(2, 10)
    for last in (1, 2, 3)  # surveys use 999, 998 and 997 for several kinds of no answer
} | {-9.0, -99.9, -999.9, 999.9, -9999.9, 9999.9, -99.99, -999.99, -999.25}
_LEAST_MARGIN = 10  # so that the year 97 is not taken for a code after the years 94 to 96


def sentinels(column: Column) -> dict[float, int]:
    """Return each customary code for a gap that lies far beyond the other values, with its count.

    Far means by half the range of the others, or below 0 where none of them is. A code must occur
    more than once.
    """
    if column.kind != "number" or column.role != "measure" or column.missing.all():
        return {}
    values = column.numbers[~column.missing]
    if not {values.min(), values.max()} & _CUSTOMARY_CODES:
        return {}
    suspect = np.isin(values, list(_CUSTOMARY_CODES))
    if len(np.unique(others := values[~suspect])) < 2:
        return {}
    low, high = others.min(), others.max()
    found, counts = np.unique(values[suspect], return_counts=True)
    margin = max((high - low) / 2, _LEAST_MARGIN)
    far = (found > high + margin) | (found < low - margin) | ((found < 0) & (low >= 0))
    repeated = far & (counts > 1)
    return dict(zip(found[repeated].tolist(), counts[repeated].tolist(), strict=True))
