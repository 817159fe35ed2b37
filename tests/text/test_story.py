"""The sentences about a result, and the rivals of a cover, against figures worked out again."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import clr
from clr import charts
from clr.charts.members import bar_of
from clr.data.samples import samples
from clr.export.html import components
from clr.export.rows import added_at, worst_first
from clr.formatting import show_number, show_share
from clr.inference.residuals import suitable_terms
from clr.records.relaxation import Relaxation, WeightedTerm
from clr.solvers.rivals import contest
from clr.text import story
from clr.text.certainty import how_sure
from clr.text.coefficients import ranked_slopes

SAMPLE = samples()["generated"]


@pytest.fixture(scope="module")
def sharp():
    settings = SAMPLE.settings | {"objective": "error", "cross_validate": False}
    return clr.explore(SAMPLE.load().head(900), SAMPLE.target, **settings)


@pytest.fixture(scope="module")
def differing():
    """The slope of x0 is 3 where kind is a, and 1 elsewhere. The subgroup is the noisier side."""
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(900, 7))).add_prefix("x")
    names, table["kind"] = list(table), rng.choice(list("abc"), 900)
    table["on"], table["size"] = rng.random(900) < 0.5, rng.integers(0, 4, 900)
    inside = table.kind == "a"
    table["y"] = table.x0 * (1 + 2 * inside) + table.x1 + (1 + inside / 2) * rng.normal(size=900)
    options = {"attributes": ["kind", "on", "size"], "objective": "difference"}
    return clr.explore(table, "y", predictors=names, **options)


def searched(analysis):
    rows = analysis.rows().query("not held_out")
    return rows.assign(miss=rows[analysis.target] - analysis.best.model.predict(rows))


def typical(errors):
    return np.sqrt(np.mean(np.square(errors)))


def test_each_rival_of_a_close_fit_loses_for_the_reason_given(sharp):
    best, rows, reasons = sharp.best, searched(sharp), set()
    covered = np.zeros(len(rows), bool)
    for step, term in enumerate(best.rule.terms, 1):
        taken, *rivals = contest(sharp, best, step).entries
        assert best.workings.term_table.terms[taken.place] == term and len(rivals) == 5
        for rival in rivals:
            holds = best.workings.term_table.terms[rival.place].covers(rows)
            assert rival.size == pytest.approx((holds & ~covered).mean())
            over = np.sum(rows.miss[holds] ** 2) > 1.1 * np.sum(rows.miss[rows.rule_applies] ** 2)
            assert (rival.outcome == "over budget") == over
            assert rival.outcome != "fewer rows" or rival.size < taken.size
            reasons.add(rival.outcome)
        covered |= term.covers(rows)
    assert reasons == {"over budget", "fewer rows", "taken later"}


def test_a_difference_is_not_said_to_have_won_by_its_error(differing):
    best = differing.best
    assert str(best.rule) == "kind is a"
    taken, *rivals = contest(differing, best, 1).entries
    assert taken.size == 1 > max(each.size for each in rivals)
    assert "kind is not a" not in [str(best.workings.term_table.terms[e.place]) for e in rivals]
    other = differing.check("size > 1")
    listed = replace(differing, candidates=(best, other))
    other = replace(other, objective="difference", is_difference=True)
    _, outcomes = story.on_contest(other, contest(listed, other, 1))
    assert outcomes[:2] == ["Taken", "Candidate 1 has it"]
    for figure in (charts.rivals(differing), charts.term_losses(differing)):
        assert "budget" not in figure.to_json()
    assert "not by a low error" in story.on_terms(best)


def test_a_differences_terms_are_sorted_by_the_nearer_line(differing):
    best, rows = differing.best, searched(differing)
    x = np.c_[np.ones(len(rows)), rows[list(best.model.predictors)]]
    theirs = rows.y - x @ np.linalg.lstsq(x[~rows.rule_applies], rows.y[~rows.rule_applies])[0]
    masks = [term.covers(rows) for term in best.workings.term_table.terms]
    expected = [typical(rows.miss[mask]) < typical(theirs[mask]) for mask in masks]
    assert list(suitable_terms(best)) == expected and 0 < sum(expected) < len(expected)
    figures = (
        rows.miss[rows.rule_applies],
        rows.miss[~rows.rule_applies],
        theirs[~rows.rule_applies],
    )
    said = story.on_planes(differing, best)
    assert re.findall(r"\d\.\d+", said) == [show_number(typical(each), 2) for each in figures]
    assert "thin" not in said


def test_each_panel_shows_the_errors_of_its_own_candidate(sharp):
    clouds = list(charts.planes(sharp).select_traces({"meta": "rows"}))
    assert len(clouds) == 2 * len(sharp.candidates)
    for finding, inside in zip(sharp.candidates, clouds[1::2], strict=True):
        rows = sharp.rows(finding).iloc[[position for (position,) in inside.customdata]]
        assert rows.rule_applies.all() and not rows.held_out.any()
        assert_allclose(inside.y, rows[sharp.target] - rows.prediction)


def test_no_point_under_a_number_answers_a_click(sharp):
    best = sharp.best
    table, first = (
        best.workings.term_table,
        best.workings.term_table.terms.index(best.rule.terms[0]),
    )
    twin = next(i for i, term in enumerate(table.terms) if term not in best.rule.terms)
    rows, losses = table.rows.copy(), best.workings.term_losses.copy()
    rows[twin], losses[twin] = rows[first] - 2, losses[first]
    workings = replace(best.workings, term_table=replace(table, rows=rows), term_losses=losses)
    traces = charts.term_losses(replace(best, workings=workings)).data
    answering = {i for t in traces if t.hoverinfo != "skip" for (i,) in t.customdata}
    assert first in answering and twin not in answering and len(answering) > len(rows) - 5


def test_slopes_are_ranked_by_effect_size_and_the_rest_are_folded(differing):
    main, minor = ranked_slopes(differing.best)
    assert [each.predictor for each in main] == ["x0"] and len(minor) == 6
    assert [each.effect_size for each in minor] == sorted(
        (e.effect_size for e in minor), reverse=True
    )
    shown, folded = components.differences(differing.best).split("<details>")
    assert ">x0<" in shown and ">x1<" in folded and ">x1<" not in shown


def test_only_fine_tuning_is_marked(sharp):
    best = sharp.check("depot == north and driver_years > 0")
    tuned = replace(best.workings, core=clr.Rule.parse('depot == "north"'))
    assert "tuning" not in components.marked_rule(best)
    marked = components.marked_rule(replace(best, workings=tuned))
    assert re.findall('class="chip tuning">([^<]*)', marked) == ["driver_years &gt; 0"]


def test_how_sure_follows_the_test(differing):
    def said(p_value, **changes):
        evidence = replace(differing.best.evidence, p_value=p_value)
        return " ".join(how_sure(replace(differing.best, evidence=evidence, **changes)))

    assert "1 table in 50." in said(0.02) and "fewer than 1 table in 1,000" in said(1e-5)
    assert "could give this much: p is 0.30" in said(0.3)
    assert "cannot confirm" in said(0.001, exploratory=True)
    assert show_number(differing.best.differences().low[0]) in said(0.02)


def test_even_weights_are_explained():
    def said(weights):
        terms = [WeightedTerm(clr.Term(), 9, each, True, 3, *[1.0] * 5) for each in weights]
        return story.on_weights(Relaxation(1, "converged", 1, 1.0, 1.0, 9, tuple(terms)))

    assert "ruled no term out" in said([0.25, 0.251, 0.249])
    assert "2 of the 3 terms have over half" in said([0.9, 0.8, 0.01])


def test_a_comparison_gives_the_shared_rows_and_the_slopes_that_it_draws(differing):
    best, other, rows = differing.best, differing.check("kind != b"), searched(differing)
    said = story.on_comparison({"A": best, "B": other})
    assert f"share {show_share((rows.kind == 'a').sum() / (rows.kind != 'b').sum())}" in said
    figure = charts.compare_lines({"A": (differing, best), "B": (differing, other)})
    assert figure.layout.xaxis.title.text == "x0" and "clearly for “x0”" in said
    for letter, finding, line in zip("AB", (best, other), figure.data[2:], strict=True):
        slope = finding.differences().inside[0]
        assert np.polyfit(line.x, line.y, 1)[0] == pytest.approx(slope)
        assert f"{show_number(slope)} in {letter}" in said
    twin = story.on_comparison({"A": best, "B": differing.check("kind == a")})
    assert twin == "A and B cover the same rows. Their lines are nearly the same."


def test_each_bar_of_the_profile_leads_to_the_rows_that_it_counts():
    table = clr.load_sample("bikes").iloc[::12].copy()
    table.loc[table.index[::7], ["humidity_pct", "weekday"]] = None
    rule = "weekday == Monday or date > 2011-10-01 or humidity_pct > 90 or holiday == true"
    best = clr.explore(table, "rentals", predictors=["temperature_c"], rule=rule).best
    inside = best.covers(table)
    for bars in charts.profile(best).select_traces({"type": "bar"}):
        side = inside == (bars.name == "Inside the rule")
        shares = bars.x if bars.orientation == "h" else bars.y
        for place in (0, 1, -1):
            rows = bar_of(best, bars.customdata[place][0]).rows
            assert not (rows & ~side).any()
            assert rows.sum() / side.sum() == pytest.approx(shares[place])


def test_rows_come_worst_first_and_a_step_has_only_its_new_ones(sharp):
    rows, new = sharp.rows(), added_at(sharp.best, 2)
    assert (new & ~rows.held_out).sum() == sharp.best.steps[1].new_rows
    errors = (rows[sharp.target] - rows.prediction).abs()
    assert_allclose(errors.iloc[worst_first(sharp.best, new)], np.sort(errors[new])[::-1])


def test_a_minor_slope_in_the_picture_does_not_unfold_the_others(differing):
    known = differing.best.comparison
    least = min(range(7), key=lambda place: known.slopes[place].effect_size)
    finding = replace(differing.best, comparison=replace(known, focus=least))
    main, minor = ranked_slopes(finding)
    assert [each.predictor for each in main] == ["x0", f"x{least}"] and len(minor) == 5


def test_a_card_gives_the_share_of_the_side_that_its_headline_names(differing):
    table = differing.data.table
    options = {"predictors": ["x0"], "objective": "difference"}
    for rule, turned in (("kind is not a", True), ("kind is a", False)):
        analysis = clr.explore(table, "y", rule=rule, **options)
        finding = analysis.best
        card = components.card(analysis, finding, "Candidate 1")
        assert finding.headline.startswith("Where kind is a,")
        assert (f"{show_share(1 - finding.coverage)}, outside the rule" in card) == turned
        assert (f"covers {show_share(finding.coverage)}" in card) != turned


def test_a_bend_among_collinear_predictors_is_not_pinned_on_another():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(400, 3)), columns=["low", "high", "cloud"])
    table["mean"] = (table.low + table.high) / 2
    table["y"] = table.cloud - 4 * table["mean"] ** 2 + rng.normal(size=400)
    best = clr.explore(table, "y", objective="difference").best
    assert best.verdict.reason == "curve"
    assert "cloud" not in best.headline + best.verdict.advice


def test_a_bend_is_no_rival_to_a_difference_in_slopes():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"x": rng.normal(size=900), "on": rng.random(900) < 0.4})
    table["y"] = 3 * abs(table.x) + table.on * table.x + rng.normal(size=900)
    table["dice"] = rng.integers(6, size=900)
    analysis = clr.explore(table, "y", predictors=["x"], objective="difference")
    found = next(each for each in analysis.candidates if each.verdict.reason == "slopes")
    _, *rivals = contest(analysis, found, 1).entries
    assert rivals and max(each.size for each in rivals) < 0.2
    assert "x" not in {
        found.workings.term_table.terms[e.place].conditions[0].column for e in rivals
    }
