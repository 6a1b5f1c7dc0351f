"""The SI-kJα model of Srivastava and Prasanna (2020), equations 2 to 4.

Arrays are ordered (region, day) or (region, stage). Stage 1 is the most recently infected.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import ArrayLike, NDArray

from mdl_jax.errors import InputError
from mdl_jax.runtime import in_float64

Floats = NDArray[np.float64]

_PAD_TO_DAYS = 64


def padded(days: int) -> int:
    """A run length that many requests share, so that they share one compilation."""
    return -(-days // _PAD_TO_DAYS) * _PAD_TO_DAYS


@partial(jax.jit, static_argnames="days")
def advance(
    rates: jax.Array,
    recent: jax.Array,
    infected: jax.Array,
    pool: jax.Array,
    travel: jax.Array,
    days: int,
) -> jax.Array:
    """New infections on each of the next `days` days (equation 2).

    `recent` holds the last kJ days' new infections, oldest first, and `infected` all so far.
    `pool` is everyone who can be infected, and `travel[q, p]` is δ F(q, p) / N_q.
    Given reported cases and a pool of γ̄N, the same recurrence is equation 4.
    """
    by_age = jnp.repeat(rates, recent.shape[1] // rates.shape[1], axis=1)[:, ::-1]

    def step(
        state: tuple[jax.Array, jax.Array], _: None
    ) -> tuple[tuple[jax.Array, jax.Array], jax.Array]:
        recent, infected = state
        force = jnp.sum(by_age * recent, axis=1)
        susceptible = jnp.maximum(pool - infected, 0.0)
        new = jnp.minimum(susceptible / pool * force + force @ travel, susceptible)
        return (jnp.concatenate([recent[:, 1:], new[:, None]], axis=1), infected + new), new

    return jax.lax.scan(step, (recent, infected), length=days)[1].T


@dataclass(frozen=True, eq=False)
class Outbreak:
    """New infections and new reported cases on each day, starting with the seeding days."""

    infections: Floats
    cases: Floats


@dataclass(frozen=True, eq=False)
class SIkJAlpha:
    """An epidemic in which people infect at `rates[i]` a day through stage i of their infection.

    Args:
        rates: β, one for each of the k stages; or one such row for each region.
        population: N. A list makes the model multi-region, and its series (region, day).
        stage_days: J, the length of a stage.
        reported_share: γ, the share of infections that is reported; one, or one for each region.
        isolated_share: ρ, the share of people who cannot be infected; likewise.
        mobility: F, with `mobility[q][p]` the people who travel from region q to p each day.
        travel_weight: δ of equation 2, the weight of travellers' infections.
    """

    rates: ArrayLike
    population: ArrayLike
    stage_days: int = 7
    reported_share: ArrayLike = 1.0
    isolated_share: ArrayLike = 0.0
    mobility: ArrayLike | None = None
    travel_weight: float = 1.0

    def __post_init__(self) -> None:
        if self.stage_days < 1 or self.stage_days != int(self.stage_days):
            raise InputError(f"stage_days is {self.stage_days}. Give a whole number from 1 up.")
        if np.ndim(self.population) > 1 or not np.all(self._each("population") > 0):
            raise InputError("population must be positive. Give one number for each region.")
        reported, isolated = self._each("reported_share"), self._each("isolated_share")
        if np.any((reported <= 0) | (reported > 1)):
            raise InputError("reported_share is out of range. Give a share above 0 and up to 1.")
        if np.any(isolated >= 1):
            raise InputError("isolated_share is out of range. Give a share from 0 to below 1.")
        self._rates()
        self._travel()

    def simulate(self, seeding: ArrayLike, days: int, *, seed: int | None = None) -> Outbreak:
        """`days` days in all, the first of which have the new infections in `seeding`.

        Cases are γ times infections; with a `seed`, they are Poisson counts with that mean.
        """
        first = self._rows("seeding", seeding)
        if days < first.shape[1]:
            raise InputError(f"seeding covers {first.shape[1]} days. Ask for at least as many.")
        infections = np.hstack([first, self._continue(first, 0.0, days - first.shape[1])])
        cases = infections * self._each("reported_share")[:, None]
        if seed is not None:
            cases = np.random.default_rng(seed).poisson(cases).astype(np.float64)
        return Outbreak(self._shaped(infections), self._shaped(cases))

    def forecast(self, cases: ArrayLike, days: int, *, cases_before: ArrayLike = 0.0) -> Floats:
        """New reported cases on the `days` days that follow the daily `cases`."""
        if days < 0:
            raise InputError(f"Cannot forecast {days} days. Give a number from 0 up.")
        share = self._each("reported_share")
        history = self._rows("cases", cases) / share[:, None]
        before = _checked("cases_before", cases_before, share.shape) / share
        return self._shaped(self._continue(history, before, days) * share[:, None])

    @in_float64
    def _continue(self, history: Floats, before: Floats | float, days: int) -> Floats:
        rates = self._rates()
        memory = rates.shape[1] * int(self.stage_days)
        recent = np.pad(history, ((0, 0), (memory, 0)))[:, -memory:]
        infected = before + history.sum(axis=1)
        pool = (1 - self._each("isolated_share")) * self._each("population")
        if np.any(infected > pool * (1 + 1e-9)):
            raise InputError(
                "The starting infections exceed the people who can be infected. "
                "Check population, reported_share and isolated_share."
            )
        new = advance(rates, recent, infected, pool, self._travel(), padded(days))
        return np.asarray(new)[:, :days]

    def _each(self, name: str) -> Floats:
        return _checked(name, getattr(self, name), (np.size(self.population),))

    def _rows(self, name: str, values: ArrayLike) -> Floats:
        columns = max(np.atleast_1d(np.asarray(values)).shape[-1], 1)
        return _checked(name, values, (np.size(self.population), columns))

    def _rates(self) -> Floats:
        return self._rows("rates", self.rates)

    def _travel(self) -> Floats:
        population = self._each("population")
        flows = 0.0 if self.mobility is None else self.mobility
        mobility = _checked("mobility", flows, (len(population), len(population)))
        return _checked("travel_weight", self.travel_weight, ()) * mobility / population[:, None]

    def _shaped(self, series: Floats) -> Floats:
        return series if np.ndim(self.population) else series[0]


def _checked(name: str, values: ArrayLike, shape: tuple[int, ...]) -> Floats:
    try:
        array = np.broadcast_to(np.asarray(values, dtype=np.float64), shape)
    except ValueError as error:
        raise InputError(f"{name} does not fit the regions. Give it the shape {shape}.") from error
    if not np.all(np.isfinite(array) & (array >= 0)):
        raise InputError(f"{name} has a negative or missing value. Give numbers from 0 up.")
    return array
