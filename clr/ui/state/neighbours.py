"""Every user of a computer can reach its 127.0.0.1, but kept work is for one of them."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

# Linux lists each socket with its owner. Other systems have no such files.
_SOCKETS = (Path("/proc/net/tcp"), Path("/proc/net/tcp6"))
_LOOPBACK = ("0100007F", "7F000001")  # in either byte order


def others_connected(port: int, user: int) -> bool:
    """Whether another user has a connection to this port. Root can read the folder anyway."""
    return any(owner not in (0, user) for owner in _owners(port))


def _owners(port: int) -> Iterator[int]:
    ends = tuple(f"{address}:{port:04X}" for address in _LOOPBACK)
    for path in _SOCKETS:
        with suppress(OSError):
            lines = (line.split() for line in path.read_text(encoding="ascii").splitlines()[1:])
            yield from (int(fields[7]) for fields in lines if fields[2].endswith(ends))
