"""How quickly the app answers, in Chromium: `python -m benchmarks.app`. Prints Markdown."""

from __future__ import annotations

import argparse
import re
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.browser import Visitor, chromium, served
from benchmarks.output import print_table
from clr.data.samples import samples
from clr.ui.views.session import PAGES

TITLES = [title for title, _ in PAGES.values()]
WITH_CANDIDATE = ["Finding", "Projections", "Term losses", "Coverage", "Use"]
ROUNDS = 3


def large_table(rows: int) -> pd.DataFrame:
    """Six columns of numbers, two of categories and two of yes or no, with one planted rule."""
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(rows, 6)).round(3), columns=list("abcdef"))
    table["region"] = rng.choice(["north", "south", "east", "west"], rows)
    table["shop"] = rng.choice([f"shop {number}" for number in range(30)], rows)
    table["member"], table["online"] = rng.random((2, rows)) < 0.5
    inside = (table["region"] == "north") | (table["member"] & (table["a"] > 0.5))
    line = 2 * table["a"] - table["b"] + rng.normal(0, 0.3, rows)
    return table.assign(sales=np.where(inside, line, rng.normal(0, 3, rows)).round(3))


def concrete(visitor: Visitor) -> dict[str, float]:
    """Seconds from the click on the sample, just after a new server has drawn its first page."""
    visitor.rest()
    start, marks = time.perf_counter(), {}
    visitor.try_sample("concrete")
    marks["Its headline is on show"] = visitor.until_headline()
    visitor.await_all()
    marks["Both solvers have finished"] = time.perf_counter() - start
    visitor.show_sos_candidate()
    for title in ("Projections", "Term losses", "Coverage"):
        visitor.go(title)
    marks["An SoS candidate's three charts have been seen"] = time.perf_counter() - start
    return marks


def headlines(visitor: Visitor) -> dict[str, float]:
    """Seconds from the click on each sample until its headline is on the screen."""
    marks = {}
    for name, sample in samples().items():
        visitor.go("Start")
        visitor.try_sample(name)
        marks[sample.title] = visitor.until_headline()
        visitor.await_all()
    return marks


def cancelling(visitor: Visitor) -> float:
    """Seconds from a click on Cancel, in mid-search, until the page has answered."""
    visitor.go("Start")
    visitor.start_long_search()
    visitor.rest()
    return visitor.click(visitor.button("Cancel"))


def moving_about(visitor: Visitor, path: Path) -> dict[str, tuple[list[float], list[float]]]:
    """For each page, the seconds of each visit and of each change to a candidate not yet seen."""
    visitor.go("Start")
    visitor.set_up(path, "sales")
    visitor.press("Find the subgroup")
    visitor.arrive("Finding")
    visitor.await_all()
    times: dict[str, tuple[list[float], list[float]]] = {title: ([], []) for title in TITLES}
    for _ in range(ROUNDS):
        for title in TITLES:
            times[title][0].append(visitor.go(title))
    for title in WITH_CANDIDATE:
        visitor.go(title)
        (listed,) = re.findall(r"(\d+) in this run", visitor.main.inner_text())
        current = int(visitor.chosen("Candidate").partition(".")[0])
        for place in sorted(set(range(1, min(ROUNDS, int(listed)) + 1)) - {current}):
            times[title][1].append(visitor.choose("Candidate", re.compile(rf"^{place}\. ")))
    return times


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=300_000)
    rows = parser.parse_args().rows
    with chromium() as browser, served() as url, tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "large.csv")
        large_table(rows).to_csv(path, index=False)
        visitor = Visitor(browser, url)
        marks = pd.DataFrame({"Seconds": concrete(visitor)})
        print_table(marks.round(2), "From a click on the concrete sample until")
        marks = pd.DataFrame({"Seconds": headlines(visitor)})
        print_table(marks.round(2), "From a click on a sample to its headline")
        print(f"Cancel answers in {cancelling(visitor):.2f} s.\n", flush=True)
        times = moving_about(visitor, path)
    lines = {
        title: [f"{max(each):.2f}" if each else "" for each in (visits[:1], visits[1:], changes)]
        for title, (visits, changes) in times.items()
    }
    table = pd.DataFrame(lines, index=["First visit", "Later visits", "Another candidate"]).T
    print_table(table, f"Longest wait in seconds, with {rows:,} rows")


if __name__ == "__main__":
    main()
