"""The evidence model's mode, with its noise levels learnt from the data (empirical Bayes).

A joint mode would shrink the noise to zero, and sampling it would put a funnel in NUTS's way.
So the noise is set to make each bin best predicted from all the others, and then held fixed.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, xlogy

from mdl_jax import lanes
from mdl_jax.calibration.mode import Fit, find_mode
from mdl_jax.calibration.program import Linearised
from mdl_jax.errors import FitError
from mdl_jax.evidence import design as defaults
from mdl_jax.evidence.design import blurred
from mdl_jax.evidence.program import Design, EvidenceProgram, Reports, Steps
from mdl_jax.results.paths import WEEKLY_VOLATILITY

_ROUNDS = 3
_DISPERSIONS = np.geomspace(2e-4, 2.0, 41)
_DISPERSION_SPREAD = 1.5
_TAIL_DEGREES = 5
_OUTLIER = 2.5
"""A bin or a step that misses by more standard deviations than this gets a wider one."""

_INFECTION_TO_CASE_DAYS = 5


class Fitted(NamedTuple):
    """The mode, the design with its learnt noise, and each site linearised there."""

    fit: Fit
    design: Design
    sites: Mapping[str, Linearised]
    case_dispersion: float
    death_dispersion: float


@lanes.kernel(1)
def _mode(program: EvidenceProgram, design: Design, start: Any) -> Fit:
    return find_mode(program, design, start, tolerance=1e-3)


@lanes.kernel(1)
def _sites(program: EvidenceProgram, design: Design, z: Any) -> dict[str, Linearised]:
    return jax.tree.map(jnp.asarray, program.linearise(z, design))


def _first_guess(program: EvidenceProgram, design: Design) -> NDArray[np.float64]:
    """The curve of the smoothed cases, at the prior's rate unless that needs too many people."""
    reports, days = design.cases, np.arange(program.length)
    spans = np.maximum(reports.days.sum(axis=1), 1e-9)
    level = np.where(
        reports.days.any(axis=0), (reports.counts + 0.2) / spans @ (reports.days > 0), np.nan
    )
    curve = blurred(np.log(level))[np.minimum(days + _INFECTION_TO_CASE_DAYS, design.last)]
    z, basis = np.zeros(program.size), design.curve_basis
    ridge = 1e-6 * np.eye(basis.shape[1])
    z[program.layout["curve"]] = np.linalg.solve(basis.T @ basis + ridge, basis.T @ curve)
    cases = reports.counts.sum() + design.cases_before
    rate = np.clip(2 * cases / design.population, expit(design.rate_centre), 0.99)
    z[0] = (np.log(rate / (1 - rate)) - design.rate_centre) / design.rate_spread
    return z


def _left_out(
    site: Linearised, residual: NDArray[np.float64], covariance: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Each observation's miss and its predictor's variance, had it been left out of the fit."""
    variance = np.einsum("ij,ij->i", site.jacobian @ covariance, site.jacobian)
    kept = np.maximum(1 - variance * site.information, 0.02)
    return residual / kept, variance / kept


def _learn_dispersion(
    reports: Reports, site: Linearised, covariance: NDArray[np.float64], usual: float
) -> tuple[Reports, float]:
    mean, counts, size = np.exp(site.predictor), reports.counts, 1 / reports.dispersion
    deviance = xlogy(counts, counts / mean) - (counts + size) * np.log(
        (counts + size) / (mean + size)
    )
    residual = np.sqrt(2 * np.maximum(deviance, 0) * (1 / mean + reports.dispersion))
    miss, unsure = _left_out(site, residual, covariance)
    variance = unsure + 1 / mean + _DISPERSIONS[:, None]
    surprise = np.log(variance) + (_TAIL_DEGREES + 1) * np.log1p(miss**2 / variance / _TAIL_DEGREES)
    cost = surprise @ reports.present + (np.log(_DISPERSIONS / usual) / _DISPERSION_SPREAD) ** 2
    best = int(cost.argmin())
    widened = _DISPERSIONS[best] + np.maximum((miss / _OUTLIER) ** 2 - variance[best], 0)
    return reports._replace(dispersion=np.minimum(widened, 4.0)), float(_DISPERSIONS[best])


def _loosen(site: Linearised, steps: Steps, covariance: NDArray[np.float64], usual: float) -> Steps:
    """Student-t steps by reweighting, so that a lockdown can be sudden."""
    variance = np.einsum("ij,ij->i", site.jacobian @ covariance, site.jacobian)
    expected = (_TAIL_DEGREES - 2) * usual**2 + site.predictor**2 + variance
    return steps._replace(precision=(steps.precision > 0) * (_TAIL_DEGREES - 1) / expected)


def fit_mode(program: EvidenceProgram, design: Design) -> Fitted:
    z = _first_guess(program, design)
    case_dispersion, death_dispersion = defaults.CASE_DISPERSION, defaults.DEATH_DISPERSION
    for round_number in range(_ROUNDS + 1):
        fit = lanes.take(_mode(program, design, z[None]), 0)
        if not np.isfinite(fit.potential):
            raise FitError(
                f"The model {program.model.name} has no finite fit to this region. "
                "Check --population, or try --solver rk4:4."
            )
        z, sites = fit.z, lanes.take(_sites(program, design, fit.z[None]), 0)
        if round_number == _ROUNDS:
            break
        covariance = np.linalg.inv(fit.curvature)
        cases, case_dispersion = _learn_dispersion(
            design.cases, sites["cases"], covariance, defaults.CASE_DISPERSION
        )
        deaths, death_dispersion = _learn_dispersion(
            design.deaths, sites["deaths"], covariance, defaults.DEATH_DISPERSION
        )
        design = design._replace(
            cases=cases,
            deaths=deaths,
            rt_steps=_loosen(
                sites["rt_steps"],
                design.rt_steps,
                covariance,
                WEEKLY_VOLATILITY,
            ),
            reporting_steps=_loosen(
                sites["reporting_steps"],
                design.reporting_steps,
                covariance,
                defaults.REPORTING_STEP,
            ),
        )
    return Fitted(fit, design, sites, case_dispersion, death_dispersion)
