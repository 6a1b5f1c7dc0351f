"""The evidence method from end to end."""

from __future__ import annotations

import dataclasses
from typing import Any

import jax.numpy as jnp
import numpy as np
from numpy.typing import NDArray
from scipy import fft

from mdl_jax import lanes
from mdl_jax.calibration.calibrators import Calibrator
from mdl_jax.calibration.nuts import Chains
from mdl_jax.calibration.posterior import Posterior
from mdl_jax.data import Surveillance
from mdl_jax.disease import Disease
from mdl_jax.evidence import attribution
from mdl_jax.evidence.design import build, delay_kernels, usable_surveys
from mdl_jax.evidence.fitting import Fitted, fit_mode
from mdl_jax.evidence.profile import cost_profile, overall_rate
from mdl_jax.evidence.program import Design, Epidemic, EvidenceProgram
from mdl_jax.evidence.timeline import Timeline
from mdl_jax.models import Model, Solver
from mdl_jax.models.generations import typical_parameters
from mdl_jax.progress import Progress
from mdl_jax.results.findings import Findings
from mdl_jax.results.paths import DAILY_VOLATILITY, Outlook, Paths

_MOST_PATHS = 500
_TOO_MANY_TO_MISS = 5

# A forecast's constants, chosen on the design dates of benchmarks/forecasts.py.
_LASTING_SHARE = 0.6
_DAILY_PULL = 0.05
"""Epidemics rarely keep their pace. Only a share of the last log Rt goes on, and it fades."""
_LASTING_SURPRISE = 0.7
"""The share of the last week's miss in log cases that goes on."""
_FUTURE_NOISE = 1.5
"""The fitted dispersion leaves out the outlying weeks, which the future has too."""


@lanes.kernel(100)
def _epidemics(program: EvidenceProgram, design: Design, z: Any) -> tuple[Epidemic, Any]:
    """Each draw's epidemic with only its last state, and its symptomatic rate."""
    model, epidemic = program.model, program.epidemic(program.constrain(z), design)
    ill = sum((epidemic.states[name] for name in model.symptomatic), jnp.zeros(program.length))
    last = jnp.array([epidemic.states[name][design.last] for name in model.compartments])
    return epidemic._replace(states=last), ill / design.population  # type: ignore[arg-type]


