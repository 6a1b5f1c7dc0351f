"""NumPyro's NUTS, started at the mode in coordinates whitened by the curvature there."""

from __future__ import annotations

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from numpyro.infer.hmc import hmc

from mdl_jax import lanes
from mdl_jax.calibration.program import Program


class Chains(NamedTuple):
    """Draws with axes (chain, draw, ...). `whitened` is each draw as z = mode + scale·ε."""

    z: Any
    whitened: Any
    statistics: dict[str, Any]


class _Length(NamedTuple):
    program: Program
    warmup: int
    draws: int


@lanes.kernel(width=1)
def _chain(static: _Length, _: None, lane: tuple[Any, Any, Any, Any]) -> Chains:
    data, centre, scale, seed = lane
    pinned = ~jnp.any(scale != 0, axis=0)

    def position(whitened: jax.Array) -> jax.Array:
        return centre + (scale * whitened).sum(axis=1)

    def potential(whitened: jax.Array) -> jax.Array:
        idle = 0.5 * jnp.sum(pinned * whitened**2)
        total = static.program.potential(position(whitened), data) + idle
        return jnp.where(jnp.isnan(total), jnp.inf, total)

    start_key, chain_key = jax.random.split(jax.random.PRNGKey(seed))
    initialise, transition = hmc(potential, algo="NUTS")
    state = initialise(
        0.5 * jax.random.normal(start_key, centre.shape),
        static.warmup,
        step_size=0.5,
        adapt_mass_matrix=False,
        target_accept_prob=0.9,
        max_tree_depth=8,
        trajectory_length=None,
        rng_key=chain_key,
    )

    def draw(state: Any, _: None) -> tuple[Any, Chains]:
        state = transition(state)
        statistics = {
            "diverging": state.diverging,
            "energy": state.energy,
            "lp": -state.potential_energy,
            "n_steps": state.num_steps,
            "acceptance_rate": state.accept_prob,
            "step_size": state.adapt_state.step_size,
        }
        return state, Chains(position(state.z), state.z, statistics)

    chain = jax.lax.scan(draw, state, length=static.warmup + static.draws)[1]
    return lanes.take(chain, slice(static.warmup, None))


def run_nuts(
    program: Program,
    data: Any,
    centre: Any,
    scale: Any,
    rng: np.random.Generator,
    *,
    warmup: int,
    draws: int,
) -> Chains:
    """One chain for each lane. A column of zeros in `scale` pins that direction at `centre`."""
    seeds = rng.integers(2**31, size=len(centre))
    chains: Chains = _chain(_Length(program, warmup, draws), None, (data, centre, scale, seeds))
    return chains
