"""The search for a difference finds what was planted."""

import numpy as np
import pytest

import clr
from benchmarks import generators
from benchmarks.differences import SCENARIOS, line, make, outcome
from tests.fixtures.scenarios import best_of


@pytest.mark.parametrize("name", [n for n, each in SCENARIOS.items() if each.inside])
def test_a_true_difference_is_found_with_an_interval_that_holds(name):
    assert outcome(name, 0, "difference") == "found"


def test_levels_of_a_category_with_many_are_gathered():
    table, asked = make("two terms", 0)
    table["breed"] = np.random.default_rng(0).choice(list("abcdefghijklm"), len(table))
    inside = table.breed.isin(list("cfhk")).to_numpy()
    table["y"] = line(table) + 1.5 * inside * table.dose + table.noise
    best = clr.explore(table, "y", objective="difference", **asked).best
    assert (best.covers(table) == inside).all()


def test_a_small_tables_difference_does_not_depend_on_the_seed_and_has_no_needless_condition():
    rules = {best_of("a cut's slope", random_state=seed).rule for seed in range(3)}
    assert len(rules) == 1 and rules.pop().columns == ["age"]


def test_a_parity_that_no_condition_hints_at_is_found():
    table, asked = make("one line", 0)
    inside = (table.wet == (table.age > table.age.median())).to_numpy()
    table["y"] += inside * table.dose
    best = clr.explore(table, "y", objective="difference", **asked).best
    assert abs(np.mean(best.covers(table) == inside) - 0.5) > 0.45


@pytest.mark.parametrize(("width", "terms"), [(1, 1), (1, 3), (2, 1)])
def test_a_rule_keeps_within_its_bounds(width, terms):
    table, _ = make("two terms", 0)
    best = best_of("two terms", term_width=width, max_terms=terms, min_coverage=0.4)
    assert len(best.rule.terms) <= terms and best.covers(table).mean() >= 0.4
    assert max(len(term.conditions) for term in best.rule.terms) <= width
    assert len(best.cover()) == len(best.rule.terms) and best.terms().chosen.any()


def test_a_coverage_that_no_one_condition_reaches_is_met_by_a_union():
    case = generators.SCENARIOS["overlap"](0)
    best = clr.explore(case.whole, "z", objective="difference", **case.settings).best
    assert best.confirmed and best.covers(case.whole).mean() >= case.settings["min_coverage"] > 0.52
