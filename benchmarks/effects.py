"""The question of one column's effect: false claims, subgroups found, and how intervals cover."""

import argparse
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit

import clr
from benchmarks.output import print_table

ROWS = 800
EFFECT = 0.4  # on the link's scale, outside the subgroup
SAME_ROWS = 0.8  # the Jaccard index from which a rule, or its complement, is the planted subgroup


class Case(NamedTuple):
    """A table whose target is y and whose column in question is t, with `explore`'s keywords."""

    table: pd.DataFrame
    options: dict[str, Any]


# Gives a value for each row, from the label of its group.
ByGroup = Callable[[np.ndarray], Any]


def people(rng: np.random.Generator) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "age": rng.uniform(20, 80, ROWS).round(),
            "income": rng.lognormal(3, 0.5, ROWS).round(1),
            "score": rng.normal(size=ROWS).round(2),
            "region": rng.choice(["north", "south", "east", "west"], ROWS),
            "member": rng.random(ROWS) < 0.4,
        }
    )


def baseline(table: pd.DataFrame) -> pd.Series:
    """What the other columns add to the target: a curve, a logarithm and two steps."""
    curves = ((table.age - 50) / 30) ** 2 + 0.6 * (np.log(table.income) - 3)
    return curves + 0.4 * table.member - 0.4 * (table.region == "east")


def coin(rng: np.random.Generator, chance: Any = 0.5) -> np.ndarray:
    return (rng.random(ROWS) < chance) * 1


def self_selected(rng: np.random.Generator, table: pd.DataFrame) -> np.ndarray:
    return coin(rng, expit(1.5 * baseline(table) - 0.6))


def measured(rng: np.random.Generator, table: pd.DataFrame, shift: Any) -> pd.Series:
    """A target whose noise is skewed, and larger in some rows than in others."""
    noise = (rng.gamma(4, 0.5, ROWS) - 2) * (0.7 + 0.6 * (table.age > 50))
    return baseline(table) + shift + noise


def trial(rng: np.random.Generator, table: pd.DataFrame, effect: Any) -> Case:
    t = coin(rng)
    return Case(table.assign(t=t, y=measured(rng, table, effect * t)), {})


def self_selection(rng: np.random.Generator, table: pd.DataFrame, effect: Any) -> Case:
    t = self_selected(rng, table)
    return Case(table.assign(t=t, y=measured(rng, table, effect * t)), {})


def yes_or_no(rng: np.random.Generator, table: pd.DataFrame, effect: Any) -> Case:
    t = self_selected(rng, table)
    return Case(table.assign(t=t, y=coin(rng, expit(baseline(table) - 1.2 + effect * t))), {})


def counts(rng: np.random.Generator, table: pd.DataFrame, effect: Any) -> Case:
    t = self_selected(rng, table)
    means = np.exp(baseline(table) + effect * t) * rng.gamma(3, 1 / 3, ROWS)
    return Case(table.assign(t=t, y=rng.poisson(means)), {})


def named_controls(rng: np.random.Generator, table: pd.DataFrame, effect: Any) -> Case:
    controls = ["age", "age^2", "log(income)", "member", "region"]
    return Case(self_selection(rng, table, effect).table, {"controls": controls})


def no_controls(rng: np.random.Generator, table: pd.DataFrame, effect: Any) -> Case:
    return Case(trial(rng, table, effect).table, {"controls": []})


def in_schools(
    rng: np.random.Generator, table: pd.DataFrame, effect: ByGroup, assign: ByGroup
) -> Case:
    """Forty schools of unequal size, each with its own height and region."""
    school = rng.choice(40, ROWS, p=rng.dirichlet(np.full(40, 6)))
    table["region"], t = table.region.to_numpy()[school], assign(school)
    y = measured(rng, table, effect(school) * t + rng.normal(0, 0.4, 40)[school])
    return Case(table.assign(school=school, t=t, y=y), {"group_by": "school"})


def whole_clusters(rng: np.random.Generator, table: pd.DataFrame, effect: Any) -> Case:
    treated = rng.permutation(40) % 2
    return in_schools(rng, table, lambda _: effect, lambda school: treated[school])


def within_clusters(rng: np.random.Generator, table: pd.DataFrame, effect: Any) -> Case:
    own = rng.normal(0, 0.3, 40)  # each school's own departure from the effect
    return in_schools(rng, table, lambda school: effect + own[school], lambda _: coin(rng))