def infer(
    data: Surveillance,
    model: Model,
    solver: Solver,
    disease: Disease,
    infected_before: float | None,
    calibrator: Calibrator,
    rng: np.random.Generator,
    progress: Progress,
) -> Findings:
    data, unreported_deaths = _without_unreported_deaths(data, disease)
    timeline = Timeline.of(data)
    program = EvidenceProgram(model, solver, timeline.length)
    task = "Fitting cases and other evidence"
    progress(task, 0, 3)
    fitted = fit_mode(program, build(data, timeline, model, disease, infected_before))
    progress(task, 1, 3)
    chains = calibrator.sample(program, fitted.design, fitted.fit, rng)
    progress(task, 2, 3)
    profile = cost_profile(program, fitted, calibrator, rng)
    progress(task, 3, 3)

    z = chains.z.reshape(-1, program.size)
    thinned = z[:: -(-len(z) // _MOST_PATHS)]
    epidemics, symptomatic = _epidemics(program, fitted.design, thinned)
    paths, outlook = _curves(data, timeline, model, disease, fitted, epidemics, symptomatic)
    present = {
        "deaths": fitted.design.deaths.present.any(),
        "tests": fitted.design.tests.precision > 0,
        "surveys": bool(usable_surveys(data)),
    }
    others = [name for name, there in present.items() if there]
    bits, conflicts = attribution.attribute(fitted, others)
    posterior = _posterior(program, fitted.design, chains)
    rate = float(np.median(posterior.draws["reported_rate"]))
    return Findings(
        paths=paths,
        outlook=outlook,
        infected_before=_with_median(epidemics.before),
        posterior=posterior,
        cost_profile=profile,
        periods=[{"start": str(data.start), "end": str(data.end), "reported_rate": rate}],
        diagnostics={"converged": bool(fitted.fit.converged), **posterior.diagnostics()},
        basis={
            "statements": attribution.statements(bits, others, disease, data.start),
            "sources": ["cases", *others],
            "contributions": bits,
        },
        warnings=(
            *(conflicts or attribution.prior_warnings(bits, fitted)),
            *unreported_deaths,
            *_data_warnings(data, infected_before, float(np.median(epidemics.before))),
        ),
    )


def _without_unreported_deaths(
    data: Surveillance, disease: Disease
) -> tuple[Surveillance, list[str]]:
    """Zeros are evidence, until the reported cases alone should have led to many deaths."""
    due = np.nansum(data.cases.values[: -2 * round(disease.death_delay_mean)])
    if data.deaths is None or data.deaths.total or due * disease.fatality_ratio < _TOO_MANY_TO_MISS:
        return data, []
    warning = (
        f"There are no deaths at all after {due:,.0f} cases, so deaths were taken as unreported "
        "and left out. If that is real, give the lower fatality ratio with --ifr."
    )
    return dataclasses.replace(data, deaths=None), [warning]


def _with_median(draws: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.concatenate([np.median(draws, axis=0, keepdims=True), draws])


def _curves(
    data: Surveillance,
    timeline: Timeline,
    model: Model,
    disease: Disease,
    fitted: Fitted,
    epidemics: Epidemic,
    symptomatic: NDArray[np.float64],
) -> tuple[Paths, Outlook]:
    days, last = timeline.days, timeline.days - 1
    sooner, later = delay_kernels(disease)
    kernels = sooner + epidemics.slower[:, None] * (later - sooner)
    fatal = (epidemics.fatality * epidemics.total)[:, :days]
    size = fft.next_fast_len(days + len(sooner), real=True)
    deaths = np.maximum(fft.irfft(fft.rfft(fatal, size) * fft.rfft(kernels, size), size), 0.0)

    def daily(curves: NDArray[np.float64], before: float = 0.0) -> NDArray[np.float64]:
        return timeline.restore(_with_median(curves[:, :days]), before)

    total, rate = daily(epidemics.total), daily(epidemics.reported_rate, np.nan)
    reported = daily(epidemics.total * epidemics.reported_rate)
    # The cases themselves are known exactly, and an overdispersed fit does not keep their sum.
    cases = data.cases.daily()
    exact = np.nansum(cases) / reported[:, np.isfinite(cases)].sum(axis=1, keepdims=True)
    total, reported = total * exact, reported * exact
    room = np.maximum(fitted.design.population - _with_median(epidemics.before), np.nansum(cases))
    total *= np.minimum(room / total.sum(axis=1), 1)[:, None]
    total[0] *= np.median(total[1:].sum(axis=1)) / total[0].sum()
    has_deaths = data.deaths is not None
    paths = Paths(
        total=total,
        reported=reported,
        reported_rate=rate,
        rt=daily(epidemics.rt, np.nan),
        deaths=daily(deaths) if has_deaths else None,
        symptomatic=daily(symptomatic) if model.symptomatic else None,
    )

    typical, ones = typical_parameters(model), np.ones(len(total))
    damping = paths.rt[0, -1] ** (_LASTING_SHARE - 1)
    theta = np.outer(ones, list(typical.values()))
    transmission = _with_median(epidemics.transmission[:, last])
    theta[:, list(typical).index(model.transmission)] = damping * transmission
    seen = np.isfinite(cases[-7:])
    surprise = (cases[-7:][seen].sum() + 10) / (reported[0, -7:][seen].sum() / exact[0, 0] + 10)
    outlook = Outlook(
        state=_with_median(np.asarray(epidemics.states)),
        theta=theta,
        reported_share=np.minimum(
            rate[:, -1] * np.clip(surprise, 0.8, 1.25) ** _LASTING_SURPRISE, 1
        ),
        rt=damping * paths.rt[:, -1],
        pull=_DAILY_PULL * ones,
        volatility=DAILY_VOLATILITY * ones,
        case_dispersion=_FUTURE_NOISE * fitted.case_dispersion * ones,
        death_dispersion=_FUTURE_NOISE * fitted.death_dispersion * ones,
    )
    if has_deaths:
        outlook = outlook._replace(
            death_kernel=_with_median(kernels * epidemics.fatality[:, last, None]),
            pending_deaths=_with_median(deaths[:, days : days + len(sooner)]),
        )
    return paths, outlook


def _posterior(program: EvidenceProgram, design: Design, chains: Chains) -> Posterior:
    """The rate and the fatality ratio in their own units, and the sites that shape the curves."""
    sites = {name: chains.z[..., place] for name, place in program.layout.items()}
    mean_fatality = design.case_shares @ np.exp(design.log_fatality)
    bases = {
        "curve": design.curve_basis,
        "reporting": design.reporting_basis,
        "fatality_drift": design.fatality_basis,
    }
    draws = {
        "reported_rate": overall_rate(design, sites.pop("rate")[..., 0]),
        "fatality_ratio": mean_fatality
        * np.exp(design.fatality_spread * sites.pop("fatality_level")[..., 0]),
    }
    for name, values in sites.items():
        # Knots are counted back from the last day, and the padding's are unused.
        used = np.flatnonzero(np.abs(bases[name]).max(axis=0) > 1e-9)[::-1] if name in bases else 0
        draws[name] = values[..., used]
    return Posterior(draws, chains.statistics, {name: f"{name}_knot" for name in bases})


def _data_warnings(data: Surveillance, infected_before: float | None, before: float) -> list[str]:
    found = []
    if unused := len(data.surveys) - len(usable_surveys(data)):
        found.append(f"{unused} survey(s) speak of days outside the data, and were not used.")
    streams = {"cases": data.cases, "deaths": data.deaths, "tests": data.tests}
    if spread := [name for name, counts in streams.items() if counts and counts.backlogs]:
        found.append(
            f"For the fit, flagged back-logs of {' and '.join(spread)} were spread over the four "
            "weeks before them."
        )
    if usable_surveys(data) and infected_before is None and before > 0.05 * data.cases.total:
        found.append(
            f"The surveys also count infections before {data.start}, which the data show only "
            f"roughly (about {before:,.0f}). Start earlier, or give --infected-before."
        )
    return found
