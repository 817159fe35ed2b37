"""What a notebook's user does without thinking: Tab, a glance at a table, a slip."""

import re

import pandas as pd
import pytest
from IPython.core.completer import provisionalcompleter
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

from tests.fixtures.shops import explore_shops

LONG = "region != south and staff > 2 and area <= 80 or open_late is yes and rating > 1"


@pytest.fixture(scope="module")
def analysis():
    return explore_shops()


@pytest.fixture
def shell(analysis, tmp_path):
    config = Config(HistoryManager={"enabled": False})
    names = {"analysis": analysis, "best": analysis.best}
    shell = InteractiveShell.instance(config=config, ipython_dir=str(tmp_path), user_ns=names)
    yield shell
    shell.cleanup()
    InteractiveShell.clear_instance()


def offered(shell, text):
    with provisionalcompleter():
        return {each.text for each in shell.Completer.completions(text, len(text))}


def test_tab_offers_what_is_public(shell):
    for finding in ("best.", "analysis.best.", "analysis.candidates[1]."):
        names = offered(shell, finding)
        assert {"rule", "model", "evidence", "headline", "plot"} <= names
        assert not {"setup", "workings", "estimates", "reach_inside"} & names
    assert not {"setup", "data", "scaling"} & offered(shell, "analysis.")
    assert {"lines", "errors"} <= offered(shell, "analysis.best.plot.")


def test_a_mistake_shows_the_users_lines_and_ends_in_the_cure(shell, capsys):
    shell.run_cell("def ask(rule):\n    return analysis.check(rule)\n\nask('staf > 3')")
    assert re.sub(r"\x1b\[\d+m", "", capsys.readouterr().out).splitlines() == [
        "Line 4: ask('staf > 3')",
        "Line 2, in ask: return analysis.check(rule)",
        "ClrError: There is no column 'staf'. Did you mean 'staff'?",
    ]


def test_a_table_displays_few_columns_and_whole_rules_and_keeps_the_rest(analysis):
    table = analysis.table().assign(rule=LONG.replace("<=", "under").replace(">", "over"))
    for part in (table, table.sort_values("error").head(2), table[["rule", "solver"]]):
        assert table["rule"][0] in repr(part) and table["rule"][0] in part._repr_html_()
    assert isinstance(table, pd.DataFrame) and "searched_error" in table.to_csv()
    assert "<th>solver</th>" not in table._repr_html_() and "solver" in table._repr_html_()
    assert "<th>solver</th>" in table[["rule", "solver"]]._repr_html_()
    assert "<th>mine</th>" in table.assign(mine=1)._repr_html_()
    assert "<img" not in table.assign(rule="<img src=x>")._repr_html_()


def test_the_frontier_displays_its_table(analysis):
    frontier = analysis.frontier([0.3])
    assert frontier._repr_html_() == frontier.table()._repr_html_()
    assert "<th>headline</th>" not in frontier._repr_html_()
