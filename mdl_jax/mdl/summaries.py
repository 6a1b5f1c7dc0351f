"""Tracks through the periods, as daily curves, tables and a posterior."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mdl_jax import lanes
from mdl_jax.calibration.counts import parameters
from mdl_jax.calibration.nuts import Chains
from mdl_jax.calibration.posterior import Posterior
from mdl_jax.calibration.program import Program
from mdl_jax.data import Counts
from mdl_jax.mdl.baseline import Calibration
from mdl_jax.mdl.cost import Cost
from mdl_jax.mdl.problem import Problem
from mdl_jax.mdl.search import ALPHA_GRID, Choice
from mdl_jax.results.paths import DAILY_VOLATILITY, Outlook, Paths, ratio

_PROFILE_COLUMNS = ("period", "alpha", "bits", "refined_bits", *Cost._fields)
_RECENT_WEEKS = 6


@dataclass(frozen=True)
class Tracks:
    """Runs of BaseInfer, and of MDLInfer where there are `choices`. Lists go by period."""

    problem: Problem
    periods: list[range]
    starting_rates: NDArray[np.float64]
    baselines: list[Calibration]
    choices: list[Choice]

    @property
    def calibrations(self) -> list[Calibration]:
        """Θ* of each period, or Θ̂ for BaseInfer."""
        return [choice.winner.calibration for choice in self.choices] or self.baselines

    def rates(self) -> NDArray[np.float64]:
        """Each period's reported rate: α*, or BaseInfer's α̂. Axes: (period, track)."""
        if self.choices:
            return np.array([choice.rate for choice in self.choices])
        daily = [calibration.course.incidence for calibration in self.baselines]
        return np.array([ratio(d.reported.sum(axis=1), d.total.sum(axis=1)) for d in daily])

    def _daily(self, curve: Callable[[Calibration], Any], before: Any) -> NDArray[np.float64]:
        pairs = zip(self.calibrations, self.periods, strict=True)
        opening = np.broadcast_to(before, (len(self.starting_rates), self.problem.first))
        return np.hstack([opening, *(curve(c)[:, : len(period)] for c, period in pairs)])

    def paths(self) -> Paths:
        """Before the fit begins, infections are the cases at the first period's rate."""
        model, rates = self.problem.program.model, self.rates()
        early_cases = self.problem.cases[: self.problem.first]
        early_total = early_cases / rates[0][:, None]
        model_total = self._daily(lambda c: c.course.incidence.total, early_total)
        lengths = [len(period) for period in self.periods]
        lengths[0] += self.problem.first
        total, shortest = model_total, None
        if self.choices:
            total = self._daily(_evened_out, early_total)
            shortest = self._daily(lambda c: c.window.counts.total, early_total)
        return Paths(
            total=total,
            reported=self._daily(lambda c: c.course.incidence.reported, early_cases),
            reported_rate=np.repeat(rates, lengths, axis=0).T,
            rt=self._daily(lambda c: c.course.rt, np.nan),
            deaths=self._daily(lambda c: c.course.incidence.deaths, 0.0) if model.dead else None,
            symptomatic=self._daily(lambda c: c.course.symptomatic, 0.0)
            if model.symptomatic
            else None,
            model_total=model_total if self.choices else None,
            shortest_total=shortest,
        )

    def infected_before(self) -> NDArray[np.float64]:
        return self.problem.immune_at_start(self.rates()[0])

    def outlook(self) -> Outlook:
        """As in the paper, the last period's Θ simply goes on."""
        course, last = self.calibrations[-1].course, len(self.periods[-1]) - 1
        daily = lanes.take(course.incidence, (slice(None), last))
        share = np.nan_to_num(ratio(daily.reported, daily.total))
        zeros = np.zeros(len(share))
        rt = course.rt[:, last]
        return Outlook(
            course.end_state, course.theta, share, rt, zeros, zeros + DAILY_VOLATILITY, zeros, zeros
        )

    def noise(self, rows: int) -> dict[str, NDArray[np.float64]]:
        """The Outlook's dispersions, from how far recent weeks lay from the first track."""

        def dispersion(counts: Counts | None, expected: Any) -> NDArray[np.float64]:
            excess = np.array([np.nan])
            if counts is not None and expected is not None:
                weeks = min(_RECENT_WEEKS, len(counts.values) // 7)
                seen, mean = (
                    series[-7 * weeks :].reshape(weeks, 7).sum(axis=1) + 1
                    for series in (counts.daily(), expected[0])
                )
                excess = np.log(seen / mean) ** 2 - 1 / mean
            known = excess[np.isfinite(excess)]
            return np.full(rows, np.clip(known.mean(), 1e-3, 1.0) if known.size else 0.05)

        data, paths = self.problem.data, self.paths()
        return {
            "case_dispersion": dispersion(data.cases, paths.reported),
            "death_dispersion": dispersion(data.deaths, paths.deaths),
        }

    def totals_under(self, rules: Sequence[str | None]) -> list[dict[str, Any]]:
        totals = self.paths().total.sum(axis=1)
        return [
            {"starting_rate": float(rate), "selection": rule, "total_infections": float(total)}
            for rate, rule, total in zip(self.starting_rates, rules, totals, strict=True)
        ]

    def cost_profile(self) -> pd.DataFrame:
        """The first track's possible candidates. BaseInfer has none."""
        frames = [
            pd.DataFrame(
                {"period": number, "alpha": ALPHA_GRID}
                | {"bits": choice.step_one.bits[0], "refined_bits": choice.refined.bits[0]}
                | {name: term[0] for name, term in choice.step_one._asdict().items()}
                | {f"refined_{name}": term[0] for name, term in choice.refined._asdict().items()}
                | {"authors_bits": choice.authors_bits[0]}
            )
            for number, choice in enumerate(self.choices, start=1)
        ]
        if not frames:
            return pd.DataFrame({name: np.empty(0) for name in _PROFILE_COLUMNS})
        profile = pd.concat(frames)
        return profile[np.isfinite(profile["bits"])].reset_index(drop=True)

    def describe_periods(self) -> list[dict[str, Any]]:
        dates, names = self.problem.data.dates, self.problem.program.priors()

        def theta(calibration: Calibration) -> dict[str, float]:
            return dict(zip(names, calibration.course.theta[0].tolist(), strict=True))

        described = []
        for index, (period, rates) in enumerate(zip(self.periods, self.rates(), strict=True)):
            described.append(
                {
                    "start": str(dates[period.start]),
                    "end": str(dates[period.stop - 1]),
                    "reported_rate": float(rates[0]),
                    "parameters": theta(self.calibrations[index]),
                }
            )
            if self.choices:
                described[-1]["baseline_parameters"] = theta(self.baselines[index])
                described[-1]["bits"] = float(self.choices[index].winner.cost.bits[0])
        return described


def _evened_out(winner: Calibration) -> NDArray[np.float64]:
    """The cases, and D*'s unreported infections in the shape of the model's."""
    counts, shape = winner.window.counts, winner.course.incidence.unreported
    shares = shape / np.maximum(shape.sum(axis=1, keepdims=True), 1e-300)
    return np.asarray(counts.reported + shares * counts.unreported.sum(axis=1, keepdims=True))


def posterior(program: Program, chains: Sequence[Chains], periods: int) -> Posterior:
    """Each parameter by period, from the baselines' chains followed by any winners'.

    Where there are winners, the baselines' names begin with `baseline_`. Sampler statistics
    have one `run` for each item of `chains`.
    """
    z = np.stack([chain.z for chain in chains], axis=2)
    named = parameters(program, None, z.reshape(-1, z.shape[-1]))
    values = {name: named[name].reshape(z.shape[:3]) for name in program.priors()}
    draws = {name: value[..., -periods:] for name, value in values.items()}
    if len(chains) > periods:
        draws |= {f"baseline_{name}": value[..., :periods] for name, value in values.items()}
    statistics = {
        name: np.stack([chain.statistics[name] for chain in chains], axis=2)
        for name in chains[0].statistics
    }
    return Posterior(draws, statistics, dict.fromkeys(draws, "period"))
