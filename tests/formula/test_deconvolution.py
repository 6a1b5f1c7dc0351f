import numpy as np
import pandas as pd
import pytest
from scipy import stats

from mdl_jax.errors import InputError
from mdl_jax.formula import DELAYS, Delay, deconvolve, trailing_mean

TIME = np.arange(200)
INFECTIONS = 2e3 + 2e5 * np.exp(-(((TIME - 90) / 14) ** 2))
LAG = stats.lognorm(np.sqrt(2 * np.log(18.1 / 16.8)), scale=16.8)


def simulated_deaths():
    """Each fatal infection gets its own delay."""
    random = np.random.default_rng(0)
    infected = np.repeat(TIME, random.poisson(0.01 * INFECTIONS))
    died = infected + LAG.rvs(len(infected), random_state=random).round().astype(int)
    return np.bincount(died)[:200].astype(float)


@pytest.mark.parametrize("delay", DELAYS.values())
def test_the_delay_has_its_mean_and_median(delay):
    chances = delay.probabilities()
    assert chances @ np.arange(len(chances)) == pytest.approx(delay.mean, abs=0.05)
    assert np.searchsorted(chances.cumsum(), 0.5) == round(delay.median)


def test_it_recovers_a_wave_better_than_shifting_the_deaths():
    deaths = simulated_deaths()
    result = deconvolve(deaths, ifr=0.01)
    wave = slice(50, 130)
    miss = np.abs(result.infections - INFECTIONS)[wave].mean()
    shifted = np.abs(np.roll(deaths, -17) / 0.01 - INFECTIONS)[wave].mean()
    assert miss < 0.5 * shifted
    assert result.infections[wave].sum() == pytest.approx(INFECTIONS[wave].sum(), rel=0.02)


def test_it_stops_at_the_first_chi_square_below_one():
    deaths = trailing_mean(simulated_deaths())
    result = deconvolve(deaths)
    statistic = np.mean((result.expected_deaths - deaths) ** 2 / result.expected_deaths)
    assert result.chi_square == pytest.approx(statistic)
    assert result.converged
    assert not deconvolve(deaths, max_iterations=result.iterations - 1).converged


def test_the_last_days_are_unreliable():
    result = deconvolve(simulated_deaths())
    seen = LAG.cdf(199 - TIME + 0.5)
    np.testing.assert_allclose(result.observed_share, seen, atol=1e-3)
    assert result.reliable[:170].all()
    assert not result.reliable[-27:].any()


def test_missing_days_are_not_zeros():
    deaths = np.full(150, 50.0)
    deaths[60:80] = np.nan
    result = deconvolve(deaths, ifr=0.01)
    np.testing.assert_allclose(result.infections, 5000)
    assert not result.reliable[45:60].any()


@pytest.mark.parametrize("deaths", [[], [0, 0], [1, -1], [[1, 2]], [np.nan], [np.inf]])
def test_unusable_deaths_are_refused(deaths):
    with pytest.raises(InputError, match=r"[Dd]eaths"):
        deconvolve(deaths)


def test_a_mean_below_the_median_is_refused():
    with pytest.raises(InputError, match="larger mean"):
        Delay(10, 12)


def test_the_trailing_mean_matches_pandas():
    values = np.random.default_rng(0).uniform(0, 9, 60)
    values[[9, 20, 21, 22, 23, 24, 40]] = np.nan
    expected = pd.Series(values).rolling(7, min_periods=4).mean()
    np.testing.assert_allclose(trailing_mean(values)[3:], expected[3:])
