"""What a formula learns from: the true infections, and the days on which they can be trusted."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mdl_jax import storage
from mdl_jax.data import Surveillance
from mdl_jax.errors import InputError
from mdl_jax.formula.deconvolution import deconvolve
from mdl_jax.formula.fitting import Observations
from mdl_jax.formula.interpreter import Array
from mdl_jax.formula.series import Series, trailing_mean
from mdl_jax.formula.settings import Settings

MIN_TRAINING_DAYS = 21

_FEW_DEATHS = 100


@dataclass(frozen=True, eq=False)
class Truth:
    """Smoothed daily infections. `about` says where they came from, for the summary."""

    infections: Array
    reliable: NDArray[np.bool_]
    about: dict[str, Any]
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Training:
    series: Series
    truth: Truth
    days: NDArray[np.bool_]
    warnings: tuple[str, ...]

    @property
    def observations(self) -> Observations:
        series, days = self.series, self.days
        exponent = series.exponent(self.truth.infections)
        return Observations(series.tested[days], series.cases[days], exponent[days])


def prepare(data: Surveillance, settings: Settings, *, alone: bool) -> Training:
    """Choose the region's training days, or say why it has too few.

    A region that is `alone` may train on a saved run of one region under another name.
    """
    series = Series.of(data, settings.smoothing)
    truth = _truth(data, settings, alone)
    dates = data.dates
    first, last = settings.train_start or data.start, settings.train_end or data.end
    window = (dates >= np.datetime64(first)) & (dates <= np.datetime64(last))
    defined = window & np.isfinite(series.exponent(truth.infections))
    days = defined & truth.reliable
    if days.sum() < MIN_TRAINING_DAYS:
        raise InputError(
            f"{data.region} has {days.sum()} days from {first} to {last} with cases, tests and a "
            f"reliable truth, and training needs {MIN_TRAINING_DAYS} (the data run from "
            f"{data.start} to {data.end}). Widen --train-start and --train-end, or give more data."
        )
    warnings = list(truth.warnings)
    if settings.train_end and (unreliable := (defined & ~days).sum()):
        warnings.append(
            f"Training leaves out {unreliable} of the days up to --train-end: "
            "too many of their deaths fall outside the data."
        )
    if below := (truth.infections < series.cases)[days].sum():
        warnings.append(
            f"The training truth is below the reported cases on {below} of {days.sum()} days. "
            "Check --ifr, or the truth that was given."
        )
    if truth.about["source"] == "deaths":
        deaths = truth.infections[days].sum() * truth.about["ifr"]
        if deaths < _FEW_DEATHS:
            warnings.append(f"The training truth rests on only about {deaths:.0f} deaths.")
    return Training(series, truth, days, tuple(warnings))


def _truth(data: Surveillance, settings: Settings, alone: bool) -> Truth:
    if settings.truth is not None:
        return _saved_run(settings.truth, data, settings.smoothing, alone)
    if data.infections is not None:
        infections = trailing_mean(data.infections.daily(), settings.smoothing)
        return Truth(infections, np.isfinite(infections), {"source": "column"})
    if data.deaths is None or data.deaths.total <= 0:
        raise InputError(
            f"{data.region} has no deaths to train on. Give --column deaths=NAME, "
            "--column infections=NAME, or a saved run with --truth DIR."
        )
    ifr = settings.ifr_of(data.region)
    deaths = trailing_mean(data.deaths.daily(), settings.smoothing)
    result = deconvolve(deaths, ifr=ifr, delay=settings.delay)
    about = {
        "source": "deaths",
        "ifr": ifr,
        "deaths_until": data.dates[np.isfinite(deaths)][-1],
        "iterations": result.iterations,
        "chi_square": result.chi_square,
    }
    rough = (
        f"The deaths are rougher than any infection curve explains (χ² {result.chi_square:.1f} "
        f"after {result.iterations} iterations), so the training truth may have false waves. "
        "Leave out backlogs with --start and --end."
    )
    return Truth(result.infections, result.reliable, about, () if result.converged else (rough,))


def _saved_run(folder: Path, data: Surveillance, smoothing: int, alone: bool) -> Truth:
    method = storage.read_summary(folder).get("method")
    path = folder / "infections.csv"
    try:
        table = pd.read_csv(
            path, usecols=["region", "date", "phase", "total"], dtype=str, na_filter=False
        )
        table = table[table["phase"] == "observed"]
        regions = list(table["region"].unique())
        wanted = regions[0] if alone and len(regions) == 1 else storage.as_text(data.region)
        table = table[table["region"] == wanted]
        totals = table["total"].replace("", "nan").astype(float)
        totals.index = pd.to_datetime(table["date"], format="%Y-%m-%d")
        daily = totals.reindex(pd.DatetimeIndex(data.dates)).to_numpy()
    except (OSError, ValueError) as error:
        raise InputError(
            f"{path} is missing or has no daily totals. Give --truth the folder of an estimate."
        ) from error
    if table.empty:
        raise InputError(f"{path} has no region {data.region}. Give --truth a run that has it.")
    infections = np.where(np.isfinite(daily), trailing_mean(daily, smoothing), np.nan)
    renamed = f"The truth is the run for {wanted}, though the input is named {data.region}."
    return Truth(
        infections,
        np.isfinite(infections),
        {"source": "run", "folder": str(folder), "method": method},
        () if wanted == storage.as_text(data.region) else (renamed,),
    )
