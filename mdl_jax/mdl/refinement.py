"""Step 2's proposals: a better D for each α, by gradient descent or by Nelder-Mead.

Θ' depends on D. While D moves, Θ' follows it to first order, by the implicit function theorem,
so no ODE is solved in these loops. The caller recalibrates, and keeps a proposal only if its
exact cost is lower.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import optax

from mdl_jax import lanes
from mdl_jax.calibration.calibrators import LANE_WIDTH
from mdl_jax.calibration.counts import CountProgram, Window
from mdl_jax.calibration.mode import Fit, solve_positive
from mdl_jax.mdl.codes import Code, real_bits, smooth_real_bits
from mdl_jax.mdl.cost import Calibrated, Known, data_residual, description_length, reported_rate
from mdl_jax.mdl.simplex import nelder_mead

_SETTLING_STEPS = 12
DESCENT_STEPS = 40
SIMPLEX_EVALUATIONS = 150


class Neighbourhood(NamedTuple):
    """A candidate's unreported counts, its calibration, and how that answers to the counts."""

    unreported: Any
    calibrated: Calibrated
    slopes: Calibrated
    """The derivative of each part of the calibration, with z along the first axis."""
    response: Any
    """dz/dD, with z along the first axis."""

    def feasible(self, unreported: jax.Array, known: Known) -> jax.Array:
        """Clip and rescale, so that D ≥ D_reported and ΣD stays ΣD_reported/α."""
        clipped = jnp.where(known.present, jnp.maximum(unreported, 0.0) + 1e-12, 0.0)
        return clipped * (self.unreported.sum() / clipped.sum())

    def calibrated_to(self, unreported: jax.Array) -> Calibrated:
        moved = (self.response * (unreported - self.unreported)).sum(axis=1)
        calibrated: Calibrated = jax.tree.map(
            lambda value, slope: value + sum(m * s for m, s in zip(moved, slope, strict=True)),
            self.calibrated,
            self.slopes,
        )
        return calibrated

    def bits(self, unreported: jax.Array, known: Known, code: Code) -> jax.Array:
        calibrated = self.calibrated_to(unreported)
        # Residuals are formed in double precision. Their logarithms vectorise in single.
        return description_length(
            known.cases + unreported, known, calibrated, lambda x: code(x.astype(jnp.float32))
        ).bits


@lanes.kernel(LANE_WIDTH)
def neighbourhoods(program: CountProgram, _: None, lane: tuple[Fit, Window]) -> Neighbourhood:
    fit, window = lane
    present = jnp.arange(len(window.counts.reported)) < window.days

    def outputs(z: jax.Array) -> tuple[Calibrated, jax.Array]:
        theta = program.constrain(z)
        daily = jax.tree.map(lambda series: series * present, program.solve(theta, window)[1])
        rate = reported_rate(daily.reported, daily.total)
        calibrated = Calibrated(jnp.array(list(theta.values())), rate, daily.total)
        return calibrated, jnp.log(jnp.maximum(daily.unreported, 1e-9))

    (calibrated, _), (slopes, log_slopes) = jax.vmap(
        lambda direction: jax.jvp(outputs, (fit.z,), (direction,)), out_axes=(None, 0)
    )(jnp.eye(fit.z.size))
    score_slopes = log_slopes * window.weights.unreported
    response = jax.vmap(solve_positive, (None, 1), 1)(fit.curvature, score_slopes)
    return Neighbourhood(window.counts.unreported, calibrated, slopes, response)


@lanes.kernel(LANE_WIDTH)
def descend(_: None, steps: Any, lane: tuple[Neighbourhood, Known]) -> jax.Array:
    """Adam on the surrogate, from the unreported counts that the model itself expects.

    Those leave no data residual, but have the wrong sum. The code is concave, so the difference
    is cheapest on as few days as possible, and it is put on the days with the most cases.
    """
    near, known = lane
    order = jnp.argsort(-known.cases)
    optimiser = optax.adam(lambda step: 0.1 * 0.02 ** (step / steps), b1=0.7)

    def balanced(counts: jax.Array) -> jax.Array:
        counts = jnp.where(known.present, jnp.maximum(counts, 0.0), 0.0)
        spare, ranked = counts.sum() - near.unreported.sum(), counts[order]
        taken = jnp.clip(spare - (ranked.cumsum() - ranked), 0.0, ranked)
        return counts - taken.at[0].add(jnp.minimum(spare, 0.0))[jnp.argsort(order)]

    def expected(counts: jax.Array) -> jax.Array:
        calibrated = near.calibrated_to(counts)
        return (1 - calibrated.rate) * calibrated.total

    # Moving D moves Θ', and so what the model expects. Half steps settle on a fixed point.
    start = jax.lax.fori_loop(
        0, _SETTLING_STEPS, lambda _, u: (u + expected(balanced(u))) / 2, expected(near.unreported)
    )
    scale = 1 + jnp.abs(start - expected(balanced(start))) + 0.1 * jnp.abs(start - near.unreported)

    def step(_: Any, carry: tuple[jax.Array, Any]) -> tuple[Any, Any]:
        x, state = carry
        gradient = jax.grad(
            lambda x: near.bits(balanced(start + scale * x), known, smooth_real_bits)
        )(x)
        update, state = optimiser.update(jnp.nan_to_num(gradient), state)
        return optax.apply_updates(x, update), state

    origin = jnp.zeros_like(start)
    x = jax.lax.fori_loop(0, steps, step, (origin, optimiser.init(origin)))[0]
    return near.feasible(balanced(start + scale * x), known)


@lanes.kernel(LANE_WIDTH)
def contract(_: None, shared: tuple[Any, Any], lane: tuple[Neighbourhood, Known]) -> jax.Array:
    """Nelder-Mead on the exact code. Each first vertex cancels one day's data residual."""
    days, evaluations = shared
    near, known = lane
    residual = data_residual(known.cases + near.unreported, known, near.calibrated)
    steps = -jnp.copysign(jnp.maximum(jnp.abs(residual) * (1 - near.calibrated.rate), 1), residual)

    def bits(unreported: jax.Array) -> jax.Array:
        return near.bits(near.feasible(unreported, known), known, real_bits)

    return near.feasible(nelder_mead(bits, near.unreported, steps, days, evaluations), known)
