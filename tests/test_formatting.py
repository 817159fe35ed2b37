"""Figures as they stand in a sentence."""

import pytest

from clr.formatting import show_number


@pytest.mark.parametrize(
    ("value", "short", "in_full"),
    [
        (859_467, "859,467", "859,467"),
        (999_999.7, "1.00M", "1,000,000"),
        (-16_795_381, "−16.8M", "−16,795,381"),
        (3.984e9, "3.98B", "3,984,000,000"),
        (0.0000123, "1.23e−05", "0.0000123"),
        (0.0, "0", "0"),
    ],
)
def test_large_and_tiny_figures_are_short_unless_wanted_in_full(value, short, in_full):
    assert (show_number(value), show_number(value, in_full=True)) == (short, in_full)
