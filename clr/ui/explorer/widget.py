"""The explorer's state, and what each click does to it."""

from __future__ import annotations

import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

import anywidget
import pandas as pd
import traitlets
from plotly.offline import get_plotlyjs

from clr.api.analysis import Analysis, public_analysis
from clr.api.findings import Finding
from clr.errors import ClrError, Message, refuse
from clr.export.html.display import DISPLAY_STYLE
from clr.export.html.markup import STYLESHEET
from clr.pipeline.followups import search_again
from clr.records.analysis import rows_of
from clr.rules.dnf import Term
from clr.ui import limits
from clr.ui.background.jobs import POOL, Job
from clr.ui.explorer import scenes
from clr.ui.explorer.searches import Search, changes_in, form_for, named_after
from clr.ui.state.settings import label_of

_HERE = Path(__file__).parent
_SHEETS = (STYLESHEET, DISPLAY_STYLE, _HERE / "explorer.css")
_NO_KERNEL = "The explorer appears here when this cell is run."


class Explorer(anywidget.AnyWidget):
    """An analysis to click through, and to search again.

    selected: the `Finding` on show. Set it to show another.
    term: the `Term` that was clicked, or None. rows: its rows.
    analysis: the latest, unless an earlier search has been chosen from the list.
    """

    _esm = "".join((_HERE / name).read_text("utf-8") for name in ("charts.js", "explorer.js"))
    _css = "".join(sheet.read_text("utf-8") for sheet in _SHEETS)

    selected = traitlets.Any()
    term = traitlets.Any(read_only=True)
    analysis = traitlets.Any(read_only=True)

    _controls = traitlets.Dict().tag(sync=True)
    _shown = traitlets.Dict().tag(sync=True)
    _marked = traitlets.Dict().tag(sync=True)
    _status = traitlets.Dict().tag(sync=True)

    def __init__(self, analysis: Analysis) -> None:
        super().__init__()
        self._turn = threading.RLock()  # clicks, cells and a search's results come on three threads
        self._searches = [Search("The first search", analysis)]
        self._search = self._searches[0]
        self._beside: Finding | None = None
        self._job: Job | None = None
        self._side = lru_cache(limits.REMEMBERED)(scenes.side)
        self.selected = analysis.best
        self.on_msg(self._receive)

    @property
    def rows(self) -> pd.DataFrame:
        """The marked term's rows or else the selected subgroup's, as `analysis.rows` has them."""
        with self._turn:
            holds = (self.term or self.selected).covers(rows_of(self.analysis).typed)
            return self.analysis.rows(self.selected)[holds]

    def close(self) -> None:
        if job := getattr(self, "_job", None):
            job.stop()
        super().close()

    @traitlets.validate("selected")
    def _admitted(self, proposal: Mapping[str, Any]) -> Finding:
        finding = proposal["value"]
        if not isinstance(finding, Finding):
            refuse("selected", finding, "a Finding, such as analysis.candidates[1]")
        with self._turn:
            if not any(finding in each.findings for each in self._searches):
                self._search.admit(finding)
        return finding

    @traitlets.observe("selected")
    def _on_selected(self, _: object) -> None:
        with self._changing():
            if self.selected not in self._search.findings:
                self._search = next(s for s in self._searches if self.selected in s.findings)
            if self._beside is self.selected or self._beside not in self._search.findings:
                self._beside = None
            self.set_trait("analysis", self._search.analysis)
            self._show()

    @contextmanager
    def _changing(self) -> Iterator[None]:
        """The page gets all the changes in one message."""
        with self._turn, self.hold_sync():
            yield

    @property
    def _on_show(self) -> list[Finding]:
        return [each for each in (self.selected, self._beside) if each is not None]

    def _show(self) -> None:
        findings, analysis = self._search.findings, self._search.analysis
        places = [findings.index(each) for each in self._on_show]
        named = {f"Candidate {place + 1}": findings[place] for place in places}
        self._controls = {
            "searches": [f"{n}. {each.name}" for n, each in enumerate(self._searches, 1)],
            "search": self._searches.index(self._search),
            "form": form_for(analysis),
            "candidates": [scenes.entry(each) for each in findings],
        }
        self._shown = {
            "places": places,
            "sides": [self._side(analysis, each).sent for each in self._on_show],
            "comparison": scenes.comparison(named) if places[1:] else "",
        }
        self._set_term(None)

    def _set_term(self, term: Term | None) -> None:
        sides = [self._side(self._search.analysis, each) for each in self._on_show]
        self._marked = scenes.marking(term, self._on_show, sides) if term else {}
        self.set_trait("term", term)

    def _receive(self, _: object, request: dict[str, Any], __: object) -> None:
        """A request names the search that was on the page, and is void if that has changed."""
        action, search = request.pop("do"), request.pop("search", None)
        if action == "load_plotly":  # not as state, which would be saved with the notebook
            self.send("plotly", [get_plotlyjs().encode()])
            return
        with self._changing():
            if search != self._searches.index(self._search) and action != "stop":
                return
            try:
                if action not in ("prepare", "warm"):
                    self._status = self._status | {"problem": None}
                getattr(self, f"_do_{action}")(**request)
            except ClrError as error:
                self._complain(error.message, "rule" if action == "check" else "search")

    def _complain(self, text: str, about: str) -> None:
        problem = {"text": Message(text).spelt(label_of), "about": about}
        self._status = self._status | {"problem": problem}

    def _do_select(self, place: int) -> None:
        self.selected = self._search.findings[place]

    def _do_compare(self, place: int) -> None:
        finding = self._search.findings[place]
        self._beside = None if finding in self._on_show else finding
        self._show()

    def _do_mark(self, place: int, index: int | None) -> None:
        """`index` is among the terms of the candidate at `place`. A second click lets go."""
        terms = self._search.findings[place].workings.term_table.terms
        self._set_term(None if index is None or terms[index] == self.term else terms[index])

    def _do_check(self, text: str) -> None:
        found = self.analysis.check(text)
        earlier = (each for each in self._search.added if each.rule == found.rule)
        self.selected = next(earlier, found)

    def _do_return(self, to: int) -> None:
        self.selected = self._searches[to].analysis.best

    def _do_prepare(self) -> None:
        """Get every candidate ready while the first is being read."""

        def prepare(analysis: Analysis) -> None:
            for each in analysis.candidates:
                time.sleep(0.05)  # a click may take its turn
                with self._turn:
                    self._side(analysis, each)

        threading.Thread(target=prepare, args=(self.analysis,), daemon=True).start()

    def _do_warm(self) -> None:
        POOL.warm()

    def _do_search(self, form: dict[str, Any]) -> None:
        changes = changes_in(form, self.analysis)
        self._start(named_after(changes), changes)

    def _do_cure(self, place: int, index: int) -> None:
        cure = self._search.findings[place].verdict.cures[index]
        self._start(cure.label, cure.changes, cure.rows)

    def _do_stop(self) -> None:
        if self._job is not None:
            self._job.stop("The search was stopped.")

    def _start(self, name: str, changes: Mapping[str, Any], aside: Sequence[int] = ()) -> None:
        """In a worker, so that the kernel stays free and Stop is immediate."""
        self._do_stop()
        self._job = POOL.submit(search_again, self.analysis, changes, aside)
        self._status = {"stage": "Starting", "fraction": 0}
        threading.Thread(target=self._follow, args=(self._job, name), daemon=True).start()

    def _follow(self, job: Job, name: str) -> None:
        while not job.done:
            with self._changing():
                if job is self._job:
                    self._status = self._status | {"stage": job.stage, "fraction": job.fraction}
            time.sleep(0.1)
        with self._changing():
            if job is not self._job:
                return
            self._job, self._status = None, {}
            if job.problem:
                so_far = " These are the candidates that it had found." * bool(job.results)
                self._complain(Message(job.problem, so_far), "search")
            if job.results:
                search = Search(
                    name + " (unfinished)" * bool(job.problem), public_analysis(job.results[-1])
                )
                self._searches.append(search)
                self.selected = search.analysis.best
                self._do_prepare()

    def _repr_mimebundle_(self, **options: Any) -> Any:
        data, about = super()._repr_mimebundle_(**options) or ({}, {})
        return data | {"text/plain": _NO_KERNEL}, about

    def __repr__(self) -> str:
        return f"<Explorer showing {self.selected!r}>"
