"""Whether the parts of a loaded study agree, so that no later step trips over them."""

import numpy as np

from clr.assess.finding import Finding
from clr.assess.split import Holdout
from clr.assess.study import Rows, Study
from clr.data.columns import require_columns
from clr.model.linear import LinearModel, Scaling, numbers
from clr.options import OBJECTIVES, Options
from clr.report.saved.values import at, require


def check_study(study: Study) -> None:
    scaling = study.scaling
    with at("options"):
        Options.checked(**vars(study.options))
        require(study.options.predictors == scaling.predictors, "names other predictors")
    with at("holdout"):
        Holdout.checked(**vars(study.holdout))
    with at("scaling"):
        width = len(scaling.predictors) + 1
        _finite(mean=(scaling.mean, (width,)), scale=(scaling.scale, (width,)))
        require(
            width > 1 and (scaling.scale > 0).all(), "should have predictors, and scales over 0"
        )
    usable = study.rows_searched + study.rows_held_out
    counted = study.rows_searched > 0 and study.rows_searched <= usable <= study.rows_given
    require(counted, "the counts of rows do not add up")
    require(study.candidates, "there is no candidate")
    described = {column.name for column in study.columns}
    require(described >= {scaling.target, *scaling.predictors}, "columns lacks a predictor")
    for place, finding in enumerate(study.candidates):
        with at("candidates"), at(place):
            _check_finding(finding, scaling)
    if study.data is not None:
        with at("data"):
            _check_rows(study.data, study)


def _check_finding(finding: Finding, scaling: Scaling) -> None:
    d, terms, table = len(scaling.predictors), finding.rule.terms, finding.term_table
    _check_model("model", finding.model, scaling)
    _check_model("overall", finding.overall, scaling)
    if finding.rounding is not None:
        _check_model("rounding", finding.rounding.raw_model, scaling)
    require(terms, "the rule has no term")
    require([step.term for step in finding.steps] == list(terms), "steps and rule differ")
    require(0 < finding.rows <= table.total_rows, "covers an impossible number of rows")
    require(finding.objective in OBJECTIVES, "has no known objective")
    estimated = [each.predictor for each in finding.estimates]
    require(estimated == [None, *scaling.predictors], "estimates and predictors differ")
    _finite(
        projection=(finding.projection, (d + 2, d + 2)),
        overlaps=(finding.overlaps, (len(terms), len(terms))),
        term_table=(table.rows, (len(table.terms),)),
    )
    require(finding.term_losses.shape == table.rows.shape, "term_losses and term_table differ")
    for place, step in enumerate(finding.steps):
        with at("steps"), at(place):
            _finite(
                covariance=(step.covariance, (d + 1, d + 1)),
                projection=(step.projection, (d + 2, d + 2)),
            )
    for name in ("reach_inside", "reach_outside"):
        reach = getattr(finding, name)
        with at(name):
            require(reach.lowest.shape == reach.highest.shape == (d,), f"should have {d} ranges")


def _check_model(name: str, model: LinearModel, scaling: Scaling) -> None:
    with at(name):
        same = (model.target, model.predictors) == (scaling.target, scaling.predictors)
        require(same, "names other columns than the analysis")
        _finite(
            coef=(model.coef, (len(scaling.predictors),)), intercept=(np.array(model.intercept), ())
        )


def _check_rows(data: Rows, study: Study) -> None:
    held_out = int(data.split.held_out.sum())
    sizes = (len(data.table) - held_out, held_out)
    require(sizes == (study.rows_searched, study.rows_held_out), "has another number of rows")
    require_columns(data.table, [column.name for column in study.columns])
    modelled = numbers(data.table, [*study.scaling.predictors, study.target])
    require(np.isfinite(modelled).all(), "lacks a value of the target or a predictor")
    searched = data.searched
    for finding in study.candidates:
        covered = finding.covers(searched).sum()
        require(covered == finding.rows, "holds other rows than the rules were fitted on")


def _finite(**arrays: tuple[np.ndarray, tuple[int, ...]]) -> None:
    for name, (array, shape) in arrays.items():
        with at(name):
            require(array.shape == shape, f"should have the shape {shape}, not {array.shape}")
            require(np.isfinite(array).all(), "should be finite")
