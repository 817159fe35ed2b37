"""Run a native parser in a process of its own, with a cap on its memory and time.

On a damaged file, calamine can panic or abort and ReadStat can crash or loop. In our own process,
that would end a notebook, or the app for all its visitors.
"""

import io
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from threading import Timer
from typing import IO, Any

from clr.data.reading import worker
from clr.data.reading.sources import head_of
from clr.errors import ClrError

_WAIT_PER_CPU_SECOND = 20  # generous: the timer is only for a process that hangs while idle


class ParserFailed(Exception):
    """The parser failed. `kind` is the class of its error, or "Died" if its process ended."""

    def __init__(self, kind: str, message: str = "") -> None:
        super().__init__(f"{kind}: {message}")
        self.kind = kind


@contextmanager
def isolated(stream: IO[bytes], *, memory: int, seconds: int) -> Iterator[Callable[..., Any]]:
    """Start the parser's process, and yield a function `ask(name, *arguments)` that calls it.

    The first call names a class of `worker`, and later ones name its methods. `memory` is in bytes,
    and `seconds` is processor time.
    """
    try:
        process = subprocess.Popen(
            # -P keeps the modules beside the script from hiding others of the same name.
            [sys.executable, "-P", worker.__file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "RUST_BACKTRACE": "0"},
        )
    except OSError as error:
        raise ClrError(
            f"No process could be started to read this file ({error}). Save it as CSV or Parquet."
        ) from error
    requests, answers = process.stdin, process.stdout
    assert requests and answers

    def send(message: object) -> None:
        with suppress(OSError):  # `ask` finds that no answer comes
            pickle.dump(message, requests, pickle.HIGHEST_PROTOCOL)
            requests.flush()

    def ask(name: str, *arguments: object) -> Any:
        send((name, arguments))
        try:
            failure, result = pickle.load(answers)
        except (EOFError, pickle.UnpicklingError) as error:
            raise ParserFailed("Died") from error
        if failure == "ModuleNotFoundError":
            raise ClrError(f"A library for this format is missing ({result}). Install clr again.")
        if failure:
            raise ParserFailed(failure, result)
        return result

    watchdog = Timer(_WAIT_PER_CPU_SECOND * seconds, process.kill)
    watchdog.daemon = True
    try:
        watchdog.start()
        send((sys.path, memory, seconds, _path_of(stream) or head_of(stream, -1)))
        yield ask
    finally:
        watchdog.cancel()
        process.kill()
        process.wait()
        answers.close()
        with suppress(OSError):
            requests.close()


def _path_of(stream: IO[bytes]) -> str | None:
    """Return a path at which the other process can open the same file, to spare a copy."""
    if isinstance(stream, io.BufferedReader) and isinstance(stream.name, str):
        with suppress(OSError):
            path = Path(stream.name).resolve()
            if os.path.samestat(path.stat(), os.fstat(stream.fileno())):
                return str(path)
    return None
