"""Running each row of an Outlook forward: the engine of forecasts and scenarios."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import NDArray

from mdl_jax import lanes
from mdl_jax.models import Model, Solver, State
from mdl_jax.models.generations import occupancy, reproduction_number
from mdl_jax.results.paths import Outlook, Paths

_BLOCK = 32
"""Days in one compiled stretch. Any horizon is a chain of them."""

_SHOCK_MEMORY = 0.98
"""A shock to transmission fades by 2% a day, which keeps long projections in a plausible range."""


@lanes.kernel(100)
def _block(static: tuple[Model, Solver], shared: tuple[Any, Any], lane: tuple[Any, ...]) -> Any:
    (model, solver), (first_day, population) = static, shared
    people, values, transmission, muting = lane
    theta = dict(zip(model.priors(), values, strict=True))
    dwell = occupancy(model, theta, first_day)

    def one_day(state: State, today: tuple[Any, Any, Any]) -> tuple[State, Any]:
        day, multiplier, factors = today
        now = theta | {model.transmission: theta[model.transmission] * multiplier}
        infectiousness = dict(zip(model.compartments, factors, strict=True))
        state, new = solver.advance(model, day, state, now, population, infectiousness)
        muted = {name: days * infectiousness[name] for name, days in dwell.items()}
        rt = reproduction_number(model, muted, day, state, now, population)
        symptomatic = sum((state[name] for name in model.symptomatic), jnp.zeros(()))
        return state, (new.total, new.deaths, rt, symptomatic / population)

    start: State = dict(zip(model.compartments, people, strict=True))
    days = first_day + jnp.arange(_BLOCK)
    end, daily = jax.lax.scan(one_day, start, (days, transmission, muting))
    return jnp.array([end[name] for name in model.compartments]), daily


def transmission_paths(outlook: Outlook, days: int, seed: int) -> NDArray[np.float64]:
    """Multipliers of transmission: a fading of Rt towards 1, and for draws a random walk.

    Shocks are drawn day by day, so a longer horizon only extends a shorter one.
    """
    shocks = np.random.default_rng([seed, 1]).standard_normal((days, len(outlook.rt)))
    shocks[:, 0] = 0.0
    for day in range(1, days):
        shocks[day] += _SHOCK_MEMORY * shocks[day - 1]
    faded = 1 - (1 - outlook.pull) ** np.arange(1, days + 1)[:, None]
    return np.exp(outlook.volatility * shocks - faded * np.log(np.maximum(outlook.rt, 0.05))).T


def project(
    model: Model,
    solver: Solver,
    outlook: Outlook,
    first_day: float,
    population: float,
    transmission: NDArray[np.float64],
    infectiousness: Mapping[str, NDArray[np.float64]] | None = None,
    uninfected: NDArray[np.float64] | None = None,
) -> Paths:
    """Expected daily curves. `transmission` and each `infectiousness` have axes (row, day).

    An estimate's total is not quite its model's, so infections stop at each row's `uninfected`.
    """
    rows, days = transmission.shape
    muting = np.ones((rows, days, len(model.compartments)))
    for name, factor in (infectiousness or {}).items():
        muting[:, :, model.compartments.index(name)] = factor
    state, blocks = outlook.state, []
    for start in range(0, days, _BLOCK):
        chosen = np.minimum(np.arange(start, start + _BLOCK), days - 1)
        lane = state, outlook.theta, transmission[:, chosen], muting[:, chosen]
        state, daily = _block((model, solver), (first_day + start, float(population)), lane)
        blocks.append(daily)
    total, deaths, rt, symptomatic = np.maximum(np.concatenate(blocks, axis=2)[..., :days], 0.0)
    if uninfected is not None:
        total = np.minimum(total, np.maximum(uninfected[:, None] - total.cumsum(axis=1) + total, 0))
    if outlook.death_kernel is not None:
        deaths = np.array(
            [np.convolve(*pair)[:days] for pair in zip(total, outlook.death_kernel, strict=True)]
        )
        known = min(days, outlook.pending_deaths.shape[1])
        deaths[:, :known] += outlook.pending_deaths[:, :known]
    elif not model.dead:
        deaths = None
    share = np.broadcast_to(outlook.reported_share[:, None], total.shape)
    return Paths(
        total, share * total, share, rt, deaths, symptomatic if model.symptomatic else None
    )
