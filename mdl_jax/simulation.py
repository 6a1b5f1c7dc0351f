"""A simulated outbreak with a known truth, from a process that no estimator here assumes.

It is a stochastic renewal process, not a compartmental model. Transmission moves in random
waves; reporting drifts and follows testing only loosely; reports are late, overdispersed and
fewer at weekends. Unless they are given, the reported rate and the fatality ratio are random.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from mdl_jax.errors import InputError

_WEEKDAYS = np.array([0.85, 1.05, 1.15, 1.15, 1.15, 0.95, 0.7])
_UNSEEN_DAYS = 14
"""The outbreak begins this long before the first row."""


def _gamma_delay(mean: float, shape: float) -> NDArray[np.float64]:
    passed = special.gammainc(shape, (np.arange(80) + 0.5) * shape / mean)
    return np.diff(passed, prepend=0.0) / passed[-1]


def _drift(
    rng: np.random.Generator, days: int, spread: float, memory: float
) -> NDArray[np.float64]:
    """A smooth random curve around zero, which forgets over `memory` days."""
    lags = np.arange(-3 * int(memory), 3 * int(memory) + 1)
    window = np.exp(-0.5 * (lags / memory) ** 2)
    noise = rng.standard_normal(days + len(lags) - 1)
    return spread * np.convolve(noise, window / np.linalg.norm(window), mode="valid")


def _infections(rng: np.random.Generator, days: int, population: int) -> NDArray[np.float64]:
    """Fast growth until a sudden response, then waves that behaviour pushes back against."""
    generation = _gamma_delay(rng.uniform(4.5, 6.5), 3.0)[1:]
    opening, alarm = rng.uniform(1.9, 2.8), population * rng.uniform(1e-4, 5e-4)
    waves, response = _drift(rng, days, 0.16, 14), 0.0
    infections = np.zeros(days)
    for day in range(days):
        recent = infections[:day][::-1][: len(generation)]
        pressure = recent @ generation[: len(recent)]
        if response or pressure > alarm:
            response += 0.25 * (1 - response)
        settled = np.exp(0.08 + waves[day]) * (1 + pressure / alarm) ** -0.06
        susceptible = population - infections.sum()
        mean = (opening + response * (settled - opening)) * pressure + 2.0
        infections[day] = rng.binomial(int(susceptible), -np.expm1(-mean / population))
    return infections


def simulate(
    seed: int = 0,
    *,
    days: int = 200,
    population: int = 2_000_000,
    reported_rate: float | None = None,
    fatality_ratio: float | None = None,
    start: str = "2020-03-01",
) -> pd.DataFrame:
    """A table that `mdl_jax.read` takes: date, cases, deaths, tests, population, infections.

    `infections` is the truth, dated by the day on which each would be reported.
    """
    if days < 1 or population < 100 or not 0 < (reported_rate or 0.5) < 1:
        raise InputError("A simulation needs a day, 100 people and a reported rate below 1.")
    rng = np.random.default_rng(seed)
    length = days + _UNSEEN_DAYS
    drawn_rate = np.exp(rng.uniform(np.log(0.06), np.log(0.5)))
    drawn_fatality = np.exp(rng.uniform(np.log(0.0035), np.log(0.016)))

    def delayed(events: NDArray[Any], mean: float, shape: float) -> NDArray[Any]:
        spread = rng.multinomial(events.astype(int), _gamma_delay(mean, shape))
        landing = np.arange(length)[:, None] + np.arange(spread.shape[1])
        return np.bincount(landing.ravel(), spread.ravel())[:length]

    due = delayed(_infections(rng, length, population), rng.uniform(7, 11), 6.0)
    weights = (due + 1) / (due + 1).sum()

    def around(level: float, log_shape: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.minimum(level * np.exp(log_shape) / (weights @ np.exp(log_shape)), 0.95)

    ramp = np.log(special.expit((np.arange(length) - rng.uniform(25, 60)) / 20))
    rate = around(reported_rate or drawn_rate, ramp + _drift(rng, length, 0.15, 25))
    fatality = around(fatality_ratio or drawn_fatality, _drift(rng, length, 0.15, 40))
    yield_per_test = 7.0 * np.exp(rng.normal(0, 0.35) + _drift(rng, length, 0.1, 25))
    tests = population * (rate / yield_per_test) ** 2
    dates = pd.date_range(start, periods=length) - pd.Timedelta(days=_UNSEEN_DAYS)

    def noisy(expected: NDArray[np.float64]) -> NDArray[np.int64]:
        return rng.poisson(expected * _WEEKDAYS[dates.day_of_week] * rng.gamma(30, 1 / 30, length))

    cases = noisy(rate * due)
    deaths = delayed(rng.binomial(due.astype(int), fatality), rng.uniform(13, 23), 4.0)
    table = pd.DataFrame(
        {
            "date": dates,
            "cases": cases,
            "deaths": deaths.astype(int),
            "tests": cases + noisy(tests),
            "population": population,
            "infections": due.astype(int),
        }
    )
    return table[_UNSEEN_DAYS:].reset_index(drop=True)
