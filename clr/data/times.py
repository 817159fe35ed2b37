"""The units of time, and durations as text."""

from __future__ import annotations

from datetime import timedelta
from typing import Literal

import numpy as np

Unit = Literal["seconds", "minutes", "hours", "days", "years"]

SECONDS: dict[Unit, float] = {
    "seconds": 1,
    "minutes": 60,
    "hours": 3600,
    "days": 86_400,
    "years": 365.25 * 86_400,
}
LONGEST = 9.1e9  # seconds, about as many as pandas can count in nanoseconds
# The units in which pandas holds a duration: how many make a second, and their name.
Tick = Literal["s", "ms", "us", "ns"]
TICKS: dict[Tick, tuple[int, str]] = {
    "s": (1, "seconds"),
    "ms": (10**3, "milliseconds"),
    "us": (10**6, "microseconds"),
    "ns": (10**9, "nanoseconds"),
}
# As people type them in a rule.
SPELLINGS: dict[str, Unit] = {
    spelling: unit
    for unit in ("seconds", "minutes", "hours", "days")
    for spelling in (unit, unit[:-1], unit[:3], unit[0])
    if spelling != "m"
}


def unit_for(seconds: np.ndarray) -> Unit:
    """Return the largest unit of which the median duration (N,) is at least three."""
    sizes = abs(seconds[~np.isnan(seconds) & (seconds != 0)])
    typical = np.median(sizes) if len(sizes) else 0
    return next((u for u in reversed(SECONDS) if typical >= 3 * SECONDS[u]), "seconds")


def show_duration(value: timedelta) -> str:
    """Return a duration in the largest unit that divides it exactly, as in "90 minutes"."""
    for unit in ("days", "hours", "minutes"):
        count, rest = divmod(value, timedelta(seconds=SECONDS[unit]))
        if count and not rest:
            return f"{count} {unit if abs(count) != 1 else unit[:-1]}"
    seconds = f"{value.total_seconds():.6f}".rstrip("0").removesuffix(".")
    return f"{seconds} {'second' if seconds == '1' else 'seconds'}"
