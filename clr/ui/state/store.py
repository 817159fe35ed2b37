"""The workspaces of all visitors, each behind a token that cannot be guessed."""

import os
import secrets
import threading
import time
from pathlib import Path

from clr.ui import limits
from clr.ui.state.archive import Archive
from clr.ui.state.workspace import Workspace


class Store:
    """The workspaces in memory, within limits. Without an `archive` nothing is written to disk."""

    def __init__(self, archive: Archive | None = None) -> None:
        self.archive = archive
        self._lock = threading.Lock()
        self._held: dict[str, tuple[float, Workspace]] = {}  # least recently used first

    def visit(self, token: str | None) -> tuple[str, Workspace]:
        """Return a token and its workspace. An unknown token is replaced: nobody picks theirs."""
        now = time.monotonic()
        with self._lock:
            for old, (seen, _) in list(self._held.items()):
                if now - seen > limits.IDLE_SECONDS:
                    self._drop(old)
            if token is not None and token in self._held:
                work = self._held.pop(token)[1]
            elif token and self.archive and (kept := self.archive.restore(token)):
                work = kept
            else:
                token, work = secrets.token_urlsafe(16), Workspace()
            self._make_room(work.size)
            self._held[token] = (now, work)
        return token, work

    def keep(self, token: str) -> None:
        with self._lock:
            if self.archive and token in self._held:  # else it has just been forgotten
                self.archive.keep(token, self._held[token][1])

    def forget(self, token: str) -> None:
        with self._lock:
            if token in self._held:
                self._drop(token)
            if self.archive:
                self.archive.forget(token)

    def _make_room(self, needed: int) -> None:
        sizes = {token: work.size for token, (_, work) in self._held.items()}
        # Empty ones go first, so that passers-by do not push out anyone's work.
        for token in sorted(sizes, key=lambda token: sizes[token] > 0):
            frees_memory = sizes[token] and sum(sizes.values()) + needed > limits.STORE_BYTES
            if frees_memory or len(sizes) >= limits.WORKSPACES:
                del sizes[token]
                self._drop(token)

    def _drop(self, token: str) -> None:
        if (activity := self._held.pop(token)[1].activity) is not None:
            activity.job.stop()


# Only the launcher sets this, so an app that is served to others has no archive.
_FOLDER = os.environ.get("CLR_KEEP_IN")
STORE = Store(Archive(Path(_FOLDER)) if _FOLDER else None)
