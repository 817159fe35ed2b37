"""The sentences of the notes on how one column's effect was estimated."""

from clr.text.notes.templates import Wording

SENTENCES: dict[str, Wording] = {
    "fixed_effects_absorbed": (
        "Each level of {columns:list} has a height of its own (a fixed effect). The equation and "
        "the predictions leave those out, and are for an average level."
    ),
    "too_few_rows_to_adjust_for": (
        "The rows are too few to allow for every column. Not allowed for, as they show no link "
        "with the target or the column in question: {columns:list}."
    ),
    "stand_ins_not_adjusted_for": (
        "Not allowed for, as they all but determine {effect}: {columns:list}. The table cannot "
        "tell their effects from that of {effect}."
    ),
    "stand_ins_not_in_rules": (
        "Not used in rules, as they all but determine {effect}: {columns:list}."
    ),
    "leaks_not_adjusted_for": (
        "Not allowed for, and not used in rules, as they all but give {target} away: "
        "{columns:list}."
    ),
    "own_terms_not_held_fixed": (
        "Not held fixed, as they change whenever {effect} does: {columns:list}. The figures for "
        "{effect} are its average slope."
    ),
    "effect_from_a_sample": (
        "The effects, their intervals and the rules come from a sample of {sample:,} of the "
        "{rows:,} rows. To use every row, load the table into memory."
    ),
    "odds_ratio_inflated": (
        "The levels of {columns:list} have few rows each. In a logistic line, their fixed effects "
        "then exaggerate the odds ratio. Least squares, the gaussian family, has no such bias."
    ),
    "separation": (
        "At some value of {effect}, the target is the same in every row, so the plain estimate "
        "would be infinite. The one shown is drawn towards no effect (Firth's method). Trust its "
        "direction more than its size."
    ),
    "separation_in_subgroup": (
        "On one side of this rule the plain estimate would be infinite, so both are drawn towards "
        "no effect (Firth's method). Trust their direction more than their size."
    ),
}
