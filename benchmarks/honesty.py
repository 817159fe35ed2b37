"""How often a finding is confirmed when it should and should not be, and how intervals cover."""

import argparse
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

import clr
from benchmarks import generators
from benchmarks.output import print_table

OBJECTIVES = ("auto", "difference", "error", "fit", "gain")
NOISE = {
    "600 rows": (600, False),
    "600 rows, log-normal noise": (600, True),
    "150 rows": (150, False),
    "150 rows, log-normal noise": (150, True),
}


def false_findings(seeds: Iterable[int], objective: str, rows: int, skewed: bool) -> float:
    """The share of tables of pure noise in which any candidate is confirmed."""
    tables = (generators.null(seed, rows, skewed) for seed in seeds)
    found = (clr.explore(t, "z", objective=objective, cross_validate=False) for t in tables)
    return float(np.mean([any(c.confirmed for c in each.candidates) for each in found]))


def true_findings(seeds: Iterable[int], objective: str, scenario: str) -> float:
    """The share of planted tables in which the best candidate is confirmed."""
    cases = map(generators.SCENARIOS[scenario], seeds)
    found = (clr.explore(case.whole, "z", objective=objective, **case.settings) for case in cases)
    return float(np.mean([each.best.confirmed for each in found]))


def interval_coverage(seeds: Iterable[int], rows: int, skewed: bool) -> dict[str, float]:
    """How often the best candidate's 95% intervals hold the true slopes, and fresh rows' targets.

    One line holds in every row, so the truth is known whichever rule the search picks.
    """
    slopes, predictions = [], []
    for seed in seeds:
        table = generators.null(seed, rows + 2000, skewed, slopes=np.ones(4))
        best = clr.explore(table[:rows], "z", cross_validate=False).best
        found = best.coefficients()[1:]
        slopes += [*(found.inside_low <= 1) & (found.inside_high >= 1)]
        fresh = table[rows:][best.covers(table[rows:])]
        scored = best.predictions(fresh)
        predictions.append(fresh.z.between(scored.low, scored.high).mean())
    return {"coefficients": float(np.mean(slopes)), "predictions": float(np.mean(predictions))}


def sparse(
    seed: int, rows: int, rate: float, amounts: bool = False, lift: float = 1
) -> pd.DataFrame:
    """A target of rare events, which `pill` makes `lift` times as common on side a."""
    rng = np.random.default_rng([seed, rows, 1])
    table = pd.DataFrame({"x": rng.uniform(0, 10, rows), "z": rng.normal(size=rows)})
    table = table.assign(side=rng.choice(list("abc"), rows), pill=rng.integers(2, size=rows))
    events = rng.random(rows) < rate * np.where((table.side == "a") & (table.pill == 1), lift, 1)
    return table.assign(y=events * (rng.lognormal(size=rows) if amounts else 1))


def classes(
    seed: int, count: int, labels: str = "text", heights: float = 0.7, slopes: float = 0
) -> pd.DataFrame:
    """Classes under a meaningless name, of which half were given a pill that does nothing.

    labels: "text", "shuffled" or "ordered". heights, slopes: their standard deviations.
    """
    rng = np.random.default_rng([seed, count, 2])
    group = np.arange(count).repeat(25 if count < 100 else 8)
    rows = len(group)
    names = {"text": np.char.add("k", np.arange(count).astype(str)), "ordered": np.arange(count)}
    names["shuffled"] = 100 + 3 * rng.permutation(count)
    table = pd.DataFrame({"wq": names[labels][group], "side": rng.choice(list("abc"), rows)})
    table["pill"] = rng.permutation(np.arange(count) % 2)[group]
    table["x"], table["z"], noise = rng.normal(size=(3, rows))
    height, slope = rng.normal(0, heights, count), rng.normal(1, slopes, count)
    table["y"] = height[group] + slope[group] * table.x + noise
    return table if labels == "ordered" else table.sample(frac=1, random_state=seed)


LINE = {"predictors": ["x"], "attributes": ["pill", "z", "side"], "cross_validate": False}
QUESTIONS: dict[str, dict[str, Any]] = {
    **{each: LINE | {"objective": each} for each in OBJECTIVES},
    "as a predictor": {"predictors": ["pill", "x"], "objective": "auto"},
    "effect": {"effect": "pill"},
    "effect, given rule": {"effect": "pill", "rule": "side is a"},
}
HARD: dict[str, Callable[[int], pd.DataFrame]] = {
    "300 rows, 5% yes": lambda seed: sparse(seed, 300, 0.05),
    "300 rows, 1% amounts": lambda seed: sparse(seed, 300, 0.01, amounts=True),
    "2,000 rows, 1% yes": lambda seed: sparse(seed, 2000, 0.01),
    "2,000 rows, 1% amounts": lambda seed: sparse(seed, 2000, 0.01, amounts=True),
    "20,000 rows, 0.3% amounts": lambda seed: sparse(seed, 20_000, 0.003, amounts=True),
    "12 classes, as text": lambda seed: classes(seed, 12),
    "40 classes, ordered": lambda seed: classes(seed, 40, "ordered"),
    "200 classes, shuffled": lambda seed: classes(seed, 200, "shuffled"),
    "Real: 10,000 rows, 1% yes": lambda seed: sparse(seed, 10_000, 0.01, lift=5),
}


def claims(tables: Iterable[pd.DataFrame]) -> pd.Series:
    """The share of answers with a subgroup under each question, and with each other claim."""
    found: list[dict[str, bool]] = []
    for table in tables:
        found.append(row := {})
        for name, asked in QUESTIONS.items():
            with suppress(clr.ClrError):  # the searched rows may hold no event
                analysis = clr.explore(table, "y", **asked)
                row[name] = any(each.confirmed for each in analysis.candidates)
                if name == "effect" and analysis.effect is not None:
                    row["overall effect"] = analysis.effect.estimate.excludes_zero
                if name == "auto":
                    codes = [each.code for each in analysis.coded_notes]
                    row["slopes vary"] = "slopes_vary_by_group" in codes
    return pd.DataFrame(found).astype(float).mean()[[*QUESTIONS, "overall effect", "slopes vary"]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=200)
    seeds = range(parser.parse_args().seeds)
    noise = {
        name: {f"confirmed, “{o}”": false_findings(seeds, o, *kind) for o in OBJECTIVES}
        | {f"{what} covered": share for what, share in interval_coverage(seeds, *kind).items()}
        for name, kind in NOISE.items()
    }
    print_table(pd.DataFrame(noise).T.map("{:.1%}".format), "Pure noise")
    planted = {
        name: {f"confirmed, “{o}”": true_findings(seeds[::5], o, name) for o in OBJECTIVES}
        for name in ("overlap", "parity", "flats of rank 3")
    }
    print_table(pd.DataFrame(planted).T.map("{:.0%}".format), "Planted")
    hard = {name: claims(map(make, seeds[::2])) for name, make in HARD.items()}
    print_table(pd.DataFrame(hard).T.map("{:.0%}".format), "Hard tables")


if __name__ == "__main__":
    main()
