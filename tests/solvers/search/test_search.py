from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest

from benchmarks import generators
from clr import ConditionalLinearRegression, Rule, explore
from clr.data.samples import samples
from clr.options import Options
from clr.solvers import objective as scoring
from clr.solvers.objective import score_rule
from clr.solvers.search import run_search
from tests.fixtures.solving import best_candidate, notes_of, notes_on_planted, prepare


def tiny_table(seed):
    """Four flags whose 16 cells differ in noise and slope, so that many rules are nearly best."""
    rng = np.random.default_rng(seed)
    flags, y = rng.random((200, 4)) < 0.5, rng.normal(size=200)
    cell = flags @ [1, 2, 4, 8]
    z = rng.normal(rng.normal(1, 0.4, 16)[cell] * y, rng.lognormal(-1, 0.8, 16)[cell])
    return pd.DataFrame(flags, columns=list("abcd")).assign(y=y, z=z)


def measurements(seed=0, rows=700):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(rng.lognormal(0, 0.5, (rows, 4)), columns=list("abcd"))
    noise = rng.normal(size=rows) * np.where((table.a < 0.9) | (table.c > 1.8), 0.3, table.b)
    return table.assign(kind=rng.choice(list("pqr"), rows)), table.a * table.b + table.d + noise


def fit(X, y, **options):
    return ConditionalLinearRegression(**options).fit(X, y)


@pytest.mark.parametrize("objective", ["error", "fit", "gain"])
def test_it_reaches_the_optimum_where_every_rule_can_be_tried(objective):
    options = Options.checked(
        attributes=list("abcd"), term_width=2, max_terms=2, objective=objective
    )
    hits = []
    for seed in range(20):
        problem = prepare(tiny_table(seed), "z", options)
        terms = [t for width in (1, 2) for t in combinations(range(8), width)]
        rules = [((),), *((term,) for term in terms), *combinations(terms, 2)]
        wide_enough = (
            r for r in rules if problem.attributes.rule_mask(r).sum() >= problem.min_rows
        )
        optimum = min(score_rule(problem, rule) for rule in wide_enough)
        hits.append(best_candidate(problem).score <= optimum + 1e-6)
    assert np.mean(hits) >= 0.95


@pytest.mark.parametrize("scenario", generators.SCENARIOS)
def test_it_recovers_each_planted_rule(scenario):
    case = generators.SCENARIOS[scenario](0)
    assert case.recovered_by(case.fit())


@pytest.mark.parametrize("rows", [700, 20_000])
def test_it_is_no_worse_than_any_single_attribute(rows):
    X, y = measurements(rows=rows)
    problem = prepare(X.assign(z=y), "z", Options())
    wide_enough = [
        a
        for a in range(len(problem.attributes))
        if problem.attributes.mask(a).sum() >= problem.min_rows
    ]
    best = best_candidate(problem)
    assert best.score <= min(score_rule(problem, [(a,)]) for a in wide_enough)
    assert best.rows >= problem.min_rows


def test_each_objective_finds_what_it_names():
    rng = np.random.default_rng(0)
    group, y, noise = rng.integers(6, size=3000), rng.normal(size=3000), rng.normal(size=3000)
    y[group == 1] *= 30
    z = np.choose(group.clip(max=3), [y + 0.3 * noise, y + noise, 0.6 * noise - 3 * y, y + noise])
    X = pd.DataFrame({"y": y, "group": np.array(["quiet", "wide", "own", "a", "b", "c"])[group]})
    for objective, expected in {"error": "quiet", "fit": "wide", "gain": "own"}.items():
        model = fit(X, z, attributes=["group"], min_coverage=0.15, objective=objective)
        assert str(model.rule_) == f"group is {expected}"


def test_candidates_cover_different_rows_and_keep_to_the_limits():
    X, y = measurements()
    candidates = fit(X, y, term_width=2, max_terms=3).candidates_
    assert len(candidates) >= 3
    for first, second in combinations((c.covers(X) for c in candidates), 2):
        assert (first & second).sum() < 0.7 * (first | second).sum()
    for candidate in candidates:
        assert candidate.coverage >= 0.25
        assert len(candidate.rule.terms) <= 3
        assert max(len(term.conditions) for term in candidate.rule.terms) <= 2


def test_a_candidates_losses_steps_and_projection_are_those_of_the_table():
    case = generators.overlap(0, rows=1000)
    best = case.fit().candidates_[0]
    squared = (best.model.predict(case.table) - case.target) ** 2
    masks = [term.covers(case.table) for term in best.workings.term_table.terms]
    np.testing.assert_allclose(best.workings.term_losses, [squared[mask].mean() for mask in masks])
    so_far = np.logical_or.accumulate([term.covers(case.table) for term in best.rule.terms])
    steps = best.cover()
    np.testing.assert_allclose(steps.coverage, so_far.mean(axis=1))
    np.testing.assert_allclose(steps.error, [np.sqrt(squared[mask].mean()) for mask in so_far])
    assert steps.new_rows.is_monotonic_decreasing
    assert best.terms().query("chosen").eligible.all()
    np.testing.assert_allclose(best.spectrum, [1] * 6 + [0], atol=1e-12)


