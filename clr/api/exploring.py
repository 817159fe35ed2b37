"""`explore` and `load`: the two ways to an analysis."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from clr.assess.exploration import explore_in_stages
from clr.data.frames import Frame
from clr.data.table import Table
from clr.engine import is_engine_table
from clr.export.files import FilePath, read_bytes
from clr.options import Options, documented, refusing_unknown
from clr.progress import Progress, clock_for
from clr.records.analysis import Analysis
from clr.rules.conditions import Condition
from clr.rules.dnf import Rule, Term, as_rule

if TYPE_CHECKING:
    import ibis


@refusing_unknown
@documented
def explore(
    table: Frame | ibis.Table,
    target: str,
    *,
    predictors: Iterable[str] | None = Options.predictors,
    max_predictors: int | None = Options.max_predictors,
    weights: str | None = Options.weights,
    where: Rule | str | None = Options.where,
    attributes: Iterable[str | Condition] | None = Options.attributes,
    terms: Iterable[str | Term] | None = Options.terms,
    min_coverage: float = Options.min_coverage,
    term_width: int = Options.term_width,
    max_terms: int = Options.max_terms,
    solver: str = Options.solver,
    objective: str = Options.objective,
    max_error: float | None = Options.max_error,
    sos_level: int | str = Options.sos_level,
    regularity: Mapping[str, float] | None = Options.regularity,
    polish: bool = Options.polish,
    time_limit: float | None = Options.time_limit,
    random_state: int | None = Options.random_state,
    holdout: float | None = Options.holdout,
    group_by: str | None = Options.group_by,
    time_by: str | None = Options.time_by,
    cross_validate: bool | None = Options.cross_validate,
    rule: Rule | str | None = None,
    progress: Progress = None,
) -> Analysis:
    """Find subgroups in which one line predicts `target` well, and check them on unseen rows.

    `target` is a column, or an expression such as "log(price)". `table` is a pandas or
    Polars frame, an Arrow table, or an Ibis table such as `scan` gives.

    Parameters
    ----------
    {options}

    Examples
    --------
    >>> import clr
    >>> table = clr.load_sample("concrete")
    >>> best = clr.explore(table, "strength_mpa", rule="age_days <= 14").best
    >>> best.confirmed, round(best.evidence.coverage.value, 1)
    (True, 0.3)
    >>> clr.explore(table, "strength")
    Traceback (most recent call last):
    clr.errors.ClrError: There is no column 'strength'. Did you mean 'strength_mpa'?
    """
    given = locals()
    options = Options.checked(**{name: given[name] for name in vars(Options())})
    large = is_engine_table(table)
    if large:
        from clr.engine.table import EngineTable, outline
    typed = outline(table) if large else Table.of(table)
    own = None if rule is None else as_rule(rule, typed)
    with clock_for(progress) as clock:
        rows = EngineTable(table) if large else typed
        *_, analysis = explore_in_stages(rows, str(target), options, clock, own)
    return analysis


def load(path: FilePath) -> Analysis:
    """The analysis in a file from `Analysis.save`, `clr fit --save` or the app.

    >>> load("nowhere.clr.json")
    Traceback (most recent call last):
    clr.errors.ClrError: Cannot read 'nowhere.clr.json': ...
    """
    from clr.export import saved  # only a load needs the schema

    return saved.loads(read_bytes(path))
