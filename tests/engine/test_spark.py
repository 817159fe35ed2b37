import shutil

import numpy as np
import pytest

import clr
from tests.engine.test_large import LINE, RULE, figures

pyspark = pytest.importorskip("pyspark")
pytestmark = [
    pytest.mark.skipif(shutil.which("java") is None, reason="Spark needs Java"),
    pytest.mark.usefixtures("small_samples"),
]


def test_spark_finds_the_rule_and_agrees_with_memory(sales, tmp_path, monkeypatch):
    import ibis

    from benchmarks.spark import local_session

    table = sales.assign(sold=1e6 + sales.sold / 100)
    table.to_parquet(tmp_path / "t.parquet", coerce_timestamps="us")
    with local_session(tmp_path) as session:
        large = ibis.pyspark.connect(session).read_parquet(str(tmp_path / "t.parquet"))
        found = clr.explore(large, "sold", **LINE, time_by="day")
        given = clr.explore(large, "sold", **LINE, rule=RULE, holdout=0)
        scored = given.score(large).prediction.mean().execute()
    assert (found.best.covers(table) == RULE.covers(table)).all() and found.best.confirmed
    monkeypatch.undo()
    exact = clr.explore(table, "sold", **LINE, rule=RULE, holdout=0).best
    assert figures(given.best) == pytest.approx(figures(exact), rel=1e-6)
    assert scored - 1e6 == pytest.approx(np.nanmean(exact.predict(table)) - 1e6, rel=1e-5)
