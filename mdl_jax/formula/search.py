"""From training days to ensembles: independent runs of the sampler, pooled."""

from collections import Counter
from collections.abc import Sequence
from math import ceil
from typing import Any

import numpy as np

from mdl_jax.formula.ensemble import Ensemble, Formula, closest_to_median
from mdl_jax.formula.sampler import CONSTANT, Candidate, Sampler
from mdl_jax.formula.settings import Settings
from mdl_jax.formula.training import Training
from mdl_jax.progress import Progress

_DRAWS_PER_RUN = 200


def search(
    trainings: Sequence[Training],
    settings: Settings,
    *,
    seed: int,
    seconds: float | None,
    progress: Progress,
) -> tuple[list[Ensemble], dict[str, Any]]:
    """One ensemble for each region, all with the same trees, and the search's diagnostics."""
    sampler = Sampler([training.observations for training in trainings], seed=seed)
    who = trainings[0].series.data.region if len(trainings) == 1 else f"{len(trainings)} regions"
    finished = 0

    def report(step: int) -> None:
        if step % 20 == 0 or step == settings.steps:
            done = finished * settings.steps + step
            progress(f"Sampling formulas for {who}", done, settings.runs * settings.steps)

    draws: Counter[Candidate] = Counter()
    traces = []
    while finished < settings.runs:
        trace = sampler.run(
            settings.steps, seconds=seconds and seconds / settings.runs, on_step=report
        )
        kept = trace[len(trace) // 2 :]
        draws.update(kept[:: ceil(len(kept) / _DRAWS_PER_RUN)])
        traces.append(trace)
        finished += 1

    members = sorted(draws, key=lambda candidate: candidate.nats)
    diagnostics = {
        "steps": [len(trace) for trace in traces],
        "shortest_nats_by_run": [min(c.nats for c in set(trace)) for trace in traces],
        "formulas_fitted": len(sampler.candidates),
        "ensemble_size": len(members),
    }
    weights = tuple(draws[member] for member in members)
    return _ensembles(trainings, members, weights, sampler, settings.smoothing), diagnostics


def _formula(candidate: Candidate, region: int) -> Formula:
    return Formula(candidate.tree, tuple(candidate.parameters[:, region].tolist()), candidate.nats)


def _ensembles(
    trainings: Sequence[Training],
    members: list[Candidate],
    weights: tuple[int, ...],
    sampler: Sampler,
    smoothing: int,
) -> list[Ensemble]:
    formulas = [tuple(_formula(m, region) for m in members) for region in range(len(trainings))]
    exponents = []
    for training, own in zip(trainings, formulas, strict=True):
        series = training.series
        days = series.usable & np.logical_or.accumulate(training.days)
        exponents.append([formula(series.tested[days], series.cases[days]) for formula in own])
    representative = closest_to_median(np.hstack(exponents), weights)
    shortest = sampler.shortest()

    ensembles = []
    for region, training in enumerate(trainings):
        tested, cases, _ = training.observations
        dates = training.series.data.dates[training.days]
        ensembles.append(
            Ensemble(
                region=training.series.data.region,
                members=formulas[region],
                weights=weights,
                representative=formulas[region][representative],
                shortest=_formula(shortest, region),
                constant=_formula(sampler.candidates[CONSTANT], region),
                smoothing=smoothing,
                train_start=dates[0].item(),
                train_end=dates[-1].item(),
                tested_range=(float(tested.min()), float(tested.max())),
                cases_range=(float(cases.min()), float(cases.max())),
            )
        )
    return ensembles
