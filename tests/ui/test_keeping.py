"""Work that outlives the server: what comes back, what is bounded, and what a crash can lose."""

import os
import shutil
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import clr
from clr.data.steps import GapCodes, SetAside
from clr.records.analysis import with_rows
from clr.ui import limits
from clr.ui.state import actions, archive
from clr.ui.state.archive import Archive
from clr.ui.state.datasets import Cleaning, Dataset
from clr.ui.state.settings import Settings, Switch
from clr.ui.state.store import STORE, Store
from tests.released import pages, record

TARGET = "a*b $x$"


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "kept"


@pytest.fixture(scope="module")
def analysis(awkward_table):
    return clr.explore(awkward_table, TARGET, cross_validate=False)


def saved(store, token):
    store.keep(token)
    store.archive.settle()


def new_work(store, analysis, name="mine"):
    token, work = store.visit(None)
    work.open_saved(name, analysis)
    saved(store, token)
    return token, work


def after_restart(folder, token):
    found, work = Store(Archive(folder)).visit(token)
    return work if found == token else None


def test_tables_settings_runs_and_choices_come_back(folder, awkward_table, wait_until):
    store = Store(Archive(folder))
    token, work = store.visit(None)
    size = pd.Categorical(["S", "M", "L"] * 200, ["S", "M", "L"], ordered=True)
    table = awkward_table.assign(size=size, wait=pd.to_timedelta(np.arange(600), "min"))
    edited = {
        "size": (Switch(clr.Condition("size", "in", ("S", "M"), order=("S", "M", "L"))),),
        "wait": (Switch(clr.Condition("wait", "<=", timedelta(hours=2)), False),),
    }
    form = Settings(
        TARGET,
        (":red[y] `z`", "![i](x)"),
        where="day > 2024-01-10",
        cleaning=Cleaning((("![i](x)", 100.0),), (3, 4)),
        columns=("<b>x</b>", "size", "wait"),
        edited=edited,
        solver="search",
        cross_validate="never",
    )
    work.use(Dataset("mine.csv", table, None, {"day_first": True}), form)
    actions.search(work)
    wait_until(lambda: work.activity.job.done)
    work.collect()
    run = work.shown
    run.keep(run.analysis.check("paid == true"))
    run.rename("First try")
    work.change("term_width", 2)
    saved(store, token)

    back = after_restart(folder, token)
    pd.testing.assert_frame_equal(back.dataset.table, table)
    assert back.dataset.reading_options == {"day_first": True} and not back.notices
    assert (back.settings, back.shown.settings) == (work.settings, form)
    assert str(back.settings.edited["size"][0].condition) == "size ≤ M"
    assert (back.shown.title, back.shown.chosen) == ("Run 1: First try", run.chosen)
    assert back.shown.dataset is back.dataset and len(back.shown.kept) == 1
    pd.testing.assert_frame_equal(back.shown.analysis.rows(), run.analysis.rows())
    assert back.add_run("", back.dataset, form, run.analysis).number == 2


def test_work_kept_by_a_release_gains_the_steps_that_its_form_names(folder):
    shutil.copytree(record.RELEASES["55fdec6"].folder / pages.KEPT, folder)
    *others, cleaned = after_restart(folder, pages.TOKEN).runs.values()
    assert cleaned.analysis.setup.steps == (GapCodes("kg", (-999.0,)), SetAside((1, 2)))
    assert [run.analysis.setup.steps for run in others] == [(), ()]


def test_mixed_cells_and_an_analysis_without_rows_come_back(folder, analysis):
    store = Store(Archive(folder))
    token, work = new_work(store, with_rows(analysis, None))
    mixed = pd.DataFrame({"text": [1, "a", None], "number": [Decimal("1.5"), 2.5, None]})
    work.use(Dataset("mixed", mixed), Settings())
    saved(store, token)
    back = after_restart(folder, token)
    assert back.dataset.kinds == work.dataset.kinds
    assert back.dataset.typed["text"].levels.names == ["1", "a"]
    assert back.shown.dataset is None and back.shown.finding.rule == analysis.best.rule


