"""Numbers such as −999 that stand for a missing value."""

import numpy as np

from clr.data.table import Column

_CUSTOMARY = {
    sign * (10.0**digits - last)
    for sign in (1, -1)
    for digits in range(2, 10)
    for last in (1, 2, 3)  # surveys use 999, 998 and 997 for several kinds of no answer
} | {-9.0, -99.9, -999.9, 999.9, -9999.9, 9999.9, -99.99, -999.99, -999.25}


def sentinels(column: Column) -> dict[float, int]:
    """Each customary code for a gap that lies far beyond all other values, with its count."""
    if column.kind != "number" or column.role != "measure" or column.missing.all():
        return {}
    values = column.numbers[~column.missing]
    if not {values.min(), values.max()} & _CUSTOMARY:
        return {}
    suspect = np.isin(values, list(_CUSTOMARY))
    if len(np.unique(others := values[~suspect])) < 2:
        return {}
    low, high = others.min(), others.max()
    found, counts = np.unique(values[suspect], return_counts=True)
    # Far: by half the others' range (the year 97 is not, after 96), or on the wrong side of 0.
    margin = max((high - low) / 2, 10)
    far = (found > high + margin) | (found < low - margin) | ((found < 0) & (low >= 0))
    piled = far & (counts > 1)
    return dict(zip(found[piled].tolist(), counts[piled].tolist(), strict=True))
