"""Drive a JupyterLab of our own in Chromium. Shared by the explorer's benchmark and its tests."""

from __future__ import annotations

import json
import os
import secrets
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import nbformat
from jupyter_client import BlockingKernelClient
from playwright.sync_api import Browser, Page

from benchmarks.browser import PATIENCE

ROOT = Path(__file__).parents[1]
_SETTINGS = {
    "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
    "apputils-extension/themes": {"adaptive-theme": True},
    "notebook-extension/tracker": {"windowingMode": "none"},
}
_FLAGS = (
    *("--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0", "--expose-app-in-browser"),
    *("--LabApp.extension_manager=readonly", "--LabApp.news_url=None"),
    "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    "--ServerApp.jpserver_extensions=jupyter_lsp=False",
)
_READY = (
    "() => window.jupyterapp?.shell.currentWidget?.sessionContext?.kernelDisplayStatus == 'idle'"
)


class Lab:
    """An open notebook whose cells have been started. `hosts` are those that its page asked for."""

    def __init__(self, page: Page, url: str, runtime: Path) -> None:
        self.page, self.hosts = page, set[str | None]()
        page.set_default_timeout(PATIENCE)
        page.on("request", lambda request: self._saw(request.url))
        page.on("websocket", lambda socket: self._saw(socket.url))
        page.goto(url)
        page.wait_for_function(_READY)
        self.command("application:toggle-left-area")
        self.command("notebook:run-all-cells")
        self.kernel = BlockingKernelClient(connection_file=str(next(runtime.glob("kernel-*.json"))))
        self.kernel.load_connection_file()
        self.kernel.start_channels()

    def command(self, name: str) -> None:
        self.page.evaluate("name => { jupyterapp.commands.execute(name) }", name)

    def python(self, expression: str, after: str = "") -> str:
        """The `repr` of an expression in the notebook's kernel, `after` some statements."""
        self.kernel.execute(after, user_expressions={"it": expression}, silent=not after)
        reply = self.kernel.get_shell_msg(timeout=PATIENCE / 1000)["content"]
        value = reply["user_expressions"]["it"] if reply["status"] == "ok" else reply
        if value["status"] != "ok":
            raise RuntimeError(f"{value['ename']}: {value['evalue']}")
        return value["data"]["text/plain"]

    def _saw(self, url: str) -> None:
        if not url.startswith(("blob:", "data:")):
            self.hosts.add(urlsplit(url).hostname)


@contextmanager
def lab(browser: Browser, folder: Path, cells: Sequence[str], height: int = 1000) -> Iterator[Lab]:
    """A server that keeps all its files in `folder`, with a notebook of these cells."""
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(each) for each in cells])
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
    nbformat.write(notebook, folder / "a.ipynb")
    own, token = folder / ".jupyter", secrets.token_hex(16)
    for name, values in _SETTINGS.items():
        path = own / "lab" / "user-settings" / "@jupyterlab" / f"{name}.jupyterlab-settings"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(values))
    places = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    environment = dict.fromkeys(places, str(own)) | {
        "JUPYTER_TOKEN": token,
        "PYTHONPATH": str(ROOT),
    }
    command = [sys.executable, "-m", "jupyterlab", *_FLAGS]
    with (
        (folder / "server.log").open("w") as log,
        subprocess.Popen(command, cwd=folder, env=os.environ | environment, stderr=log) as server,
    ):
        try:
            url = f"{_address(server, own)}lab/tree/a.ipynb?token={token}"
            with browser.new_page(viewport={"width": 1280, "height": height}) as page:
                opened = Lab(page, url, own)
                try:
                    yield opened
                finally:
                    opened.kernel.stop_channels()
        finally:
            server.terminate()


def _address(server: subprocess.Popen[bytes], runtime: Path) -> str:
    deadline = time.monotonic() + PATIENCE / 1000
    while server.poll() is None and time.monotonic() < deadline:
        for path in runtime.glob("jpserver-*.json"):
            if (text := path.read_text()).endswith("}"):
                return json.loads(text)["url"]
        time.sleep(0.1)
    raise RuntimeError("JupyterLab did not start. Its server.log says why.")
