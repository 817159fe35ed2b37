"""The warnings about one finding."""

import numpy as np
import pandas as pd
import pytest

import clr
from benchmarks import generators
from clr.notes import note
from tests.fixtures.notes import by_code, warnings_of
from tests.fixtures.scenarios import two_regions, warnings_on
from tests.fixtures.stones import RULE, stones


def test_a_few_rows_that_carry_the_fit_are_pointed_out():
    table = generators.null(0).assign(z=np.random.default_rng(9).normal(size=600))
    table.loc[table.index[table.x0][:3], ["y0", "z"]] = [[40, 40], [50, 50], [60, 60]]
    assert "few_rows_carry_the_fit" in warnings_on(table)


def test_a_term_that_later_rows_cannot_meet_is_pointed_out():
    table = generators.null(0).assign(day=np.arange(600) // 2)
    best = clr.explore(table, "z", rule="day <= 100 or y0 > 1", time_by="day").best
    covers, unchecked = best.coded_warnings
    assert covers.code == "rule_applies_less_often"
    assert unchecked == note("term_not_checked", term="day ≤ 100")


def test_a_line_that_only_tells_two_terms_apart_is_pointed_out():
    noise = np.random.default_rng(0).normal(size=600)
    table = generators.null(0).assign(y0=lambda t: t.y0 + 9 * t.x0, z=lambda t: noise + 9 * t.x0)
    best = clr.explore(table, "z", rule="x0 is yes or x1 is yes").best
    assert best.evidence.r2.value > 0.8 and best.coded_warnings[0].code == "line_tells_terms_apart"


def test_a_slope_from_a_handful_of_rows_is_pointed_out():
    table = generators.null(0).assign(rare=0.0)
    table.loc[table.index[table.x0][:4], "rare"] = 1.0
    found = warnings_on(table, holdout=0)["slope_rests_on_few_rows"]
    assert found.figures == {"label": "rare", "rows": 4}


def test_a_small_subgroup_is_warned_about_too():
    table = generators.null(0, 140).assign(rare=0.0)
    rows = clr.explore(table, "z", rule="x0 is yes").rows().query("rule_applies")
    held, searched = rows.index[rows.held_out], rows.index[~rows.held_out]
    table.loc[searched[0], "rare"] = 1.0
    table.loc[held[:2], "z"] += 30
    found = warnings_on(table)
    assert len(held) < 30 and "two_rows_dominate_the_error" in found
    assert found["slope_rests_on_few_rows"].figures == {"label": "rare", "rows": 1}


def test_a_line_that_loses_to_the_overall_one_is_pointed_out():
    table = two_regions(lambda y, noise: 2 * y + noise).assign(day=np.arange(1200))
    table.loc[table.special & (table.day < 840), "z"] += 3  # a shift that later rows do not have
    options = {"rule": "special is yes", "time_by": "day"}
    assert "worse_than_overall_line" in warnings_of(clr.explore(table, "z", **options))
    assert "worse_than_overall_line" not in warnings_of(
        clr.explore(table, "z", rule="special is yes")
    )


def test_a_misspelt_level_that_shuts_out_nothing_is_pointed_out():
    found = clr.explore(clr.load_sample("penguins"), "body_mass_g", rule="island is not Dream")
    assert "unknown_level_in_rule" not in warnings_of(found)
    first = found.check("island is not Dreem").coded_warnings[0]
    assert first == note("unknown_level_in_rule", "island", level="Dreem")


@pytest.mark.parametrize("absent", ["B", "C"])
def test_a_level_that_the_subgroup_lacks_is_named_and_out_of_range(absent):
    table = stones()
    table = table[(table.side == "south") | (table.grade != absent)]
    table = pd.concat([table, table.query("grade == 'B' and side == 'south'").eval("w = w + 9")])
    best = clr.explore(table, "log(price)", predictors=["log(carat)", "grade"], rule=RULE).best
    assert note("levels_absent_from_subgroup", "grade", levels=[absent]) in best.coded_warnings
    new = table.head(2).assign(grade=[absent, "A"], carat=1.0, side="north")
    assert list(best.predictions(new).out_of_range) == [True, False]


def unlike_terms():
    rng = np.random.default_rng(0)
    kind, x = rng.choice(list("abcdefgh"), 4000), rng.normal(size=4000)
    y = np.select([kind == "a", kind == "b"], [10 * x, x], rng.normal(0, 30, 4000))
    return pd.DataFrame({"kind": kind, "x": x, "y": y + rng.normal(0, 0.5, 4000)})


def test_the_search_joins_no_terms_that_need_different_lines_and_a_user_is_told():
    found = clr.explore(unlike_terms(), "y", min_coverage=0.2, term_width=1)
    assert all(
        str(each.rule).count("is a") + str(each.rule).count("is b") < 2 for each in found.candidates
    )
    assert "term_has_its_own_line" in by_code(found.check("kind is a or kind is b").coded_warnings)
