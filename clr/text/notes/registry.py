"""The table from a note's code to the function that words it."""

from collections.abc import Callable
from typing import TypeVar

Wording = TypeVar("Wording", bound=Callable[..., str])

SENTENCES: dict[str, Callable[..., str]] = {}


def sentence(wording: Wording) -> Wording:
    """Register a function as the wording of the notes whose code is its name."""
    SENTENCES[wording.__name__] = wording
    return wording
