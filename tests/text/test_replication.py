"""The headline of a replication, for each thing that can happen."""

import re

import pytest

from tests.fixtures.shops import explore_shops, shops
from tests.pipeline.test_replication import of_dose, sites

NORTH = "Where side is north, the"


def without_figures(text):
    return re.sub(r"−?\d+(?:[,.]\d+)*", "#", text)


@pytest.mark.parametrize(
    ("target", "new", "headline"),
    [
        (
            "y",
            sites(1),
            f"The difference holds on # new rows. {NORTH} slope of y for “Dose” differs from"
            " the other rows' by # (# to #); originally by #.",
        ),
        (
            "y",
            sites(1, 0),
            f"The difference does not hold on # new rows. {NORTH} slope of y for “Dose” "
            "differs from the other rows' by # (# to #); originally by #.",
        ),
        (
            "visits",
            sites(1, -1),
            f"The difference is reversed on # new rows. {NORTH} ratio of visits for “Dose” "
            "differs from the other rows' by a factor of # (# to #); originally by #.",
        ),
        (
            "cured",
            sites(1, 0.5, 100),
            f"The difference is not shown again on # new rows. {NORTH} odds ratio of cured "
            "for “Dose” differs from the other rows' by a factor of # (# to #); originally "
            "by #. That may be only a lack of power: these rows agree with the original "
            "figure too.",
        ),
        (
            "y",
            sites(1).query("side == 'south'"),
            "Too few rows to test the difference again: # new rows, of which # meet the "
            "rule. In all the new rows, the slope of y for “Dose” is # (# to #); originally"
            " it was #.",
        ),
        ("y", sites(1)[:0], "Too few rows to test the difference again: # new rows."),
    ],
    ids=["holds", "fails", "reversed", "power", "one side", "empty"],
)
def test_the_headline_of_an_effect(target, new, headline):
    found = of_dose(target, rule="side is north", labels={"dose": "Dose"})
    assert without_figures(found.replicate(new).headline) == headline


def test_the_headline_of_a_close_fit():
    again = explore_shops(rule="region is north and staff > 3").replicate(shops(seed=1))
    assert without_figures(again.headline) == (
        "The close fit holds on # new rows. Where region is north and staff is over #, the line's "
        "typical error is # (# to #); originally it was #. The overall line's is # there, and # in "
        "all rows."
    )
