"""Estimates of simulated epidemics, whose truth is known."""

import functools
from typing import Any

import numpy as np
import pandas as pd

import mdl_jax as mj
from benchmarks.common import in_parallel, options, publish
from benchmarks.rules import infections_by_rule
from benchmarks.serosurveys import SOURCES, fold_error
from mdl_jax.mdl.infer import RULES
from tests.reference import peaked_outbreak

RATES = (0.05, 0.1, 0.2, 0.5)
SEEDS = 5
EPIDEMICS = 120
EPIDEMICS_FOR_RULES = 30
EPIDEMICS_FOR_NUTS = 20
NAMES = {"base": "BaseInfer"} | {rule: f"`{rule}`" for rule in RULES}


def past_the_peak(job: tuple[float, int]) -> dict[str, float]:
    """The reported rate that each rule recovers from a SAPHIRE epidemic that burns out."""
    cases, _ = peaked_outbreak(*job)
    series = pd.Series(cases, pd.date_range("2020-03-01", periods=len(cases)))
    data = mj.read(series, population=1_000_000, cumulative=False)
    rates = {rule: cases.sum() / daily.sum() for rule, daily in infections_by_rule(data).items()}
    return {"truth": job[0], **rates}


def outbreak(seed: int, use: str) -> mj.Surveillance:
    rng = np.random.default_rng([seed, 7])
    days, population = int(rng.integers(95, 220)), int(10 ** rng.uniform(5, 7))
    return mj.read(mj.simulate(seed, days=days, population=population), use=use, cumulative=False)


def rules_on_waves(seed: int) -> dict[str, float]:
    data = outbreak(seed, "cases")
    return {rule: d.sum() / data.infections.total for rule, d in infections_by_rule(data).items()}


def evidence_on_waves(job: tuple[int, str, str]) -> dict[str, Any]:
    seed, use, calibrator = job
    data = outbreak(seed, use)
    fit = mj.estimate(data, method="evidence", calibrator=calibrator)
    ratios = {
        end: total / data.infections.total for end, total in fit.total_infections._asdict().items()
    }
    daily, truth = fit.daily("total"), data.infections.daily()
    inside = (daily.lower <= truth) & (truth <= daily.upper)
    return {
        "use": use,
        "calibrator": calibrator,
        "days": np.average(inside, weights=truth),
        **ratios,
    }


def main() -> None:
    show = functools.partial(publish, "accuracy.md", write=options(__doc__).parse_args().write)
    jobs = [(seed, use, "mode") for use in SOURCES[::-1] for seed in range(EPIDEMICS)]
    jobs += [(seed, SOURCES[-1], "nuts") for seed in range(EPIDEMICS_FOR_NUTS)]
    fits = pd.DataFrame(in_parallel(evidence_on_waves, jobs))
    lines = [
        {
            "Sources": use.replace(",", ", "),
            "Calibrator": f"`{calibrator}`",
            "Epidemics": len(part),
            "Fold error": f"{fold_error(part['estimate']):.2f}",
            "Coverage of the total": f"{((part['lower'] <= 1) & (part['upper'] >= 1)).mean():.0%}",
            "Coverage of days": f"{part['days'].mean():.0%}",
            "Upper/lower": f"{(part['upper'] / part['lower']).median():.1f}",
        }
        for (use, calibrator), part in fits.groupby(["use", "calibrator"], sort=False)
    ]
    show("simulations", pd.DataFrame(lines))

    peaks = pd.DataFrame(in_parallel(past_the_peak, [(r, s) for r in RATES for s in range(SEEDS)]))
    waves = pd.DataFrame(in_parallel(rules_on_waves, range(EPIDEMICS_FOR_RULES)))
    lines = [
        {"Estimator": label}
        | {
            f"Rate {truth}": f"{part.median():.3f} ({part.min():.3f} to {part.max():.3f})"
            for truth, part in peaks.groupby("truth")[rule]
        }
        | {"Fold error on waves": f"{fold_error(waves[rule]):.2f}"}
        for rule, label in NAMES.items()
    ]
    show("rules", pd.DataFrame(lines))


if __name__ == "__main__":
    main()
