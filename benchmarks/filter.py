"""Our particle filter against pypomp's: `python -m benchmarks.filter [--write]`.

Both score the same simulated SEIR+HD outbreak. It needs `pip install pypomp`, and no real data.
"""

import importlib.metadata
import importlib.util
import os
import platform
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd

import mdl_jax as mj
from benchmarks.common import options, publish
from mdl_jax import lanes
from mdl_jax.calibration.counts import CountProgram, Window
from mdl_jax.calibration.filter import Filter
from mdl_jax.models import Incidence
from mdl_jax.models.model import net_change

DAYS, PARTICLES, PASSES, STEPS = 42, 1200, 12, 6
POPULATION = 4e6
MODEL = mj.SeirHd()
THETA = {"transmission": 0.35, "asymptomatic": 0.5, "reported_symptomatic": 0.3, "seeding": 1.0}
INFECTED = {"E": 200.0, "I_P": 30.0, "I_S": 5.0, "I_M": 60.0, "I_A": 100.0, "H_D": 4.0}
START = dict.fromkeys(MODEL.compartments, 0.0) | INFECTED
START["S"] = POPULATION - sum(INFECTED.values())
MOST_STANDARD_ERRORS = 4

Scorer = Callable[[int], Any]


class Measured(NamedTuple):
    compiling: float
    running: float
    megabytes: float
    scores: Any


def observations() -> pd.DataFrame:
    expected = mj.Solver().solve(MODEL, START, THETA, POPULATION, DAYS)[1]
    rng = np.random.default_rng(0)
    counts = {name: rng.poisson(getattr(expected, name)) for name in ("reported", "deaths")}
    return pd.DataFrame(counts, index=np.arange(1.0, DAYS + 1), dtype=float)


def ours(seen: pd.DataFrame) -> Scorer:
    program, ones = CountProgram(MODEL, mj.Solver()), np.ones(DAYS)
    counts = Incidence(seen["reported"].to_numpy(), 0 * ones, seen["deaths"].to_numpy())
    state, weights = np.array(list(START.values())), Incidence(ones, 0 * ones, ones)
    window = Window(state, 0.0, DAYS, POPULATION, True, counts, weights)
    with jax.enable_x64(True):
        windows, z = lanes.repeat((window, np.asarray(program.unconstrain(THETA))), PASSES)
    calibrator = Filter(particles=PARTICLES, steps_per_day=STEPS)
    return lambda seed: calibrator.log_likelihood(program, windows, z, np.random.default_rng(seed))


def theirs(seen: pd.DataFrame) -> Scorer:
    """The same flows on pypomp's fast path: its own sampler, vectorised, in single precision."""
    import pypomp

    def rinit(theta_: Any, key: Any, covars: Any, t0: Any) -> Any:
        return START | dict.fromkeys(seen, 0.0)

    @pypomp.vectorized
    def rproc(X_: Any, theta_: Any, key: Any, covars: Any, t: Any, dt: Any) -> Any:
        flows, moved, expected = MODEL.flows(t, X_, theta_, POPULATION), {}, {}
        keys = dict(zip(flows, jax.random.split(key, len(flows)), strict=True))
        for source in dict.fromkeys(source for source, _ in flows):
            first, *other = (route for route in flows if route[0] == source)
            outflow = jnp.maximum(sum(flows[route] for route in (first, *other)), 1e-30)
            chance = -jnp.expm1(-dt * outflow / jnp.maximum(X_[source], 1))
            moved[first] = pypomp.random.fast_binomial(keys[first], X_[source], chance)
            for route in other:  # SEIR+HD has at most two routes out of a compartment.
                share = flows[route] / outflow
                moved[route] = pypomp.random.fast_binomial(keys[route], moved[first], share)
                moved[first] -= moved[route]
            for route in (first, *other):
                expected[route] = X_[source] * chance * flows[route] / outflow
        change = net_change(MODEL.compartments, moved)
        change |= {"reported": MODEL.incidence(expected, theta_)[0], "deaths": expected["H_D", "D"]}
        return {name: X_[name] + change[name] for name in change}

    def dmeas(Y_: Any, X_: Any, theta_: Any, covars: Any, t: Any) -> Any:
        log_mass = jax.scipy.stats.poisson.logpmf
        return sum(log_mass(Y_[k], X_[k] + 1e-9) - log_mass(Y_[k], Y_[k]) for k in seen)

    pomp = pypomp.Pomp(
        seen,
        pypomp.PompParameters(THETA),
        [*START, *seen],
        0.0,
        rinit,
        rproc,
        dmeas=dmeas,
        nstep=STEPS,
        accumvars=list(seen),
    )
    struct = pomp.to_struct()
    theta = jnp.array([[THETA[name] for name in struct.param_names]])

    def score(seed: int) -> Any:
        keys = jax.random.split(jax.random.key(seed), (1, PASSES))
        return np.ravel(pypomp.functional.pfilter(struct, theta, PARTICLES, keys)["logLik"])

    return score


def measure(build: Callable[[pd.DataFrame], Scorer], seen: pd.DataFrame, fused: bool) -> Measured:
    """The first call compiles and runs, and the second only runs."""
    if fused:
        mj.speed_up()
    jax.config.update("jax_enable_compilation_cache", False)
    score, seconds, scores = build(seen), [], []
    for seed in range(2):
        started = time.perf_counter()
        scores.append(score(seed))
        seconds.append(time.perf_counter() - started)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
    return Measured(seconds[0] - seconds[1], seconds[1], megabytes, np.concatenate(scores))


def main() -> None:
    write = options(__doc__).parse_args().write
    if importlib.util.find_spec("pypomp") is None:
        sys.exit("This benchmark compares with pypomp. Run: pip install pypomp")
    builders = {"mdl-jax": ours, f"pypomp {importlib.metadata.version('pypomp')}": theirs}
    # A process for each row keeps peak memory and XLA's flags apart.
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        seen = pool.submit(observations).result()
        results = {
            (name, fused): pool.submit(measure, build, seen, fused).result()
            for name, build in builders.items()
            for fused in (True, False)
        }
    rows = [
        {
            "Filter": name,
            "`speed_up()`": "yes" if fused else "no",
            "Compile (s)": f"{result.compiling:.1f}",
            "Run (s)": f"{result.running:.2f}",
            "Peak memory (MB)": f"{result.megabytes:.0f}",
            "Log-likelihood, mean ± sd": f"{result.scores.mean():.2f} ± {result.scores.std():.2f}",
        }
        for (name, fused), result in results.items()
    ]
    mine, other = (
        min((results[name, fused] for fused in (True, False)), key=lambda result: result.running)
        for name in builders
    )
    error = np.sqrt((mine.scores.var(ddof=1) + other.scores.var(ddof=1)) / len(mine.scores))
    apart = abs(mine.scores.mean() - other.scores.mean()) / error
    agree = apart < MOST_STANDARD_ERRORS
    publish("filter.md", "filter-speed", pd.DataFrame(rows), write=write and agree)
    if not agree:
        sys.exit(f"The log-likelihoods disagree, by {apart:.1f} standard errors.")
    summary = (
        f"Each run is {PASSES} passes of {PARTICLES:,} particles over {DAYS} days. Taking each "
        f"filter's faster row, pypomp needs {other.running / mine.running:.1f} times our run time. "
        f"The mean log-likelihoods are {apart:.1f} standard errors apart. Measured on "
        f"{os.cpu_count()} {platform.machine()} cores with JAX {jax.__version__}."
    )
    publish("filter.md", "filter-summary", summary, write=write)


if __name__ == "__main__":
    main()