@pytest.mark.skipif(os.name != "posix", reason="Windows has no such modes")
def test_the_folder_is_its_owners_alone(folder, analysis):
    new_work(Store(Archive(folder)), analysis)
    assert {path.stat().st_mode & 0o077 for path in [folder, *folder.rglob("*")]} == {0}


class Crash(BaseException):
    pass


@pytest.mark.parametrize("writes", range(4))
def test_a_crash_at_any_write_leaves_the_earlier_work(folder, analysis, monkeypatch, writes):
    store = Store(Archive(folder))
    token, work = new_work(store, analysis, "earlier")
    work.remove_run(work.shown)
    work.open_saved("later", analysis)
    left, rename = iter(range(writes, -1, -1)), archive.Path.replace

    def dying(draft, target):
        if not next(left):
            raise Crash
        return rename(draft, target)

    with monkeypatch.context() as patch:
        patch.setattr(archive.Path, "replace", dying)
        saved(store, token)
    back = after_restart(folder, token)
    assert back.shown.name == "earlier" and len(back.shown.analysis.rows()) == 600


def test_the_oldest_work_makes_way_by_count_and_by_size(folder, analysis, monkeypatch):
    store = Store(Archive(folder))
    monkeypatch.setattr(limits, "KEPT_WORKSPACES", 3)
    tokens = [new_work(store, analysis)[0] for _ in range(4)]
    assert [entry.token for entry in store.archive.entries()] == tokens[:0:-1]
    monkeypatch.setattr(limits, "KEPT_BYTES", 2.5 * store.archive.entries()[0].size)
    newest, _ = new_work(store, analysis)
    assert [entry.token for entry in store.archive.entries()] == [newest, tokens[-1]]

    monkeypatch.setattr(limits, "KEPT_BYTES", 1000)
    _, too_large = new_work(store, analysis)
    assert "could not be kept" in too_large.notices[0][1] and len(store.archive.entries()) == 2


def test_a_folder_that_cannot_be_written_gets_one_warning(folder, analysis):
    folder.write_text("a file is in the way")
    store = Store(Archive(folder))
    token, work = new_work(store, analysis)
    work.change("term_width", 1)
    saved(store, token)
    assert len(work.notices) == 1 and str(folder) in work.notices[0][1]


def test_a_damaged_run_is_named_and_the_rest_comes_back(folder, analysis):
    store = Store(Archive(folder))
    token, work = new_work(store, analysis, "damaged")
    (rows,) = folder.rglob("*.npz")
    work.add_run("whole", work.dataset, work.settings, replace(work.shown.analysis))
    saved(store, token)
    rows.write_bytes(b"cut short")
    back = after_restart(folder, token)
    assert [run.name for run in back.runs.values()] == ["whole"] and "damaged" in back.notices[0][1]


def test_an_address_cannot_name_another_folder(folder, analysis):
    token, _ = new_work(Store(Archive(folder / "inner")), analysis)
    assert after_restart(folder, f"inner/{token}") is None


def test_start_lists_opens_and_forgets_work(app, folder, analysis, monkeypatch):
    assert "is kept in" not in app.text and STORE.archive is None
    token, _ = new_work(Store(Archive(folder)), analysis, "<b>mine</b>")
    monkeypatch.setattr(STORE, "archive", Archive(folder))
    monkeypatch.setattr(archive, "_SOCKETS", ())
    assert "<b>mine</b>" in app.run().text and str(folder) in app.text
    assert analysis.best.verdict.sentence in app.press("Open").text
    assert "open in this tab" in app.open("start").text
    assert "mine" not in app.press("Forget").text
    assert not list(folder.iterdir()) and STORE.visit(token)[0] != token


@pytest.mark.parametrize(
    ("owner", "port", "others"), [(1001, 80, True), (1000, 80, False), (1001, 81, False)]
)
def test_another_users_connection_is_noticed(tmp_path, monkeypatch, owner, port, others):
    line = f"0: 0100007F:D431 0100007F:{port:04X} 01 0:0 00:0 0 {owner} 0 1"
    (tmp_path / "tcp").write_text(f"sl local_address rem_address\n{line}\n")
    monkeypatch.setattr(archive, "_SOCKETS", (tmp_path / "tcp", tmp_path / "none"))
    assert archive.others_connected(80, 1000) == others
