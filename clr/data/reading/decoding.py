"""Decode a text file. An encoding that the file does not show is guessed, with a note."""

import codecs
import re
from itertools import islice

from charset_normalizer import from_bytes

from clr.data.reading.messages import SAVE_AS, Log, unknown_encoding
from clr.errors import ClrError

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32",
    codecs.BOM_UTF32_BE: "UTF-32",
    codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
}
_WESTERN = "cp1252"
_CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1258), 874, 932, 949, 950)]
_CODE_PAGES += ["gb18030", "mac_roman"]
_SAMPLE = 1 << 16  # bytes or characters that are enough to judge an encoding
_SAMPLE_WORDS = 2000  # fields with other letters than ASCII's, from which a code page is guessed
_MOST_CONTROLS = 0.02  # share of control characters: text has next to none, random bytes 7%
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_CONTROL = re.compile("[\x02-\x08\x0e-\x19]")


def decode(data: bytes, encoding: str | None, log: Log) -> str:
    """Return the file's text, in the given encoding or else the detected one."""
    encoding = encoding or _wide_encoding(data)
    if encoding is None:
        text, encoding = _decode_unmarked(data.removeprefix(codecs.BOM_UTF8), log)
    else:
        text = _decode_as(data, encoding)
    log.fact("encoding_read", encoding=encoding)
    # Fixed-width exports pad with NUL, and DOS programs end a file with Ctrl-Z.
    return text.removeprefix("\ufeff").replace("\0", "").removesuffix("\x1a")


def preview(head: bytes, encoding: str | None) -> tuple[str, str]:
    """Return a file's start as text that is good enough to find its shape, and the codec."""
    encoding = encoding or _wide_encoding(head)
    if encoding is None:
        is_utf8 = "\ufffd" not in head.decode(errors="replace")[:-1]
        encoding = "utf-8" if is_utf8 else _WESTERN
    text = _decode_as(head, encoding, errors="replace")
    _refuse_binary(text[:_SAMPLE])
    return text.removeprefix("\ufeff").replace("\0", ""), codecs.lookup(encoding).name


def _wide_encoding(data: bytes) -> str | None:
    """Return the form of UTF-16 or UTF-32 that the bytes show, if any."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero in every other byte of digits and separators.
    head = data[:_SAMPLE]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 5 + 10 * min(even, odd):
        return "UTF-16-LE" if odd > even else "UTF-16-BE"
    return None


def _refuse_binary(head: str) -> None:
    if len(_CONTROL.findall(head)) > _MOST_CONTROLS * len(head) or head.count("\0") > len(head) / 2:
        raise ClrError(f"This is a binary file, not a table that can be read. {SAVE_AS}")


def _decode_as(data: bytes, encoding: str, errors: str = "strict") -> str:
    try:
        return data.decode(encoding, errors)
    except UnicodeError as error:
        raise ClrError(
            f"The file is not valid {encoding} text: it is cut short or has another encoding. "
            "Save it again as CSV UTF-8, or name the right encoding."
        ) from error
    except (LookupError, ValueError) as error:
        raise unknown_encoding(encoding) from error


def _decode_unmarked(data: bytes, log: Log) -> tuple[str, str]:
    """Return the text and its encoding: UTF-8 if most letters fit it, else a code page."""
    try:
        return data.decode(), "UTF-8"
    except UnicodeDecodeError:
        text = data.decode(errors="surrogateescape")
    strays = len(data) - len(text.encode(errors="ignore"))
    if len(text) - len(text.encode("ascii", "ignore")) > 2 * strays:
        first = next(_STRAY_BYTE.finditer(text)).start()
        log.note("stray_bytes", line=text.count("\n", 0, first) + 1)
        return _STRAY_BYTE.sub(_western_letter, text), "UTF-8"

    del text
    blocks = (data[start : start + _SAMPLE] for start in range(0, len(data), _SAMPLE))
    fields = (f for block in blocks if not block.isascii() for f in re.split(rb"[\r\n\t,;]", block))
    words = list(
        dict.fromkeys(islice((word for word in fields if not word.isascii()), _SAMPLE_WORDS))
    )
    encoding = _guess_code_page(b" ".join(words))
    log.note("encoding_guessed", encoding=encoding, word=words[0].decode(encoding, "replace"))
    return _decode_as(data, encoding), encoding


def _western_letter(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode(_WESTERN, "replace")


def _guess_code_page(words: bytes) -> str:
    """Return the likeliest code page.

    Detection is unreliable on a few words, so the commonest code page wins where it looks right.
    """
    western = words.decode(_WESTERN, "replace")
    # Other scripts come out as runs of accents, and other Latin pages as symbols inside words.
    odd = r"\ufffd|[^\x00-\x7f]{4}|[a-z][À-ÞŠŽŸ]|[A-Za-z][¡-¬¯-³¸-¿ƒ†‡ˆ‰‹›˜][a-z]"
    if not re.search(odd, western):
        return _WESTERN
    best = from_bytes(words, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "latin-1" if "\ufffd" in western else _WESTERN
