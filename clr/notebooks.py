"""Whether Python is a notebook's kernel, and whether that seems to be on another machine."""

import os
import sys
from pathlib import Path

# Variables that are set by SSH and by the usual hosts of notebooks.
_HOSTED = (
    *("SSH_CONNECTION", "JUPYTERHUB_USER", "KUBERNETES_SERVICE_HOST", "SLURM_JOB_ID"),
    *("COLAB_RELEASE_TAG", "KAGGLE_KERNEL_RUN_TYPE", "DATABRICKS_RUNTIME_VERSION", "CODESPACES"),
)
_CONTAINED = (Path("/.dockerenv"), Path("/run/.containerenv"))


def in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def kernel_looks_remote() -> bool:
    """A container counts, since its 127.0.0.1 is not the browser's."""
    elsewhere = any(map(os.environ.get, _HOSTED)) or any(each.exists() for each in _CONTAINED)
    return in_notebook() and elsewhere
