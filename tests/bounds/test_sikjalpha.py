import jax
import numpy as np
import pytest
from scipy.optimize import brentq

from mdl_jax.bounds import SIkJAlpha, peak_share
from mdl_jax.errors import InputError


def equation_2(rates, population, isolated, stage_days, mobility, weight, seeding, days):
    """Equation 2 term by term, on cumulative infections."""
    totals = [[0.0] * 50 + list(np.cumsum(row)) for row in seeding]
    for _ in range(days - len(seeding[0])):
        force = [
            sum(
                rate * (total[-1 - i * stage_days] - total[-1 - (i + 1) * stage_days])
                for i, rate in enumerate(own)
            )
            for own, total in zip(rates, totals, strict=True)
        ]
        for p, total in enumerate(totals):
            local = (1 - total[-1] / ((1 - isolated[p]) * population[p])) * force[p]
            imported = sum(mobility[q][p] * force[q] / population[q] for q in range(len(totals)))
            total.append(total[-1] + local + weight * imported)
    return np.diff(totals)[:, -days:]


def test_regions_with_mobility_follow_equation_2():
    rates, population, isolated = [[0.4, 0.2, 0.05], [0.1, 0.3, 0.2]], [1e6, 3e5], [0.2, 0.5]
    mobility, seeding = [[0, 900], [50, 0]], [[5, 9], [0, 0]]
    model = SIkJAlpha(rates, population, 3, [0.1, 0.3], isolated, mobility, travel_weight=0.5)
    outbreak = model.simulate(seeding, 120)
    expected = equation_2(rates, population, isolated, 3, mobility, 0.5, seeding, 120)
    np.testing.assert_allclose(outbreak.infections, expected, rtol=1e-7, atol=1e-7)
    np.testing.assert_allclose(outbreak.cases, expected * [[0.1], [0.3]], rtol=1e-7, atol=1e-7)
    assert outbreak.infections[1].sum() > 1e4
    assert not jax.config.jax_enable_x64


def test_a_slow_epidemic_ends_at_the_kermack_mckendrick_final_size():
    model = SIkJAlpha([1.5 / 60], 1e6, stage_days=60, isolated_share=0.4)
    attacked = brentq(lambda z: 1 - z - np.exp(-1.5 * z), 0.1, 1)
    assert model.simulate([1], 2500).infections.sum() == pytest.approx(0.6e6 * attacked, rel=0.005)


def test_cases_depend_on_the_two_shares_only_through_their_product(wave):
    half_isolated = SIkJAlpha([0.26], 1e6, reported_share=0.2, isolated_share=0.5)
    np.testing.assert_allclose(half_isolated.simulate([5] * 7, 120).cases, wave.cases)


def test_a_forecast_continues_the_simulation(wave):
    model = SIkJAlpha([0.26], 1e6, reported_share=0.1)
    forecast = model.forecast(wave.cases[40:60], 30, cases_before=wave.cases[:40].sum())
    np.testing.assert_allclose(forecast, wave.cases[60:90])


def test_an_explosive_epidemic_stops_at_everyone_who_can_be_infected():
    infections = SIkJAlpha([50], 1000, isolated_share=0.1).simulate([1], 20).infections
    assert infections.min() >= 0
    assert infections.sum() == pytest.approx(900)


def test_noise_is_poisson_and_follows_the_seed(wave):
    model = SIkJAlpha([0.26], 1e6, reported_share=0.1)
    one, again, other = (model.simulate([10] * 7, 120, seed=seed).cases for seed in (0, 0, 1))
    assert np.array_equal(one, again) and not np.array_equal(one, other)
    assert np.mean((one - wave.cases) ** 2 / wave.cases) == pytest.approx(1, abs=0.4)


def test_the_peak_formula_approximates_the_reported_share(wave):
    at_peak = wave.cases[: wave.cases.argmax() + 1].sum()
    assert peak_share(at_peak, 1e6, [0.26], 7) == pytest.approx(0.1, rel=0.1)
    assert peak_share(at_peak, 1e6, [0.1], 7) is None


@pytest.mark.parametrize(
    "bad",
    [
        {"rates": [-0.1]},
        {"rates": []},
        {"population": 0},
        {"stage_days": 0},
        {"reported_share": 0},
        {"isolated_share": 1},
        {"mobility": [[0, 1], [1, 0]]},
    ],
)
def test_a_bad_parameter_is_named(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        SIkJAlpha(**{"rates": [0.3], "population": 1e6} | bad)
