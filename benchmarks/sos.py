"""The figures of docs/sos-benchmarks.md, as Markdown tables.

python -m benchmarks.sos [planted] [projection] [rank] [time] [ablation]
"""

import argparse
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass
from itertools import product
from statistics import median
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks import real_tables
from benchmarks.generators import SCENARIOS, Planted, flats
from benchmarks.output import print_table
from clr import ConditionalLinearRegression
from clr.errors import ClrError
from clr.model.linear import LinearModel, Scaling, hyperplane_projection
from clr.progress import Clock
from clr.records.relaxation import Relaxation
from clr.solvers.sos.budget import TooLarge
from clr.solvers.sos.relaxation import MomentProgram
from clr.solvers.sos.sdp import PseudoDistribution

UNPOLISHED = {"polish": False, "max_error": 0.075}
SPLITS = 3
Lines = Iterator[list[object]]


@dataclass(frozen=True)
class Run:
    """One fit. `model` is None if the solver found no rule, or `refused` the size."""

    model: ConditionalLinearRegression | None
    recovered: bool
    refused: bool
    seconds: float

    @property
    def relaxation(self) -> Relaxation | None:
        return self.model.relaxation_ if self.model else None


def run(case: Planted, **options: Any) -> Run:
    start = time.process_time()
    try:
        model = case.fit(solver="sos", **options)
    except ClrError as error:
        return Run(None, False, isinstance(error, TooLarge), time.process_time() - start)
    seconds = time.process_time() - start
    return Run(model, case.recovered_by(model), False, seconds)


def tally(runs: Iterable[Run]) -> str:
    runs = list(runs)
    refused = sum(each.refused for each in runs)
    if refused == len(runs):
        return "refused"
    return f"{sum(each.recovered for each in runs)} of {len(runs)}" + (
        f" ({refused} refused)" if refused else ""
    )


def planted() -> Lines:
    yield ["Table", "Options", "Recovered", "Levels used", "Median s", "Longest s"]
    plans: list[tuple[str, dict[str, Any], int]] = [
        ("flats of rank 3", {"sos_level": 2} | UNPOLISHED, 10),
        ("flats of rank 3", {}, 10),
        *((name, {}, 3) for name in SCENARIOS if name != "flats of rank 3"),
    ]
    for name, options, seeds in plans:
        runs = [run(SCENARIOS[name](seed), **options) for seed in range(seeds)]
        levels = {each.relaxation.level for each in runs if each.relaxation}
        seconds = [each.seconds for each in runs]
        yield [
            name,
            ", ".join(f"`{option}={value}`" for option, value in options.items()) or "defaults",
            tally(runs),
            ", ".join(map(str, sorted(levels))),
            f"{median(seconds):.1f}",
            f"{max(seconds):.1f}",
        ]


def projection() -> Lines:
    yield ["Rows a term", "Runs with a rule", "Π̂", "Model before polishing", "After polishing"]
    for rows in (10, 25, 50, 200, 1000):
        distances = []
        for seed in range(10):
            case = flats(seed, per_group=rows)
            if model := run(case, sos_level=2, max_error=0.075).model:
                distances.append(_distances(case, model))
        yield [rows, f"{len(distances)} of 10", *(f"{d:.4f}" for d in np.median(distances, axis=0))]


def _distances(case: Planted, model: ConditionalLinearRegression) -> list[float]:
    """Return ‖Π − Π*‖_F for the best candidate's Π̂, and for the hyperplanes of its two models."""
    predictors, best = tuple(model.predictors_), model.candidates_[0]
    scaling = Scaling.of(best.model.design, case.whole[[*predictors, "z"]].to_numpy())
    assert best.rounding is not None
    truth = LinearModel(best.model.design, case.intercept, case.coef)
    star, raw, polished = (
        hyperplane_projection(scaling.from_units(each))
        for each in (truth, best.rounding.raw_model, best.model)
    )
    return [float(np.linalg.norm(each - star)) for each in (best.projection, raw, polished)]


def rank() -> Lines:
    yield ["Rank of the flats", "Level 1", "Level 2", "Level 3", "Defaults"]
    columns = [*({"sos_level": level} | UNPOLISHED for level in (1, 2, 3)), {}]
    for each in range(5, 0, -1):
        cases = [flats(seed, groups=12, good=5, rank=each) for seed in range(5)]
        yield [each, *(tally(run(case, **options) for case in cases) for options in columns)]


def timing() -> Lines:
    yield [
        "Sites",
        "Predictors",
        "Level 1: s",
        "Level 1: iterations",
        "Level 2: s",
        "Level 2: iterations",
    ]
    sizes = [(groups, 5) for groups in (10, 20, 40, 70)] + [(20, dims) for dims in (2, 10, 20, 40)]
    for groups, dims in sizes:
        case = flats(0, groups=groups, good=round(0.3 * groups), dims=dims, rank=dims // 2 + 1)
        line: list[object] = [groups, dims]
        for level in (1, 2):
            made = run(case, sos_level=level)
            if relaxation := made.relaxation:
                early = ", stopped early" * (relaxation.status != "converged")
                line += [f"{made.seconds:.1f}", f"{relaxation.iterations}{early}"]
            else:
                line += ["refused" if made.refused else "no rule", ""]
        yield line


def _even_weights(relaxed: MomentProgram, iterations: int, clock: Clock) -> PseudoDistribution:
    """Stand in for the semidefinite program: give each term the same weight and its own fit."""
    seconds, ridge = relaxed.program.moments, 1e-9 * np.eye(relaxed.program.order - 1)
    slopes = np.linalg.solve(seconds[:, :-1, :-1] + ridge, seconds[:, :-1, -1:])[..., 0]
    models = np.c_[slopes, -np.ones(len(slopes))]
    return PseudoDistribution("converged", 1, 0.0, models[:, :, None] * models[:, None] / 2)


def ablation() -> Lines:
    """Compare the solver with itself when the semidefinite program is left out."""
    yield ["Tables", "With the relaxation", "With even weights"]
    ways = (nullcontext(), patch("clr.solvers.sos.attempts.solve_relaxation", _even_weights))
    for name in ("flats of rank 3", "flats of rank 2"):
        for polish in (True, False):
            options, found = {} if polish else UNPOLISHED, []
            for way in ways:
                with way:
                    found.append(tally(run(SCENARIOS[name](seed), **options) for seed in range(10)))
            yield [f"{name}{', unpolished' * (not polish)}: recovered", *found]
    errors = []
    for task, way, seed in product(real_tables.tasks(), ways, range(SPLITS)):
        with way:
            errors.append(real_tables.measure(task, seed, "sos")["error / least squares"])
    relaxed, even = np.log(errors).reshape(-1, len(ways), SPLITS).mean(axis=2).T
    ratios = even - relaxed
    ratio, low, high = np.exp(ratios.mean() + np.array([0, -2, 2]) * stats.sem(ratios))
    yield [f"{len(ratios)} real: held-out error", "1", f"{ratio:.2f} ({low:.2f} to {high:.2f})"]


TABLES: dict[str, Callable[[], Lines]] = {
    "planted": planted,
    "projection": projection,
    "rank": rank,
    "time": timing,
    "ablation": ablation,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=", ".join(TABLES))
    names = parser.parse_args().tables or list(TABLES)
    if unknown := set(names) - set(TABLES):
        parser.error(f"unknown table: {', '.join(sorted(unknown))}")
    for name in names:
        header, *lines = TABLES[name]()
        table = pd.DataFrame(lines, columns=header)
        print_table(table.set_index(header[0]), str(header[0]))


if __name__ == "__main__":
    main()
