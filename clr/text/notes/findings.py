"""The sentences of the warnings about one finding, and of the advice on what to try next."""

from collections.abc import Sequence

from clr.formatting import listed, show_exactly, show_share
from clr.text.notes.templates import Wording


def _two_rows_dominate_the_error(*, target: str, values: Sequence[float], share: float) -> str:
    both = " and ".join(show_exactly(float(f"{value:.6g}")) for value in values)
    return (
        f"Two held-out rows, where {target} is {both}, make up {show_share(share)} of the squared "
        "error, so the typical error is uncertain. Check those rows."
    )


def _slopes_not_estimable(*, labels: Sequence[str]) -> str:
    return (
        f"The subgroup cannot tell the slope of {listed(labels)}: inside the rule, "
        f"{'each' if labels[1:] else 'it'} is constant or follows from other predictors."
    )


def _others_are_confirmed(*, numbers: Sequence[int]) -> str:
    which = f"{'candidates' if numbers[1:] else 'candidate'} {listed(numbers)}"
    return f"This is not confirmed, but the held-out rows do confirm {which}."


def _leave_out_leaks(*columns: str, target: str) -> str:
    restate, them = ("restate", "them") if columns[1:] else ("restates", "it")
    return f"If {listed(columns)} merely {restate} {target}, search again without {them}."


def _set_far_rows_aside(*, rows: int) -> str:
    then = "Correct any slips, or set them" if rows > 1 else "Correct it if it is a slip, or set it"
    return f"Look at {far_rows(rows)}. {then} aside and search again."


def far_rows(count: int) -> str:
    return f"the {count:,} far-out rows" if count > 1 else "the far-out row"


SENTENCES: dict[str, Wording] = {
    "unknown_level_in_rule": "No row has {level!r} for {column}. Check its spelling in the rule.",
    "term_adds_no_row": "The term “{term}” adds no {row}, and was left out.",
    "levels_absent_from_subgroup": (
        "No searched row of this subgroup has {column} = {levels:list}, so its line cannot compare "
        "with that. Such rows inside the rule count as out of range."
    ),
    "slope_rests_on_few_rows": "The slope of {label} rests on {rows:counted searched row} alone.",
    "few_rows_carry_the_fit": (
        "A few rows carry this fit: without the {rows} most influential of the searched rows, R² "
        "falls from {r2:.2f} to {without:.2f}. Check those rows."
    ),
    "line_tells_terms_apart": (
        "This line mostly tells the rule's terms apart, so its slopes may not hold within any one: "
        "on the searched rows R² is {r2:.2f}, but {within:.2f} inside the terms."
    ),
    "term_has_its_own_line": (
        "The rule's terms do not share one line. Where {term}, the rule's line is typically off by "
        "{shared:number}, and a line of that term's own by {own:number}."
    ),
    "two_rows_dominate_the_error": _two_rows_dominate_the_error,
    "worse_than_overall_line": (
        "On the held-out rows in this subgroup, its own line does worse than the overall line "
        "({own:number} against {overall:number}). Predictions inside the rule still use it, so the "
        "overall line may serve you better."
    ),
    "rule_applies_less_often": (
        "The rule covers {held_out:share} of the held-out rows, against {searched:share} of the "
        "searched ones. Expect it to apply less often."
    ),
    "term_not_checked": "No held-out row has {term}, so that part of the rule was not checked.",
    "earlier_subgroup_left_aside": "This leaves aside the rows where {rule}.",
    "slopes_not_estimable": _slopes_not_estimable,
    "no_gain_in_cross_validation": (
        "This result may owe something to the split: in cross-validation the search's lines were "
        "typically off by {own:number}, and the overall line by {overall:number}."
    ),
    "others_are_confirmed": _others_are_confirmed,
    "try_other_columns": (
        "Try other columns, or a shorter rule. Each try is one more chance of a fluke, so check "
        "whatever turns up on new rows."
    ),
    "check_on_more_rows": (
        "Ask for a larger coverage, hold out more rows, add rows, or drop predictors that have "
        "many gaps."
    ),
    "compare_on_more_rows": (
        "Add rows, or drop predictors that have many gaps. Fewer columns help too: the fewer rules "
        "and slopes are tried, the less evidence each needs."
    ),
    "hold_rows_out": "Hold some rows out to learn whether the pattern is real.",
    "look_for_a_difference": (
        "The lowest error often lies where little happens. Look instead for where the relationship "
        "is different."
    ),
    "leave_out_leaks": _leave_out_leaks,
    "add_predictors": "Add {columns:list} to the predictors, and one line may serve every row.",
    "read_as_categories": "Have {column} read as categories, then add it to the predictors.",
    "add_transform": "Add {transform} to the predictors, so that one line can follow the bend.",
    "drop_collinear_predictors": (
        "Drop the predictors that follow from others, to learn which one bends."
    ),
    "no_transform_follows": (
        "No usual transform follows the bend in {predictor}. Fit its ranges apart."
    ),
    "censored_target": (
        "A straight line cannot follow {target} onto its {bound}. A model for censored values, "
        "such as a Tobit model, would suit it better."
    ),
    "predict_logarithm": (
        "Predict {logarithm}, on which effects that multiply become effects that add."
    ),
    "separation_in_line": (
        "In {rows}, {target} never varies at some values of the predictors, so the plain line "
        "would be infinitely steep or low. The one shown is kept finite (Firth's method). Trust "
        "the direction of its slopes more than their size."
    ),
    "name_the_family": (
        "Use {family!r:option family}, whose line keeps within the range of {target}, and on which "
        "effects that multiply become effects that add."
    ),
    "try_least_squares": (
        "One line may serve every row if effects on {target} add instead of multiplying. Compare "
        "with {family!r:option family}."
    ),
    "try_another_scale": "Another scale for {target} may let one line serve every row.",
    "filter_far_rows": "Find the far-out rows, and leave them out with a filter.",
    "set_far_rows_aside": _set_far_rows_aside,
}
