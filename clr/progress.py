"""Telling the caller how far a fit has come, in a terminal or a notebook, and stopping on time."""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from tqdm import tqdm

from clr.errors import refuse

Callback = Callable[[str, float], object]
Progress = Callback | bool | None

_NOTICEABLE = 2  # seconds of waiting, after which a bar appears unasked


def _silent(stage: str, fraction: float) -> None:
    pass


@dataclass(frozen=True)
class Clock:
    """A deadline, and the stretch of the whole progress bar that the current step owns."""

    callback: Callback = _silent
    deadline: float = math.inf
    start: float = 0.0
    stop: float = 1.0

    def limited(self, seconds: float | None) -> Clock:
        """Return the same clock with a deadline of at most `seconds` from now."""
        if seconds is None:
            return self
        return replace(self, deadline=min(self.deadline, time.monotonic() + seconds))

    def part(self, start: float, stop: float) -> Clock:
        """Return the clock of a step that runs from `start` to `stop` of this one's progress."""
        return replace(self, start=self._overall(start), stop=self._overall(stop))

    def report(self, stage: str, fraction: float) -> None:
        self.callback(stage, self._overall(fraction))

    @property
    def remaining(self) -> float:
        """The seconds that are left, which are infinite without a time limit."""
        return max(self.deadline - time.monotonic(), 0.0)

    @property
    def expired(self) -> bool:
        return self.remaining == 0

    def _overall(self, fraction: float) -> float:
        return self.start + fraction * (self.stop - self.start)


def in_notebook() -> bool:
    """Return whether Python is running as a notebook's kernel."""
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


@contextmanager
def clock_for(progress: Progress) -> Iterator[Clock]:
    """Give a clock that reports to a callback, to a bar (True) or to nobody (False).

    None shows the bar only where a person is watching, and only once the wait is noticeable.
    """
    if not (progress is None or isinstance(progress, bool) or callable(progress)):
        refuse("progress", progress, "True, False, None or a function of (stage, fraction)")
    notebook = type(sys.stderr).__module__.startswith("ipykernel")
    watched = notebook or (sys.stderr is not None and sys.stderr.isatty())
    if callable(progress) or not (watched if progress is None else progress):
        yield Clock(progress if callable(progress) else _silent)
        return
    layout = "{desc:<34} {percentage:3.0f}% |{bar:24}| {elapsed}"
    delay = 0 if progress else _NOTICEABLE
    stream = sys.stdout if notebook else sys.stderr  # a notebook shows standard error in red
    with tqdm(
        total=1.0, file=stream, bar_format=layout, delay=delay, leave=False, miniters=0
    ) as bar:

        def show(stage: str, fraction: float) -> None:
            bar.set_description_str(stage, refresh=False)
            bar.update(min(fraction, 1.0) - bar.n)

        yield Clock(show)
