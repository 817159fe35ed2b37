"""The sentences of the solvers' notes on how they worked.

A code starts with `sos_` if its sentence names the sum-of-squares solver or its relaxation.
"""

from collections.abc import Sequence

from clr.errors import Message
from clr.formatting import counted, sentences, show_number
from clr.text.notes.registry import sentence


@sentence
def search_sampled(*, sample: int, rows: int) -> str:
    return (
        f"The search compared rules on a sample of {sample:,} of the {rows:,} rows. Coverage, "
        "coefficients and errors come from all of them."
    )


@sentence
def search_screened_columns(*, kept: int, given: int) -> str:
    return (
        f"The search tried only the {kept:,} of {given:,} attribute columns that looked best on "
        "their own. Choose fewer attributes or predictors to have all of them tried."
    )


@sentence
def search_listed_narrow_terms(*, width: int) -> str:
    return (
        f"Terms of more than {counted(width, 'condition')} were too many to try them all, and were "
        "built up from good shorter ones. One that no part of it hints at may have been missed."
    )


@sentence
def search_out_of_time() -> str:
    return "The search stopped at the time limit. With more time it may find a better rule."


@sentence
def irregular_terms(
    *, broken: int, terms: int, unchecked: int, names: Sequence[str], bounds: Sequence[float]
) -> str:
    named = ", ".join(f"{name} = {bound:g}" for name, bound in zip(names, bounds, strict=True))
    return sentences(
        f"{broken:,} of {terms:,} terms broke the regularity bounds ({named}).",
        f"The {unchecked:,} least promising were left out without a check." if unchecked else "",
    )


@sentence
def sos_listed_some_terms(*, terms: int, width: int, coarse: bool, beam: bool) -> str:
    return (
        f"The SoS solver could not list every term. Its cover chose from {terms:,}: terms of up to "
        + counted(width, "condition")
        + (" on the coarser cuts" if coarse else "")
        + (", and the best-fitting others that a beam search found." if beam else ".")
    )


@sentence
def sos_sampled(*, sample: int, rows: int) -> str:
    return (
        f"The SoS solver compared and checked terms on a sample of {sample:,} of the {rows:,} "
        "rows. Each rule's coverage and error come from all of them."
    )


@sentence
def sos_shortlisted(*, shortlist: int, terms: int) -> str:
    return (
        f"The SoS relaxation was solved on a shortlist of {shortlist:,} of the {terms:,} terms, "
        "chosen to fit well and to differ. The cover chose from all."
    )


@sentence
def sos_bounds_error_only(*, objective: str) -> str:
    return (
        f'The objective "{objective}" guided the shortlist, the covers and the ranking. The '
        "relaxation itself only bounds the error."
    )


@sentence
def sos_chose_bound(*, error: float) -> str:
    shown = show_number(error, 4)
    return f"The SoS solver's bound on each term's error, {shown}, was chosen from the data."


@sentence
def sos_changed_bound(*, error: float, given: float) -> str:
    why = "looser than need be" if error < given else "too tight to ask of every term"
    shown = show_number(error, 4)
    return f"The error bound of {given:g} was {why}, so the relaxation used {shown} instead."


@sentence
def sos_raised_level(*, level: int) -> str:
    return f"Level 1 of the relaxation was uninformative, so the solver went up to level {level}."


@sentence
def sos_uninformative(
    *, level: int, error: float, polished: bool, highest_tried: int, could_go_higher: bool
) -> str:
    higher = "A higher level would have taken too long; choose it to insist." * could_go_higher
    return sentences(
        f"Level {level} of the relaxation was uninformative: no model drawn from it came near the "
        f"error bound of {show_number(error, 4)}.",
        "The rules owe their fit to polishing." if polished else "",
        f"Level {highest_tried} gave no better rule." if highest_tried > level else higher,
    )


@sentence
def sos_stopped_early(*, iterations: int) -> str:
    return (
        f"The SoS solver's relaxation was stopped after {iterations:,} iterations, before it "
        "converged. That makes its weights on terms approximate; every rule's own figures are "
        "exact."
    )


@sentence
def sos_out_of_time() -> str:
    return "The time limit was reached, so the SoS solver returned what it had."


@sentence
def sos_gave_no_candidate(*, error: str) -> str:
    return Message("The SoS solver gave no candidate. ", error)


@sentence
def found_by_both(*, rule: str) -> str:
    return f"Both solvers found the subgroup where {rule}. It is listed once."


@sentence
def differences_sampled(*, sample: int, rows: int) -> str:
    return f"Differences were sought in a sample of {sample:,} of the {rows:,} rows."


@sentence
def coverage_raised(*, rows: int, predictors: int) -> str:
    return (
        f"Rules must cover at least {rows} rows, which is more than the coverage asked for: a line "
        f"through {counted(predictors, 'predictor')} fits fewer rows well by luck alone."
    )


@sentence
def no_difference_sought(*, error: str) -> str:
    return Message("No difference could be sought. ", error)


@sentence
def no_close_fit_sought(*, error: str) -> str:
    return Message("No close fit could be sought. ", error)
