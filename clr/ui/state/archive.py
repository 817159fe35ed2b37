"""Recent work on disk, for an app that `clr` started: a private folder for each workspace.

A save adds the files that are new, replaces the manifest in one step, and only then deletes. So
whenever the server dies, the folder holds a whole workspace: the old one or the new.
"""

from __future__ import annotations

import logging
import re
import shutil
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple
from weakref import WeakKeyDictionary, WeakSet

import msgspec

from clr.errors import ClrError
from clr.export.files import write_atomically
from clr.ui import limits
from clr.ui.state.snapshots import Contents, Manifest, laid_out, restored
from clr.ui.state.workspace import Workspace

_MANIFEST = "work.json"
_EMPTY, _ = laid_out(Workspace())
_TOKEN = re.compile(r"[\w-]{22}", re.ASCII)
_ABANDONED = 3600  # seconds, after which a folder without a manifest is not being written
# Linux lists each socket with its owner. Other systems have no such files.
_SOCKETS = (Path("/proc/net/tcp"), Path("/proc/net/tcp6"))
_LOOPBACK = ("0100007F", "7F000001")  # in either byte order


class Entry(NamedTuple):
    """One workspace on disk.

    manifest: None if it cannot be read. saved: a time, as `time.time` gives it. size: in bytes.
    """

    token: str
    manifest: Manifest | None
    saved: float
    size: int


class Archive:
    """The folder that holds the kept workspaces, each in a folder named after its token."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._writer = ThreadPoolExecutor(1)  # so that no page waits, and writes keep their order
        self._latest: WeakKeyDictionary[Workspace, Manifest] = WeakKeyDictionary()
        self._warned: WeakSet[Workspace] = WeakSet()

    def keep(self, token: str, work: Workspace) -> None:
        """Save the work in the background, if it has changed."""
        manifest, files = laid_out(work)
        if manifest != self._latest.get(work, _EMPTY):
            self._latest[work] = manifest
            self._writer.submit(self._save, token, work, manifest, files)

    def restore(self, token: str) -> Workspace | None:
        """Return the work kept under a token, or None if there is none that can be read."""
        if not _TOKEN.fullmatch(token):
            return None
        self.settle()
        if (manifest := self._manifest(token)) is None:
            return None
        try:
            work = restored(manifest, self.folder / token)
        except Exception:
            logging.getLogger("clr").warning("Kept work could not be read", exc_info=True)
            return None
        self._latest[work], _ = laid_out(work)
        return work

    def forget(self, token: str) -> None:
        if not _TOKEN.fullmatch(token):
            return
        self._writer.submit(self._delete, token).result()
        if (self.folder / token).exists():
            raise ClrError(f"{self.folder / token} could not be deleted. Delete it yourself.")

    def entries(self) -> list[Entry]:
        """Return the kept workspaces, newest first."""
        found = []
        for folder in self._folders():
            with suppress(OSError):  # not yet written, or just deleted
                saved = (folder / _MANIFEST).stat().st_mtime
                found.append(Entry(folder.name, self._manifest(folder.name), saved, _size(folder)))
        return sorted(found, key=lambda entry: -entry.saved)

    def settle(self, seconds: float | None = None) -> None:
        """Wait for the saves that were asked for so far."""
        wait([self._writer.submit(lambda: None)], seconds)

    def _save(self, token: str, work: Workspace, manifest: Manifest, files: Contents) -> None:
        try:
            if not files:
                self._delete(token)
            else:
                self._write(self.folder / token, manifest, files)
                self._prune(token)
            self._warned.discard(work)
        except Exception as error:
            if not isinstance(error, ClrError | OSError):
                logging.getLogger("clr").exception("Work could not be kept")
            if work not in self._warned:
                self._warned.add(work)
                work.notices.append(("warning", _not_kept(error)))

    def _write(self, folder: Path, manifest: Manifest, files: Contents) -> None:
        for each in (self.folder, folder):
            each.mkdir(mode=0o700, parents=True, exist_ok=True)
            each.chmod(0o700)
        size, added = 0, []
        try:
            for name, make in files.items():
                content = None if (path := folder / name).exists() else make()
                size += path.stat().st_size if content is None else len(content)
                if size > limits.KEPT_BYTES / 2:
                    raise ClrError(f"It takes over {limits.KEPT_BYTES / 2e6:,.0f} MB on disk.")
                if content is not None:
                    added.append(path)
                    _write_privately(path, content)
            _write_privately(folder / _MANIFEST, msgspec.json.encode(manifest))
        except ClrError:
            for path in added:
                path.unlink(missing_ok=True)
            raise
        for path in list(folder.iterdir()):
            if path.name not in (*files, _MANIFEST):
                path.unlink(missing_ok=True)

    def _prune(self, newest: str) -> None:
        """Delete the oldest workspaces beyond the limits, and any abandoned folders."""
        entries, size = sorted(self.entries(), key=lambda entry: entry.token != newest), 0
        for place, entry in enumerate(entries):
            size += entry.size
            if place >= limits.KEPT_WORKSPACES or size > limits.KEPT_BYTES:
                self._delete(entry.token)
        listed = {entry.token for entry in entries}
        for folder in self._folders():
            if folder.name not in listed and time.time() - folder.stat().st_mtime > _ABANDONED:
                self._delete(folder.name)

    def _delete(self, token: str) -> None:
        shutil.rmtree(self.folder / token, ignore_errors=True)

    def _folders(self) -> list[Path]:
        try:
            return [p for p in self.folder.iterdir() if _TOKEN.fullmatch(p.name) and p.is_dir()]
        except OSError:
            return []

    def _manifest(self, token: str) -> Manifest | None:
        try:
            return msgspec.json.decode(
                (self.folder / token / _MANIFEST).read_bytes(), type=Manifest
            )
        except (OSError, ValueError, msgspec.DecodeError):
            return None


def _write_privately(path: Path, content: bytes) -> None:
    write_atomically(path, content)
    with suppress(OSError):  # the folder is private already
        path.chmod(0o600)


def _size(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.iterdir())


def _not_kept(error: Exception) -> str:
    cause = f"{error.strerror}: {error.filename}." if isinstance(error, OSError) else str(error)
    return (
        f"Your latest work could not be kept for the next start. {cause} To be safe, download "
        "“Analysis with rows” from the Use page."
    )


def others_connected(port: int, user: int) -> bool:
    """Return whether another user of this computer has a connection to this port.

    Every user can reach 127.0.0.1, but kept work is for one of them. Root does not count, since it
    can read the folder anyway.
    """
    return any(owner not in (0, user) for owner in _owners(port))


def _owners(port: int) -> Iterator[int]:
    ends = tuple(f"{address}:{port:04X}" for address in _LOOPBACK)
    for path in _SOCKETS:
        with suppress(OSError):
            lines = (line.split() for line in path.read_text(encoding="ascii").splitlines()[1:])
            yield from (int(fields[7]) for fields in lines if fields[2].endswith(ends))
