"""The sentences of the notes on predictions for new rows. `rows` counts the rows concerned."""

from collections.abc import Sequence

from clr.formatting import counted, listed, quoted
from clr.text.notes.registry import sentence


def _by_column(columns: Sequence[str], counts: Sequence[int]) -> str:
    return listed(f"{quoted(name)} ({n:,})" for name, n in zip(columns, counts, strict=True))


@sentence
def column_taken_for(column: str, *, given: str) -> str:
    return f"Column {quoted(given)} was taken for {quoted(column)}."


@sentence
def levels_respelt(column: str, *, pairs: Sequence[Sequence[str]]) -> str:
    changes = (f"{quoted(given)} as {quoted(level)}" for given, level in pairs)
    return f"In column {quoted(column)}, read {listed(changes)}."


@sentence
def unseen_levels(
    column: str,
    *,
    rows: int,
    levels: Sequence[str],
    has_more: bool,
    in_rule: bool,
    counts_as: Sequence[str],
) -> str:
    effects = ["meets every “is not” condition and no other"] if in_rule else []
    effects += [f"counts as {level} in the line" for level in counts_as]
    return (
        f"Column {quoted(column)} has levels that the analysis never saw, in "
        f"{counted(rows, 'row')}: {listed(map(quoted, levels))}{', at least' * has_more}. "
        f"Such a level {', and '.join(effects)}, so treat those predictions with care."
    )


@sentence
def new_rows_lack_predictor(*columns: str, rows: int, counts: list[int], is_computed: bool) -> str:
    return (
        f"There is no prediction for {counted(rows, 'row')}, where a predictor is missing or "
        f"infinite{', or has no value there' * is_computed}: {_by_column(columns, counts)}."
    )


@sentence
def new_rows_lack_rule_value(*columns: str, rows: int, counts: list[int]) -> str:
    return (
        f"A value that the rule looks at is missing in {counted(rows, 'row')}: "
        f"{_by_column(columns, counts)}. A missing value meets no comparison, so the overall model "
        "predicts there unless another part of the rule holds."
    )


@sentence
def new_rows_out_of_range(*, rows: int) -> str:
    return (
        "A predictor lies outside the range that its model was fitted on in "
        f"{counted(rows, 'row')} (marked out_of_range). The line may not hold there."
    )


@sentence
def new_rows_in_earlier_subgroup(*, rows: int) -> str:
    return (
        f"There is no prediction for {counted(rows, 'row')} of an earlier subgroup. Use that "
        "subgroup's own model there."
    )


@sentence
def new_rows_without_interval(*, rows: int) -> str:
    return (
        f"There is no interval for {counted(rows, 'row')}: too few rows were held out to measure "
        "one."
    )


@sentence
def scored_rule_unconfirmed() -> str:
    return "This rule was not confirmed on held-out rows, so it may be a fluke."


@sentence
def interval_below_zero(target: str, *, rows: int, total: int, sampled: bool) -> str:
    where = f" for {counted(rows, 'row')}" if total > 1 else ""
    return (
        f"The interval reaches below 0{where}, though {target} never does"
        f"{' in the sample' * sampled}. It is as wide below the prediction as above."
    )


@sentence
def new_rows_outside_filter(*, rows: int, where: str) -> str:
    return (
        f"The lines were fitted only where {where}, and may not hold for the "
        f"{counted(rows, 'row')} outside that."
    )


@sentence
def prediction_is_transformed(target: str, original: str) -> str:
    return (
        f"The prediction is of {target}. “original” turns it back into {original}, and is a "
        "median: an average would differ."
    )
