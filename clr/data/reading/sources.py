"""Open a file as a stream that can be read more than once, and recognise its format."""

import gzip
import io
import os
import re
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import IO, Literal, cast

from clr.data.reading import limits
from clr.data.reading.messages import SAVE_AS, Log, damaged
from clr.errors import ClrError

Source = str | os.PathLike[str] | bytes | IO[bytes]
Format = Literal["text", "workbook", "parquet", "sav", "por", "dta", "sas7bdat", "xport"]

_BLOCK_BYTES = 1 << 22
_SIGNATURE_BYTES = 1000  # every signature below lies within these
_SIZE_AGREEMENT = 0.8  # a gzip file's stated and estimated sizes must agree within this factor
_SAS_FILE = rb"\x00{12}\xc2\xea\x81"
_SIGNATURES: dict[bytes, Format] = {
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": "workbook",
    # A Parquet file goes on with a control byte; a CSV whose first column is "PAR1" does not.
    rb"PAR1[\x00-\x08\x0e-\x1f]": "parquet",
    rb"\$FL[23].{60}[\x00\x02\x03]": "sav",
    rb".{40}ASCII SPSS PORT FILE|.{400,500}SPSSPORT": "por",
    # Before release 13, Stata began with its version, the byte order and a 1.
    rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01.(?:.\x00|\x00|...\x00)": "dta",
    _SAS_FILE + rb"\x60": "sas7bdat",
    rb"HEADER RECORD\*{7}LIB": "xport",
}
_OTHER_FORMATS = {
    rb"%PDF-": "a PDF document",
    rb"(?i)\s*<(!doctype|html|\?xml|table)\b": "a web page or an XML document",
    rb'\s*(\[\s*)?\{\s*"': "JSON",
    rb"\{\\rtf": "a rich-text document",
    _SAS_FILE + rb"\x63": "a SAS catalogue",
    rb"\*\*COMPRESSED\*\*": "a SAS CPORT archive",
    rb"RD[XAB][23]\n|X\n\x00\x00\x00[\x02\x03]": "in R's own format",
    rb"SQLite format 3\x00": "an SQLite database",
    rb"ARROW1\x00": "an Arrow or Feather file",
    rb"BZh\d1AY&SY|\xfd7zXZ\x00|\x28\xb5\x2f\xfd|7z\xbc\xaf": "packed by another tool than gzip",
}


@contextmanager
def opened(source: Source, log: Log) -> Iterator[IO[bytes]]:
    """Yield the file's content. A gzip file is unpacked as it is read, to spare memory."""
    with ExitStack() as stack:
        stream = _seekable(source, stack)
        size = stream.seek(0, os.SEEK_END)
        limits.check_bytes(size)
        if head_of(stream, 2) != b"\x1f\x8b":
            yield stream
            return
        log.fact("gzip_read")
        try:
            _check_stated_size(stream, size)
            stream.seek(0)
            yield cast(IO[bytes], gzip.GzipFile(fileobj=stream, mode="rb"))
        except (EOFError, gzip.BadGzipFile, zlib.error) as error:
            raise damaged("gzip file") from error


def head_of(stream: IO[bytes], size: int) -> bytes:
    """Return the first `size` bytes of the stream, or with -1 all of them."""
    stream.seek(0)
    return stream.read(size)


def blocks_of(stream: IO[bytes]) -> Iterator[bytes]:
    """Yield the stream from its start, a few megabytes at a time."""
    stream.seek(0)
    while block := stream.read(_BLOCK_BYTES):
        limits.check_bytes(stream.tell(), unpacked=True)
        yield block


def unpacked(stream: IO[bytes]) -> IO[bytes]:
    """Return a stream that can seek quickly, which a gzip stream cannot."""
    if not isinstance(stream, gzip.GzipFile):
        return stream
    return io.BytesIO(head_of(stream, sum(map(len, blocks_of(stream)))))


def format_of(stream: IO[bytes]) -> Format:
    """Return the format that the first bytes show. Refuse a known format that is no table."""
    head = head_of(stream, _SIGNATURE_BYTES)
    for signature, form in _SIGNATURES.items():
        if re.match(signature, head, re.DOTALL):
            return form
    for signature, name in _OTHER_FORMATS.items():
        if re.match(signature, head.removeprefix(b"\xef\xbb\xbf")):
            raise ClrError(f"This file is {name}, which cannot be read as a table. {SAVE_AS}")
    return "text"


def _seekable(source: Source, stack: ExitStack) -> IO[bytes]:
    if isinstance(source, str | os.PathLike):
        source = stack.enter_context(_open_path(os.fsdecode(source)))
    if isinstance(source, bytes | bytearray | memoryview):
        return io.BytesIO(source)
    if not hasattr(source, "read"):
        raise ClrError(f"Expected a path, bytes or an open file, not {type(source).__name__}.")
    if getattr(source, "closed", False):
        raise ClrError("The file has been closed. Give its path, or open it again.")
    if isinstance(source, io.TextIOBase):
        raise ClrError('The file is open as text. Give its path, or open it in mode "rb".')
    if hasattr(source, "seekable") and source.seekable():
        return source
    copy = stack.enter_context(SpooledTemporaryFile(max_size=32 * _BLOCK_BYTES))  # noqa: SIM115
    while block := source.read(_BLOCK_BYTES):
        copy.write(block)
        limits.check_bytes(copy.tell())
    return copy


def _open_path(name: str) -> IO[bytes]:
    if re.match(r"[A-Za-z][\w+.-]+://", name):
        raise ClrError("Web addresses are not read. Download the file and give its path.")
    try:
        path = Path(name).expanduser()
        if not path.is_dir():
            return path.open("rb")
    except FileNotFoundError as error:
        raise ClrError(f"There is no file {name!r}. Check its name and folder.") from error
    except (OSError, RuntimeError, ValueError) as error:
        raise ClrError(
            f"The file cannot be opened ({error}). Close it in other programs and check that you "
            "may read it."
        ) from error
    raise ClrError(f"{name!r} is a folder. Give the path of a file in it.")


def _check_stated_size(stream: IO[bytes], size: int) -> None:
    """Refuse a gzip file by the unpacked size that it states, without unpacking it.

    The size is in the last four bytes. In a file that was cut short these are noise, so they count
    only if they agree with an estimate from the first block.
    """
    packed = head_of(stream, _BLOCK_BYTES)
    inflater = zlib.decompressobj(wbits=31)
    ratio = len(inflater.decompress(packed, _BLOCK_BYTES)) / (
        len(packed) - len(inflater.unconsumed_tail)
    )
    stream.seek(max(size - 4, 0))
    stated = int.from_bytes(stream.read(4), "little")
    stated += 2**32 * max(round((ratio * size - stated) / 2**32), 0)  # it is kept modulo 2³²
    if _SIZE_AGREEMENT * stated < ratio * size < stated / _SIZE_AGREEMENT:
        limits.check_bytes(stated, unpacked=True)
