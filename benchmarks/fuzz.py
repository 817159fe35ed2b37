"""Feed damaged input to a parser, and report each crash, hang and raw exception.

    python -m benchmarks.fuzz tables --minutes 10
    python -m benchmarks.fuzz tables --replay 1234

Each parser is a module of `benchmarks.fuzzing` with two functions. `case(rng)` makes an input from
the random numbers alone, so that its number is enough to make it again. `check(case)` parses it and
asserts what must hold of the result. A `ClrError` is a pass.
"""

import argparse
import pkgutil
import sys
import time
import traceback
import warnings
from importlib import import_module
from itertools import count
from multiprocessing import get_context
from multiprocessing.connection import Connection
from random import Random
from typing import Any

from benchmarks import fuzzing
from clr.errors import ClrError

MEMORY = 3 * 10**9  # bytes of address space
PATIENCE = 30  # seconds for one input
START_UP = 120


def attempt(target: Any, number: int) -> tuple[str, str]:
    """The outcome, "read", "refused" or the place of a fault, and the fault's message."""
    case = target.case(Random(number))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", RuntimeWarning)  # NumPy's, on a value that overflowed
            target.check(case)
    except ClrError:
        return "refused", ""
    except BaseException as error:  # a Rust panic is not an Exception
        frames = traceback.extract_tb(error.__traceback__)
        last = [frame for frame in frames if "site-packages" not in frame.filename][-1]
        return f"{type(error).__name__} in {last.name}, line {last.lineno}", str(error)[:200]
    return "read", ""


def work(name: str, first: int, pipe: Connection) -> None:
    target = import_module(f"{fuzzing.__name__}.{name}")
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
    for number in count(first):
        pipe.send(attempt(target, number))


def fuzz(name: str, first: int, minutes: float) -> dict[str, int]:
    """How often each outcome came up. A process that hangs or dies is replaced."""
    outcomes: dict[str, int] = {}
    context, number, end = get_context("spawn"), first, time.monotonic() + 60 * minutes
    while time.monotonic() < end:
        ours, theirs = context.Pipe(duplex=False)
        process = context.Process(target=work, args=(name, number, theirs))
        process.start()
        theirs.close()
        outcome, wait = "", START_UP
        while outcome not in ("hang", "crash") and time.monotonic() < end:
            try:
                outcome, message = ours.recv() if ours.poll(wait) else ("hang", "")
            except EOFError:
                outcome, message = "crash", ""
            if outcome in ("hang", "crash") or outcome not in ("read", "refused", *outcomes):
                print(f"{number}: {outcome} {message}", flush=True)
            outcomes[outcome] = outcomes.get(outcome, 0) + 1
            number, wait = number + 1, PATIENCE
        process.kill()
        process.join()
    return outcomes


def main() -> int:
    modules = [each.name for each in pkgutil.iter_modules(fuzzing.__path__)]
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parser", choices=modules)
    parser.add_argument("--minutes", type=float, default=10)
    parser.add_argument("--first", type=int, default=0, help="the number of the first input")
    parser.add_argument("--replay", type=int, help="run one input, with its traceback")
    given = parser.parse_args()
    if given.replay is not None:
        target = import_module(f"{fuzzing.__name__}.{given.parser}")
        case = target.case(Random(given.replay))
        print(repr(case)[:2000], flush=True)
        warnings.simplefilter("error", RuntimeWarning)
        target.check(case)
        return 0
    outcomes = fuzz(given.parser, given.first, given.minutes)
    print(f"{sum(outcomes.values()):,} inputs:", outcomes)
    return int(bool(outcomes.keys() - {"read", "refused"}))


if __name__ == "__main__":
    raise SystemExit(main())
