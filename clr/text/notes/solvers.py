"""The sentences of the solvers' notes on how they worked.

A code starts with `sos_` if its sentence names the sum-of-squares solver or its relaxation.
"""

from collections.abc import Sequence

from clr.formatting import counted, sentences, show_number
from clr.text.notes.templates import Wording


def _irregular_terms(
    *, broken: int, terms: int, unchecked: int, names: Sequence[str], bounds: Sequence[float]
) -> str:
    named = ", ".join(f"{name} = {bound:g}" for name, bound in zip(names, bounds, strict=True))
    return sentences(
        f"{broken:,} of {terms:,} terms broke the regularity bounds ({named}).",
        f"The {unchecked:,} least promising were left out without a check." if unchecked else "",
    )


def _sos_listed_some_terms(*, terms: int, width: int, coarse: bool, beam: bool) -> str:
    return (
        f"The SoS solver could not list every term. Its cover chose from {terms:,}: terms of up to "
        + counted(width, "condition")
        + (" on the coarser cuts" if coarse else "")
        + (", and the best-fitting others that a beam search found." if beam else ".")
    )


def _sos_changed_bound(*, error: float, given: float) -> str:
    why = "looser than need be" if error < given else "too tight to ask of every term"
    shown = show_number(error, 4)
    return f"The error bound of {given:g} was {why}, so the relaxation used {shown} instead."


def _sos_uninformative(
    *, level: int, error: float, polished: bool, highest_tried: int, could_go_higher: bool
) -> str:
    higher = "A higher level would have taken too long; choose it to insist." * could_go_higher
    return sentences(
        f"Level {level} of the relaxation was uninformative: no model drawn from it came near the "
        f"error bound of {show_number(error, 4)}.",
        "The rules owe their fit to polishing." if polished else "",
        f"Level {highest_tried} gave no better rule." if highest_tried > level else higher,
    )


SENTENCES: dict[str, Wording] = {
    "search_sampled": (
        "The search compared rules on a sample of {sample:,} of the {rows:,} rows. Coverage, "
        "coefficients and errors come from all of them."
    ),
    "search_screened_columns": (
        "The search tried only the {kept:,} of {given:,} attribute columns that looked best on "
        "their own. Choose fewer attributes or predictors to have all of them tried."
    ),
    "search_listed_narrow_terms": (
        "Terms of more than {width:counted condition} were too many to try them all, and were "
        "built up from good shorter ones. One that no part of it hints at may have been missed."
    ),
    "search_out_of_time": (
        "The search stopped at the time limit. With more time it may find a better rule."
    ),
    "irregular_terms": _irregular_terms,
    "sos_listed_some_terms": _sos_listed_some_terms,
    "sos_sampled": (
        "The SoS solver compared and checked terms on a sample of {sample:,} of the {rows:,} rows. "
        "Each rule's coverage and error come from all of them."
    ),
    "sos_shortlisted": (
        "The SoS relaxation was solved on a shortlist of {shortlist:,} of the {terms:,} terms, "
        "chosen to fit well and to differ. The cover chose from all."
    ),
    "sos_bounds_error_only": (
        'The objective "{objective}" guided the shortlist, the covers and the ranking. The '
        "relaxation itself only bounds the error."
    ),
    "sos_chose_bound": (
        "The SoS solver's bound on each term's error, {error:number 4}, was chosen from the data."
    ),
    "sos_changed_bound": _sos_changed_bound,
    "sos_raised_level": (
        "Level 1 of the relaxation was uninformative, so the solver went up to level {level}."
    ),
    "sos_uninformative": _sos_uninformative,
    "sos_stopped_early": (
        "The SoS solver's relaxation was stopped after {iterations:,} iterations, before it "
        "converged. That makes its weights on terms approximate; every rule's own figures are "
        "exact."
    ),
    "sos_out_of_time": "The time limit was reached, so the SoS solver returned what it had.",
    "sos_gave_no_candidate": "The SoS solver gave no candidate. {error:message}",
    "found_by_both": "Both solvers found the subgroup where {rule}. It is listed once.",
    "differences_sampled": (
        "Differences were sought in a sample of {sample:,} of the {rows:,} rows."
    ),
    "coverage_raised": (
        "Rules must cover at least {rows} rows, which is more than the coverage asked for: a line "
        "through {predictors:counted predictor} fits fewer rows well by luck alone."
    ),
    "no_difference_sought": "No difference could be sought. {error:message}",
    "no_close_fit_sought": "No close fit could be sought. {error:message}",
}
