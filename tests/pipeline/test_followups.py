"""The questions that can follow an analysis."""

import numpy as np
import pandas as pd
import pytest

import clr
from benchmarks.generators import null
from clr.api.exploring import loads
from clr.export import saved
from clr.notes import note
from clr.pipeline.followups import search_again
from clr.progress import Clock


@pytest.fixture(scope="module")
def table():
    """Site a follows one line closely, site b another less closely, and the others none."""
    rng = np.random.default_rng(0)
    y, site = rng.normal(size=1600), rng.choice(list("abcd"), 1600)
    lines = [rng.normal(2 * y, 0.05), rng.normal(1 - 3 * y, 0.3)]
    z = np.select([site == "a", site == "b"], lines, rng.normal(0, 3, 1600))
    return pd.DataFrame({"y": y, "site": site, "z": z})


@pytest.fixture(scope="module")
def analysis(table):
    return clr.explore(table, "z", min_coverage=0.2)


def test_a_rule_written_afterwards_gets_the_same_figures_but_is_exploratory(analysis, table):
    later, before = analysis.check("site is a"), clr.explore(table, "z", rule="site is a").best
    assert later.rule == analysis.best.rule
    pd.testing.assert_frame_equal(later.figures(), analysis.best.figures())
    assert (later.exploratory, later.confirmed, later.solver) == (True, False, "user")
    assert (before.exploratory, before.confirmed) == (False, True)


@pytest.mark.parametrize(
    ("rule", "message"),
    [("site is z", "holds for 0 of"), ("z > 0", "is the target"), ("sit is a", "mean 'site'")],
)
def test_a_rule_that_cannot_be_checked_says_why(analysis, rule, message):
    with pytest.raises(clr.ClrError, match=message):
        analysis.check(rule)


def test_error_rises_along_the_frontier_from_the_best_part_to_the_whole(analysis):
    points = analysis.frontier([0.2, 0.45, 1]).table()
    assert (points.searched_coverage >= [0.2, 0.45, 1]).all()
    assert points.error.is_monotonic_increasing
    assert points.error.iloc[-1] == pytest.approx(analysis.best.evidence.overall_error.value)
    assert points.exploratory.all()


def test_a_true_subgroup_is_stable_and_a_chance_one_is_not(analysis):
    real = analysis.stability(runs=6)
    assert real.terms.chosen_again.tolist() == [1]
    assert (real.rows.chosen == real.rows.inside).all()
    fluke = clr.explore(null(0), "z", cross_validate=False).stability(runs=6)
    assert fluke.agreement.mean() < 0.7
    assert real.agreement.mean() >= 0.7


def test_the_next_subgroup_is_found_among_the_rows_left(analysis, table):
    following = analysis.next_subgroup()
    assert following.best.confirmed
    assert (following.best.covers(table) == (table.site == "b")).all()
    assert following.best.model.coef == pytest.approx([-3], abs=0.1)
    assert (following.rows().held_out == analysis.rows().held_out[table.site != "a"]).all()
    assert (np.isnan(following.best.predict(table)) == (table.site == "a")).all()


def test_names_stay_text_in_a_notebook(table):
    found = clr.explore(table.rename(columns={"site": "<b>s</b>", "z": "<i>"}), "<i>")
    for shown in (found._repr_html_(), found.best._repr_html_()):
        assert "&lt;b&gt;s&lt;/b&gt;" in shown
        assert "<i>" not in shown


@pytest.mark.parametrize("use", [clr.Analysis.rows, clr.Analysis.to_sql, clr.charts.predicted])
def test_a_candidate_is_used_only_with_the_rows_that_checked_it(use, analysis, table):
    same_rows = clr.explore(table, "z", rule="site is b").best
    assert use(analysis, same_rows) is not None
    for target, seed in (("y", 0), ("z", 1)):
        foreign = clr.explore(table, target, rule="site is a", random_state=seed).best
        with pytest.raises(clr.ClrError, match="its own analysis"):
            use(analysis, foreign)
    with pytest.raises(clr.ClrError, match="must be a Finding"):
        use(analysis, 0)


def test_slips_in_a_call_are_named(analysis):
    with pytest.raises(clr.ClrError, match="needs an analysis first"):
        clr.charts.errors(analysis.best.rule)
    with pytest.raises(clr.ClrError, match="a list of shares"):
        analysis.frontier(0.5)


def test_a_next_subgroup_needs_held_out_rows(table):
    late = clr.explore(table.assign(day=range(1600)), "z", rule="day > 800", time_by="day")
    with pytest.raises(clr.ClrError, match="none is left to check"):
        late.next_subgroup()


def again(analysis, aside=(), **changes):
    *_, found = search_again(Clock(), analysis, changes, aside)
    return found


@pytest.mark.parametrize("is_saved", [False, True])
def test_searching_again_twice_remembers_the_rows_by_their_first_positions(table, is_saved):
    gappy = table.assign(y=table.y.mask(table.index < 3))
    asked = {"min_coverage": 0.2, "where": "site != d"}
    found = first = clr.explore(gappy, "z", set_aside=[20], **asked)
    aside = [20]
    for places in ([0, 50], [0, 50, 900]):
        found = loads(saved.dumps(found, include_rows=True)) if is_saved else found
        aside += found.rows().index[places].tolist()
        found = again(found, places)
    assert len(set(aside)) == 6 and found.setup.spec.set_aside == tuple(sorted(aside))
    assert found.rows().held_out.equals(first.rows().held_out.drop(aside[1:]))
    direct = clr.explore(gappy, "z", set_aside=aside, **asked)
    assert direct.best.evidence.error == found.best.evidence.error
    absent = note("rows_absent", left_out=1600 - len(direct.rows()), rows=1600)
    assert absent in found.coded_warnings


def test_searching_again_for_another_target_keeps_the_split(analysis):
    found = again(analysis, target="y", predictors=["z"], attributes=["site"])
    assert found.target == "y" and note("searched_before") in found.coded_notes
    assert found.rows().held_out.equals(analysis.rows().held_out)
