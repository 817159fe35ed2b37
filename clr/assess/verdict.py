"""What the evidence means: its kind, its reason, and both in plain words."""

from clr.formatting import counted, sentences, show_number, show_share
from clr.records.comparison import Comparison
from clr.records.evidence import Evidence
from clr.records.verdict import MATERIAL_GAIN, SIGNIFICANCE, Kind, Reason
from clr.solvers.difference.reasons import Diagnosis

ENOUGH_TO_DISMISS = 20  # held-out units inside the rule; with fewer, a failed test says little
_GROUPS_TO_DISMISS = 5
_NARROW, _STILL = 0.5, 0.3  # of the target's spread over all rows
_WEAK_R2 = 0.5
_BENT = 8  # times the squared error that a line has from its coefficients' own noise

_ACCOUNTS: dict[Reason, str] = {
    "slopes": "Its slopes differ from the other rows', and no shift in height, bent curve, change "
    "of scale or handful of rows accounts for that.",
    "level": "Most of the difference is one of height, and not of slopes.",
    "curve": "The difference is that of one bent curve through all the rows, which a straight line "
    "follows differently in each part.",
    "scale": "The difference comes with the target's scale: slopes change wherever the target is "
    "high or low, in this subgroup or not.",
    "outliers": "Most of that goes when a few far-out rows are left out.",
}
_UNCHECKED = (
    "No rows were held out, so these figures flatter the rule: a search finds a subgroup that "
    "looks good even in pure noise."
)


def kind_of(evidence: Evidence, objective: str, grouped: bool, rows_tested: int) -> Kind:
    """rows_tested: those on which a difference was tested."""
    if not evidence.held_out:
        return "unchecked"
    if objective == "difference":
        few = rows_tested < 4 * ENOUGH_TO_DISMISS
        return "own" if evidence.p_value <= SIGNIFICANCE else "too few" if few else "chance"
    if evidence.p_value > SIGNIFICANCE:
        units = _GROUPS_TO_DISMISS if grouped else ENOUGH_TO_DISMISS
        few = evidence.units_inside < units or evidence.rows_inside < ENOUGH_TO_DISMISS
        return "too few" if few else "chance"
    narrow = evidence.mean_error.value <= _NARROW * evidence.spread.value
    if narrow and evidence.r2.value < _WEAK_R2:
        return "constant"
    same_rows = evidence.overall_error_inside.value
    material = evidence.error.value <= MATERIAL_GAIN * same_rows
    quieter = same_rows < evidence.overall_error.value
    beats_overall = evidence.gain_p_value <= SIGNIFICANCE
    return "own" if beats_overall and (material or not quieter) else "quieter"


def reason_for(
    kind: Kind, objective: str, why: Diagnosis, found: Comparison, evidence: Evidence
) -> Reason | None:
    if kind in ("chance", "too few", "unchecked"):
        return None
    if objective == "difference" or why.reason == "outliers":
        return why.reason
    # Quiet rows can beat the overall line just because noisy ones bent it, but only by so much.
    excess = evidence.overall_error_inside.value**2 - evidence.error.value**2
    bent = _BENT * (len(found.slopes) + 1) * found.errors[1] ** 2 / found.rows_available
    only_quiet = not why.differs and found.errors[0] < found.errors[1] and excess < bent
    return "noise" if kind == "quieter" or only_quiet else why.reason


def describe(
    kind: Kind, reason: Reason | None, evidence: Evidence, objective: str, target: str
) -> str:
    if kind == "unchecked":
        return _UNCHECKED
    account = _ACCOUNTS.get(reason, "") if reason else ""
    if reason == "noise" and kind == "own":
        account = "But the two are not shown to differ: noisier rows may have bent the overall one."
    if objective != "difference":
        return sentences(_on_error(kind, reason, evidence, objective, target), account)
    return {
        "own": f"This subgroup's line for {target} differs from the other rows' beyond chance. "
        + account,
        "chance": f"This subgroup's line for {target} differs from the other rows' no more than "
        "chance explains. That is no proof that they are the same.",
    }.get(kind, "The rows are too few to tell a real difference from luck.")


def _on_error(
    kind: Kind, reason: Reason | None, evidence: Evidence, objective: str, target: str
) -> str:
    own, same, mean, overall = (
        show_number(figure.value)
        for figure in (
            evidence.error,
            evidence.overall_error_inside,
            evidence.mean_error,
            evidence.overall_error,
        )
    )
    match kind:
        case "own":
            r2 = evidence.r2.value
            explains = f"only {show_share(r2)}" if r2 >= 0.005 else "none"
            caveat = f", though it explains {explains} of the variation there"
            what = "follows a relationship of its own"
            what = what if reason == "slopes" else "is predicted better by a separate line"
            return (
                f"In this subgroup {target} {what}: on held-out rows "
                f"its line is typically off by {own}, against {same} for the overall line and "
                f"{mean} for guessing the subgroup's average{caveat if r2 < _WEAK_R2 else ''}."
            )
        case "quieter":
            weak = evidence.r2.value < _WEAK_R2
            guess = f"; simply guessing the subgroup's average is off by {mean}" if weak else ""
            return (
                f"In this subgroup {target} is easier to predict, but it is not shown to "
                f"need a line of its own: on held-out rows its line is typically off by {own} "
                f"and the overall line by {same}, against {overall} across all rows"
                f"{guess}."
            )
        case "constant":
            still = evidence.mean_error.value <= _STILL * evidence.spread.value
            moves = "barely moves" if still else "varies much less than in the whole table"
            return (
                f"In this subgroup the error is lower mainly because {target} {moves}: on held-out "
                f"rows its line is typically off by {own}, simply guessing the subgroup's average "
                f"by {mean}, and the overall line by {same}."
            )
        case "chance" if evidence.rows_inside == evidence.rows:
            return (
                "This rule takes in every held-out row, so it singles none of them out: its line "
                f"for {target} is typically off by {own}, and the overall line by {overall}."
            )
        case "chance":
            claim = {
                "error": f"predicts {target} better than the overall line does across all rows",
                "fit": f"explains {target} better than the overall line does across all rows",
                "gain": f"predicts {target} better than the overall line does on the same rows",
            }[objective]
            return (
                f"The held-out rows do not show, beyond chance, that this subgroup's line {claim}."
            )
    rows, units = evidence.rows_inside, evidence.units_inside
    alike = f" (in {counted(units, 'independent set')})" if units < rows else ""
    return (
        f"The rule holds for {rows:,} of the held-out rows{alike}, which is too few to tell a real "
        "pattern from luck."
    )
