"""The posterior mode by Levenberg-Marquardt on the Fisher curvature."""

from __future__ import annotations

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import NDArray

from mdl_jax.calibration.program import Program

_MOST_STEPS = 80
_LONGEST_STEP = 2.0


class Fit(NamedTuple):
    """A calibrated point `z`, with its potential and the curvature there."""

    z: Any
    potential: Any
    curvature: Any
    converged: Any

    def scale(self) -> NDArray[np.float64]:
        """L such that z + L·ε, with standard normal ε, is a Laplace draw."""
        lower = np.linalg.cholesky(self.curvature)
        return np.linalg.inv(lower).swapaxes(-1, -2).astype(np.float64)


class _Search(NamedTuple):
    fit: Fit
    gradient: jax.Array
    trial: jax.Array
    promised: jax.Array
    damping: jax.Array
    steps: jax.Array


def find_mode(program: Program, data: Any, start: jax.Array, tolerance: float = 1e-6) -> Fit:
    """Descend from `start` until a full Newton step promises fewer nats than `tolerance`.

    A start where the model is undefined gives an infinite potential.
    """

    def step(search: _Search) -> _Search:
        sites = program.linearise(search.trial, data).values()
        potential = sum(site.cost for site in sites)
        gradient: Any = sum(site.gradient for site in sites)
        curvature: Any = sum(site.curvature for site in sites)
        gain = search.fit.potential - potential
        better = (gain >= 0) & jnp.isfinite(curvature.sum() + gradient.sum())
        fit, gradient = jax.tree.map(
            lambda new, old: jnp.where(better, new, old),
            (Fit(search.trial, potential, curvature, False), gradient),
            (search.fit, search.gradient),
        )
        # Nielsen's rule: damp less when the quadratic model kept its promise.
        kept = jnp.clip(gain / search.promised, 0.0, 1.0)
        relief = jnp.maximum(0.1, 1 - (2 * kept - 1) ** 3)
        damping = jnp.where(better, search.damping * relief, jnp.maximum(search.damping * 8, 1e-5))
        move = -solve_positive(
            fit.curvature + damping * jnp.diag(jnp.diag(fit.curvature)), gradient
        )
        move *= jnp.minimum(1.0, _LONGEST_STEP / jnp.abs(move).max())
        promised = -(gradient + 0.5 * (fit.curvature * move).sum(1)) @ move
        left = 0.5 * gradient @ solve_positive(fit.curvature, gradient)
        converged = left < tolerance + 1e-10 * jnp.abs(fit.potential)
        fit = fit._replace(converged=converged & jnp.isfinite(fit.potential))
        return _Search(fit, gradient, fit.z + move, promised, damping, search.steps + 1)

    def searching(search: _Search) -> jax.Array:
        hopeless = (search.steps > 0) & jnp.isinf(search.fit.potential) | (search.damping > 1e8)
        return ~search.fit.converged & ~hopeless & (search.steps < _MOST_STEPS)

    unvisited = Fit(start, jnp.array(jnp.inf), jnp.eye(start.size), jnp.array(False))
    one = jnp.ones(())
    first = _Search(unvisited, jnp.zeros_like(start), start, one, 1e-4 * one, jnp.array(0))
    return jax.lax.while_loop(searching, step, first).fit


def solve_positive(matrix: jax.Array, vector: jax.Array) -> jax.Array:
    """Solve a positive definite system. A small one is unrolled, so that lanes vectorise."""
    size = len(vector)
    if size > 6:
        return jax.scipy.linalg.cho_solve(jax.scipy.linalg.cho_factor(matrix), vector)
    rows = jnp.column_stack([matrix, vector])
    for i in range(size):
        pivot = rows[i] / rows[i, i]
        rows = jnp.where(jnp.arange(size)[:, None] == i, pivot, rows - rows[:, i, None] * pivot)
    return rows[:, -1]
