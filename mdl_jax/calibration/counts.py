"""CALIBRATE of the MDLInfer paper: a model's curves against reported and unreported counts."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpyro
from numpyro.distributions import Distribution

from mdl_jax import lanes
from mdl_jax.calibration.calibrators import LANE_WIDTH
from mdl_jax.calibration.likelihoods import Poisson
from mdl_jax.calibration.program import Program
from mdl_jax.models import Incidence, Model, Parameters, Solver, State
from mdl_jax.models.generations import occupancy, reproduction_number, typical_parameters


class Window(NamedTuple):
    """The data of one period, padded with zero weights to a length that is already compiled.

    `counts.unreported` is D - D_reported for a candidate D; with zero weight this is BaseInfer.
    `opening` marks the first period, whose state the model's `seeding` parameter scales.
    """

    state: Any
    first_day: Any
    days: Any
    population: Any
    opening: Any
    counts: Incidence
    weights: Incidence


class Course(NamedTuple):
    """What the model does in a window under one Θ. Padding days hold zeros."""

    theta: Any
    incidence: Incidence
    rt: Any
    symptomatic: Any
    end_state: Any


@dataclass(frozen=True)
class CountProgram(Program):
    """Weighted Poisson likelihoods of the daily reported, unreported and dead."""

    model: Model
    solver: Solver

    def priors(self) -> Mapping[str, Distribution]:
        return self.model.priors()

    def starting_state(self, theta: Parameters, window: Window) -> State:
        people = window.state
        if self.model.seeding:
            factor = jnp.where(window.opening, theta[self.model.seeding], 1.0)
            added = jnp.minimum((factor - 1) * people[1:].sum(), people[0])
            grown = people[1:] * (1 + added / people[1:].sum())
            people = jnp.hstack([people[0] - added, grown])
        return dict(zip(self.model.compartments, people, strict=True))

    def solve(self, theta: Parameters, window: Window) -> tuple[State, Incidence]:
        state, length = self.starting_state(theta, window), len(window.counts.reported)
        return self.solver.solve(
            self.model, state, theta, window.population, length, window.first_day
        )

    def observe(self, latent: Mapping[str, jax.Array], data: Window) -> None:
        expected = self.solve(latent, data)[1]
        for name in Incidence._fields if self.model.dead else ("reported", "unreported"):
            likelihood = Poisson(getattr(expected, name), getattr(data.weights, name))
            numpyro.sample(f"{name}_counts", likelihood, obs=getattr(data.counts, name))

    def course(self, z: jax.Array, window: Window) -> Course:
        model, theta = self.model, self.constrain(z)
        states, incidence = self.solve(theta, window)
        offsets = jnp.arange(len(incidence.reported))
        dwell = occupancy(model, theta, window.first_day)
        rt = jax.vmap(
            lambda day, state: reproduction_number(
                model, dwell, day, state, theta, window.population
            )
        )(window.first_day + offsets, states)
        symptomatic = sum((states[name] for name in model.symptomatic), jnp.zeros_like(rt))
        daily = jax.tree.map(
            lambda series: jnp.where(offsets < window.days, jnp.maximum(series, 0.0), 0.0),
            (incidence, rt, symptomatic / window.population),
        )
        end_state = jnp.array([states[name][window.days - 1] for name in model.compartments])
        return Course._make([jnp.array(list(theta.values())), *daily, end_state])


@lanes.kernel(LANE_WIDTH)
def courses(program: CountProgram, _: None, lane: tuple[Any, Window]) -> Course:
    """The course of each (z, window)."""
    return program.course(*lane)


@lanes.kernel(4096)
def parameters(program: Program, _: None, z: Any) -> dict[str, jax.Array]:
    """Each z as named values."""
    return program.constrain(z)


@lanes.kernel(LANE_WIDTH)
def first_guesses(program: CountProgram, _: None, lane: tuple[Window, Any, Any]) -> jax.Array:
    """A z for each (window, Rt, reported rate), with the other parameters at their means."""
    window, wanted_rt, rate = lane
    model, priors = program.model, program.priors()
    theta: dict[str, Any] = {**typical_parameters(model), model.reporting: rate}
    state = dict(zip(model.compartments, window.state, strict=True))
    dwell = occupancy(model, theta, window.first_day)
    rt = reproduction_number(model, dwell, window.first_day, state, theta, window.population)
    theta[model.transmission] *= wanted_rt / rt
    for name in (model.transmission, model.reporting):
        lower = getattr(priors[name].support, "lower_bound", -jnp.inf)
        upper = getattr(priors[name].support, "upper_bound", jnp.inf)
        margin = jnp.where(jnp.isfinite(upper - lower), 0.005 * (upper - lower), 1e-6)
        theta[name] = jnp.clip(theta[name], lower + margin, upper - margin)
    return program.unconstrain(theta)
