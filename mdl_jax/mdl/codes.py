"""Code lengths in bits (equations 10 to 15 of the MDLInfer supplement), and their surrogate."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp

PRECISION = 0.1
"""δ: real numbers are sent to this precision."""

NORMALISER = 2.865064
"""c0, which makes the code for positive integers meet the Kraft inequality (Rissanen 1983)."""

_LEVELS = 5
"""The sixth term of log* is positive only above 2^65536."""

_SIGN_AND_FRACTION = 1 + math.log2(1 / PRECISION)
_ROUNDING = 0.2

Code = Callable[[Any], jax.Array]


def _iterated_log(value: Any, at_least_one: Code) -> jax.Array:
    total = jnp.zeros_like(value)
    for _ in range(_LEVELS):
        value = jnp.log2(at_least_one(value))
        total += value
    return total


def log_star(n: Any) -> jax.Array:
    """log2 n + log2 log2 n + ..., its positive terms only. Below 1 it is 0, as for 1."""
    return _iterated_log(n * 1.0, lambda value: jnp.maximum(value, 1))


def positive_integer_bits(n: Any) -> jax.Array:
    """Equation 10."""
    return math.log2(NORMALISER) + log_star(n)


def integer_bits(n: Any) -> jax.Array:
    """Equation 11: the magnitude and a sign."""
    return positive_integer_bits(jnp.abs(n)) + 1


def real_bits(x: Any) -> jax.Array:
    """Equations 12 and 13: the whole part, the fraction to precision δ, and a sign."""
    return positive_integer_bits(jnp.floor(jnp.abs(x))) + _SIGN_AND_FRACTION


def smooth_real_bits(x: Any) -> jax.Array:
    """A differentiable `real_bits`, never more than 0.85 bits from it.

    The floor becomes a line through the middle of its steps, and each kink a hyperbola.
    """

    def at_least_one(value: Any) -> jax.Array:
        return 0.5 * (value + 1 + jnp.sqrt((value - 1) ** 2 + _ROUNDING**2))

    whole = jnp.sqrt(x**2 + _ROUNDING**2) - 0.5
    return math.log2(NORMALISER) + _iterated_log(whole, at_least_one) + _SIGN_AND_FRACTION


def vector_bits(values: Any, present: Any = True, code: Code = real_bits) -> jax.Array:
    """Equations 14 and 15: each entry that is `present`, sent as a real number."""
    return jnp.where(present, code(values), 0.0).sum(axis=-1)
