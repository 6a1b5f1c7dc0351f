"""Observation models for NumPyro that also give their Fisher information.

Each `log_prob` is measured from the best value that the observation could have (the deviance
form). That keeps large counts precise, allows the fractional counts that smoothing leaves, and
spares a log-gamma at every step.
"""

from __future__ import annotations

from typing import Any

import jax
import jax.numpy as jnp
from numpyro.distributions import Distribution, constraints

_SMALLEST_MEAN = 1e-9


class Likelihood(Distribution):
    """Independent observations whose fit depends on Θ only through `predictor`.

    `weight` tempers each observation, and 0 masks it.
    """

    support = constraints.real

    def __init__(self, predictor: Any, information: Any, weight: Any) -> None:
        self.predictor, self.weight = predictor, weight
        self.information = jnp.broadcast_to(weight * information, jnp.shape(predictor))
        super().__init__(batch_shape=jnp.shape(predictor), validate_args=False)


def _positive(mean: Any) -> jax.Array:
    return jnp.maximum(mean, 0.0) + _SMALLEST_MEAN


def _log_count(count: Any) -> jax.Array:
    return jnp.log(jnp.where(count > 0, count, 1.0))


class Poisson(Likelihood):
    def __init__(self, mean: Any, weight: Any) -> None:
        self.expected = _positive(mean)
        super().__init__(jnp.log(self.expected), self.expected, weight)

    def log_prob(self, value: Any) -> jax.Array:
        return self.weight * (value * (self.predictor - _log_count(value)) + value - self.expected)


class NegativeBinomial(Likelihood):
    """Counts with variance mean + dispersion·mean²."""

    def __init__(self, mean: Any, dispersion: Any, weight: Any) -> None:
        self.expected, self.size = _positive(mean), 1 / dispersion
        information = self.expected / (1 + dispersion * self.expected)
        super().__init__(jnp.log(self.expected), information, weight)

    def log_prob(self, value: Any) -> jax.Array:
        spread = jnp.log((self.size + self.expected) / (self.size + value))
        fit = value * (self.predictor - _log_count(value)) - (value + self.size) * spread
        return self.weight * fit


class Binomial(Likelihood):
    """An observed share among `weight` people."""

    def __init__(self, share: Any, weight: Any) -> None:
        self.expected = jnp.clip(share, _SMALLEST_MEAN, 1 - _SMALLEST_MEAN)
        information = self.expected * (1 - self.expected)
        super().__init__(jax.scipy.special.logit(self.expected), information, weight)

    def log_prob(self, value: Any) -> jax.Array:
        positive = value * (jnp.log(self.expected) - _log_count(value))
        negative = (1 - value) * (jnp.log1p(-self.expected) - _log_count(1 - value))
        return self.weight * (positive + negative)


class Gaussian(Likelihood):
    """A normal observation whose precision is `weight`."""

    def __init__(self, mean: Any, weight: Any) -> None:
        super().__init__(mean, 1.0, weight)

    def log_prob(self, value: Any) -> jax.Array:
        return -0.5 * self.weight * (value - self.predictor) ** 2
