"""The sentence of every note.

To add a note, make it with `clr.notes.note` where the fact is noticed, and word it here, in a
function that has the note's code as its name and is marked `@sentence`.
"""

from collections.abc import Iterable

from clr.notes import Note
from clr.text.notes import findings, preparation, reading, scoring, solvers  # noqa: F401
from clr.text.notes.registry import SENTENCES


def say(note: Note) -> str:
    """Return the note's sentence. One that names options is a `Message`."""
    return note.wording or SENTENCES[note.code](*note.columns, **note.figures)


def say_all(notes: Iterable[Note]) -> tuple[str, ...]:
    """Return the sentence of each note, in order."""
    return tuple(map(say, notes))
