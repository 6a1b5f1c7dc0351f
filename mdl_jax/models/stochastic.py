"""The stochastic form of any model: whole people, moved in Euler-multinomial steps.

Each compartment and each parameter is an array with one value for each particle.
"""

from __future__ import annotations

import math
from typing import Any

import jax
import jax.numpy as jnp

from mdl_jax.models.model import Model, Parameters, Scalar, State, net_change
from mdl_jax.models.solver import Incidence

EXACT_BELOW = 4.0
"""A binomial is drawn exactly when its rarer outcome is expected fewer times than this."""

_EXACT_TERMS = 16
_LAST_QUANTILE = 1 - 4e-6
"""Single-precision masses sum at least this far, and `_EXACT_TERMS` of them reach it."""


def uniforms(key: jax.Array, shape: tuple[int, ...]) -> jax.Array:
    """Single-precision uniforms that are never 0 or 1."""
    return ((jax.random.bits(key, shape, jnp.uint32) >> 9).astype(jnp.float32) + 0.5) * 2.0**-23


def binomial(uniform: jax.Array, trials: jax.Array, chance: jax.Array) -> jax.Array:
    """A binomial draw from each uniform, without a loop or a rejection, so that it vectorises.

    Small means invert the distribution function. The others round a skewed normal with the
    binomial's mean, variance and, to first order, third moment.
    """
    flipped = chance > 0.5
    n, p = trials.astype(jnp.float32), jnp.where(flipped, 1 - chance, chance).astype(jnp.float32)
    mean, odds = n * p, p / (1 - p)

    mass = below = jnp.exp(n * jnp.log1p(-p))
    exact, quantile = jnp.zeros_like(mean), jnp.minimum(uniform, _LAST_QUANTILE)
    for count in range(_EXACT_TERMS):
        exact += quantile > below
        mass *= (n - count) * odds * (1 / (count + 1))
        below += mass

    normal, skew = math.sqrt(2) * jax.lax.erf_inv(2 * uniform - 1), (1 - 2 * p) / 6
    # The skew's term and the rounding add variance of their own.
    spread = jnp.sqrt(jnp.maximum(mean * (1 - p) - 2 * skew**2 - 1 / 12, 0.0))
    rounded = jnp.floor(mean + spread * normal + skew * (normal**2 - 1) + 0.5)

    rarer = jnp.clip(jnp.where(mean < EXACT_BELOW, exact, rounded).astype(trials.dtype), 0, trials)
    return jnp.where(flipped, trials - rarer, rarer)


def step(
    model: Model,
    day: Scalar,
    people: State,
    theta: Parameters,
    population: Scalar,
    length: float,
    key: jax.Array,
) -> tuple[State, Incidence]:
    """The compartments `length` days on, and the incidence that was expected of that step.

    Each person leaves with chance 1 - exp(-length · outflow / people), and picks a destination
    in proportion to the flows.
    """
    flows = jax.vmap(lambda x, values: dict(model.flows(day, x, values, population)))(people, theta)
    flows = {route: jnp.maximum(flow, 0.0) for route, flow in flows.items()}
    noise = iter(uniforms(key, (len(flows), len(people[model.compartments[0]]))))
    moved: dict[tuple[str, str], jax.Array] = {}
    expected: dict[tuple[str, str], jax.Array] = {}
    for name in model.compartments:
        present = people[name]
        if not (routes := [route for route in flows if route[0] == name]):
            continue
        outflow = sum(flows[route] for route in routes)
        chance = -jnp.expm1(-length * _share(outflow, present))
        left = binomial(next(noise), present, chance)
        for index, route in enumerate(routes[:-1]):
            share = _share(flows[route], sum(flows[later] for later in routes[index:]))
            moved[route] = binomial(next(noise), left, share)
            left -= moved[route]
        moved[routes[-1]] = left
        expected |= {route: present * chance * _share(flows[route], outflow) for route in routes}

    change = net_change(model.compartments, moved)
    deaths = net_change(model.compartments, expected)[model.dead] if model.dead else 0.0
    incidence = Incidence(*jax.vmap(model.incidence)(expected, theta), deaths)
    return {name: people[name] + change[name] for name in people}, incidence


def advance(
    model: Model,
    day: Scalar,
    people: State,
    theta: Parameters,
    population: Scalar,
    steps: int,
    key: jax.Array,
) -> tuple[State, Incidence]:
    """The compartments one day on, and the sum of its steps' expected incidence."""

    def one_step(carry: tuple[State, Incidence], key: jax.Array) -> tuple[Any, None]:
        people, new = step(model, day, carry[0], theta, population, 1 / steps, key)
        return (people, jax.tree.map(jnp.add, carry[1], new)), None

    zero = jnp.zeros_like(people[model.compartments[0]])
    start = people, Incidence(zero, zero, zero)
    return jax.lax.scan(one_step, start, jax.random.split(key, steps))[0]


def _share(part: Any, whole: Any) -> jax.Array:
    return jnp.where(whole > 0, part.astype(jnp.float32) / whole.astype(jnp.float32), 0.0)
