"""The families of a generalised linear model, each with its canonical link.

To add a family, write one `Family` here and list it in `FAMILIES`. `Fit` needs nothing else.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

# Beyond this size of the linear predictor, a probability is 0 or 1 to within 1e-13. Stopping there
# keeps the working weights above zero when a predictor separates the yeses from the noes.
_LARGEST_LOG = 30.0


@dataclass(frozen=True)
class Family:
    """How a target's mean and variance follow from the linear predictor.

    link: the linear predictor that gives a mean. inverse_link: the mean that it gives.
    variance: the variance function of the mean. Under a canonical link it is also the derivative
        of the inverse link, and so the working weight of iteratively reweighted least squares.
    unit_deviance: each row's deviance, from its target and its mean.
    with_prior: the target and the weights after Jeffreys's prior is added, given the leverages.
    is_linear: whether one step of least squares is the whole fit.
    """

    name: str
    link: Callable[[np.ndarray], np.ndarray]
    inverse_link: Callable[[np.ndarray], np.ndarray]
    variance: Callable[[np.ndarray], np.ndarray]
    unit_deviance: Callable[[np.ndarray, np.ndarray], np.ndarray]
    with_prior: Callable[[np.ndarray, np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]
    is_linear: bool = False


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
    inverse_link=lambda linear: special.expit(linear.clip(-_LARGEST_LOG, _LARGEST_LOG)),
    variance=lambda mean: mean * (1 - mean),
    unit_deviance=lambda target, mean: (
        2 * (special.rel_entr(target, mean) + special.rel_entr(1 - target, 1 - mean))
    ),
    with_prior=lambda target, weights, leverage: (
        (weights * target + leverage / 2) / (weights + leverage + 1e-300),
        weights + leverage,
    ),
)
POISSON = Family(
    "poisson",
    link=lambda mean: np.log(np.maximum(mean, np.exp(-_LARGEST_LOG))),
    inverse_link=lambda linear: np.exp(linear.clip(-_LARGEST_LOG, 10 * _LARGEST_LOG)),
    variance=lambda mean: mean,
    unit_deviance=lambda target, mean: 2 * special.kl_div(target, mean),
    with_prior=lambda target, weights, leverage: (
        target + leverage / 2 / (weights + 1e-300),
        weights,
    ),
)
FAMILIES = {family.name: family for family in (GAUSSIAN, BINOMIAL, POISSON)}
