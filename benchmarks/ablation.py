"""Ablation of the score: held-out error without each adjustment, over the error with it.

Both fits see the same splits of the tables of `corpus.py`. The interval is Student's, over the
tables' mean log ratios, each clipped at ±1 so that one wild prediction cannot decide it.
"""

import argparse
from contextlib import AbstractContextManager, nullcontext
from itertools import islice
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks.corpus import corpus
from benchmarks.output import print_table
from benchmarks.real_tables import COVERAGE, Task, split
from clr import ConditionalLinearRegression
from clr.model import least_squares as fitting
from clr.solvers import objective, pruning
from clr.solvers.objective import Objective
from clr.solvers.search.scorer import Scorer

# Of the target's variance. Added to each error, so that a perfect fit cannot decide the mean.
FLOOR = 1e-3


def _without_optimism(self: Objective, rules: Any, *more: Any, **named: Any) -> np.ndarray:
    totals = rules if isinstance(rules, objective.Totals) else self.totals(rules)
    return _score(self, totals._replace(rank=np.array(-1, "f4")), *more, **named)


_score = Objective.score
SWITCHES: dict[str, AbstractContextManager[Any]] = {
    "nothing": nullcontext(),
    "optimism": patch.object(Objective, "score", _without_optimism),
    "price": patch.object(objective, "PRICE", 0),
    "term surcharge": patch.object(objective, "TERM_SURCHARGE", 0),
    "pruning": patch.object(pruning, "_drop_one_condition", lambda *_: None),
    "ridge": patch.object(fitting, "PLENTY", 0),
    "shared line": patch.object(Scorer, "shares_one_line", lambda *_: True),
}


def measure(task: Task, seed: int) -> dict[str, float]:
    train, test = split(task.table, seed)
    model = ConditionalLinearRegression(
        predictors=task.predictors, attributes=task.attributes, min_coverage=COVERAGE
    ).fit(train.drop(columns=task.target), train[task.target])
    errors = (model.predict(test) - test[task.target].to_numpy())[model.covers(test)]
    return {
        "log error": np.log(np.mean(errors**2) / train[task.target].var(ddof=0) + FLOOR),
        "conditions": sum(len(term.conditions) for term in model.rule_.terms),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", type=int, default=140)
    parser.add_argument("--seeds", type=int, default=2)
    args = parser.parse_args()
    tasks, runs, lines = list(islice(corpus(), args.tables)), {}, {}
    for name, switch in SWITCHES.items():
        with switch:
            each = (pd.DataFrame(measure(t, seed) for seed in range(args.seeds)) for t in tasks)
            runs[name] = pd.DataFrame(seeds.mean() for seeds in each)
        change = runs[name]["log error"] - runs["nothing"]["log error"]
        change = change.clip(-1, 1)
        margin = stats.t.ppf(0.975, len(change) - 1) * change.sem()
        ratio, low, high = np.exp(change.mean() + np.array([0, -margin, margin]))
        lines[name] = {
            "error ratio": f"{ratio:.3f}",
            "95% interval": f"{low:.3f} to {high:.3f}",
            "conditions": f"{runs[name].conditions.mean():.1f}",
        }
    print_table(pd.DataFrame(lines).T, "Switched off")


if __name__ == "__main__":
    main()
