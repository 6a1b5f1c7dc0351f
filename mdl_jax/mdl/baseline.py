"""BaseInfer: Θ̂ from the reported cases alone (equation 1 of the MDLInfer supplement)."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mdl_jax import lanes
from mdl_jax.calibration.calibrators import Calibrator, Mode
from mdl_jax.calibration.counts import CountProgram, Course, Window, courses, first_guesses
from mdl_jax.calibration.mode import Fit
from mdl_jax.errors import FitError
from mdl_jax.mdl.problem import Problem

_GUESSED_RT = np.array([0.9, 2.5])


class Calibration(NamedTuple):
    """One period's windows, with the fit and the course of each lane."""

    window: Window
    fit: Fit
    course: Course


def calibrate(
    program: CountProgram,
    windows: Window,
    start: Any,
    calibrator: Calibrator,
    rng: np.random.Generator,
) -> Calibration:
    fit = calibrator.locate(program, windows, start, rng)
    return Calibration(windows, fit, courses(program, None, (fit.z, windows)))


def best_start(
    program: CountProgram, windows: Window, rates: NDArray[np.float64], rng: np.random.Generator
) -> NDArray[np.float64]:
    """The better of the modes found from a shrinking and from a fast-growing epidemic."""
    count, tries = len(rates), len(_GUESSED_RT)
    lane = np.repeat(np.arange(count), tries)
    tried = lanes.take(windows, lane)
    guesses = first_guesses(program, None, (tried, np.tile(_GUESSED_RT, count), rates[lane]))
    fits = Mode().locate(program, tried, guesses, rng)
    best = fits.potential.reshape(count, tries).argmin(axis=1)
    return np.asarray(fits.z[np.arange(count) * tries + best])


def base_infer(
    problem: Problem,
    periods: Sequence[range],
    starting_rates: NDArray[np.float64],
    calibrator: Calibrator,
    rng: np.random.Generator,
    deviations: Sequence[NDArray[np.float64]] | None = None,
) -> list[Calibration]:
    """Θ̂ of each period, for each starting rate, with the state carried forward.

    `deviations` turns modes into draws: for each period, a whitened draw for each lane.
    """
    program, states = problem.program, problem.starting_states(starting_rates)
    calibrations = []
    for index, period in enumerate(periods):
        windows = problem.windows(period, states)
        start = best_start(program, windows, starting_rates, rng)
        fit = calibrator.locate(program, windows, start, rng)
        if not np.isfinite(fit.potential).all():
            raise FitError(
                f"The model {program.model.name} has no finite fit from "
                f"{problem.data.dates[period.start]}. Try --solver rk4:4, or check its flows."
            )
        if deviations is not None:
            fit = fit._replace(z=fit.z + np.einsum("lij,lj->li", fit.scale(), deviations[index]))
        course = courses(program, None, (fit.z, windows))
        calibrations.append(Calibration(windows, fit, course))
        states = course.end_state
    return calibrations
