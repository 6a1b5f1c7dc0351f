"""The bootstrap particle filter and iterated filtering (IF2; Ionides et al., PNAS 112, 2015)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from mdl_jax import lanes
from mdl_jax.calibration.counts import CountProgram, Window
from mdl_jax.calibration.likelihoods import Poisson
from mdl_jax.models import Incidence, State, stochastic

_SEEDING_STRIDE = 5.0
"""The seeding acts on the first day alone, so it takes one long step there and no others."""


class Schedule(NamedTuple):
    """IF2's passes. The random walk's daily step halves every `halving` of them."""

    iterations: Any
    step_size: Any
    halving: Any


@dataclass(frozen=True)
class ParticleFilter:
    """A window's likelihood under the stochastic model. A swarm has axes (z, particle)."""

    program: CountProgram
    particles: int
    steps_per_day: int

    def swarm_at(self, z: jax.Array) -> jax.Array:
        return jnp.repeat(z[:, None], self.particles, axis=1)

    def _theta(self, swarm: jax.Array) -> dict[str, jax.Array]:
        return jax.vmap(self.program.constrain, 1)(swarm)

    def _starting_people(self, swarm: jax.Array, window: Window, key: jax.Array) -> State:
        """Fractions of a person are rounded at random, which keeps their mean."""
        state = jax.vmap(self.program.starting_state, (0, None))(self._theta(swarm), window)
        noise = stochastic.uniforms(key, (len(state), self.particles))
        pairs = zip(state, noise, strict=True)
        return {name: jnp.floor(jnp.maximum(state[name], 0.0) + part) for name, part in pairs}

    def _log_weights(self, expected: Incidence, window: Window, day: Any) -> jax.Array:
        streams = list(zip(expected, window.counts, window.weights, strict=True))
        terms = [
            Poisson(mean, weights[day]).log_prob(counts[day])
            for mean, counts, weights in (streams if self.program.model.dead else streams[:2])
        ]
        return sum(terms[1:], terms[0])

    def sweep(
        self, window: Window, swarm: jax.Array, step_size: Any, key: jax.Array
    ) -> tuple[jax.Array, jax.Array]:
        """One pass over the real days: the swarm after it, and log(likelihood · prior).

        With a `step_size` of zero this is the plain filter. Each day carries an equal part of
        the prior, which holds the parameters that the data say nothing of.
        """
        program, model = self.program, self.program.model
        seeds = jnp.array([name == model.seeding for name in program.priors()])[:, None]

        def walk(swarm: jax.Array, stride: Any, key: jax.Array) -> jax.Array:
            return swarm + step_size * stride * jax.random.normal(key, swarm.shape, jnp.float32)

        def one_day(day: Any, carry: tuple[Any, Any, Any]) -> tuple[Any, Any, Any]:
            people, swarm, total = carry
            walking, moving, choosing = jax.random.split(jax.random.fold_in(daily, day), 3)
            swarm = walk(swarm, ~seeds, walking)
            people, expected = stochastic.advance(
                model,
                window.first_day + day,
                people,
                self._theta(swarm),
                window.population,
                self.steps_per_day,
                moving,
            )
            prior = jax.vmap(program.prior_cost, 1)(swarm) / window.days
            log_weights = self._log_weights(expected, window, day) - prior
            chosen, log_mean = resample(log_weights, jax.random.uniform(choosing))
            return lanes.take(people, chosen), swarm[:, chosen], total + log_mean

        seeding, rounding, daily = jax.random.split(key, 3)
        swarm = walk(swarm, _SEEDING_STRIDE * seeds, seeding)
        start = self._starting_people(swarm, window, rounding), swarm, jnp.zeros(())
        _, swarm, total = jax.lax.fori_loop(0, window.days, one_day, start)
        return swarm, total

    def climb(
        self, window: Window, start: jax.Array, schedule: Schedule, key: jax.Array
    ) -> tuple[jax.Array, jax.Array]:
        """IF2's z and its potential, or those of `start` if the filter finds that likelier.

        The first and the last pass score the two with the same random numbers. They share the
        loop with IF2's own passes, so that the filter compiles once.
        """
        last = schedule.iterations + 1

        def one_pass(index: Any, carry: tuple[Any, Any, Any]) -> tuple[Any, Any, Any]:
            swarm, at_start, _ = carry
            swarm = jnp.where(index == last, swarm.mean(axis=1, keepdims=True), swarm)
            cooled = schedule.step_size * 0.5 ** ((index - 1) / schedule.halving)
            step_size = jnp.where(index % last == 0, 0.0, cooled)
            swarm, score = self.sweep(
                window, swarm, step_size, jax.random.fold_in(key, index % last)
            )
            return swarm, jnp.where(index == 0, score, at_start), score

        first = self.swarm_at(start), jnp.zeros(()), jnp.zeros(())
        swarm, at_start, at_end = jax.lax.fori_loop(0, last + 1, one_pass, first)
        return jnp.where(at_end > at_start, swarm[:, 0], start), -jnp.maximum(at_start, at_end)


def resample(log_weights: jax.Array, uniform: Any) -> tuple[jax.Array, jax.Array]:
    """Systematic resampling: each new particle's parent, and the log of the mean weight.

    An undefined weight counts as zero. If all are zero, the particles stay as they are.
    """
    count = len(log_weights)
    log_weights = jnp.where(jnp.isnan(log_weights), -jnp.inf, log_weights)
    highest = log_weights.max()
    running = jnp.where(jnp.isfinite(highest), jnp.exp(log_weights - highest), 1.0).cumsum()
    ends = jnp.ceil(running / running[-1] * count - uniform).astype(jnp.int32)
    parents = jnp.zeros(count, jnp.int32).at[ends[:-1]].add(1, mode="drop").cumsum()
    return parents, highest + jnp.log(running[-1] / count)
