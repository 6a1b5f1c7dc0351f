"""The entry point: train a formula for the exponent, and estimate infections with it."""

from collections.abc import Mapping
from dataclasses import asdict
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from mdl_jax.data import as_date
from mdl_jax.errors import InputError
from mdl_jax.formula.deconvolution import DEFAULT_IFR, Delay, as_delay
from mdl_jax.formula.ensemble import Ensemble
from mdl_jax.formula.regions import Data, by_name, for_each
from mdl_jax.formula.result import FormulaFit, RegionResult, assemble
from mdl_jax.formula.search import search
from mdl_jax.formula.settings import Settings
from mdl_jax.formula.summary import describe, estimate_warnings, rests_on, search_warnings
from mdl_jax.formula.table import daily_table, with_cumulative
from mdl_jax.formula.training import Training, prepare
from mdl_jax.progress import Progress, silent

DEFAULT_STEPS = 8000
DEFAULT_RUNS = 3


def fit_formula(
    data: Data,
    *,
    train_end: date | str | None = None,
    train_start: date | str | None = None,
    truth: str | Path | None = None,
    ifr: float | Mapping[str, float] = DEFAULT_IFR,
    delay: Delay | str = "paper",
    smoothing: int = 7,
    shared: bool = True,
    steps: int = DEFAULT_STEPS,
    runs: int = DEFAULT_RUNS,
    time_budget: float | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> FormulaFit:
    """Learn n(T, C) in I = C·Tⁿ, after Fajardo-Fontiveros et al., PLoS Comput. Biol. 20 (2024).

    Args:
        data: One region, a list, or what `read_all` returns; with cases, tests and a population.
            Of several, those that cannot be trained are left out, under the summary's `skipped`.
        train_end: The last training day. By default, the last day with a reliable truth, which
            for deaths is about four weeks before the data end.
        train_start: The first training day, and the first day of the result. Earlier data still
            feed the trailing means and the deconvolution.
        truth: The folder of a saved run to train on. Without it the truth is `data.infections`,
            and without that, the deconvolved deaths.
        ifr: The infection fatality ratio, or one for each region by name.
        delay: From infection to death: "paper", "short", "long" or a `Delay`.
        smoothing: The days in the trailing mean of every series.
        shared: Whether several regions share one formula, each with its own parameters.
        steps: The length of a run. A step is one move at each of 20 temperatures.
        runs: Independent runs, whose second halves are pooled into the ensemble.
        time_budget: Seconds after which sampling stops early. Results then depend on the machine.
    """
    settings = Settings(
        train_start=None if train_start is None else as_date(train_start, "--train-start"),
        train_end=None if train_end is None else as_date(train_end, "--train-end"),
        truth=None if truth is None else Path(truth),
        ifr=dict(ifr) if isinstance(ifr, Mapping) else ifr,
        delay=as_delay(delay),
        smoothing=smoothing,
        shared=shared,
        steps=steps,
        runs=runs,
        time_budget=time_budget,
    )
    if seed < 0:
        raise InputError(f"--seed is {seed}. Give 0 or more.")
    regions = by_name(data)
    if isinstance(ifr, Mapping) and (unknown := [name for name in ifr if name not in regions]):
        raise InputError(f"--ifr names {unknown[0]}. Choose from {', '.join(regions)}.")
    alone = len(regions) == 1
    trainings, skipped = for_each(regions, lambda region: prepare(region, settings, alone=alone))
    groups = [trainings] if shared else [[training] for training in trainings]
    seconds = time_budget and time_budget / len(groups)
    results, warnings = [], []
    for group in groups:
        ensembles, diagnostics = search(
            group, settings, seed=seed, seconds=seconds, progress=progress
        )
        prefix = f"{ensembles[0].region}: " if len(groups) > 1 else ""
        warnings += [prefix + warning for warning in search_warnings(diagnostics, steps)]
        for ensemble, training in zip(ensembles, group, strict=True):
            results.append(_result(ensemble, training, settings, diagnostics))
    return assemble(results, skipped, asdict(settings), seed, warnings)


def _result(
    ensemble: Ensemble, training: Training, settings: Settings, diagnostics: dict[str, Any]
) -> RegionResult:
    series = training.series
    days = daily_table(ensemble, series, training)
    if settings.train_start:
        days = days[days["date"] >= pd.Timestamp(settings.train_start)]
    days = with_cumulative(days, ensemble, series)
    about = describe(ensemble, days, series.population) | {
        "trained_on": ensemble.region,
        "truth": training.truth.about,
        "rests_on": rests_on(training.truth.about),
        "diagnostics": diagnostics,
    }
    warnings = [*series.data.warnings, *training.warnings, *estimate_warnings(about)]
    return RegionResult(ensemble, days, about, warnings)
