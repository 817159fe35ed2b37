"""The families of a generalised linear model, each with its canonical link.

To add a family, write one `Family` here and list it in `FAMILIES`. `Fit` needs nothing else, and
`clr.engine.scoring` needs its mean and variance as expressions.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

# Beyond this size of the linear predictor, a probability is 0 or 1 to within 1e-13. Stopping there
# keeps the working weights above zero when a predictor separates the yeses from the noes.
_LARGEST_LOG = 30.0
_LOG_ODDS = (-_LARGEST_LOG, _LARGEST_LOG)
_LOG_MEANS = (-_LARGEST_LOG, 10 * _LARGEST_LOG)  # the square of such a mean is still a float


@dataclass(frozen=True)
class Family:
    """How a target's mean and variance follow from the linear predictor.

    link: the linear predictor that gives a mean. inverse_link: the mean that it gives.
    variance: the variance function of the mean. Under a canonical link it is also the derivative
        of the inverse link, and so the working weight of iteratively reweighted least squares.
    unit_deviance: each row's deviance, from its target and its mean.
    with_prior: the target and the weights after Jeffreys's prior is added, given the leverages.
    is_linear: whether one step of least squares is the whole fit.
    target_range: the lowest and highest value that the target can have.
    limits: those to which the inverse link clips the linear predictor, so that it cannot overflow.
    formula: the inverse link as code, with {} for the linear predictor.
    equation_of: the words before the target's name in an equation.
    """

    name: str
    link: Callable[[np.ndarray], np.ndarray]
    inverse_link: Callable[[np.ndarray], np.ndarray]
    variance: Callable[[np.ndarray], np.ndarray]
    unit_deviance: Callable[[np.ndarray, np.ndarray], np.ndarray]
    with_prior: Callable[[np.ndarray, np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]
    is_linear: bool = False
    target_range: tuple[float, float] = (-math.inf, math.inf)
    limits: tuple[float, float] = (-math.inf, math.inf)
    formula: str = "{}"
    equation_of: str = ""


GAUSSIAN = Family(
    "gaussian",
    link=lambda mean: mean,
    inverse_link=lambda linear: linear,
    variance=np.ones_like,
    unit_deviance=lambda target, mean: (target - mean) ** 2,
    with_prior=lambda target, weights, leverage: (target, weights),
    is_linear=True,
)
BINOMIAL = Family(
    "binomial",
    link=lambda mean: special.logit(mean).clip(-_LARGEST_LOG, _LARGEST_LOG),
    inverse_link=lambda linear: special.expit(linear.clip(*_LOG_ODDS)),
    variance=lambda mean: mean * (1 - mean),
    unit_deviance=lambda target, mean: (
        2 * (special.rel_entr(target, mean) + special.rel_entr(1 - target, 1 - mean))
    ),
    with_prior=lambda target, weights, leverage: (
        (weights * target + leverage / 2) / (weights + leverage + 1e-300),
        weights + leverage,
    ),
    target_range=(0.0, 1.0),
    limits=_LOG_ODDS,
    formula="1 / (1 + exp(-{}))",
    equation_of="log odds of ",
)
POISSON = Family(
    "poisson",
    link=lambda mean: np.log(np.maximum(mean, np.exp(-_LARGEST_LOG))),
    inverse_link=lambda linear: np.exp(linear.clip(*_LOG_MEANS)),
    variance=lambda mean: mean,
    unit_deviance=lambda target, mean: 2 * special.kl_div(target, mean),
    with_prior=lambda target, weights, leverage: (
        target + leverage / 2 / (weights + 1e-300),
        weights,
    ),
    target_range=(0.0, math.inf),
    limits=_LOG_MEANS,
    formula="exp({})",
    equation_of="log of the mean of ",
)
FAMILIES = {family.name: family for family in (GAUSSIAN, BINOMIAL, POISSON)}
