"""The templates in which notes are worded.

A template is written as for `str.format`. Its fields are the note's figures, its `{columns}` and,
if it has just one, its `{column}`. Beside Python's own formats, a field may have one that
`_FORMATS` names, which may take an argument after a space: `{rows:counted searched row}`.
"""

from collections.abc import Callable, Mapping, Sequence
from string import Formatter
from typing import Any, TypeAlias

from clr.errors import Mention, Message
from clr.formatting import counted, listed, quoted, show_exactly, show_number, show_share

# A sentence that branches, or that combines several facts in one phrase, is a function. It takes
# the note's columns by position and its figures by name.
Wording: TypeAlias = str | Callable[..., str]


def row_numbers(rows: Sequence[int]) -> str:
    return f"{'row' if len(rows) == 1 else 'rows'} {listed(rows)}"


_FORMATS: dict[str, Callable[..., str | Mention]] = {
    "quoted": quoted,
    "list": listed,
    "quoted_list": lambda items: listed(map(quoted, items)),
    "pairs": lambda pairs, word: listed(f"{quoted(a)} {word} {quoted(b)}" for a, b in pairs),
    "row_numbers": row_numbers,
    "counted": counted,
    "number": lambda value, digits=3: show_number(value, int(digits)),
    "exactly": show_exactly,
    "share": show_share,
    "option": lambda value, option: Mention(option, value),
    "message": Message,  # text that may itself name options
}


def fill(template: str, facts: Mapping[str, Any]) -> str:
    """Return a template with its fields filled in, as a `Message` if it names an option.

    >>> fill("{rows:counted row} of {column:quoted}", {"rows": 1200, "column": "age"})
    "1,200 rows of 'age'"
    """
    formatter = Formatter()
    parts: list[str | Mention] = []
    for text, field, spec, conversion in formatter.parse(template):
        parts.append(text)
        if field:
            value, _ = formatter.get_field(field, (), facts)
            parts.append(_formatted(formatter.convert_field(value, conversion), spec or ""))
    message = Message(*parts)
    return message if any(isinstance(part, Mention) for part in message.parts) else str(message)


def _formatted(value: Any, spec: str) -> str | Mention:
    name, *argument = spec.split(" ", 1)
    return _FORMATS[name](value, *argument) if name in _FORMATS else format(value, spec)
