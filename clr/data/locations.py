"""Where the files that ship beside the code are, and where the app keeps recent work."""

import os
from pathlib import Path

from platformdirs import user_data_path


def app_folder() -> Path:
    """Return the folder of app.py and datasets/: clr/_app in a wheel, else the checkout."""
    package = Path(__file__).resolve().parents[1]
    bundled = package / "_app"
    return bundled if bundled.is_dir() else package.parent


def work_folder() -> Path:
    """Return the folder of recent work, in the user's data folder or in CLR_DATA_DIR."""
    usual = user_data_path("conditional-linear-regression", appauthor=False)
    return Path(os.environ.get("CLR_DATA_DIR") or usual).expanduser().absolute() / "recent-work"
