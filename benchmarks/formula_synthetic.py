"""Recovery of a known law in 16 simulated experiments: python -m benchmarks.formula_synthetic

The design is that of Fajardo-Fontiveros et al. (2024), Figure 1. The constants are ours.
"""

from dataclasses import dataclass
from datetime import date, timedelta
from itertools import product

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares

from benchmarks.common import in_parallel, publish
from benchmarks.formula_common import PAGE, parser
from mdl_jax.data import Counts, Surveillance
from mdl_jax.formula import Formula, fit_formula

POPULATION, DAYS, TRAINING_DAYS, START = 100_000, 200, 40, date(2020, 1, 1)
RECOVERY_RATE, ALPHA, NOISE = 0.1, 0.05, 0.02

# Transmission β0, its swing β1 in β0·(1 + β1·cos(2πt/110)), and the shares S and I at the start.
SCENARIOS = {
    "falling": (0.11, 0.0, 0.85, 0.05),
    "rising": (0.13, 0.0, 0.9995, 0.0005),
    "one wave": (0.17, 0.0, 0.999, 0.001),
    "two waves": (0.13, 0.5, 0.998, 0.002),
}
TESTING = ("n = -1", "n = -2", "n = -α log C", "n = -α log C, tests saturate")


@dataclass(frozen=True)
class Experiment:
    scenario: str
    testing: str
    noise: float
    steps: int
    seed: int


def incidence(scenario: str) -> np.ndarray:
    base, swing, susceptible, infectious = SCENARIOS[scenario]

    def field(day: float, state: np.ndarray) -> list[float]:
        new = base * (1 + swing * np.cos(2 * np.pi * day / 110)) * state[0] * state[1]
        return [-new, new - RECOVERY_RATE * state[1]]

    path = solve_ivp(
        field,
        (0, DAYS),
        [susceptible, infectious],
        t_eval=np.arange(DAYS + 1),
        rtol=1e-9,
        atol=1e-12,
    )
    return -np.diff(path.y[0]) * POPULATION


def law(testing: str, cases: np.ndarray) -> np.ndarray:
    if "log" in testing:
        return -ALPHA * np.log(cases)
    return np.full_like(cases, -1.0 if testing == "n = -1" else -2.0)


def observe(testing: str, infections: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The share tested, and the cases that solve I = C·Tⁿ."""
    if "saturate" in testing:
        tested = 0.05 * (1 - np.exp(-infections / 250))
    else:
        tested = 20 * infections / POPULATION
    if "log" in testing:
        return tested, infections ** (1 / (1 - ALPHA * np.log(tested)))
    return tested, infections * tested ** -law(testing, infections)


def is_the_law(formula: Formula, testing: str) -> bool:
    """Whether the formula has one parameter, and some value of it gives the law everywhere.

    Along one epidemic T follows from C, so agreement there would not tell laws apart.
    """
    tested, cases = (
        axis.ravel() for axis in np.meshgrid(np.geomspace(1e-4, 0.5, 9), np.geomspace(2, 2000, 9))
    )

    def residuals(parameters: np.ndarray) -> np.ndarray:
        exponent = Formula(formula.tree, tuple(parameters), formula.nats)(tested, cases)
        return np.nan_to_num(exponent - law(testing, cases), nan=1e3)

    if len(formula.parameters) > 1:
        return False
    best = least_squares(residuals, formula.parameters).x if formula.parameters else np.empty(0)
    return bool(np.abs(residuals(best)).max() < 1e-5)


def run(experiment: Experiment) -> dict[str, object]:
    infections = incidence(experiment.scenario)
    tested, cases = observe(experiment.testing, infections)
    errors = np.random.default_rng(experiment.seed).normal(0, experiment.noise, DAYS)
    data = Surveillance(
        experiment.scenario,
        START,
        Counts.from_daily(cases),
        POPULATION,
        tests=Counts.from_daily(tested * POPULATION),
        infections=Counts.from_daily(infections * np.exp(errors)),
    )
    train_end = START + timedelta(TRAINING_DAYS - 1)
    fit = fit_formula(
        data, train_end=train_end, smoothing=1, steps=experiment.steps, seed=experiment.seed
    )
    shortest = fit.ensembles[0].shortest
    miss = np.abs(fit.to_frame()["total"].to_numpy() / infections - 1)[TRAINING_DAYS:].mean()
    values = "".join(f", {name} = {value:.4g}" for name, value in shortest.values.items())
    return {
        "found": f"`{shortest.text}`{values}",
        "recovered": is_the_law(shortest, experiment.testing),
        "error": f"{miss:.2%}",
    }


def main() -> None:
    flags = parser(__doc__)
    flags.add_argument("--steps", type=int, default=1500)
    args = flags.parse_args()
    design = list(product(SCENARIOS, TESTING))
    table = pd.DataFrame(design, columns=["Epidemic", "Law"])
    counts = []
    for noise, prefix in ((0.0, "Exact"), (NOISE, "Noisy")):
        experiments = [Experiment(*cell, noise, args.steps, args.seed) for cell in design]
        results = pd.DataFrame(in_parallel(run, experiments))
        table[f"{prefix}: shortest formula"] = results["found"]
        table[f"{prefix}: the law?"] = results["recovered"].map({True: "yes", False: "**no**"})
        table[f"{prefix}: test error"] = results["error"]
        counts.append(results["recovered"].sum())
    verdict = (
        f"The shortest formula is the generating law in **{counts[0]} of 16** experiments with an "
        f"exact truth, and in **{counts[1]} of 16** with {NOISE:.0%} noise on it "
        f"(`steps={args.steps}`, seed {args.seed})."
    )
    publish(PAGE, "formula-synthetic-verdict", verdict, write=args.write)
    publish(PAGE, "formula-synthetic", table, write=args.write)


if __name__ == "__main__":
    main()