def weights(rng: np.random.Generator, table: pd.DataFrame, effect: Any) -> Case:
    mass = rng.lognormal(0, 0.7, ROWS) * (1 + (table.age > 50))
    return Case(self_selection(rng, table, effect).table.assign(mass=mass), {"weights": "mass"})


def three_arms(rng: np.random.Generator, table: pd.DataFrame, effect: Any) -> Case:
    t = rng.choice(["control", "low", "high"], ROWS)
    return Case(
        table.assign(
            t=t, y=measured(rng, table, np.where(t == "high", effect, EFFECT) * (t != "control"))
        ),
        {},
    )


def panel(rng: np.random.Generator, table: pd.DataFrame, effect: Any) -> Case:
    """A hundred firms over eight years, with serial correlation. Large firms take more of t."""
    firm, year = np.divmod(np.arange(ROWS), 8)
    table["region"], size = table.region.to_numpy()[firm], rng.normal(size=100)[firm]
    drifts = 0.4 * rng.normal(size=(2, 100, 8)).cumsum(axis=2).reshape(2, ROWS)
    t = (size + year / 4 + drifts[0] + rng.normal(size=ROWS) > 1) * 1
    y = measured(rng, table, effect * t + 2 * size + np.sin(year) + drifts[1])
    controls = ["firm", "year", "age", "age^2", "log(income)", "member"]
    table = table.assign(firm=firm, year=[f"year {each}" for each in year], t=t, y=y)
    return Case(table, {"controls": controls, "group_by": "firm"})


# Each scenario, with how much larger its effect is in the planted subgroup.
SCENARIOS: dict[str, tuple[Callable[..., Case], float]] = {
    "a trial": (trial, 0.8),
    "self-selection": (self_selection, 0.8),
    "yes or no": (yes_or_no, 1.7),
    "counts": (counts, 0.7),
    "named controls": (named_controls, 0.8),
    "a trial with no controls": (no_controls, 0.8),
    "given to whole clusters": (whole_clusters, 0.8),
    "given within clusters": (within_clusters, 0.8),
    "weights": (weights, 1.1),
    "three arms": (three_arms, 1.0),
    "a panel with fixed effects": (panel, 1.0),
}


def analysed(name: str, seed: int, planted: bool) -> tuple[pd.DataFrame, clr.Analysis, np.ndarray]:
    """Return a table, its analysis, and the rows of the subgroup, which is planted if asked."""
    make, extra = SCENARIOS[name]
    rng = np.random.default_rng([seed, planted, list(SCENARIOS).index(name)])
    table = people(rng)
    inside = (table.member if seed % 2 else table.score > 0.3).to_numpy()
    table, options = make(rng, table, EFFECT + planted * extra * inside)
    return table, clr.explore(table, "y", effect="t", progress=False, **options), inside


def under_no_difference(name: str, seed: int) -> tuple[bool, float]:
    """Return whether a subgroup is claimed, and the share of intervals that hold the effect."""
    found = analysed(name, seed, planted=False)[1]
    covered = [each.low <= EFFECT <= each.high for each in found.overall_effects[0].adjusted]
    return any(each.confirmed for each in found.candidates), float(np.mean(covered))


def is_found(name: str, seed: int) -> bool:
    """Return whether the best rule is confirmed, and divides the rows as the planted one does."""
    table, found, inside = analysed(name, seed, planted=True)
    covered = found.best.covers(table)
    overlap = max((side & inside).sum() / (side | inside).sum() for side in (covered, ~covered))
    return found.best.confirmed and overlap >= SAME_ROWS


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", default=list(SCENARIOS))
    parser.add_argument("--tables", type=int, default=100, help="without a subgroup")
    parser.add_argument("--first-seed", type=int, default=0)
    given = parser.parse_args()
    seeds, lines = range(given.first_seed, given.first_seed + given.tables), {}
    for name in given.scenarios:
        claimed, covered = np.mean([under_no_difference(name, seed) for seed in seeds], axis=0)
        found = np.mean([is_found(name, seed) for seed in seeds[: len(seeds) // 4]])
        lines[name] = {"false claims": claimed, "intervals that hold": covered, "found": found}
    print_table(pd.DataFrame(lines).T.map("{:.0%}".format), "Scenario")


if __name__ == "__main__":
    main()
