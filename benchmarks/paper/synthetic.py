"""The noise study (Tables S6 and S7) and the uncertainty study (S8 and S9)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

import mdl_jax as mj
from benchmarks.paper import published
from benchmarks.paper.cache import Arrays, cached
from benchmarks.paper.fitting import METHODS, RULES, SETTINGS, VARIANTS, Variant, fit, model_named
from mdl_jax.data import Counts

REPLICATES = 3
DRAWS = 10

# The supplement does not describe its outbreak. This one has Minneapolis's dates and size.
_BED = published.SCENARIO_BED
_POPULATION = 3_857_479.0
_DAYS = 60
_FIRST_CASES = 10.0


@dataclass(frozen=True)
class Study:
    """Fitted parameters by method, with the parameters of `published.TRUTH` on the last axis."""

    model: str
    noise: Arrays
    """Axes: (noise level, replicate, variant, parameter)."""
    draws: Arrays
    """Axes: (rule, draw, parameter)."""

    @property
    def truth(self) -> NDArray[np.float64]:
        return np.array(list(published.TRUTH[self.model].values()))

    def _error(self, theta: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.sqrt(((theta - self.truth) ** 2).mean(axis=-1))

    def error(self, method: str) -> NDArray[np.float64]:
        """The parameters' RMSE, averaged over the replicates. Axes: (noise level, variant)."""
        return self._error(self.noise[method]).mean(axis=1)

    def published_error(self, method: str) -> NDArray[np.float64]:
        return self._error(np.array(published.NOISE_FITS[self.model])[:, METHODS.index(method)])


def _true_cases(model: mj.Model, theta: dict[str, float]) -> NDArray[np.float64]:
    """Reported cases from the mix of compartments that the truth itself grows into."""
    day, solver = mj.day_number(_BED.starts[0]), SETTINGS.solver
    seed = {"S": 1e15, "E": 1.0}
    states, before = solver.solve(model, seed, theta, 1e15, _DAYS, day - _DAYS)
    scale = _FIRST_CASES / float(before.reported[-1])
    state = {name: scale * float(states[name][-1]) for name in model.compartments[1:]}
    state["S"] = _POPULATION - sum(state.values())
    return np.asarray(solver.solve(model, state, theta, _POPULATION, _DAYS, day)[1].reported)


def run(name: str) -> Study:
    model, truth = model_named(name, _BED.interventions), published.TRUTH[name]
    cases = _true_cases(model, truth)
    columns = [list(model.priors()).index(parameter) for parameter in truth]

    def fitted(level: int, replicate: int, variants: Sequence[Variant], drawn: bool) -> Arrays:
        noise = published.NOISE_LEVELS[level]
        shocks = np.random.default_rng([level, replicate]).standard_normal(_DAYS)
        noisy = Counts.from_daily(cases * np.maximum(1 + noise * shocks, 0))
        data = mj.Surveillance("synthetic", _BED.starts[0], noisy, _POPULATION)

        def parameters() -> Arrays:
            methods = fit(data, model, (), variants, drawn=drawn).items()
            return {key: found.calibrations[0].course.theta[:, columns] for key, found in methods}

        kind = f"draws under {variants[0].rule}" if drawn else f"replicate {replicate + 1}"
        return cached(f"{name}, {noise:.0%} noise, {kind}", data, parameters)

    noise = [
        [fitted(level, replicate, VARIANTS, False) for replicate in range(REPLICATES)]
        for level in range(len(published.NOISE_LEVELS))
    ]
    draws = [fitted(0, 0, [variant] * DRAWS, True) for variant in VARIANTS[: len(RULES)]]
    return Study(
        name,
        {key: np.array([[one[key] for one in level] for level in noise]) for key in METHODS},
        {key: np.array([one[key] for one in draws]) for key in METHODS},
    )
