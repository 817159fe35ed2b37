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
    The error's text is `question` followed by the advice to choose one of them, unless `question`
    already ends with that advice. A `message`, given instead, is the whole text.
    """

    def __init__(
        self,
        question: str | None = None,
        option: str | None = None,
        choices: dict[str, Any] | None = None,
        *,
        message: str | None = None,
    ) -> None:
        text = question if message is None else message
        both = question is not None and message is not None
        if text is None or both or option is None or choices is None:
            raise TypeError("AmbiguousFile takes a question or a message, an option and choices.")
        cures = joined(" or ", (Mention(option, repr(way)) for way in choices.values()))
        advice = Message(" Choose ", cures, ".")
        self.question, self.option, self.choices = text.removesuffix(advice), option, choices
        super().__init__(Message(self.question, advice) if message is None else message)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.question, self.option, self.choices), {"args": self.args}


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
