"""A Plotly figure that says, in a notebook, how to read it."""

from typing import Any

import plotly.graph_objects as go

from clr.export.html.markup import scoped, tag
from clr.notebooks import in_notebook


class Chart(go.Figure):
    """Plotly cannot wrap text, so the caption is an output of its own, below the figure."""

    def show(self, *given: Any, **named: Any) -> Any:
        shown = super().show(*given, **named)
        self._show_caption()
        return shown

    def _ipython_display_(self) -> None:
        super()._ipython_display_()
        self._show_caption()

    def _show_caption(self) -> None:
        words = self.layout.meta
        if in_notebook() and isinstance(words, dict) and (how := words.get("how_to_read")):
            from IPython.display import display

            caption = scoped(tag("p", how, style="max-width:52em;opacity:0.75"))
            display({"text/html": str(caption), "text/plain": how}, raw=True)
