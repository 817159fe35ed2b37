"""Whether the command and the app load what a path names, or leave it to the engine."""

from collections.abc import Callable
from typing import TypeVar

from clr.data.reading.limits import FileTooLarge
from clr.engine.scanning import is_many, is_scannable, is_worth_scanning

T = TypeVar("T")


def loaded(path: str, load: Callable[[], T]) -> T | None:
    """What `load` gives, or None if the path is to be scanned instead."""
    if is_many(path) or is_worth_scanning(path):
        return None
    try:
        return load()
    except FileTooLarge:
        if not is_scannable(path):
            raise
        return None
