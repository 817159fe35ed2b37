"""How long the explorer takes to answer a click, in JupyterLab."""

import argparse
import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
from playwright.sync_api import Locator

from benchmarks.browser import chromium
from benchmarks.jupyter import Lab, lab
from benchmarks.output import print_table

_CELL = """
import time, numpy as np, clr
table = clr.load_sample("bikes").sample({rows}, replace=True, random_state=0, ignore_index=True)
table["rentals"] += np.random.default_rng(0).normal(0, 20, len(table))
weather = ["temperature_c", "humidity_pct", "wind_speed"]
clr.explore(table, "rentals", predictors=weather, objective="auto", progress=False).explorer()
"""
# The page and the charts in view change when the kernel's answer comes. Two frames on, they show.
_CLICK = """button => new Promise(done => {
    const start = performance.now(), frame = requestAnimationFrame;
    const watcher = new MutationObserver(() => {
        watcher.disconnect();
        frame(() => frame(() => done((performance.now() - start) / 1000)));
    });
    watcher.observe(button.closest(".explorer"), {childList: true, subtree: true});
    setTimeout(done, 30_000, Infinity);
    button.click();
})"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=100_000)
    cells = [_CELL.format(rows=parser.parse_args().rows)]
    with (
        tempfile.TemporaryDirectory() as folder,
        chromium() as browser,
        lab(browser, Path(folder), cells, height=1200) as opened,
    ):
        times = pd.DataFrame(_clicks(opened), columns=["on", "waited", "worked"]).groupby("on")
    figures = times.agg(
        median=("waited", "median"), slowest=("waited", "max"), processor=("worked", "median")
    )
    print_table(figures.map("{:.2f} s".format).assign(clicks=times.size()), "A click on")


def _clicks(opened: Lab) -> Iterator[tuple[str, float, float]]:
    """The seconds that each took, and those for which the kernel and the page were at work."""
    page = opened.page
    session = page.context.new_cdp_session(page)
    session.send("Performance.enable", {"timeDomain": "threadTicks"})

    def page_seconds() -> float:
        metrics = session.send("Performance.getMetrics")["metrics"]
        return next(each["value"] for each in metrics if each["name"] == "TaskDuration")

    def click(what: str, button: Locator) -> tuple[str, float, float]:
        page.wait_for_timeout(1500)  # a reader's pause
        kernel, before = float(opened.python("time.process_time()")), page_seconds()
        waited = button.evaluate(_CLICK)
        worked = page_seconds() - before + float(opened.python("time.process_time()")) - kernel
        return what, waited, worked

    page.locator("[data-chart=projection-0] .main-svg").first.wait_for()
    page.locator(".explorer").evaluate("explorer => explorer.scrollIntoView()")
    for each in page.locator(".pick").all()[1:6]:
        yield click("A candidate", each)
        yield click("A term", page.locator(".mark").first)
    for each in page.get_by_role("button", name="Compare", disabled=False).all()[:3]:
        yield click("Compare", each)


if __name__ == "__main__":
    main()
