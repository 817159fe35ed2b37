"""Notes on the rows and columns that a run used, each with its sentence."""

from clr.notes import note

EXAMPLES = [
    (
        note("identifiers_left_out", "id", "name"),
        "Not used, as identifiers: 'id' and 'name'. Name a column to use it anyway.",
    ),
    (
        note("codes_left_out", "zip"),
        "Not used as predictors, since their numbers look like codes: 'zip'. Name a column to use "
        "it anyway.",
    ),
    (
        note("gappy_columns_left_out", "rating"),
        "Not used as predictors, for their many gaps: 'rating'. Name a column to use it anyway.",
    ),
    (
        note("unreadable_columns_left_out", "photo"),
        "Not used, as neither numbers, text nor dates: 'photo'.",
    ),
    (
        note("predictors_dropped", "age", "dose", kept=5),
        "The line keeps the 5 most relevant of 7 predictors, by forward selection on the searched "
        "rows. Left out: age, dose.",
    ),
    (
        note("levels_pooled", "town", first=["Ely", "Rye"], count=7, rows=10),
        "Levels of town with under 10 rows share one coefficient: 'Ely', 'Rye' and 5 more.",
    ),
    (
        note("rows_filtered", where="age > 50", left_out=1200, rows=3000),
        "Only the rows where age > 50 take part, which leaves out 1,200 of 3,000.",
    ),
    (
        note("rows_filtered", where="age > 50", left_out=1200, rows=3000, weighted=True),
        "Only the rows where age > 50 and whose weight is not 0 take part, which leaves out 1,200 "
        "of 3,000.",
    ),
    (
        note("rows_filtered", where=None, left_out=12, rows=3000, weighted=True),
        "Only the rows whose weight is not 0 take part, which leaves out 12 of 3,000.",
    ),
    (note("weighted", "w", left_out=0), "Fits and errors are weighted by w."),
    (
        note("weighted", "w", left_out=1),
        "Fits and errors are weighted by w. That leaves out 1 row of weight 0.",
    ),
    (
        note("rows_with_gaps", "age", "dose", counts=[1100, 3], left_out=1102, rows=3000),
        "Left out 1,102 of 3,000 rows for a missing or infinite value in: age (1,100) and dose "
        "(3).",
    ),
    (
        note("rows_with_gaps", "age", counts=[3], left_out=3, rows=3000, in_sample=True),
        "In the sample: Left out 3 of 3,000 rows for a missing or infinite value in: age (3).",
    ),
    (
        note(
            "expression_undefined",
            "dose",
            expression="log(dose)",
            rows=2,
            first=["4", "9"],
            cause="dose is 0 or less",
            cure="Try log1p(dose).",
        ),
        "log(dose) has no value in 2 rows (index 4 and 9), since dose is 0 or less: left out. Try "
        "log1p(dose).",
    ),
    (
        note("gap_codes_applied", "age", "dose", codes=[-999.0, 99.5]),
        "Taken for missing values: -999 in age, 99.5 in dose.",
    ),
    (
        note("rows_set_aside", rows=1, first=[0]),
        "This run leaves out 1 row set aside after an earlier one (data row 1). The check cannot "
        "allow for that choice, so mention it when you report the result.",
    ),
    (
        note("rows_set_aside", rows=7, first=[3, 1200]),
        "This run leaves out 7 rows set aside after an earlier one (data rows 4, 1,201 and 5 "
        "more). The check cannot allow for that choice, so mention it when you report the result.",
    ),
    (
        note("rows_absent", left_out=1200, rows=3000),
        "1,200 of the 3,000 rows were set aside, or left out of an earlier search.",
    ),
    (
        note("searched_before"),
        "These rows were searched before, with the same ones held out. Each try is one more "
        "chance of a fluke.",
    ),
    (
        note("overall_means_the_rest", rows=1800),
        "“Overall” and “all rows” here mean the 1,800 rows that were left.",
    ),
    (
        note("chosen_on_a_sample", sample=50_000, rows=2_000_000, shown=False),
        "Rules were chosen on a sample of 50,000 of the 2,000,000 rows. Coverage, lines, errors "
        "and their intervals come from all of them. The width of prediction intervals, the rival "
        "terms and the warnings come from the sample.",
    ),
    (
        note("chosen_on_a_sample", sample=50_000, rows=2_000_000, shown=True),
        "Rules were chosen on a sample of 50,000 of the 2,000,000 rows. Coverage, lines, errors "
        "and their intervals come from all of them. The width of prediction intervals, the rival "
        "terms and the warnings come from the sample, and so do the rows on show.",
    ),
    (
        note("rows_take_no_part", rows=3000, left_out=1200),
        "Of 3,000 rows, 1,200 take no part: they lack the target or a predictor, or were left out "
        "by the filter or a weight of 0.",
    ),
    (
        note("only_the_saved_sample"),
        "These figures come from the saved sample of a large table. Explore the table again to "
        "count on all its rows.",
    ),
    (
        note("cross_validation_failed"),
        "Cross-validation was left out: a fold had too few rows or time, or no rule.",
    ),
    (
        note("index_in_another_order", argument="y"),
        "X and y have the same index in different orders, and their rows were paired by position. "
        "To pair them by index, pass y.loc[X.index]. If the positions are right, pass "
        "y.to_numpy().",
    ),
    (
        note(
            "suspected_gap_codes",
            "age",
            row="searched row",
            codes=[-999.0, 999.0],
            rows=12,
            other_rows="age > -999",
        ),
        "'age' is -999 or 999 in 12 searched rows, far from its other values. If that stands for "
        "a missing value, empty those cells, or leave the rows out with where='age > -999'.",
    ),
    (
        note("clusters_recognised", "room"),
        "Rows that share a value of 'room' seem to belong together, so each such group counts as "
        "one in every test and interval.",
    ),
    (
        note(
            "slopes_vary_by_group",
            "Subject",
            predictor="Days",
            target="Reaction",
            family="gaussian",
            step=1.0,
            groups=18,
            mean=10.5,
            spread=5.92,
            q=92.1,
        ),
        "Each Subject has its own slope: a step of 1 in Days goes with a change in Reaction of "
        "about −1.1 to 22 in 95% of the 18 groups, a standard deviation of 5.9 (Cochran's Q = 92).",
    ),
    (
        note("rows_share_an_identifier", "patient"),
        "Several rows share each value of 'patient'. If they come from one person or thing, hold "
        "out whole groups by it (group_by='patient'), or the held-out rows will flatter the line.",
    ),
    (
        note("constant_predictor", "dose", row="searched row", label="log(dose)"),
        "The predictor 'log(dose)' has one value in all searched rows, and plays no part.",
    ),
    (
        note("predictor_is_no_measurement", "zip", label="zip", is_code=True),
        "The predictor 'zip' looks like a code. Leave it out unless it is a real measurement, "
        "such as a year.",
    ),
    (
        note("predictor_is_no_measurement", "id", label="id", is_code=False),
        "The predictor 'id' looks like an identifier or a row number. Leave it out unless it is a "
        "real measurement, such as a year.",
    ),
    (
        note("far_value", "age", label="age", value=4500.0),
        "One row, where 'age' is 4500, lies so far from the others that it can decide a line "
        "alone. If it is a slip or a code, correct or empty it.",
    ),
    (
        note("binary_target", "cured", target="cured", family="binomial"),
        "'cured' is only ever 0 or 1 (no or yes). Read a prediction as the share of yes among "
        "such rows; a straight line can take it below 0 or above 1. A logistic line cannot: "
        "ask for one with family='binomial'.",
    ),
    (
        note("fitted_on_a_sample", sample=80_000, rows=2_000_000),
        "Rules were chosen on a sample of 80,000 of the 2,000,000 rows, and their rows counted in "
        "all of them. The lines, their errors and their intervals come from the sample.",
    ),
    (
        note("count_target", "visits", family="poisson"),
        "'visits' is a count with a long tail, so the smallest errors tend to lie where it is "
        "small. A line for ratios may suit it better: ask for one with family='poisson'.",
    ),
    (
        note("level_counts_as_yes", "fate", yes="died", no="lived"),
        "'fate' has two levels: 'died' counts as yes, and 'lived' as no. A prediction is the "
        "chance of 'died'.",
    ),
    (
        note("family_chosen", "cured", target="cured", family="binomial"),
        "'cured' is a yes or no, so its lines are logistic and compare odds. For least squares, "
        "which compares differences, use family='gaussian'.",
    ),
    (
        note("family_chosen", "cost", target="cost", family="poisson"),
        "'cost' is never negative and has a long tail, so its lines are Poisson's, with robust "
        "errors, and compare ratios. For least squares, which compares differences, use "
        "family='gaussian'.",
    ),
    (
        note("skewed_target", "price", target="price"),
        "'price' has a long tail of large values, so the smallest errors tend to lie where it is "
        "small. Its logarithm, log(price), may be the better target.",
    ),
    (
        note(
            "row_far_off_the_line", row="searched row", target="price", value=1234567.5, share=0.83
        ),
        "One searched row, where 'price' is 1234567.5, makes up 83% of the overall line's squared "
        "error. It bends that line, so a subgroup may win just by leaving it out. Check that row.",
    ),
    (
        note("leakage", "tax", target="price"),
        "The column 'tax' all but gives 'price' away. If it is computed from 'price', or only "
        "known afterwards, keep it out of both the line and the rule.",
    ),
    (
        note("joint_leakage", target="total", predictors=["net", "tax"]),
        "Together the predictors give 'total' away: one line through 'net' and 'tax' fits every "
        "row almost exactly. If the target is computed from them, leave those out.",
    ),
]
