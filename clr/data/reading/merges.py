"""Merged cells among the data: a value that is shown once for several rows or columns."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from clr.data.reading.cells import Grid
from clr.data.reading.messages import Log, rows_named
from clr.formatting import quoted


def unmerged(grid: Grid, rows: np.ndarray, log: Log) -> tuple[Grid, np.ndarray]:
    """The grid with a merged value in each of its cells, and the data `rows` less any banners."""
    blocks = [block for block in grid.merged if len(rows) and rows[0] <= block.top <= rows[-1]]
    blocks = [block for block in blocks if grid.columns[block.left][block.top].is_valid]
    if not blocks:
        return grid, rows
    used = [j for j, cells in enumerate(grid.columns) if cells.take(rows).null_count < len(rows)]
    banners = [b for b in blocks if b.left <= used[0] < used[-1] <= b.right]
    if banners:
        tops, first = np.unique([block.top for block in banners]), min(banners)
        log.note(
            f"A heading runs across the whole table in {rows_named((tops + 1).tolist())} "
            f"({quoted(grid.columns[first.left][first.top])}), and was left out."
        )
        rows = rows[~np.isin(rows, tops)]
    if not (blocks := sorted(set(blocks) - set(banners))):
        return grid, rows
    touched = {j for block in blocks for j in range(block.left, block.right + 1)}
    texts = {j: grid.columns[j].to_numpy(zero_copy_only=False) for j in touched}
    for top, left, bottom, right in blocks:
        # A column that has nothing of its own only makes its neighbour wider.
        for j in set(range(left, right + 1)).intersection(used):
            texts[j][top : bottom + 1] = texts[left][top]
    log.note(
        f"Merged cells, the first in row {blocks[0].top + 1}, count for each row and column that "
        "they cover."
    )
    columns = [
        pa.array(texts[j], pa.string()) if j in touched else cells
        for j, cells in enumerate(grid.columns)
    ]
    return replace(grid, columns=columns), rows
