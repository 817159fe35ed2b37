"""How the reader tells users what it did, and asks what it cannot know."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from clr.errors import ClrError, Mention, Message, joined
from clr.formatting import listed

SAVE_AS = "Save the table as CSV, as an Excel workbook (.xlsx) or as Parquet."


class ReadingWarning(UserWarning):
    """The table was read, but something was left out, changed or guessed."""


class AmbiguousFile(ClrError):
    """The file can be read in two ways.

    `option` is the keyword that settles it, and `choices` maps a plain label to each of its values.
    `question` is the message without its cure.
    """

    def __init__(self, question: str, option: str, choices: dict[str, Any]) -> None:
        cures = joined(" or ", (Mention(option, repr(way)) for way in choices.values()))
        super().__init__(Message(question, " Choose ", cures, "."))
        self.question, self.option, self.choices = question, option, choices

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.question, self.option, self.choices)


@dataclass(frozen=True)
class Log:
    """Collects `facts` on how a file was read, and `notes` that its user must see."""

    facts: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def fact(self, text: str) -> None:
        if text not in self.facts:
            self.facts.append(text)

    def note(self, text: str) -> None:
        self.notes.append(text)


def rows_named(rows: Iterable[int]) -> str:
    numbers = list(rows)
    return f"{'row' if len(numbers) == 1 else 'rows'} {listed(numbers)}"


def unknown_encoding(name: str) -> ClrError:
    return ClrError(f"There is no encoding {name!r}. Try 'utf-8' or 'cp1252'.")


def damaged(what: str) -> ClrError:
    return ClrError(f"This {what} is damaged or cut short. Save or download it again.")
