"""A table or a saved analysis comes in: from an upload, from `clr open` or from Python."""

from __future__ import annotations

from pathlib import Path

from clr.api.exploring import loads
from clr.data.reading import Reading
from clr.data.reading.limits import FileTooLarge, check_bytes
from clr.engine.choosing import loaded
from clr.engine.scanning import is_scannable
from clr.export.files import read_bytes
from clr.ui import limits
from clr.ui.state import actions
from clr.ui.state.datasets import Upload
from clr.ui.state.workspace import Workspace


def open_path(work: Workspace, path: Path) -> None:
    """Whatever `clr open` can open is told apart here. No visitor may choose `path`."""
    if (upload := loaded(str(path), lambda: _read(path))) is None:
        actions.open_files(work, path)
        return
    open_upload(work, upload)
    if work.upload is upload and isinstance(upload.outcome, Reading) and not upload.outcome.notes:
        work.next_page = "set_up"  # else Start has a question or a note on how it was read


def _read(path: Path) -> Upload:
    if path.is_file():
        check_bytes(path.stat().st_size)
    upload = Upload(path.name, read_bytes(path))
    if is_scannable(path):
        if isinstance(upload.outcome, FileTooLarge):
            raise upload.outcome
        if upload.size > limits.WORKSPACE_BYTES / 2:
            raise FileTooLarge("The table would not fit in a workspace.")
    return upload


def open_upload(work: Workspace, upload: Upload) -> None:
    head = upload.content[:100]
    if upload.name.lower().endswith(".json") or (head[:1] == b"{" and b'"clr-analysis"' in head):
        open_analysis(work, upload)
    else:
        work.load_upload(upload)


def open_analysis(work: Workspace, upload: Upload) -> None:
    name = upload.name.removesuffix(".json").removesuffix(".clr")
    work.open_saved(name, loads(upload.content))
    work.next_page = "finding"
