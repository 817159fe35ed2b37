"""Where to cut a number or a date.

Which rows fall on each side is settled from ranks and ratios alone, so a change of unit never
changes it. Only then is the cut written, as the roundest value between the two sides.
"""

import math
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from clr.data.columns import fits_single


class Gap(NamedTuple):
    """Two neighbouring values of a column. `depth` is 0 at the median, 1 at the quartiles, …"""

    below: float
    above: float
    depth: int


def quantile_gaps(values: np.ndarray, depths: int) -> list[Gap]:
    """Up to 2**depths − 1 gaps near the quantiles of `values` (no NaN), in ascending order."""
    ordered = np.sort(values)
    ranks = np.flatnonzero(ordered[1:] > ordered[:-1]) + 1
    if not len(ranks):
        return []
    below, above = ordered[ranks - 1], ordered[ranks]
    leeway = len(values) / 2**depths / 3
    found: dict[int, int] = {}
    shares, levels = zip(*_quantiles(depths), strict=True)
    aims = np.array(shares) * len(values)
    windows = np.searchsorted(ranks, np.ceil(aims[:, None] + [-leeway, leeway])).tolist()
    for rank, (start, stop), depth in zip(aims.tolist(), windows, levels, strict=True):
        if start == stop:  # inside a run of equal values: take its nearer end
            start, stop = max(start - 1, 0), min(stop + 1, len(ranks))
            gap = min(range(start, stop), key=lambda place: abs(int(ranks[place]) - rank))
        elif stop - start == 1:
            gap = start
        else:
            near = slice(start, stop)
            gap = start + _roomiest(below[near], above[near], abs(ranks[near] - rank))
        found.setdefault(int(gap), depth)
    if len(ranks) < 2**depths:
        found = dict.fromkeys(range(len(ranks)), depths - 1) | found
    return [Gap(float(below[gap]), float(above[gap]), found[gap]) for gap in sorted(found)]


def _quantiles(depths: int) -> Iterator[tuple[float, int]]:
    for depth in range(depths):
        for odd in range(1, 2 ** (depth + 1), 2):
            yield odd / 2 ** (depth + 1), depth


def _roomiest(below: np.ndarray, above: np.ndarray, distance: np.ndarray) -> int:
    """The widest gap, which has room for the roundest number; on a grid, the roundest step."""
    width = above - below
    widest = np.flatnonzero(width >= width.max() * (1 - 1e-6))
    if len(widest) == 1:
        return int(widest[0])
    steps = below[widest] / width[widest]
    multiples = steps[:, None] / [5, 10, 50, 100]
    roundness = (abs(multiples - multiples.round()) < 1e-4).sum(axis=1)
    return int(widest[np.lexsort((distance[widest], -roundness))[0]])


def roundest_number(gap: Gap) -> float:
    """The number with the fewest digits in [below, above)."""
    if gap.below <= 0 < gap.above:
        return 0.0
    top = math.floor(math.log10(max(abs(gap.below), abs(gap.above))))
    for power in range(top, top - 16, -1):
        for multiple in (5, 1):
            step = multiple * 10.0**power
            steps = gap.below / step
            if (math.ceil(steps - 1e-9 * abs(steps)) - 1e-9 * abs(steps)) * step > gap.above:
                continue  # clearly no multiple lies in the gap, which saves writing any out
            for count in (math.floor(steps), math.floor(steps) + 1):
                if gap.below <= (value := float(f"{count * multiple}e{power}")) < gap.above:
                    return value
    return gap.below


def roundest_cut(gap: Gap) -> float:
    """The same, but between 32-bit values one that also parts them as they are printed.

    Such a column holds 0.4 as 0.40000001, and `x ≤ 0.4` must not be what leaves those rows out.
    """
    if not (_may_be_single(gap.below) and fits_single(np.array(gap[:2]))):
        return roundest_number(gap)
    below = max(gap.below, float(str(np.float32(gap.below))))
    above = float(np.nextafter(np.float32(gap.above), np.float32(-np.inf)))
    return roundest_number(Gap(below, above, gap.depth) if below < above else gap)


def _may_be_single(value: float) -> bool:
    return (math.frexp(value)[0] * 2**24).is_integer()


def roundest_duration(gap: Gap) -> timedelta:
    """The roundest duration in [below, above), both counted in seconds."""
    for unit in (86_400, 3600, 60):
        whole = math.ceil(gap.below / unit), math.ceil(gap.above / unit)
        if whole[0] < whole[1]:
            return timedelta(seconds=unit * roundest_number(Gap(whole[0], whole[1] - 0.999, 0)))
    return timedelta(seconds=roundest_number(gap))


def roundest_date(gap: Gap) -> datetime:
    """The roundest moment in [below, above), both counted in microseconds since 1970."""
    below, above = (np.datetime64(int(value), "us") for value in (gap.below, gap.above))
    for unit in ("Y", "M", "D", "h", "m", "s"):
        floor = below.astype(f"datetime64[{unit}]")
        if (value := floor if floor == below else floor + np.timedelta64(1, unit)) < above:
            return value.astype("datetime64[us]").item()
    return below.item()
