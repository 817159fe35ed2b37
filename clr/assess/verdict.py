"""What the evidence means, in one plain sentence."""

from clr.options import OBJECTIVES
from clr.results.evidence import Evidence
from clr.results.verdict import MATERIAL_GAIN, SIGNIFICANCE, Kind, Verdict
from clr.wording import counted, show_number, show_share

ENOUGH_TO_DISMISS = 20  # held-out units inside the rule; with fewer, a failed test says little
_NARROW, _STILL = 0.5, 0.3  # of the target's spread over all rows
_WEAK_R2 = 0.5

_OTHER_OBJECTIVES = (
    "The lowest error often lies where little happens. Look instead for where a line explains "
    f"most (“{OBJECTIVES['fit']}”, or objective “fit”), or for where it most beats the overall "
    f"line (“{OBJECTIVES['gain']}”, or “gain”)."
)
_ADVICE: dict[Kind, str] = {
    "chance": "Try other columns, or a shorter rule. Each try is one more chance "
    "of a fluke, so check whatever turns up on new rows.",
    "too few": "Ask for a larger coverage, hold out more rows, add rows, or drop predictors "
    "that have many gaps.",
    "unchecked": "Hold some rows out to learn whether the pattern is real.",
}


def judge(evidence: Evidence, objective: str, target: str, exploratory: bool) -> Verdict:
    kind = _kind(evidence)
    sentence = _sentence(kind, evidence, objective, target)
    if exploratory and evidence.held_out:
        sentence = f"This is exploratory, so not confirmed. {sentence}"
    dull = objective == "error" and kind in ("quieter", "constant")
    return Verdict(kind, sentence, _OTHER_OBJECTIVES if dull else _ADVICE.get(kind, ""))


def _kind(evidence: Evidence) -> Kind:
    if not evidence.held_out:
        return "unchecked"
    if evidence.p_value > SIGNIFICANCE:
        return "too few" if evidence.units_inside < ENOUGH_TO_DISMISS else "chance"
    narrow = evidence.mean_error.value <= _NARROW * evidence.spread.value
    if narrow and evidence.r2.value < _WEAK_R2:
        return "constant"
    same_rows = evidence.overall_error_inside.value
    material = evidence.error.value <= MATERIAL_GAIN * same_rows
    quieter = same_rows < evidence.overall_error.value
    beats_overall = evidence.gain_p_value <= SIGNIFICANCE
    return "own" if beats_overall and (material or not quieter) else "quieter"


def _sentence(kind: Kind, evidence: Evidence, objective: str, target: str) -> str:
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
            return (
                f"In this subgroup {target} follows a relationship of its own: on held-out rows "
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
        case "too few":
            rows, units = evidence.rows_inside, evidence.units_inside
            alike = f" (in {counted(units, 'independent set')})" if units < rows else ""
            return (
                f"The rule holds for {rows:,} of the held-out rows{alike}, which is too few to "
                "tell a real pattern from luck."
            )
    return (
        "No rows were held out, so these figures flatter the rule: a search finds a subgroup that "
        "looks good even in pure noise."
    )
