"""The same work with stock diffrax, stock NumPyro and SciPy, as a careful user would write it."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import diffrax
import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from numpyro import distributions as dist
from scipy import optimize, special

from benchmarks.speed.ours import CHAINS, DAYS, DRAWS, POPULATION, STARTING_RATE, problem
from mdl_jax.mdl.refinement import SIMPLEX_EVALUATIONS
from mdl_jax.mdl.search import ALPHA_GRID
from tests import reference

WEIGHT = 0.1
TOLERANCE = 1e-6


def _onsets(b: Any, r: Any, state: Any) -> Any:
    term = diffrax.ODETerm(
        lambda t, y, _: jnp.array(reference.saphire_field(t, y, b, r, POPULATION))
    )
    solution = diffrax.diffeqsolve(
        term,
        diffrax.Tsit5(),
        0.0,
        float(DAYS),
        1.0,
        jnp.append(state, jnp.zeros(2)),
        saveat=diffrax.SaveAt(ts=jnp.arange(DAYS + 1.0)),
        stepsize_controller=diffrax.PIDController(rtol=TOLERANCE, atol=TOLERANCE),
        throw=False,
    )
    return jnp.diff(solution.ys[:, -2:], axis=0).T


def gradient() -> Callable[[], Any]:
    posed = problem()
    cases = posed.cases

    def potential(z: Any, state: Any, alpha: Any) -> Any:
        share, r = jax.nn.sigmoid(z)
        reported, unreported = _onsets(2 * share, r, state)
        fit = cases * jnp.log(reported) - reported
        fit += WEIGHT * (cases * (1 / alpha - 1) * jnp.log(unreported) - unreported)
        prior = jnp.log(share * (1 - share)) + 7.3 * jnp.log(r) + 24.6 * jnp.log1p(-r)
        return -fit.sum() - prior

    compiled = jax.jit(jax.vmap(jax.grad(potential)))
    inputs = jax.device_put((np.zeros((99, 2)), posed.starting_states(ALPHA_GRID), ALPHA_GRID))
    return lambda: compiled(*inputs)


def sampling() -> Callable[[], Any]:
    """Default NUTS, with the customary 1,000 steps of warm-up, compiled once as a whole.

    It starts at the mode for free: from NumPyro's random starts, some chains never find it.
    """
    posed = problem()
    state = posed.starting_states(np.array([STARTING_RATE]))[0]

    mode = special.expit(_calibrate(state, posed.cases, None, np.array([-1.5, -1.0]))) * [2, 1]
    start = numpyro.infer.init_to_value(values=dict(zip("br", mode, strict=True)))

    def model() -> None:
        b = numpyro.sample("b", dist.Uniform(0, 2))
        r = numpyro.sample("r", dist.Beta(7.3, 24.6))
        reported = _onsets(b, r, state)[0]
        numpyro.factor("cases", (posed.cases * jnp.log(reported) - reported).sum())

    @jax.jit
    def chain(key: Any) -> Any:
        kernel = numpyro.infer.NUTS(model, init_strategy=start)
        mcmc = numpyro.infer.MCMC(kernel, num_warmup=1000, num_samples=DRAWS, progress_bar=False)
        mcmc.run(key)
        return jnp.column_stack([mcmc.get_samples()[name] for name in "br"])

    def work() -> Any:
        with ThreadPoolExecutor(2) as pool:
            keys = jax.random.split(jax.random.PRNGKey(0), CHAINS)
            return np.array(list(pool.map(lambda key: np.asarray(chain(key)), keys)))

    return work


def _curves(z: Any, state: Any) -> tuple[Any, Any, Any]:
    theta = special.expit(z) * [2, 1]
    solved = reference.solve(
        reference.saphire_field, state, DAYS, *theta, POPULATION, tolerance=TOLERANCE
    )
    return theta, *np.maximum(solved[1:], 1e-9)


def _calibrate(state: Any, cases: Any, unreported: Any, start: Any) -> Any:
    """The same posterior mode, by least squares on signed deviances."""

    def deviance(count: Any, mean: Any) -> Any:
        return np.sign(count - mean) * np.sqrt(np.maximum(2 * special.kl_div(count, mean), 0))

    def residuals(z: Any) -> Any:
        _, reported, hidden = _curves(z, state)
        share, successes, sizes = special.expit(z), np.array([1, 7.3]), np.array([2, 31.9])
        both = special.kl_div(successes, sizes * share) + special.kl_div(
            sizes - successes, sizes * (1 - share)
        )
        parts = [
            deviance(cases, reported),
            np.sign(successes - sizes * share) * np.sqrt(2 * np.abs(both)),
        ]
        if unreported is not None:
            parts.append(np.sqrt(WEIGHT) * deviance(unreported, hidden))
        return np.concatenate(parts)

    return optimize.least_squares(residuals, start, method="lm", xtol=1e-6, ftol=1e-8).x


def search(refine: bool, alphas: Any = ALPHA_GRID) -> Callable[[], Any]:
    """A loop over α. Step 2 is SciPy's adaptive Nelder-Mead with the package's budget.

    Θ' is held fixed while D moves, which spares SciPy a calibration at every evaluation.
    """
    posed = problem()
    cases, states = posed.cases, posed.starting_states(alphas)
    start = posed.starting_states(np.array([STARTING_RATE]))[0]
    baseline = _calibrate(start, cases, None, np.array([-1.5, -1.0]))
    baseline_theta, baseline_reported, _ = _curves(baseline, start)

    def bits(unreported: Any, theta: Any, reported: Any, hidden: Any) -> float:
        rate = reported.sum() / (reported + hidden).sum()
        sent = (
            baseline_theta,
            theta - baseline_theta,
            rate * (cases + unreported) - baseline_reported,
            unreported / (1 - rate) - reported - hidden,
        )
        return float(reference.real_bits(np.concatenate(sent)).sum())

    def candidate(alpha: float, state: Any) -> tuple[Any, float]:
        unreported = cases * (1 / alpha - 1)
        z = _calibrate(state, cases, unreported, np.array([baseline[0], special.logit(alpha)]))
        curves = _curves(z, state)
        best = curves[0], bits(unreported, *curves)
        if not refine:
            return best

        def feasible(x: Any) -> Any:
            return np.maximum(x, 1e-12) * unreported.sum() / np.maximum(x, 1e-12).sum()

        budget = {"adaptive": True, "maxfev": DAYS + 1 + SIMPLEX_EVALUATIONS}
        found = optimize.minimize(
            lambda x: bits(feasible(x), *curves), unreported, method="Nelder-Mead", options=budget
        )
        curves = _curves(_calibrate(state, cases, feasible(found.x), z), state)
        return min(best, (curves[0], bits(feasible(found.x), *curves)), key=lambda pair: pair[1])

    def work() -> Any:
        return tuple(map(np.array, zip(*map(candidate, alphas, states), strict=True)))

    return work
