"""Bytes to text: by the mark or pattern that the file has, else by a guess that is reported."""

import codecs
import re
from itertools import islice

from charset_normalizer import from_bytes

from clr.data.reading.messages import SAVE_AS, Log, unknown_encoding
from clr.errors import ClrError
from clr.formatting import quoted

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
_SAMPLE = 1 << 16
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_CONTROL = re.compile("[\x02-\x08\x0e-\x19]")


def decode(data: bytes, encoding: str | None, log: Log) -> str:
    encoding = encoding or _wide_encoding(data)
    if encoding is None:
        text, encoding = _decode_unmarked(data.removeprefix(codecs.BOM_UTF8), log)
    else:
        text = _decode_as(data, encoding)
    log.fact(f"{encoding} text")
    # Fixed-width exports pad with NUL, and DOS programs end a file with Ctrl-Z.
    return text.removeprefix("\ufeff").replace("\0", "").removesuffix("\x1a")


def preview(head: bytes, encoding: str | None) -> tuple[str, str]:
    """The start of a file as text that is good enough to find its shape, and the codec used."""
    encoding = encoding or _wide_encoding(head)
    if encoding is None:
        is_utf8 = "\ufffd" not in head.decode(errors="replace")[:-1]
        encoding = "utf-8" if is_utf8 else _WESTERN
    text = _decode_as(head, encoding, errors="replace")
    _refuse_binary(text[:_SAMPLE])
    return text.removeprefix("\ufeff").replace("\0", ""), codecs.lookup(encoding).name


def _wide_encoding(data: bytes) -> str | None:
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
    if len(_CONTROL.findall(head)) > len(head) / 50 or head.count("\0") > len(head) / 2:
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
    try:
        return data.decode(), "UTF-8"
    except UnicodeDecodeError:
        text = data.decode(errors="surrogateescape")
    strays = len(data) - len(text.encode(errors="ignore"))
    if len(text) - len(text.encode("ascii", "ignore")) > 2 * strays:
        first = next(_STRAY_BYTE.finditer(text)).start()
        line = text.count("\n", 0, first) + 1
        log.note(
            f"The file is UTF-8 but for a few characters, the first in line {line}. "
            "They were read as Western European letters; check them."
        )
        return _STRAY_BYTE.sub(_western_letter, text), "UTF-8"

    del text
    blocks = (data[start : start + _SAMPLE] for start in range(0, len(data), _SAMPLE))
    fields = (f for block in blocks if not block.isascii() for f in re.split(rb"[\r\n\t,;]", block))
    words = list(dict.fromkeys(islice((word for word in fields if not word.isascii()), 2000)))
    encoding = _guess_code_page(b" ".join(words))
    log.note(
        f"The file does not say how its text is encoded, and was read as {encoding}. If "
        f"{quoted(words[0].decode(encoding, 'replace'))} looks wrong, name the encoding or save "
        "the file as CSV UTF-8."
    )
    return _decode_as(data, encoding), encoding


def _western_letter(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode(_WESTERN, "replace")


def _guess_code_page(words: bytes) -> str:
    """Detection is shaky on a few words, so the commonest code page wins where it looks right."""
    western = words.decode(_WESTERN, "replace")
    # Other scripts come out as runs of accents, and other Latin pages as symbols inside words.
    odd = r"\ufffd|[^\x00-\x7f]{4}|[a-z][À-ÞŠŽŸ]|[A-Za-z][¡-¬¯-³¸-¿ƒ†‡ˆ‰‹›˜][a-z]"
    if not re.search(odd, western):
        return _WESTERN
    best = from_bytes(words, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "latin-1" if "\ufffd" in western else _WESTERN
