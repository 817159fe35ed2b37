"""Notes on the warnings about a finding, and the advice, each with its sentence."""

from clr.notes import note

EXAMPLES = [
    (
        note("separation_in_line", target="cured", rows="the subgroup"),
        "In the subgroup, cured never varies at some values of the predictors, so the plain line "
        "would be infinitely steep or low. The one shown is kept finite (Firth's method). Trust "
        "the direction of its slopes more than their size.",
    ),
    (
        note("name_the_family", target="visits", family="poisson"),
        "Use family='poisson', whose line keeps within the range of visits, and on which effects "
        "that multiply become effects that add.",
    ),
    (
        note("try_least_squares", target="visits", family="gaussian"),
        "One line may serve every row if effects on visits add instead of multiplying. Compare "
        "with family='gaussian'.",
    ),
    (
        note("unknown_level_in_rule", "region", level="nort"),
        "No row has 'nort' for region. Check its spelling in the rule.",
    ),
    (
        note("term_adds_no_row", row="searched row", term="age > 90"),
        "The term “age > 90” adds no searched row, and was left out.",
    ),
    (
        note("levels_absent_from_subgroup", "region", levels=["east", "west"]),
        "No searched row of this subgroup has region = east and west, so its line cannot compare "
        "with that. Such rows inside the rule count as out of range.",
    ),
    (
        note("slope_rests_on_few_rows", "member", label="member", rows=1),
        "The slope of member rests on 1 searched row alone.",
    ),
    (
        note("few_rows_carry_the_fit", rows=3, r2=0.812, without=0.2),
        "A few rows carry this fit: without the 3 most influential of the searched rows, R² falls "
        "from 0.81 to 0.20. Check those rows.",
    ),
    (
        note("line_tells_terms_apart", r2=0.9, within=0.114),
        "This line mostly tells the rule's terms apart, so its slopes may not hold within any "
        "one: on the searched rows R² is 0.90, but 0.11 inside the terms.",
    ),
    (
        note("term_has_its_own_line", term="age > 50", shared=12.345, own=3.0),
        "The rule's terms do not share one line. Where age > 50, the rule's line is typically off "
        "by 12.3, and a line of that term's own by 3.00.",
    ),
    (
        note("two_rows_dominate_the_error", target="price", values=[1234.56789, 90.0], share=0.71),
        "Two held-out rows, where price is 1234.57 and 90, make up 71% of the squared error, so "
        "the typical error is uncertain. Check those rows.",
    ),
    (
        note("worse_than_overall_line", own=12.345, overall=3.0),
        "On the held-out rows in this subgroup, its own line does worse than the overall line "
        "(12.3 against 3.00). Predictions inside the rule still use it, so the overall line may "
        "serve you better.",
    ),
    (
        note("rule_applies_less_often", held_out=0.12, searched=0.3),
        "The rule covers 12% of the held-out rows, against 30% of the searched ones. Expect it to "
        "apply less often.",
    ),
    (
        note("term_not_checked", term="age > 90"),
        "No held-out row has age > 90, so that part of the rule was not checked.",
    ),
    (
        note("earlier_subgroup_left_aside", rule="age > 50"),
        "This leaves aside the rows where age > 50.",
    ),
    (
        note("slopes_not_estimable", labels=["dose"]),
        "The subgroup cannot tell the slope of dose: inside the rule, it is constant or follows "
        "from other predictors.",
    ),
    (
        note("slopes_not_estimable", labels=["dose", "age"]),
        "The subgroup cannot tell the slope of dose and age: inside the rule, each is constant or "
        "follows from other predictors.",
    ),
    (
        note("no_gain_in_cross_validation", own=3.1, overall=3.0),
        "This result may owe something to the split: in cross-validation the search's lines were "
        "typically off by 3.10, and the overall line by 3.00.",
    ),
    (
        note("others_are_confirmed", numbers=[2]),
        "This is not confirmed, but the held-out rows do confirm candidate 2.",
    ),
    (
        note("others_are_confirmed", numbers=[2, 4]),
        "This is not confirmed, but the held-out rows do confirm candidates 2 and 4.",
    ),
    (
        note("try_other_columns"),
        "Try other columns, or a shorter rule. Each try is one more chance of a fluke, so check "
        "whatever turns up on new rows.",
    ),
    (
        note("check_on_more_rows"),
        "Ask for a larger coverage, hold out more rows, add rows, or drop predictors that have "
        "many gaps.",
    ),
    (
        note("compare_on_more_rows"),
        "Add rows, or drop predictors that have many gaps. Fewer columns help too: the fewer "
        "rules and slopes are tried, the less evidence each needs.",
    ),
    (note("hold_rows_out"), "Hold some rows out to learn whether the pattern is real."),
    (
        note("look_for_a_difference"),
        "The lowest error often lies where little happens. Look instead for where the "
        "relationship is different.",
    ),
    (
        note("leave_out_leaks", "tax", target="price"),
        "If tax merely restates price, search again without it.",
    ),
    (
        note("leave_out_leaks", "tax", "net", target="price"),
        "If tax and net merely restate price, search again without them.",
    ),
    (
        note("add_predictors", "region", "age"),
        "Add region and age to the predictors, and one line may serve every row.",
    ),
    (
        note("read_as_categories", "zip"),
        "Have zip read as categories, then add it to the predictors.",
    ),
    (
        note("add_transform", "dose", transform="log(dose)"),
        "Add log(dose) to the predictors, so that one line can follow the bend.",
    ),
    (
        note("drop_collinear_predictors"),
        "Drop the predictors that follow from others, to learn which one bends.",
    ),
    (
        note("no_transform_follows", "dose", predictor="dose"),
        "No usual transform follows the bend in dose. Fit its ranges apart.",
    ),
    (
        note("censored_target", target="price", bound="floor"),
        "A straight line cannot follow price onto its floor. A model for censored values, such as "
        "a Tobit model, would suit it better.",
    ),
    (
        note("predict_logarithm", logarithm="log(price)"),
        "Predict log(price), on which effects that multiply become effects that add.",
    ),
    (
        note("try_another_scale", target="price"),
        "Another scale for price may let one line serve every row.",
    ),
    (note("filter_far_rows"), "Find the far-out rows, and leave them out with a filter."),
    (
        note("set_far_rows_aside", rows=1),
        "Look at the far-out row. Correct it if it is a slip, or set it aside and search again.",
    ),
    (
        note("set_far_rows_aside", rows=3),
        "Look at the 3 far-out rows. Correct any slips, or set them aside and search again.",
    ),
]
