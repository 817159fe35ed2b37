"""Notes on how one column's effect was estimated, each with its sentence."""

from clr.notes import note

EXAMPLES = [
    (
        note("fixed_effects_absorbed", "state", "year"),
        "Each level of state and year has a height of its own (a fixed effect). The equation and "
        "the predictions leave those out, and are for an average level.",
    ),
    (
        note("too_few_rows_to_adjust_for", "town"),
        "The rows are too few to allow for every column. Not allowed for, as they show no link "
        "with the target or the column in question: town.",
    ),
    (
        note("stand_ins_not_adjusted_for", "pills", effect="dose"),
        "Not allowed for, as they all but determine dose: pills. The table cannot tell their "
        "effects from that of dose.",
    ),
    (
        note("leaks_not_adjusted_for", "refund", target="churn"),
        "Not allowed for, and not used in rules, as they all but give churn away: refund.",
    ),
    (
        note("stand_ins_not_in_rules", "pills", effect="dose"),
        "Not used in rules, as they all but determine dose: pills.",
    ),
    (
        note("own_terms_not_held_fixed", "age^2", effect="age"),
        "Not held fixed, as they change whenever age does: age^2. The figures for age are its "
        "average slope.",
    ),
    (
        note("effect_from_a_sample", sample=50_000, rows=3_000_000),
        "The effects, their intervals and the rules come from a sample of 50,000 of the 3,000,000 "
        "rows. To use every row, load the table into memory.",
    ),
    (
        note("odds_ratio_inflated", "firm"),
        "The levels of firm have few rows each. In a logistic line, their fixed effects then "
        "exaggerate the odds ratio. Least squares, the gaussian family, has no such bias.",
    ),
    (
        note("separation", "arm", effect="arm"),
        "At some value of arm, the target is the same in every row, so the plain estimate would "
        "be infinite. The one shown is drawn towards no effect (Firth's method). Trust its "
        "direction more than its size.",
    ),
    (
        note("separation_in_subgroup"),
        "On one side of this rule the plain estimate would be infinite, so both are drawn towards "
        "no effect (Firth's method). Trust their direction more than their size.",
    ),
]
