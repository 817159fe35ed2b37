"""The child process that does the long work: `python -m clr.ui.background.worker`.

Tasks arrive on standard input and messages leave on standard output, pickled. Only the server
writes to this process, so nothing of a visitor's is ever unpickled.
"""

import contextlib
import importlib
import os
import pickle
import queue
import signal
import threading
import traceback
from typing import IO

from clr.errors import ClrError
from clr.progress import Clock

FAILED = "The search met a fault of its own and stopped. Try other settings or the other solver."


def send(stream: IO[bytes], message: object) -> None:
    packed = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    stream.write(len(packed).to_bytes(8))
    stream.write(packed)
    stream.flush()


def receive(stream: IO[bytes]) -> bytes:
    """Return one pickled message, or raise EOFError if the other side has gone."""
    size = int.from_bytes(stream.read(8))
    packed = stream.read(size)
    if not size or len(packed) < size:
        raise EOFError
    return packed


def own_input() -> IO[bytes]:
    """Return standard input under a new descriptor, so that a thread can wait for it to close.

    On Windows, a read that is pending on standard input itself can block imports.
    """
    stream = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    return stream


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the server, whose end is ours
    if hasattr(os, "nice"):
        os.nice(5)  # drawing the first results matters more than finding the next
    channel = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # SCS prints to standard output, which would garble the messages
    inbox: queue.Queue[bytes] = queue.Queue()
    threading.Thread(target=_listen, args=(own_input(), inbox), daemon=True).start()
    while True:
        try:
            _perform(inbox.get(timeout=0.2), channel)
        except queue.Empty:
            # This import takes seconds, which are best spent while nobody waits.
            importlib.import_module("clr.solvers.sos")
            _perform(inbox.get(), channel)


def _listen(stream: IO[bytes], inbox: queue.Queue[bytes]) -> None:
    """Queue the tasks, and exit, even in mid-solve, when the server's end closes the stream."""
    with contextlib.suppress(EOFError, OSError):
        while True:
            inbox.put(receive(stream))
    os._exit(0)


def _perform(packed: bytes, channel: IO[bytes]) -> None:
    problem: str | None = None
    try:
        task, arguments = pickle.loads(packed)
        clock = Clock(lambda stage, fraction: send(channel, ("progress", (stage, fraction))))
        for result in task(clock, *arguments):
            send(channel, ("result", result))
    except ClrError as error:
        problem = error.message
    except MemoryError:
        problem = "The search ran out of memory. Try fewer rows, predictors or conditions."
    except Exception:
        traceback.print_exc()
        problem = FAILED
    send(channel, ("end", problem))


if __name__ == "__main__":
    main()
