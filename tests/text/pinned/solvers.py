"""Notes on how the solvers worked, each with its sentence."""

from clr.notes import note

IRREGULAR = {"broken": 20, "terms": 1249, "names": ["C", "alpha"], "bounds": [25.0, 2.5]}
UNINFORMATIVE = {"level": 1, "error": 0.0695, "polished": False, "could_go_higher": False}
NO_MODEL = (
    "Level 1 of the relaxation was uninformative: no model drawn from it came near the error bound "
    "of 0.06950."
)
EXAMPLES = [
    (
        note("search_sampled", sample=12_000, rows=30_000),
        "The search compared rules on a sample of 12,000 of the 30,000 rows. Coverage, "
        "coefficients and errors come from all of them.",
    ),
    (
        note("search_screened_columns", kept=250, given=1400),
        "The search tried only the 250 of 1,400 attribute columns that looked best on their own. "
        "Choose fewer attributes or predictors to have all of them tried.",
    ),
    (
        note("search_listed_narrow_terms", width=1),
        "Terms of more than 1 condition were too many to try them all, and were built up from good "
        "shorter ones. One that no part of it hints at may have been missed.",
    ),
    (
        note("search_out_of_time"),
        "The search stopped at the time limit. With more time it may find a better rule.",
    ),
    (
        note("irregular_terms", unchecked=0, **IRREGULAR),
        "20 of 1,249 terms broke the regularity bounds (C = 25, alpha = 2.5).",
    ),
    (
        note("irregular_terms", unchecked=1000, **IRREGULAR),
        "20 of 1,249 terms broke the regularity bounds (C = 25, alpha = 2.5). The 1,000 least "
        "promising were left out without a check.",
    ),
    (
        note("sos_listed_some_terms", terms=10_795, width=3, coarse=True, beam=True),
        "The SoS solver could not list every term. Its cover chose from 10,795: terms of up to 3 "
        "conditions on the coarser cuts, and the best-fitting others that a beam search found.",
    ),
    (
        note("sos_listed_some_terms", terms=90, width=1, coarse=False, beam=False),
        "The SoS solver could not list every term. Its cover chose from 90: terms of up to 1 "
        "condition.",
    ),
    (
        note("sos_sampled", sample=6000, rows=40_000),
        "The SoS solver compared and checked terms on a sample of 6,000 of the 40,000 rows. Each "
        "rule's coverage and error come from all of them.",
    ),
    (
        note("sos_shortlisted", shortlist=132, terms=10_795),
        "The SoS relaxation was solved on a shortlist of 132 of the 10,795 terms, chosen to fit "
        "well and to differ. The cover chose from all.",
    ),
    (
        note("sos_bounds_error_only", objective="fit"),
        'The objective "fit" guided the shortlist, the covers and the ranking. The relaxation '
        "itself only bounds the error.",
    ),
    (
        note("sos_chose_bound", error=0.11512),
        "The SoS solver's bound on each term's error, 0.1151, was chosen from the data.",
    ),
    (
        note("sos_changed_bound", error=0.16591, given=100.0),
        "The error bound of 100 was looser than need be, so the relaxation used 0.1659 instead.",
    ),
    (
        note("sos_changed_bound", error=0.11731, given=0.1),
        "The error bound of 0.1 was too tight to ask of every term, so the relaxation used 0.1173 "
        "instead.",
    ),
    (
        note("sos_raised_level", level=2),
        "Level 1 of the relaxation was uninformative, so the solver went up to level 2.",
    ),
    (
        note("sos_uninformative", highest_tried=1, **UNINFORMATIVE | {"polished": True}),
        f"{NO_MODEL} The rules owe their fit to polishing.",
    ),
    (
        note("sos_uninformative", highest_tried=2, **UNINFORMATIVE | {"could_go_higher": True}),
        f"{NO_MODEL} Level 2 gave no better rule.",
    ),
    (
        note("sos_uninformative", highest_tried=1, **UNINFORMATIVE | {"could_go_higher": True}),
        f"{NO_MODEL} A higher level would have taken too long; choose it to insist.",
    ),
    (
        note("sos_stopped_early", iterations=5000),
        "The SoS solver's relaxation was stopped after 5,000 iterations, before it converged. That "
        "makes its weights on terms approximate; every rule's own figures are exact.",
    ),
    (
        note("sos_out_of_time"),
        "The time limit was reached, so the SoS solver returned what it had.",
    ),
    (
        note("sos_gave_no_candidate", error="No term fits."),
        "The SoS solver gave no candidate. No term fits.",
    ),
    (
        note("found_by_both", rule="age > 50"),
        "Both solvers found the subgroup where age > 50. It is listed once.",
    ),
    (
        note("differences_sampled", sample=8000, rows=30_000),
        "Differences were sought in a sample of 8,000 of the 30,000 rows.",
    ),
    (
        note("coverage_raised", rows=24, predictors=7),
        "Rules must cover at least 24 rows, which is more than the coverage asked for: a line "
        "through 7 predictors fits fewer rows well by luck alone.",
    ),
    (
        note("no_difference_sought", error="There are too few rows."),
        "No difference could be sought. There are too few rows.",
    ),
    (
        note("no_close_fit_sought", error="There are too few rows."),
        "No close fit could be sought. There are too few rows.",
    ),
]
