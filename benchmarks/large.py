"""`explore` on a long table, beside one pass that sums its products, in the same run.

    python -m benchmarks.large memory|duckdb|spark [--millions 30] [--objective error]

Each side runs in a process of its own, whose peak memory is given (Spark's Java is not counted).
"""

import argparse
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import clr
from benchmarks.output import print_table
from benchmarks.spark import local_session

PREDICTORS, ATTRIBUTES = [f"y{i}" for i in range(10)], ["region", "size", "age"]
PLANTED = "region == north or size > 7 and age <= 60"


def million(seed: int) -> pd.DataFrame:
    """One line with a noise of 0.1 where `PLANTED` holds, and noise alone elsewhere."""
    rng, rows = np.random.default_rng(seed), 1_000_000
    table = pd.DataFrame(rng.standard_normal((10, rows)).T, columns=PREDICTORS)
    line = table.to_numpy() @ np.linspace(-1, 1, 10)
    table["region"] = pd.Categorical.from_codes(
        rng.integers(5, size=rows), ["north", "south", "east", "west", "isles"]
    ).astype(str)
    table["size"], table["age"] = rng.integers(10, size=rows), rng.integers(1, 9, rows) * 10
    inside = clr.Rule.parse(PLANTED).covers(table)
    return table.assign(z=np.where(inside, rng.normal(line, 0.1), rng.normal(0, 2, rows)))


@contextmanager
def opened(engine: str, folder: Path) -> Iterator[Any]:
    if engine == "spark":
        import ibis

        with local_session(folder.parent) as session:
            yield ibis.pyspark.connect(session).read_parquet(str(folder))
    else:
        yield clr.scan(folder) if engine == "duckdb" else pd.read_parquet(folder)


def one_pass(table: Any) -> Callable[[], object]:
    if isinstance(table, pd.DataFrame):
        design, target = np.c_[np.ones(len(table)), table[PREDICTORS]], table.z.to_numpy()
        return lambda: np.linalg.lstsq(design, target)
    values = [table[name] for name in (*PREDICTORS, "z")]
    sums = [a * b for i, a in enumerate(values) for b in values[i:]] + values
    return table.aggregate(**{f"s{i}": each.sum() for i, each in enumerate(sums)}).to_pyarrow


def _peak() -> float:
    """In gigabytes, where the system keeps count as Linux does."""
    if sys.platform != "linux":
        return np.nan
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def measure(engine: str, folder: Path, objective: str | None) -> dict[str, Any]:
    """The quicker of two runs, since the first also loads code and fills the disk's cache."""
    found, seconds = list[Any](), []
    with opened(engine, folder) as table:
        asked = {"predictors": PREDICTORS, "attributes": ATTRIBUTES, "objective": objective}
        explore: Any = clr.explore
        work = (
            (lambda: explore(table, "z", **asked, progress=False)) if objective else one_pass(table)
        )
        for _ in range(2):
            start = time.perf_counter()
            found.append(work())
            seconds.append(time.perf_counter() - start)
    line = {"seconds": min(seconds), "peak GB": _peak(), "rule": ""}
    return line | ({"rule": str(found[0].best.rule)} if objective else {})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("engine", choices=["memory", "duckdb", "spark"])
    parser.add_argument("--millions", type=int, default=1)
    parser.add_argument("--objective", nargs="+", default=["error"])
    args = parser.parse_args()
    pool = ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1)
    with tempfile.TemporaryDirectory() as scratch, pool:
        (folder := Path(scratch, "table")).mkdir()
        for part in range(args.millions):
            million(part).to_parquet(
                folder / f"{part}.parquet", row_group_size=125_000, use_dictionary=ATTRIBUTES
            )
        lines = {
            objective or "one pass": pool.submit(measure, args.engine, folder, objective).result()
            for objective in (None, *args.objective)
        }
    table = pd.DataFrame.from_dict(lines, orient="index")
    table.insert(1, "passes", table.seconds / table.seconds.iloc[0])
    print_table(table.round(2).astype(str), f"{args.millions} million rows, {args.engine}")


if __name__ == "__main__":
    main()
