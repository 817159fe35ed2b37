"""What the Tab key offers on a result."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Generic, TypeVar, cast

T = TypeVar("T")

_INTERNAL = {
    *("setup", "options", "scaling", "columns", "data"),
    *("workings", "estimates", "reach_inside", "reach_outside", "comparison"),
    *("conclusion", "is_difference", "coded_notes", "coded_warnings"),
}


def offered(result: object) -> list[str]:
    """For `__dir__`: all but the members that docs/python.md calls not public."""
    return [name for name in object.__dir__(result) if name not in _INTERNAL]


class followed(Generic[T]):
    """A read-only property whose value IPython looks at, as in `analysis.best.<Tab>`.

    For a `property` it looks only at the annotated class, on which a dataclass's fields are absent.
    """

    def __init__(self, read: Callable[[Any], T]) -> None:
        self.read, self.__doc__ = read, read.__doc__

    def __get__(self, result: object, owner: type | None = None) -> T:
        return cast("T", self) if result is None else self.read(result)
