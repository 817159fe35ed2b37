"""How often a difference in slopes is claimed when there is one, and when there only seems to be.

    python -m benchmarks.differences [SCENARIO ...] [--objective difference] [--runs 50]

The predictors are correlated, one is skewed, and the attributes go with them. A subgroup counts as
found if the rule's rows, or all the others, match it to a Jaccard index of 0.7.
"""

import argparse
import time
from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import signal

import clr
from benchmarks.output import print_table
from clr.solvers.terms import jaccard

Values = Callable[[pd.DataFrame], Any]


class Scenario(NamedTuple):
    """target: without any difference. inside: where the slope of `dose` is higher by `change`."""

    target: Values
    reasons: tuple[str, ...] = ()
    inside: Values | None = None
    change: float = 1.0
    rows: int = 800
    options: dict[str, str] | None = None


def line(t: pd.DataFrame) -> pd.Series:
    return 2 + 0.8 * t.mass + 0.6 * t.dose


def _by_site(t: pd.DataFrame) -> pd.Series:
    return line(t) + t.site_effect * (1 + 0.5 * t.dose) + t.noise


SCENARIOS = {
    "one line": Scenario(lambda t: line(t) + t.noise),
    "skewed noise": Scenario(lambda t: line(t) + np.exp(t.noise), rows=300),
    "noise that grows": Scenario(lambda t: line(t) + t.noise * (0.3 + t.mass), ("noise",)),
    "noise by weight": Scenario(
        lambda t: line(t) + t.noise / np.sqrt(t.trials), ("noise",), options={"weights": "trials"}
    ),
    "slopes by site": Scenario(_by_site, options={"group_by": "site"}),
    "drift in time": Scenario(
        lambda t: line(t) + t.drift * (1 + t.dose), options={"time_by": "day"}, rows=1500
    ),
    "diminishing returns": Scenario(lambda t: line(t) + 3 * np.log(t.mass) + t.noise, ("curve",)),
    "a step": Scenario(lambda t: line(t) + 1.2 * (t.breed == "b") + t.noise, ("level",)),
    "effects that multiply": Scenario(
        lambda t: np.exp(0.15 * t.mass + 0.5 * t.dose + 0.5 * t.wet + 0.25 * t.noise),
        ("scale", "curve"),
    ),
    "a ceiling": Scenario(lambda t: np.minimum(line(t) + t.noise / 2, 3.3), ("scale", "curve")),
    "a level's slope": Scenario(
        lambda t: line(t) + t.noise, inside=lambda t: t.breed == "a", change=0.6
    ),
    "a cut's slope": Scenario(
        lambda t: line(t) + 2 * np.log(t.mass) + t.wet + t.noise, inside=lambda t: t.age > 55
    ),
    "a slope and a step": Scenario(lambda t: line(t) + 3 * t.wet + t.noise, inside=lambda t: t.wet),
    "two terms": Scenario(
        lambda t: line(t) + t.noise,
        inside=lambda t: (t.breed == "a") & t.wet | (t.age > 60),
        rows=2500,
    ),
    "a slope among sites": Scenario(_by_site, inside=lambda t: t.wet, options={"group_by": "site"}),
    "a long table": Scenario(
        lambda t: line(t) + t.noise, inside=lambda t: t.age > 55, change=0.3, rows=20_000
    ),
}


def make(name: str, seed: int) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The table, whose target is `y`, and the keywords for `explore`."""
    scenario, rng = SCENARIOS[name], np.random.default_rng([seed, len(name)])
    rows, shared = scenario.rows, rng.normal(size=scenario.rows)
    site = rng.integers(30, size=rows)
    table = pd.DataFrame(
        {
            "mass": np.exp(0.4 * shared + 0.4 * rng.normal(size=rows)),
            "dose": 0.7 * shared + 0.7 * rng.normal(size=rows),
            "age": (50 + 5 * shared + 10 * rng.normal(size=rows)).round(),
            "breed": rng.choice(["a", "b", "c"], rows),
            "wet": rng.random(rows) < 0.45,
            "site": site,
            "height": rng.normal(size=30)[site].round(2),
            "day": np.arange(rows),
            "season": np.arange(rows) // 60 % 4,
            "trials": rng.integers(1, 20, rows),
            "noise": rng.normal(size=rows),
            "site_effect": rng.normal(size=30)[site],
            "drift": signal.lfilter([0.45], [1, -0.9], rng.normal(size=rows)),
        }
    )
    table["y"] = scenario.target(table)
    if scenario.inside is not None:
        table["y"] += scenario.change * scenario.inside(table) * table.dose
    attributes = ["mass", "dose", "age", "breed", "wet", "height", "season"]
    grouped = scenario.target is _by_site
    return table.drop(columns=[] if grouped else ["site"]), {
        "predictors": ["mass", "dose"],
        "attributes": attributes,
        **(scenario.options or {}),
    }


def outcome(name: str, seed: int, objective: str) -> str:
    """The confirmed reason, if any. Of a true difference: "found", or "found, interval missed"."""
    (table, asked), scenario = make(name, seed), SCENARIOS[name]
    best = clr.explore(table, "y", objective=objective, progress=False, **asked).best
    reason = str(best.verdict.reason) if best.confirmed else "nothing"
    if reason != "slopes" or scenario.inside is None:
        return reason
    inside, covered = scenario.inside(table).to_numpy(), best.covers(table)
    if max(jaccard(inside, covered), jaccard(inside, ~covered)) < 0.7:
        return "slopes, other rows"
    truth = scenario.change * (inside[covered].mean() - inside[~covered].mean())
    stated = best.differences().iloc[1]
    return "found" if stated.low <= truth <= stated.high else "found, interval missed"


def seconds(rows: int) -> float:
    """With 10 predictors and 20 attribute columns, and a difference that takes two conditions."""
    rng = np.random.default_rng(0)
    x, z = pd.DataFrame(rng.normal(size=(rows, 10))), pd.DataFrame(rng.normal(size=(rows, 20)))
    target = x.sum(axis=1) + x[0] * ((z[0] > 0) & (z[1] < 0.5)) + rng.normal(size=rows)
    table = pd.concat([x.add_prefix("x"), z.add_prefix("z")], axis=1).assign(y=target)
    asked: dict[str, Any] = {"predictors": table.columns[:10], "attributes": table.columns[10:30]}
    start = time.perf_counter()
    clr.explore(table, "y", objective="difference", progress=False, **asked)
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", default=list(SCENARIOS))
    parser.add_argument("--objective", default="difference")
    parser.add_argument("--runs", type=int, default=50)
    parser.add_argument("--first-seed", type=int, default=0)
    args = parser.parse_args()
    lines = {}
    for name in args.scenarios:
        seeds = range(args.first_seed, args.first_seed + args.runs)
        counts = Counter(outcome(name, seed, args.objective) for seed in seeds).most_common()
        truth = "slopes" if SCENARIOS[name].inside else " or ".join(SCENARIOS[name].reasons)
        lines[name] = {
            "truth": truth or "nothing",
            "said": "; ".join(f"{k} {n}" for k, n in counts),
        }
    print_table(pd.DataFrame(lines).T, f"{args.runs} runs")
    print(*(f"{rows:,} rows: {seconds(rows):.2f} s" for rows in (3000, 30_000, 300_000)), sep="; ")


if __name__ == "__main__":
    main()
