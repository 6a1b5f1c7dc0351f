"""Each claim as checks that pass or fail, under each variant."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.paper import published
from benchmarks.paper.beds import Outcome
from benchmarks.paper.fitting import METHODS, VARIANTS
from benchmarks.paper.scenarios import REPORTED, SOME_SILENT, SYMPTOMATIC, Isolation
from benchmarks.paper.synthetic import Study

CLOSE_TO_ONE = 0.9
SAME_RATE = 1.5
LITTLE_CHANGE = 0.1
SMALL_SPREAD = 2.0

Claim = tuple[str, Any]
"""The claim's words, and its checks with axes (check, variant)."""


def _bed_claims(outcomes: Sequence[Outcome]) -> Iterator[Claim]:
    spring = [outcome for outcome in outcomes if outcome.bed.rho_total]
    yield "Totals are nearer the surveys (ρ_Tinf > 1)", [o.rho_total() > 1 for o in spring]
    inside = [
        (lower <= total) & (total <= upper)
        for o in spring
        for total, lower, upper in zip(
            o.at_surveys("mdl").T, o.surveys["lower"], o.surveys["upper"], strict=True
        )
    ]
    yield "Totals lie inside the surveys' 95% limits", inside
    folds = [
        np.exp(np.abs(np.log(ours / theirs)))
        for o in outcomes
        for ours, theirs in zip(o.arrays["mdl_rates"].T, o.published_alphas, strict=False)
    ]
    yield f"α\\* is within a factor of {SAME_RATE} of the authors'", np.array(folds) <= SAME_RATE
    fit, ahead = (np.array([o.rho_reported(forecast=f) for o in outcomes]) for f in (False, True))
    yield f"Cases are fitted about as well or better (ρ_Rinf ≥ {CLOSE_TO_ONE})", fit >= CLOSE_TO_ONE
    yield (
        f"Cases are forecast about as well or better (ρ_Rinf ≥ {CLOSE_TO_ONE})",
        ahead >= CLOSE_TO_ONE,
    )
    yield "ρ_Rinf is higher in the forecast than in the fit", ahead > fit


def _synthetic_claims(study: Study) -> Iterator[Claim]:
    base, mdl = map(study.error, METHODS)
    yield "Parameters are nearer the truth at each noise level", mdl < base
    slower = (mdl[-1] - mdl[0] < base[-1] - base[0]) & (mdl[-1] < base[-1])
    yield "Their error grows more slowly with noise, and ends lower", [slower]
    stated = np.array(published.SPREADS[study.model][1])[:, 1]
    yield (
        f"Θ\\* varies little between runs (at most {SMALL_SPREAD:g} times the published sd)",
        (study.draws["mdl"].std(axis=1) <= SMALL_SPREAD * stated).T,
    )


def _scenario_claims(outcome: Outcome) -> Iterator[Claim]:
    base, mdl = (
        [Isolation.of(outcome, method, left) for left in published.REMAINING_INFECTIOUSNESS]
        for method in METHODS
    )
    yield (
        f"Isolating the reported changes little (under {LITTLE_CHANGE:.0%} of cases)",
        [run.averted()[REPORTED] < LITTLE_CHANGE for run in mdl],
    )
    yield (
        "Isolating the symptomatic does not make cases fall",
        [~run.falling()[SYMPTOMATIC] for run in mdl],
    )
    yield (
        "Isolating some of the silent too makes them fall",
        np.concatenate([run.falling()[SOME_SILENT] for run in mdl]),
    )
    yield (
        "By BaseInfer, isolating the symptomatic is enough",
        [run.falling()[SYMPTOMATIC] for run in base],
    )


def _verdict(passed: Any) -> str:
    word = "**yes**" if passed.all() else "mostly" if passed.mean() > 0.5 else "no"
    return f"{word}, {passed.sum()}/{passed.size}"


def verdicts(outcomes: Sequence[Outcome], study: Study) -> pd.DataFrame:
    """The claims for the study's model. A variant that a claim was not run under stays blank."""
    own = [outcome for outcome in outcomes if outcome.model == study.model]
    claims = [*_bed_claims(own), *_synthetic_claims(study)]
    for outcome in own:
        if "mdl_scenarios" in outcome.arrays:
            claims += _scenario_claims(outcome)
    return pd.DataFrame(
        {"Claim": words}
        | {
            v.name: _verdict(passed)
            for v, passed in zip(VARIANTS, np.transpose(checks), strict=False)
        }
        for words, checks in claims
    ).fillna("")
