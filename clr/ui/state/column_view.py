"""Which of a table's columns the Set up page shows, and what is half written there."""

from dataclasses import dataclass


@dataclass
class ColumnView:
    """page: from 0. listed: the attribute whose conditions are on show.

    refusal: why the `expression` could not be used.
    """

    sought: str = ""
    warned: bool = False
    page: int = 0
    listed: str | None = None
    expression: str = ""
    refusal: str = ""

    def seek(self, text: str) -> None:
        self.sought, self.page = text, 0

    def show_warned(self, only: bool) -> None:
        self.warned, self.page = only, 0

    def turn_to(self, page: int) -> None:
        self.page = page

    def list_conditions(self, column: str) -> None:
        self.listed = column

    def write(self, expression: str) -> None:
        self.expression, self.refusal = expression, ""
