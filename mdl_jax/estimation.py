"""The one entry point: a region's counts in, an Estimate out."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from datetime import date
from pathlib import Path

import numpy as np

from mdl_jax import lanes
from mdl_jax.calibration.calibrators import Calibrator
from mdl_jax.calibration.counts import CountProgram
from mdl_jax.cautions import cautions
from mdl_jax.data import Surveillance
from mdl_jax.disease import Disease
from mdl_jax.errors import FitError, InputError
from mdl_jax.evidence import infer as evidence
from mdl_jax.mdl import infer as mdl
from mdl_jax.mdl.conventions import Conventions
from mdl_jax.mdl.problem import SHORTEST_FIT, Problem
from mdl_jax.models import Model, Solver
from mdl_jax.progress import Progress, silent
from mdl_jax.results.estimate import Estimate
from mdl_jax.results.findings import Findings
from mdl_jax.runtime import in_float64
from mdl_jax.settings import STAGES, Settings
from mdl_jax.storage import versions


def estimate(
    data: Surveillance,
    *,
    method: str = "auto",
    model: Model | str = "saphire",
    calibrator: Calibrator | str = "nuts",
    solver: Solver | str | None = None,
    preset: Disease | str | Path = "covid-2020",
    ifr: float | str | Sequence[float | str] | None = None,
    conventions: Conventions | str = "standard",
    selection: str = "auto",
    refinement: str = "both",
    periods: str | Sequence[date | str] = "auto",
    starting_rate: float = 0.23,
    mapped_draws: int = 48,
    infected_before: float | None = None,
    forecast: int = 0,
    seed: int = 0,
    device: str | None = None,
    progress: Progress = silent,
) -> Estimate:
    """Total infections in the region and days of `data`, with a 90% interval.

    Args:
        data: What `mdl_jax.read` returns.
        method: `evidence` codes cases, deaths, tests and surveys by their likelihood. `mdl` is
            MDLInfer, and `base` the calibration that it starts from. `auto` is `evidence` where
            there is more than cases, and `mdl` otherwise.
        model: A `Model`, or `saphire`, `seir-hd` or `FILE.py:NAME`.
        calibrator: `nuts`; `mode`, for speed; `nuts-grid`; or `filter`. Pass an instance, such
            as `Nuts(draws=1000)`, to change its sizes.
        solver: A `Solver` or its name. The default is the conventions' own.
        preset: The disease's constants: a `Disease`, `covid-2020` or a TOML file.
        ifr: The fatality ratio, as a value or a 90% range: `0.007`, `(0.005, 0.01)`, `"0.7%"`.
        conventions: For `mdl` and `base`: `standard`, `authors` or a `Conventions`.
        selection: For `mdl`: pick α by the `refined` cost, by step 1's (`paper`), or as the
            `authors`' scripts do. `auto` is `refined`, but `paper` where SEIR+HD fits deaths.
        refinement: For `mdl`, step 2's stages: `both`, `gradient`, `nelder-mead` or `none`.
        periods: For `mdl` and `base`: `auto`, `one`, or the first day of each later period.
        starting_rate: For `mdl` and `base`: the reported rate assumed for the baseline's start.
        mapped_draws: For `mdl` and `base`: how many draws of Θ̂ make the interval.
        infected_before: Infections before the first day. The default scales any earlier cases.
        forecast: Days to forecast.
        seed: The same seed gives the same result.
        device: `cpu`, `gpu`, or one device such as `gpu:1`. The default is JAX's.
        progress: Called with a task's name, its steps done and its steps in all.

    Raises:
        InputError: The data or an option cannot be used.
        FitError: No fit was found.
    """
    options = {name: value for name, value in locals().items() if name not in ("data", "progress")}
    return run(data, Settings.of(**options), progress)


def check(data: Surveillance, settings: Settings) -> None:
    """Refuse data that cannot be fitted, before anything compiles."""
    if not isinstance(data, Surveillance):
        raise InputError(f"Cannot fit a {type(data).__name__}. Pass it through mdl_jax.read first.")
    population = data.check_fittable(SHORTEST_FIT)
    if (settings.infected_before or 0) + data.cases.total > population:
        raise InputError(
            "--infected-before and the cases together exceed the population. Check both."
        )


@in_float64
def run(data: Surveillance, settings: Settings, progress: Progress = silent) -> Estimate:
    """`estimate` with settings that are already checked, as a batch reuses them."""
    check(data, settings)
    method = settings.method_for(data)
    if method == "mdl":
        settings = dataclasses.replace(settings, selection=settings.selection_for(data))
    with lanes.on_device(settings.device):
        try:
            found = _infer(method, data, settings, progress)
        except np.linalg.LinAlgError as error:
            raise FitError(
                f"The fit to {data.region} is degenerate. Try a longer window, or --solver rk4:4."
            ) from error
        if not np.isfinite(found.paths.total).all():
            raise FitError(f"The fit to {data.region} is not finite. Try --solver rk4:4.")
        warnings = (*found.warnings, *cautions(method, data, settings, found))
        fit = Estimate(
            **vars(dataclasses.replace(found, warnings=(*warnings, *data.warnings))),
            method=method,
            data=data,
            model=settings.model,
            solver=settings.solver,
            settings=settings.describe(),
            seed=settings.seed,
            versions=versions(),
        )
        return fit.with_forecast(settings.forecast) if settings.forecast else fit


def _infer(method: str, data: Surveillance, settings: Settings, progress: Progress) -> Findings:
    rng = np.random.default_rng(settings.seed)
    model, solver, before = settings.model, settings.solver, settings.infected_before
    if method == "evidence":
        return evidence.infer(
            data, model, solver, settings.disease, before, settings.calibrator, rng, progress
        )
    plan = mdl.Plan(
        selection=settings.selection if method == "mdl" else None,
        stages=STAGES[settings.refinement],
        boundaries=settings.periods,
        starting_rate=settings.starting_rate,
        starting_spread=settings.disease.reported_odds_spread,
        draws=settings.mapped_draws,
    )
    problem = Problem.of(data, CountProgram(model, solver), settings.conventions, before)
    return mdl.infer(problem, plan, settings.calibrator, rng, progress)
