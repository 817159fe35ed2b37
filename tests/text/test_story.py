"""The sentences about a result, against figures that are worked out again."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import clr
from clr import charts
from clr.formatting import show_number, show_share
from clr.inference.residuals import suitable_terms
from clr.records.relaxation import Relaxation, WeightedTerm
from clr.solvers.rivals import contest
from clr.text import story
from clr.text.certainty import how_sure
from clr.text.coefficients import ranked_slopes
from tests.fixtures.subgroups import differing_analysis, searched, typical


@pytest.fixture(scope="module")
def differing():
    return differing_analysis()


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


def test_a_minor_slope_in_the_picture_does_not_unfold_the_others(differing):
    known = differing.best.comparison
    least = min(range(7), key=lambda place: known.slopes[place].effect_size)
    finding = replace(differing.best, comparison=replace(known, focus=least))
    main, minor = ranked_slopes(finding)
    assert [each.predictor for each in main] == ["x0", f"x{least}"] and len(minor) == 5


def test_a_bend_among_collinear_predictors_is_not_pinned_on_another():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(400, 3)), columns=["low", "high", "cloud"])
    table["mean"] = (table.low + table.high) / 2
    table["y"] = table.cloud - 4 * table["mean"] ** 2 + rng.normal(size=400)
    best = clr.explore(table, "y", objective="difference").best
    assert best.verdict.reason == "curve"
    assert "cloud" not in best.headline + best.verdict.advice
