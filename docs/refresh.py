"""Run the example notebooks, and store them with their outputs: python docs/refresh.py"""

import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient

NOTEBOOKS = sorted(Path(__file__).parent.glob("*.ipynb"))
_WIDGET = "application/vnd.jupyter.widget-view+json"


def run(notebook: nbformat.NotebookNode) -> nbformat.NotebookNode:
    """Less what differs from run to run, or is dead without a kernel: progress bars and widgets."""
    with tempfile.TemporaryDirectory() as folder:
        NotebookClient(
            notebook,
            timeout=600,
            record_timing=False,
            store_widget_state=False,
            resources={"metadata": {"path": folder}},
        ).execute()
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = [each for each in cell.outputs if "\r" not in each.get("text", "")]
            for each in cell.outputs:
                each.get("data", {}).pop(_WIDGET, None)
    return notebook


if __name__ == "__main__":
    for path in NOTEBOOKS:
        nbformat.write(run(nbformat.read(path, as_version=4)), path)
