"""The sentences of the warnings about one finding, and of the advice on what to try next."""

from collections.abc import Sequence

from clr.formatting import counted, listed, show_exactly, show_number, show_share
from clr.text.notes.registry import sentence


@sentence
def unknown_level_in_rule(column: str, *, level: str) -> str:
    return f"No row has {level!r} for {column}. Check its spelling in the rule."


@sentence
def term_adds_no_row(*, term: str) -> str:
    return f"The term “{term}” adds no searched row, and was left out."


@sentence
def levels_absent_from_subgroup(column: str, *, levels: Sequence[str]) -> str:
    return (
        f"No searched row of this subgroup has {column} = {listed(levels)}, so its line cannot "
        "compare with that. Such rows inside the rule count as out of range."
    )


@sentence
def slope_rests_on_few_rows(*columns: str, label: str, rows: int) -> str:
    return f"The slope of {label} rests on {counted(rows, 'searched row')} alone."


@sentence
def few_rows_carry_the_fit(*, rows: int, r2: float, without: float) -> str:
    return (
        f"A few rows carry this fit: without the {rows} most influential of the searched rows, R² "
        f"falls from {r2:.2f} to {without:.2f}. Check those rows."
    )


@sentence
def line_tells_terms_apart(*, r2: float, within: float) -> str:
    return (
        "This line mostly tells the rule's terms apart, so its slopes may not hold within any one: "
        f"on the searched rows R² is {r2:.2f}, but {within:.2f} inside the terms."
    )


@sentence
def term_has_its_own_line(*, term: str, shared: float, own: float) -> str:
    return (
        f"The rule's terms do not share one line. Where {term}, the rule's line is typically off "
        f"by {show_number(shared)}, and a line of that term's own by {show_number(own)}."
    )


@sentence
def two_rows_dominate_the_error(*, target: str, values: Sequence[float], share: float) -> str:
    both = " and ".join(show_exactly(float(f"{value:.6g}")) for value in values)
    return (
        f"Two held-out rows, where {target} is {both}, make up {show_share(share)} of the squared "
        "error, so the typical error is uncertain. Check those rows."
    )


@sentence
def worse_than_overall_line(*, own: float, overall: float) -> str:
    return (
        "On the held-out rows in this subgroup, its own line does worse than the overall line "
        f"({show_number(own)} against {show_number(overall)}). Predictions inside the rule still "
        "use it, so the overall line may serve you better."
    )


@sentence
def rule_applies_less_often(*, held_out: float, searched: float) -> str:
    return (
        f"The rule covers {show_share(held_out)} of the held-out rows, against "
        f"{show_share(searched)} of the searched ones. Expect it to apply less often."
    )


@sentence
def term_not_checked(*, term: str) -> str:
    return f"No held-out row has {term}, so that part of the rule was not checked."


@sentence
def earlier_subgroup_left_aside(*, rule: str) -> str:
    return f"This leaves aside the rows where {rule}."


@sentence
def slopes_not_estimable(*, labels: Sequence[str]) -> str:
    return (
        f"The subgroup cannot tell the slope of {listed(labels)}: inside the rule, "
        f"{'each' if labels[1:] else 'it'} is constant or follows from other predictors."
    )


@sentence
def no_gain_in_cross_validation(*, own: float, overall: float) -> str:
    return (
        "This result may owe something to the split: in cross-validation the search's lines were "
        f"typically off by {show_number(own)}, and the overall line by {show_number(overall)}."
    )


@sentence
def others_are_confirmed(*, numbers: Sequence[int]) -> str:
    which = f"{'candidates' if numbers[1:] else 'candidate'} {listed(numbers)}"
    return f"This is not confirmed, but the held-out rows do confirm {which}."


@sentence
def try_other_columns() -> str:
    return (
        "Try other columns, or a shorter rule. Each try is one more chance of a fluke, so check "
        "whatever turns up on new rows."
    )


@sentence
def check_on_more_rows() -> str:
    return (
        "Ask for a larger coverage, hold out more rows, add rows, or drop predictors that have "
        "many gaps."
    )


@sentence
def compare_on_more_rows() -> str:
    return (
        "Add rows, or drop predictors that have many gaps. Fewer columns help too: the fewer rules "
        "and slopes are tried, the less evidence each needs."
    )


@sentence
def hold_rows_out() -> str:
    return "Hold some rows out to learn whether the pattern is real."


@sentence
def look_for_a_difference() -> str:
    return (
        "The lowest error often lies where little happens. Look instead for where the relationship "
        "is different."
    )


@sentence
def leave_out_leaks(*columns: str, target: str) -> str:
    restate, them = ("restate", "them") if columns[1:] else ("restates", "it")
    return f"If {listed(columns)} merely {restate} {target}, search again without {them}."


@sentence
def add_predictors(*columns: str) -> str:
    return f"Add {listed(columns)} to the predictors, and one line may serve every row."


@sentence
def read_as_categories(column: str) -> str:
    return f"Have {column} read as categories, then add it to the predictors."


@sentence
def add_transform(*columns: str, transform: str) -> str:
    return f"Add {transform} to the predictors, so that one line can follow the bend."


@sentence
def drop_collinear_predictors() -> str:
    return "Drop the predictors that follow from others, to learn which one bends."


@sentence
def no_transform_follows(*columns: str, predictor: str) -> str:
    return f"No usual transform follows the bend in {predictor}. Fit its ranges apart."


@sentence
def censored_target(*, target: str, bound: str) -> str:
    return (
        f"A straight line cannot follow {target} onto its {bound}. A model for censored values, "
        "such as a Tobit model, would suit it better."
    )


@sentence
def predict_logarithm(*, logarithm: str) -> str:
    return f"Predict {logarithm}, on which effects that multiply become effects that add."


@sentence
def try_another_scale(*, target: str) -> str:
    return f"Another scale for {target} may let one line serve every row."


@sentence
def filter_far_rows() -> str:
    return "Find the far-out rows, and leave them out with a filter."


@sentence
def set_far_rows_aside(*, rows: int) -> str:
    then = "Correct any slips, or set them" if rows > 1 else "Correct it if it is a slip, or set it"
    return f"Look at {far_rows(rows)}. {then} aside and search again."


def far_rows(count: int) -> str:
    return f"the {count:,} far-out rows" if count > 1 else "the far-out row"
