import json
import re
import time
from html import unescape
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from streamlit.runtime.pages_manager import PagesManager
from streamlit.testing.v1 import AppTest, app_test

from clr.data.locations import app_folder
from clr.ui.background.jobs import POOL
from clr.ui.state.store import STORE
from tests.ui import pools

PATIENCE = 120  # seconds


@pytest.fixture(scope="session")
def awkward_table():
    """`a*b $x$` follows one line where `<b>x</b>` is `<i>on</i>` and `![i](x)` is at most 60."""
    rng = np.random.default_rng(0)
    rows = 600
    table = pd.DataFrame(
        {
            "<b>x</b>": rng.choice(["<i>on</i>", "*off*"], rows, p=[0.65, 0.35]),
            "![i](x)": rng.integers(1, 11, rows) * 10,
            ":red[y] `z`": rng.normal(size=rows).round(3),
            "[link](x) & _more_": rng.normal(size=rows).round(3),
            "day": pd.Timestamp("2024-01-01") + pd.to_timedelta(rng.integers(0, 365, rows), "D"),
            "paid": rng.choice(["yes", "no"], rows),
        }
    )
    inside = (table["<b>x</b>"] == "<i>on</i>") & (table["![i](x)"] <= 60)
    line = 5 + 3 * table[":red[y] `z`"] + rng.normal(0, 0.1, rows)
    table["a*b $x$"] = np.where(inside, line, rng.normal(5, 4, rows)).round(3)
    return table


@pytest.fixture(scope="session")
def wait_until():
    def wait(condition):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < deadline, "waited in vain"
            time.sleep(0.01)

    return wait


@pytest.fixture(scope="session", autouse=True)
def _no_worker_left():
    yield
    pools.close(POOL)


class App:
    """An AppTest with its visitor's workspace. A page that meets a fault fails the test."""

    def __init__(self, caplog, wait_until, token=None):
        self.token, self.work = STORE.visit(token)
        self.caplog, self.wait_until = caplog, wait_until
        self.test = AppTest.from_file(str(app_folder() / "app.py"), default_timeout=PATIENCE)

    def run(self, states=None):
        self.test.query_params["work"] = self.token
        self.test.run() if states is None else self.test._run(states)
        assert not self.test.exception
        assert not [record for record in self.caplog.records if record.name == "clr"]
        return self

    def open(self, page, tab=None):
        if tab:
            self.work.choices[f"{page}-tab"] = tab
        self.test.switch_page(f"pages/{page}.py")
        return self.run()

    def widget(self, kind, label):
        return next(each for each in getattr(self.test, kind) if each.label == label)

    def key(self, name):
        """The key that the bound widget of this name has now."""
        return self.test.session_state[f"mirror-{name}"].key

    def set(self, kind, label, value):
        self.widget(kind, label).set_value(value)
        return self.run()

    def press(self, label):
        self.widget("button", label).click()
        return self.run()

    def panels(self):
        return [(e.proto.id, json.loads(e.proto.json)) for e in self.test.get("bidi_component")]

    @property
    def controls(self):
        """The panels' controls by label, each with its panel's id and its count of edits."""
        return {
            control.get("aria-label"): (control, panel, data["done"])
            for panel, data in self.panels()
            for control in ElementTree.fromstring(data["html"]).iterfind(".//*[@name]")
        }

    def shows(self, label):
        control = self.controls[label][0]
        return control.findtext("option[@selected]") or control.get("value", "")

    def edit(self, label, value="", number=None):
        """Use a panel's control as its browser would, which AppTest cannot."""
        control, panel, done = self.controls[label]
        if control.tag == "select":
            (value,) = (option.get("value") for option in control if option.text == value)
        states = self.test._tree.get_widget_states()
        edits = [[number or done + 1, control.get("name"), value]]
        states.widgets.add(id=panel, json_value=json.dumps({"edits": edits}))
        return self.run(states)

    def upload(self, name, content):
        self.test.file_uploader[0].set_value((name, content, "application/octet-stream"))
        return self.run()

    def finish(self):
        self.wait_until(lambda: self.work.activity is None or self.work.activity.job.done)
        return self.run()

    @property
    def text(self):
        """What the page says in its own words, without the widgets' labels."""
        bodies = [each.proto.body for each in self.test.get("html")]
        html = " ".join(bodies + [data["html"] for _, data in self.panels()])
        return unescape(
            re.sub(r"<(style|select|button)\b.*?</\1>|<[^>]+>", "", html, flags=re.DOTALL)
        )

    @property
    def charts(self):
        return [each.proto.id.split("chart-")[-1] for each in self.test.get("plotly_chart")]


@pytest.fixture
def new_app(caplog, wait_until, monkeypatch):
    # AppTest starts every run as on a cold server, which would swallow each click. With a subclass
    # to reset instead, the server stays warm once a test has made it so.
    monkeypatch.setattr(PagesManager, "uses_pages_directory", None)
    monkeypatch.setattr(app_test, "PagesManager", type("Warm", (PagesManager,), {}))
    return lambda token=None: App(caplog, wait_until, token)


@pytest.fixture
def app(new_app):
    return new_app().run()
