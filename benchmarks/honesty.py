"""How often a finding is confirmed when it should and should not be, and how intervals cover."""

import argparse
from collections.abc import Iterable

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


if __name__ == "__main__":
    main()
