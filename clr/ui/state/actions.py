"""What the buttons that start long work do. A visitor has one job at a time."""

from collections.abc import Callable
from typing import Any

from clr.assess.followups import Frontier
from clr.assess.resampling import Stability
from clr.errors import ClrError
from clr.results.analysis import sharing
from clr.ui.background import tasks
from clr.ui.background.jobs import POOL, Task
from clr.ui.state.runs import Run
from clr.ui.state.workspace import Activity, Workspace


def search(work: Workspace) -> None:
    """Run the Set up page's settings. The run appears with the first stage of results."""
    dataset, settings = work.dataset, work.settings
    if dataset is None:
        raise ClrError("Load a table first.")

    def receive(stage: tasks.Stage) -> None:
        if activity.run is None:
            analysis = stage.on(dataset.typed)
            activity.run = work.add_run(dataset.name, dataset, settings, analysis)
        else:
            activity.run.advance(stage.analysis)

    request = (settings.target, settings.options())
    activity = _start(work, receive, None, tasks.explore, dataset.table, *request)


def next_subgroup(work: Workspace, run: Run) -> None:
    def receive(stage: tasks.Stage) -> None:
        assert run.dataset is not None
        analysis = stage.on(run.dataset.typed)
        name = f"{run.dataset.name}, subgroup {len(analysis.best.earlier) + 1}"
        activity.run = work.add_run(name, run.dataset, run.settings, analysis)

    activity = _start(work, receive, None, tasks.next_subgroup, run.analysis, run.finding)


def frontier(work: Workspace, run: Run) -> None:
    def receive(found: Frontier) -> None:
        run.frontier = Frontier(sharing(run.analysis.setup, found.candidates))

    _start(work, receive, run, tasks.frontier, run.analysis)


def stability(work: Workspace, run: Run) -> None:
    asked_about = run.chosen

    def receive(found: Stability) -> None:
        run.stability = (asked_about, found)

    _start(work, receive, run, tasks.stability, run.analysis, run.finding)


def _start(
    work: Workspace, receive: Callable[[Any], None], about: Run | None, task: Task, *arguments: Any
) -> Activity:
    work.cancel()
    job = POOL.submit(task, *arguments)
    work.activity, work.failure = Activity(job, receive, about is None, run=about), None
    return work.activity
