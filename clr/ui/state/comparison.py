"""Which candidates the Compare page sets side by side."""

from __future__ import annotations

from typing import NamedTuple

from clr.results.analysis import Analysis
from clr.results.finding import Finding
from clr.ui.state.runs import Identity
from clr.ui.state.workspace import Workspace

LETTERS = "ABCD"


class Items(dict[str, tuple[Analysis, Finding]]):
    """What the comparison charts take, in a form that a workspace can remember them by."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(tuple(self.items()))


class Pick(NamedTuple):
    run: int
    candidate: Identity


def offered(work: Workspace) -> dict[Pick, str]:
    """Every candidate of every run, newest run first, with its line in the list."""
    return {
        Pick(run.number, each): f"Run {run.number}, candidate {run.label(each)}"
        for run in reversed(work.runs.values())
        for each in run.candidates
    }


def picks(work: Workspace) -> list[Pick]:
    """The visitor's picks. Until there are any: the chosen candidate and its natural rival."""
    known, run = offered(work), work.shown
    if "compared" in work.choices or run is None:
        return [pick for pick in work.choices.get("compared", ()) if pick in known]
    chosen = Pick(run.number, run.chosen)
    alike = (r for r in reversed(work.runs.values()) if r.analysis.target == run.analysis.target)
    rivals = [Pick(other.number, other.chosen) for other in alike if other is not run]
    own = (pick for pick in known if pick.run == run.number and pick != chosen)
    rivals += sorted(own, key=lambda pick: pick.candidate.solver == run.chosen.solver)
    return [chosen, *rivals[:1]]


def items(work: Workspace, chosen: list[Pick]) -> Items:
    runs = [work.runs[pick.run] for pick in chosen]
    return Items(
        (letter, (run.analysis, run.candidates[pick.candidate]))
        for letter, run, pick in zip(LETTERS, runs, chosen, strict=False)
    )
