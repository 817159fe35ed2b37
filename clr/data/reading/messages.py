"""What the reader records while it works, and the errors that several of its modules raise."""

from dataclasses import dataclass, field
from typing import Any

from clr.data.steps import Step
from clr.errors import ClrError, Mention, Message, joined
from clr.notes import Figure, Note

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
    """What has been noticed and done while reading one file.

    facts: how the file was read, such as its encoding, which the app shows in one line.
    notes: what was left out, changed or guessed, which the user must see.
    steps: how columns were tidied, so that new rows can be tidied alike.
    labels: what the file calls its columns, beside their names.
    """

    facts: list[Note] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    steps: list[Step] = field(default_factory=list)
    labels: dict[str, str] = field(default_factory=dict)

    def fact(self, code: str, /, *columns: str, **figures: Figure) -> None:
        if (new := Note(code, columns, figures)) not in self.facts:
            self.facts.append(new)

    def note(self, code: str, /, *columns: str, **figures: Figure) -> None:
        self.notes.append(Note(code, columns, figures))


def unknown_encoding(name: str) -> ClrError:
    return ClrError(f"There is no encoding {name!r}. Try 'utf-8' or 'cp1252'.")


def damaged(what: str) -> ClrError:
    return ClrError(f"This {what} is damaged or cut short. Save or download it again.")
