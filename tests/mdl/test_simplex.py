import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import optimize

from mdl_jax.mdl.simplex import nelder_mead

pytestmark = pytest.mark.usefixtures("float64")


def rosenbrock(x):
    return (100 * (x[1:5] - x[:4] ** 2) ** 2 + (1 - x[:4]) ** 2).sum()


def rugged(x):
    """Rough enough that contractions fail and the simplex shrinks."""
    return (abs(x[:5]) + jnp.sin(40 * x[:5])).sum()


@pytest.mark.parametrize("cost", [rosenbrock, rugged])
@pytest.mark.parametrize("seed", range(3))
def test_it_visits_scipys_points_and_leaves_the_padding(cost, seed):
    start, steps = np.random.default_rng(seed).normal(size=(2, 8))
    simplex = np.vstack([start[:5], start[:5] + np.diag(steps[:5])])
    options = {"adaptive": True, "initial_simplex": simplex, "maxiter": 80, "xatol": 0, "fatol": 0}
    expected = optimize.minimize(cost, start[:5], method="Nelder-Mead", options=options)
    found = jax.jit(nelder_mead, static_argnums=0)(cost, start, steps, 5, expected.nfev - 6)
    np.testing.assert_allclose(found[:5], expected.x, atol=1e-8)
    np.testing.assert_allclose(found[5:], start[5:], atol=1e-9)
