from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import pytest
from numpyro import distributions as dist
from scipy import stats

import mdl_jax as mj
from mdl_jax import lanes
from mdl_jax.calibration import likelihoods
from mdl_jax.calibration.posterior import Posterior, sampler_warnings
from mdl_jax.calibration.program import Program

pytestmark = pytest.mark.usefixtures("float64")


@dataclass(frozen=True)
class GammaPoisson(Program):
    """Conjugate: the posterior is Gamma(2 + Σy, 1 + n)."""

    def priors(self):
        return {"rate": dist.Gamma(2.0, 1.0)}

    def observe(self, latent, data):
        numpyro.sample("y", likelihoods.Poisson(jnp.full(3, latent["rate"]), 1.0), obs=data)


COUNTS = np.array([[4.0, 0.0, 7.0], [500.0, 520.0, 480.0]])


def test_the_mode_and_its_curvature_match_the_closed_form():
    fit = mj.Mode().locate(GammaPoisson(), COUNTS, np.zeros((2, 1)), None)
    shape = 2 + COUNTS.sum(axis=1)
    assert fit.converged.all()
    np.testing.assert_allclose(np.exp(fit.z[:, 0]), shape / 4, rtol=1e-3)
    np.testing.assert_allclose(fit.curvature[:, 0, 0], shape, rtol=1e-3)


def test_nuts_draws_the_exact_posterior():
    nuts, rng = mj.Nuts(draws=2000), np.random.default_rng(0)
    fit = lanes.take(nuts.locate(GammaPoisson(), COUNTS, np.zeros((2, 1)), rng), 0)
    chains = nuts.sample(GammaPoisson(), COUNTS[0], fit, rng)
    levels = [0.05, 0.5, 0.95]
    expected = stats.gamma(13, scale=1 / 4).ppf(levels)
    np.testing.assert_allclose(np.quantile(np.exp(chains.z), levels), expected, rtol=0.04)
    diagnostics = Posterior({"z": chains.z[..., 0]}, chains.statistics, {}).diagnostics()
    assert diagnostics["divergences"] == 0
    assert sampler_warnings(diagnostics) == []


def test_chains_that_disagree_or_diverge_are_warned_about():
    draws = np.random.default_rng(0).normal(size=(4, 100)) + np.arange(4)[:, None]
    statistics = {"diverging": np.arange(400).reshape(4, 100) < 20}
    (warning,) = sampler_warnings(Posterior({"x": draws}, statistics, {}).diagnostics())
    assert "R-hat is 1." in warning
    assert "effective sample size" in warning
    assert "5.0% of its transitions diverged" in warning


@pytest.mark.parametrize(
    ("ours", "scipys", "value", "observed"),
    [
        (lambda m: likelihoods.Poisson(m, 1.0), stats.poisson, 7, 7.0),
        (
            lambda m: likelihoods.NegativeBinomial(m, 0.25, 1.0),
            lambda m: stats.nbinom(4, 4 / (4 + m)),
            7,
            7.0,
        ),
        (lambda m: likelihoods.Binomial(m / 50, 50.0), lambda m: stats.binom(50, m / 50), 7, 0.14),
    ],
)
def test_likelihoods_are_scipys_measured_from_a_perfect_fit(ours, scipys, value, observed):
    for mean in (0.5, 7.0, 30.0):
        expected = scipys(mean).logpmf(value) - scipys(value).logpmf(value)
        assert ours(mean).log_prob(observed) == pytest.approx(expected, abs=1e-6)
    slope = jax.grad(lambda m: ours(m).predictor)(7.0)
    curvature = -jax.grad(jax.grad(lambda m: ours(m).log_prob(observed)))(7.0)
    assert ours(7.0).information * slope**2 == pytest.approx(curvature)
