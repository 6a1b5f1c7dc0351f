"""What follows from linearising a model: dwell times, Rt, and a starting state."""

from __future__ import annotations

import functools
from collections.abc import Mapping

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import NDArray

from mdl_jax.models.model import Model, Parameters, Scalar, State, infection_flow, net_change

_LARGE_POPULATION = 1e12


@functools.cache
def typical_parameters(model: Model) -> Mapping[str, float]:
    """The prior mean of each parameter."""
    with jax.ensure_compile_time_eval(), jax.enable_x64(True):
        return {name: float(prior.mean) for name, prior in model.priors().items()}


def _nearly_empty(model: Model) -> dict[str, Scalar]:
    return dict.fromkeys(model.compartments, 1.0) | {model.compartments[0]: _LARGE_POPULATION}


def occupancy(model: Model, theta: Parameters, day: Scalar, growth: Scalar = 0.0) -> State:
    """People in each compartment for each new infection a day, under steady `growth` per day.

    Without growth these are the days that one infection spends there. Compartments that
    nobody leaves get none.
    """
    susceptible = model.compartments[0]
    empty = _nearly_empty(model)
    flows = model.flows(day, empty, theta, _LARGE_POPULATION)
    passing = [name for name in model.compartments[1:] if any(name == key[0] for key in flows)]

    def net(people: jax.Array, infections: bool) -> jax.Array:
        state = empty | dict(zip(passing, people, strict=True))
        flows = model.flows(day, state, theta, _LARGE_POPULATION)
        chosen = {key: flow for key, flow in flows.items() if (key[0] == susceptible) == infections}
        change = net_change(model.compartments, chosen)
        return jnp.array([change[name] for name in passing])

    ones = jnp.ones(len(passing))
    entering = net(ones, True)
    leaving = growth * jnp.eye(len(passing)) - jax.jacfwd(net)(ones, False)
    people = jnp.linalg.solve(leaving, entering / entering.sum())
    return dict.fromkeys(model.compartments, jnp.zeros(())) | dict(
        zip(passing, people, strict=True)
    )


def reproduction_number(
    model: Model, dwell: State, day: Scalar, state: State, theta: Parameters, population: Scalar
) -> Scalar:
    """Rt: those whom one infection, spending `dwell` days in each compartment, would infect."""

    def infections(state: State) -> Scalar:
        return infection_flow(model, model.flows(day, state, theta, population))

    return jax.jvp(infections, (dict(state),), (dict(dwell),))[1]


@functools.partial(jax.jit, static_argnums=0)
def _steady_people(model: Model, day: Scalar, growth: Scalar) -> tuple[jax.Array, Scalar]:
    theta = typical_parameters(model)
    people = dict(occupancy(model, theta, day, growth))
    state = people | {model.compartments[0]: _LARGE_POPULATION}
    counted = sum(model.incidence(model.flows(day, state, theta, _LARGE_POPULATION), theta))
    return jnp.array([people[name] for name in model.compartments]), counted


def steady_mix(model: Model, day: float, growth: float) -> NDArray[np.float64]:
    """People in each compartment when one infection a day is counted and they grow steadily."""
    people, counted = jax.device_get(_steady_people(model, day, growth))
    return people / counted


def dwell_days(model: Model, day: float) -> NDArray[np.float64]:
    """The days that an infection spends in each compartment, at the priors' means."""
    return np.asarray(_steady_people(model, day, 0.0)[0])


def starting_people(
    model: Model, cases: NDArray[np.float64], rates: NDArray[np.float64], day: float
) -> NDArray[np.float64]:
    """The non-susceptible people when `cases` begin: a row for each assumed reported rate."""
    if model.starting_state(cases, float(rates[0])) is not None:
        states = [model.starting_state(cases, float(rate)) or {} for rate in rates]
        return np.array([[state.get(name, 0.0) for name in model.compartments] for state in states])
    first, second = cases[:4].mean(), cases[4:8].mean()
    growth = float(np.clip(np.log(max(second, 1e-9) / max(first, 1e-9)) / 4, 0.0, 0.4))
    # The first four days' mean belongs to a time two days after the start.
    return np.outer(first * np.exp(-2 * growth) / rates, steady_mix(model, day, growth))
