import numpy as np
import pandas as pd
import pytest

SAMPLE = 2500


@pytest.fixture
def small_samples(monkeypatch):
    """So that a table of some thousand rows takes the path of one of millions."""
    for module in ("clr.prepare.in_memory", "clr.engine.table"):
        monkeypatch.setattr(f"{module}.sample_size", lambda coverage: SAMPLE)


@pytest.fixture(scope="session")
def sales():
    """One sharp line where x0 > 0.3 or the shop's kind is the awkward one, and noise elsewhere."""
    rng, rows = np.random.default_rng(0), 24_000
    table = pd.DataFrame(
        {
            "area": rng.uniform(1, 9, rows),
            'it\'s "odd"; --': rng.normal(size=rows).astype("f4"),
            "x0": rng.integers(0, 10, rows) / 10,
            "kind": rng.choice(["a", "b", "c", "d", "o'b\\n%"], rows),
            "open": rng.random(rows) < 0.5,
            "day": pd.Timestamp("2035-06-01") + pd.to_timedelta(rng.integers(0, 2000, rows), "D"),
            "shop": rng.integers(0, 300, rows).astype(str),
            "staff": rng.integers(0, 5, rows),
        }
    )
    table["shop"] = "s" + table["shop"]
    inside = (table.x0 > 0.7) | (table.kind == "o'b\\n%")
    line = 20 + 2 * table.area - table.iloc[:, 1] + rng.normal(0, 0.1, rows)
    table["sold"] = np.where(inside, line, rng.uniform(10, 50, rows))
    table.loc[::97, "area"] = np.nan
    table.loc[::89, "kind"] = None
    return table


@pytest.fixture(scope="session")
def folder(sales, tmp_path_factory):
    path = tmp_path_factory.mktemp("sales")
    for part in range(3):
        sales[part::3].to_parquet(path / f"part [{part}].parquet")
    (path / "_SUCCESS").touch()
    return path
