"""The Set up page's table of columns: a line for each, with its role and its transform."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st

from clr.errors import ClrError
from clr.report.html.markup import Html, tag
from clr.ui.content import columns
from clr.ui.content.columns import Remark, Survey
from clr.ui.state.changes import with_gaps
from clr.ui.state.outlook import Outlook
from clr.ui.state.roles import ROLES, Roles, with_expression
from clr.ui.state.settings import Settings
from clr.ui.state.workspace import Workspace
from clr.ui.views import widgets
from clr.wording import counted, folded, listed

PAGE = 12  # lines
_FOR_MANY = ("both", "predictor", "attribute", "ignore")


def draw(work: Workspace, roles: Roles, ahead: Outlook) -> None:
    dataset, form = roles.dataset, roles.form
    remarks = _remarks(work, roles, ahead)
    with st.container(horizontal=True, vertical_alignment="center"):
        names = _sought(work, remarks) if len(remarks) > PAGE else list(remarks)
        widgets.quiet(_tally(form))
        label = "Set all" if len(names) == len(remarks) else f"Set these {len(names)}"
        if role := st.menu_button(
            label, _FOR_MANY, format_func=ROLES.__getitem__, disabled=not names
        ):
            work.fill_in(roles.with_roles(names, role))
            st.rerun()
    table, pages = st.container(key="column-table", gap=None), -(-len(names) // PAGE)
    if pages > 1:
        key = f"column-page-{hash(tuple(names))}"
        page = widgets.choice(work, st.pagination, pages, key, 1)
        names = names[PAGE * (page - 1) :][:PAGE]
    shown = tuple((name, roles.transform(name)) for name in names)
    portraits = work.remember(columns.portraits, dataset.with_gaps(form.cleaning), shown)
    with table:
        heads = ("Column", "Distribution", "Gaps", "Role", "Transform", "Notes")
        widgets.show(tag("div.heads", *(tag("span", each) for each in heads)))
        for place, (name, portrait) in enumerate(zip(names, portraits, strict=True)):
            used = "unused" if roles.role(name) == "ignore" else "used"
            with st.container(key=f"column-line-{place}", gap=None):
                _line(work, roles, name, tag(f"div.{used}", portrait), remarks[name])
        if not names:
            widgets.quiet("No column matches.")


def first_warnings(work: Workspace, roles: Roles, ahead: Outlook) -> None:
    """For someone who would choose the target and click, without a look at the table."""
    survey = work.remember(Survey.of, roles.dataset)
    remarks = _remarks(work, roles, ahead)
    piled = survey.untreated(roles.form)  # these get a line of their own
    warned = [n for n in remarks if sum(each.warns for each in remarks[n]) > (n in piled)]
    below = f"See the table below for a warning on {listed(warned)}." if warned else ""
    widgets.note("warning", *ahead.on(None), below)
    if piled:
        codes = columns.either(sorted({code for pile in piled.values() for code in pile}))
        with st.container(horizontal=True, vertical_alignment="center"):
            widgets.quiet(f"{codes} may stand for a missing value in {listed(piled)}.")
            treat = _edit(work, lambda now: with_gaps(now.form, piled))
            st.button("Treat them as gaps", on_click=treat)


def predict(work: Workspace, name: str | None) -> None:
    if name is None:
        work.change("target", None)
    else:
        _edit(work, lambda now: now.with_role(name, "target"))()


def transform_of(work: Workspace, roles: Roles, name: str, label: str, **options: Any) -> None:
    if offered := roles.transforms_offered(name):
        widgets.bound(
            work,
            st.selectbox,
            label,
            f"transform-{label}-{name}",
            roles.transform(name),
            lambda new: _edit(work, lambda now: now.with_transform(name, new))(),
            options=offered,
            filter_mode=None,
            **options,
        )


def own_expressions(work: Workspace, roles: Roles) -> None:
    form, dataset = roles.form, roles.dataset
    with st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall"):
        text = widgets.choice(
            work,
            st.text_input,
            "An expression of your own",
            "expression",
            "",
            placeholder="Such as log(price / area)",
            help="Columns and numbers with `+ - * / ^`, brackets, log, log1p, sqrt, exp and abs.",
        )
        as_predictor, as_target = st.button("Add as a predictor"), st.button("Predict it")
    if as_predictor or as_target:
        with widgets.explained():
            if not text.strip():
                raise ClrError("Type an expression first, with the names of your columns.")
            work.fill_in(with_expression(form, dataset, text, as_target))
            work.choices["expression"] = ""
            st.rerun()
    for each in roles.predictors.own:
        with st.container(horizontal=True, vertical_alignment="center"):
            widgets.show(tag("p", "Also a predictor: ", tag("b", each)))
            others = tuple(name for name in form.predictors if name != each)
            remove = partial(work.change, "predictors", others)
            st.button("Remove", f"remove-{each}", type="tertiary", on_click=remove)


def _remarks(work: Workspace, roles: Roles, ahead: Outlook) -> dict[str, list[Remark]]:
    survey = work.remember(Survey.of, roles.dataset)
    return {name: list(columns.remarks(name, roles, survey, ahead)) for name in roles.dataset.kinds}


def _sought(work: Workspace, remarks: dict[str, list[Remark]]) -> list[str]:
    table = id(work.dataset)  # what was sought in one table must not hide the next one's columns
    text = widgets.choice(
        work,
        st.text_input,
        "Find a column",
        f"column-sought-{table}",
        "",
        placeholder=f"Find among {len(remarks):,} columns",
        icon=":material/search:",
        label_visibility="collapsed",
        live=True,
        width=230,
    )
    warned = widgets.choice(work, st.toggle, "With a warning", f"column-warned-{table}", False)
    return [
        name
        for name in remarks
        if folded(text) in folded(name) and (not warned or any(r.warns for r in remarks[name]))
    ]


def _tally(form: Settings) -> str:
    tally = (
        f"{counted(len(form.predictors), 'predictor')}, {counted(len(form.columns), 'attribute')}."
    )
    cap = f" The line keeps the {form.max_predictors} most relevant on the searched rows."
    return tally + cap * form.is_capped


def _line(work: Workspace, roles: Roles, name: str, portrait: Html, remarks: list[Remark]) -> None:
    widgets.show(portrait)
    widgets.bound(
        work,
        st.selectbox,
        f"Role of {widgets.spoken(name)}",
        f"role-{name}",
        roles.role(name),
        lambda new: _edit(work, lambda now: now.with_role(name, new))(),
        options=roles.offered(name),
        format_func=ROLES.get,
        filter_mode=None,
        label_visibility="collapsed",
    )
    label = f"Transform of {widgets.spoken(name)}"
    transform_of(work, roles, name, label, label_visibility="collapsed")
    if remarks:
        with st.container(gap="xxsmall"):
            for text, warns, cure, cured in remarks:
                widgets.show(tag("p.remark.warns" if warns else "p.remark", text))
                if cured is not None:
                    apply = _edit(work, cured)
                    st.button(cure, f"cure-{cure}-{name}", type="tertiary", on_click=apply)


def _edit(work: Workspace, change: Callable[[Roles], Settings]) -> Callable[[], None]:
    """A change to the form as it is at the click, which may be newer than the one on the screen."""
    dataset = work.dataset

    def apply() -> None:
        if dataset is not None and work.dataset is dataset:
            work.fill_in(change(Roles.of(work.settings, dataset)))

    return widgets.callback(work, apply)
