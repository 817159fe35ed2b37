"""The sentence on rows that are set aside."""

from clr.notes import note
from clr.text.notes import say


def test_rows_set_aside_are_numbered_from_one():
    assert say(note("rows_set_aside", rows=3, first=(3, 7, 399))) == (
        "This run leaves out 3 rows set aside after an earlier one (data rows 4, 8 and 400). The "
        "check cannot allow for that choice, so mention it when you report the result."
    )
