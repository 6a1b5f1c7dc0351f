"""Bits against α: the message's length at each overall reported rate, vmapped over the grid."""

from __future__ import annotations

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from scipy.special import expit, logit

from mdl_jax import lanes
from mdl_jax.calibration.calibrators import LANE_WIDTH, Calibrator, NutsGrid
from mdl_jax.evidence.fitting import Fitted
from mdl_jax.evidence.program import Design, EvidenceProgram
from mdl_jax.mdl.search import ALPHA_GRID

SOURCES = ("cases", "deaths", "tests", "surveys")
_STEPS = 8


@lanes.kernel(LANE_WIDTH)
def _descend(program: EvidenceProgram, shared: tuple[Design, Any], start: Any) -> Any:
    """The best z at the start's α, by Newton steps that reuse the curvature at the mode."""
    design, covariance = shared

    def potential(z: jax.Array) -> tuple[jax.Array, dict[str, jax.Array]]:
        costs = program.costs(z, design)
        return sum(costs.values(), jnp.zeros(())), {name: costs[name] for name in SOURCES}

    def step(_: Any, carry: tuple[Any, ...]) -> tuple[Any, ...]:
        trial, stride, best = carry
        (value, costs), gradient = jax.value_and_grad(potential, has_aux=True)(trial)
        better = value < best[0]
        tried = value, trial, gradient, costs
        best = jax.tree.map(lambda new, old: jnp.where(better, new, old), tried, best)
        stride = jnp.where(better, jnp.minimum(2 * stride, 1.0), stride / 4)
        move = covariance @ best[2]
        return best[1] - stride * move / jnp.maximum(jnp.abs(move).max(), 1.0), stride, best

    infinite = jnp.array(jnp.inf)
    unvisited = infinite, start, jnp.zeros_like(start), dict.fromkeys(SOURCES, infinite)
    value, z, _, costs = jax.lax.fori_loop(0, _STEPS, step, (start, jnp.ones(()), unvisited))[2]
    return value, z, costs


@lanes.kernel(LANE_WIDTH)
def _slopes(program: EvidenceProgram, shared: tuple[Design, Any], z: Any) -> jax.Array:
    design, direction = shared
    return jax.jvp(lambda z: program.potential(z, design), (z,), (direction,))[1]


def cost_profile(
    program: EvidenceProgram, fitted: Fitted, calibrator: Calibrator, rng: np.random.Generator
) -> pd.DataFrame:
    """A row for each α that needs no more infections than people.

    A source's bits are its code length beyond a perfect fit. `parameter_bits` codes α's cell of
    the grid, the other parameters under their priors, and the precision that the data give them.
    `weight` is 2^-bits, normalised. `nuts-grid` samples at every α to get `refined_bits` without
    the Laplace approximation; otherwise they are `bits`.
    """
    design, fit = fitted.design, fitted.fit
    cases = design.cases.counts.sum() + design.cases_before
    possible = cases / ALPHA_GRID + design.infected_before <= design.population
    alphas = ALPHA_GRID[possible] if possible.any() else ALPHA_GRID[-1:]
    levels = (logit(alphas) - design.rate_centre) / design.rate_spread

    given_rate = np.zeros_like(fit.curvature)
    given_rate[1:, 1:] = np.linalg.inv(fit.curvature[1:, 1:])
    ridge = np.eye(program.size)[0] - given_rate @ fit.curvature[:, 0]
    starts = fit.z + np.outer(levels - fit.z[0], ridge)
    nats, z, costs = _descend(program, (design, given_rate), starts)

    cell = 0.01 / (alphas * (1 - alphas) * design.rate_spread)
    precision = 0.5 * np.linalg.slogdet(fit.curvature[1:, 1:] / (2 * np.pi))[1]
    refined = nats
    if isinstance(calibrator, NutsGrid):
        scale = np.zeros_like(given_rate)
        scale[1:, 1:] = np.linalg.cholesky(given_rate[1:, 1:])
        designs, scales = lanes.repeat((design, scale), len(alphas))
        draws = calibrator.run(program, designs, z, scales, rng).z
        # Thermodynamic integration. The slope along the ridge has α's mean and far less noise.
        slopes = _slopes(program, (design, ridge), draws.reshape(-1, program.size))
        mean = slopes.reshape(draws.shape[:2]).mean(axis=1)
        climbed = np.r_[0.0, np.cumsum(np.diff(levels) * (mean[1:] + mean[:-1]) / 2)]
        refined = nats.min() + climbed - climbed[nats.argmin()]

    bits, refined_bits = (
        (values + precision - np.log(cell)) / np.log(2) for values in (nats, refined)
    )
    terms = {f"{name}_bits": costs[name] / np.log(2) for name in SOURCES}
    table = pd.DataFrame(
        {"period": 1, "alpha": alphas, "bits": bits, "refined_bits": refined_bits} | terms
    )
    table = table[np.isfinite(table["refined_bits"])].reset_index(drop=True)
    table.insert(4, "parameter_bits", table["bits"] - table[list(terms)].sum(axis=1))
    weights = 2.0 ** (table["refined_bits"].min() - table["refined_bits"])
    return table.assign(weight=weights / weights.sum())


def overall_rate(design: Design, level: Any) -> Any:
    """α for a value of the `rate` site."""
    return expit(design.rate_centre + design.rate_spread * level)