@pytest.mark.parametrize(("seed", "rows"), [*product(range(3), [400]), (0, 5000)])
def test_neither_units_nor_the_order_of_columns_change_the_finding(seed, rows):
    X, y = measurements(seed, rows)
    changed = X.assign(a=X.a * 2.54, b=X.b * 1e8, d=X.d * 1.8 + 32).iloc[:, ::-1]
    first, second = fit(X, y), fit(changed, y * 1e-3)
    assert (first.covers(X) == second.covers(changed)).all()
    np.testing.assert_allclose(first.predict(X) * 1e-3, second.predict(changed), atol=1e-9)


def test_the_same_seed_gives_the_same_candidates_from_a_sample():
    X, y = measurements(rows=30_000)
    first, second = fit(X, y), fit(X, y)
    assert [c.rule for c in first.candidates_] == [c.rule for c in second.candidates_]
    assert notes_of(run_search, X, y)["search_sampled"] == {"sample": 12_000, "rows": 30_000}
    inside = first.covers(X)
    design = np.c_[np.ones(inside.sum()), X.loc[inside, list("abcd")]]
    np.testing.assert_allclose(first.coef_, np.linalg.lstsq(design, y[inside])[0][1:])


def test_a_very_wide_table_says_what_was_not_tried():
    case = generators.overlap(0, rows=1500, flags=400, terms=1, width=1)
    model = case.fit(term_width=4)
    assert case.recovered_by(model)
    notes = notes_on_planted(run_search, case, term_width=4)
    assert notes["search_screened_columns"] == {"kept": 250, "given": 400}
    assert notes["search_listed_narrow_terms"]["width"] < 4


def test_a_time_limit_still_gives_a_rule_that_covers_enough():
    X, y = measurements()
    model = fit(X, y, time_limit=1e-9)
    assert model.covers(X).mean() >= 0.25
    assert "search_out_of_time" in notes_of(run_search, X, y, time_limit=1e-9)


def test_progress_rises_to_the_end_and_can_be_a_bar(capsys):
    X, y = measurements(rows=4000)
    seen = []
    fit(X, y, progress=lambda stage, fraction: seen.append(fraction))
    assert seen == sorted(seen)
    assert (seen[0], seen[-1]) == pytest.approx((0, 1))
    assert capsys.readouterr().err == ""
    fit(X, y, progress=True)
    assert "%" in capsys.readouterr().err


@pytest.mark.parametrize(("rows", "noise"), [(300, 0.1), (4000, 1.0)])
def test_a_true_subgroup_is_not_trimmed_for_the_sake_of_noise(rows, noise):
    found = []
    for rng in map(np.random.default_rng, range(5)):
        X = pd.DataFrame(rng.normal(size=(rows, 3)), columns=list("abc"))
        X["north"] = rng.random(rows) < 0.4
        y = np.where(X.north, rng.normal(3 + 2 * X.a - X.b, noise), rng.normal(0, 3, rows))
        found.append(str(fit(X, y).rule_))
    assert found.count("north is yes") >= 4


def test_the_generated_sample_gives_back_exactly_what_was_planted():
    sample = samples()["generated"]
    for seed in range(3):
        best = explore(sample.load(), sample.target, random_state=seed, **sample.settings).best
        assert set(best.rule.terms) == set(Rule.parse(sample.truth.rule).terms)


def half_quiet(seed, rows, dims):
    """One line in every row, with half the noise where x0 holds."""
    rng = np.random.default_rng(seed)
    line = pd.DataFrame(rng.normal(size=(rows, dims))).add_prefix("y")
    flags = pd.DataFrame(rng.random((rows, 12)) < 0.5).add_prefix("x")
    y = line.sum(axis=1) + rng.normal(size=rows) * np.where(flags.x0, 0.5, 1)
    return fit(line.join(flags), y, predictors=list(line), attributes=list(flags)).rule_


def test_allowing_for_the_coefficients_keeps_a_wide_line_from_shrinking_its_rule(monkeypatch):
    assert sum(str(half_quiet(seed, 300, 25)) == "x0 is yes" for seed in range(6)) >= 3
    score = scoring.Objective.score

    def naive(self, rules, *more, **named):
        totals = rules if isinstance(rules, scoring.Totals) else self.totals(rules)
        return score(self, totals._replace(rank=np.array(-1, "f4")), *more, **named)

    monkeypatch.setattr(scoring.Objective, "score", naive)
    assert not any(str(half_quiet(seed, 300, 25)) == "x0 is yes" for seed in range(6))


@pytest.mark.parametrize("charge", ["PRICE", "TERM_SURCHARGE"])
def test_the_price_on_size_keeps_a_rule_from_fitting_the_noise(monkeypatch, charge):
    def conditions():
        rules = (half_quiet(seed, 300, 3) for seed in range(5))
        return sum(len(term.conditions) for rule in rules for term in rule.terms)

    with_it = conditions()
    monkeypatch.setattr(scoring, charge, 0)
    assert conditions() > 1.5 * with_it
