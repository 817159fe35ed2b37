"""Starting the app: on which address, for how long, and with which analysis."""

import socket
import subprocess
import sys
import time
from pathlib import Path
from urllib.parse import urlsplit

import pytest

import clr
from clr.cli import main
from clr.ui import launch
from tests.released.record import saved_file


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex((launch.HOST, port)) == 0


def soon(condition):
    deadline = time.monotonic() + 60
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.1)
    return condition()


@pytest.fixture
def taken():
    with socket.create_server((launch.HOST, 0)) as other:
        yield other.getsockname()[1]


def test_a_port_that_was_asked_for_and_is_taken_is_refused(taken, capsys):
    assert main(["--port", str(taken), "--no-browser"]) == 1
    assert f"Port {taken} is in use" in capsys.readouterr().err


def test_open_hands_the_analysis_to_a_server_on_a_free_port(taken, monkeypatch):
    started, shown, start = [], [], launch.start

    def recording(port, environment, scratch):
        started.append((start(port, environment, scratch), environment))
        return started[0][0]

    monkeypatch.setattr(launch, "DEFAULT_PORT", taken)
    monkeypatch.setattr(launch, "start", recording)
    monkeypatch.setattr(launch.webbrowser, "open", shown.append)
    url = clr.load(saved_file("both-solvers")).open()
    ((server, environment),) = started
    try:
        assert server.port != taken and is_listening(server.port)
        assert url == f"http://127.0.0.1:{server.port}/?open={environment['CLR_OPEN_TOKEN']}"
        assert soon(lambda: shown == [url])
        assert len(clr.load(environment["CLR_OPEN_FILE"]).rows()) == 160
    finally:
        server.stop()
    assert not is_listening(server.port) and not Path(environment["CLR_OPEN_FILE"]).exists()


def test_the_server_stops_when_its_parent_is_killed():
    with socket.create_server((launch.HOST, 0)) as probe:
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "clr", "--no-browser", "--port", str(port)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as parent:
        try:
            assert urlsplit(parent.stdout.readline().split()[-1]).netloc == f"127.0.0.1:{port}"
            assert is_listening(port)
        finally:
            parent.kill()
        assert soon(lambda: not is_listening(port))
