"""Printing to any terminal, whatever its encoding and whatever the table holds."""

import codecs
import io
import re
import sys

_IN_ASCII = {"≤": "<=", "≥": ">=", "≠": "!=", "−": "-", "–": "-", "×": "*", "±": "+/-", "²": "^2"}
_IN_ASCII |= {"“": '"', "”": '"', "…": "...", "μ": "mu", "ε": "epsilon", "σ": "sigma"}
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def allow_any_text() -> None:
    """Spell in ASCII whatever a stream cannot encode, such as ≤ in a Windows code page."""
    codecs.register_error("clr-ascii", _in_ascii)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="clr-ascii")


def show(text: str) -> None:
    print(_escape_control_characters(text))


def tell(text: str) -> None:
    """Print a note or an error on standard error."""
    print(_escape_control_characters(text), file=sys.stderr)


def write(data: bytes) -> None:
    """Write output for programs, as the same bytes on every system."""
    sys.stdout.flush()
    sys.stdout.buffer.write(data)


def _escape_control_characters(text: str) -> str:
    """Escape control characters, since a terminal would obey those in a column's name."""
    return _CONTROL.sub(lambda found: _escaped(found[0]), text)


def _in_ascii(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    letters = error.object[error.start : error.end]
    return "".join(_IN_ASCII.get(letter) or _escaped(letter) for letter in letters), error.end


def _escaped(letter: str) -> str:
    return letter.encode("unicode_escape").decode()
