import os

import pytest

from benchmarks.browser import NoBrowser, chromium


@pytest.fixture(scope="session", autouse=True)
def _own_data_folder(tmp_path_factory):
    """No test, and no command that one starts, writes to the user's own."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CLR_DATA_DIR", str(tmp_path_factory.mktemp("data")))
        yield


@pytest.fixture(scope="module")
def browser():
    """Chromium. Without it the tests skip, but never in CI."""
    try:
        with chromium() as found:
            yield found
    except NoBrowser as missing:
        if os.environ.get("CI", "").lower() in ("true", "1"):
            raise
        pytest.skip(str(missing))
