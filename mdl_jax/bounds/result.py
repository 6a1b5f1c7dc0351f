"""What `estimate_bounds` returns, and its files."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mdl_jax import storage
from mdl_jax.bounds.model import Floats, SIkJAlpha
from mdl_jax.bounds.reliability import Learner
from mdl_jax.bounds.settings import Settings, check_isolated_share
from mdl_jax.errors import InputError
from mdl_jax.version import FORMAT_VERSION

LEARNERS = ("fixed-rate", "incremental", "curve-fit")
CURVES = "bounds.csv"


@dataclass(frozen=True)
class Window:
    """The stable window. `early_end` is t_f, and `peak` the peak of the smoothed cases in it."""

    start: date
    early_end: date
    end: date
    peak: date | None


@dataclass(frozen=True, eq=False)
class Curves:
    """Read-only series with one value for each date, and NaN where they do not apply.

    The sensitivities are equations 5 and 6 times γ̄/100 and β/100: the change in a day's cases
    when the reported rate, or every infection rate, is 1% higher.
    """

    cases: Floats
    cumulative_cases: Floats
    smoothed: Floats
    fixed_rate: Floats
    incremental: Floats
    curve_fit: Floats
    reported_rate_sensitivity: Floats
    infection_rate_sensitivity: Floats

    def __post_init__(self) -> None:
        for values in vars(self).values():
            values.flags.writeable = False

    def fitted(self, learner: str) -> Floats:
        """A learner's fitted cases inside the window."""
        return vars(self)[learner.replace("-", "_")]


@dataclass(frozen=True, eq=False)
class Bounds:
    """A ceiling on infections per reported case, or the reason that there is none.

    `sensitivity_factor` is the factor at which the sensitivities are evaluated: a reliable
    learner's, or an assumed one if there is no such learner.
    """

    region: str
    population: float
    start: date
    window: Window
    fixed_rate: Learner
    incremental: Learner
    curve_fit: Learner
    curves: Curves
    sensitivity_factor: float
    settings: Settings
    warnings: tuple[str, ...]
    library_versions: tuple[tuple[str, str], ...]

    @property
    def learners(self) -> Mapping[str, Learner]:
        return dict(zip(LEARNERS, (self.fixed_rate, self.incremental, self.curve_fit), strict=True))

    @property
    def dates(self) -> NDArray[np.datetime64]:
        return np.datetime64(self.start, "D") + np.arange(len(self.curves.cases))

    @property
    def ceiling(self) -> float | None:
        """The most infections per case: the fixed-rate worst case, which holds for any ρ."""
        return self.fixed_rate.upper

    @property
    def reason(self) -> str | None:
        """Why there is no ceiling."""
        return self.fixed_rate.reason

    @property
    def valid_until(self) -> date | None:
        """The last day of which the ceiling speaks: the end of the window."""
        return None if self.ceiling is None else self.window.end

    def infection_ceiling(self, isolated_share: float | None = None) -> Floats:
        """The most cumulative infections on each of `dates`, if that share is isolated (ρ).

        It is (1 - ρ) x ceiling x cumulative cases, and at most everyone who is not isolated.
        It is NaN outside the window, and everywhere if there is no ceiling.
        """
        share = self.settings.isolated_share if isolated_share is None else isolated_share
        check_isolated_share(share)
        cases = self.curves.cumulative_cases
        if self.ceiling is None:
            return np.full(len(cases), np.nan)
        inside = self._up_to_end() & (self.dates >= np.datetime64(self.window.start))
        most = (1 - share) * np.minimum(self.ceiling * cases, self.population)
        if np.any(most[inside] < cases[inside]):
            raise InputError(
                f"With --isolated-share {share:g}, the ceiling is below the reported cases. "
                "The data rule that share out: give a smaller one."
            )
        return np.where(inside, most, np.nan)

    @property
    def max_infections(self) -> float | None:
        """The most infections up to `valid_until`, for the isolated share in the settings."""
        return None if self.ceiling is None else float(np.nanmax(self.infection_ceiling()))

    def forecast(self, days: int, learner: str = "fixed-rate") -> Floats:
        """Daily cases on the `days` days after the window, from a reliable learner."""
        if learner not in LEARNERS:
            raise InputError(f"There is no learner {learner!r}. Choose {', '.join(LEARNERS)}.")
        chosen = self.learners[learner]
        if chosen.rates is None or chosen.factor is None:
            raise InputError(f"The {learner} learner gives no forecast. {chosen.reason}")
        model = SIkJAlpha(
            chosen.rates, self.population, self.settings.stage_days, 1 / chosen.factor
        )
        before = max(self.curves.cumulative_cases[0] - self.curves.cases[0], 0.0)
        return model.forecast(self.curves.cases[self._up_to_end()], days, cases_before=before)

    def to_frame(self) -> pd.DataFrame:
        """The curves and the ceiling in infections, one row a day."""
        ceiling = {"infection_ceiling": self.infection_ceiling()}
        return pd.DataFrame({"date": self.dates} | vars(self.curves) | ceiling)

    def summary(self) -> dict[str, Any]:
        """What `summary.json` holds."""
        return {
            "format_version": FORMAT_VERSION,
            "method": "bounds",
            "region": self.region,
            "population": self.population,
            "start": self.start.isoformat(),
            "ceiling": {
                "factor": self.ceiling,
                "valid_until": self.valid_until and self.valid_until.isoformat(),
                "infections": self.max_infections,
                "isolated_share": self.settings.isolated_share,
                "reason": self.reason,
            },
            "learners": {
                name: {"reliable": learner.reliable} | asdict(learner)
                for name, learner in self.learners.items()
            },
            "window": {name: day and day.isoformat() for name, day in vars(self.window).items()},
            "sensitivity_factor": self.sensitivity_factor,
            "warnings": list(self.warnings),
            "settings": asdict(self.settings),
            "versions": dict(self.library_versions),
        }

    def save(self, folder: str | Path, *, report: str | None = None) -> None:
        """Write `summary.json`, `bounds.csv` and any `report` as `report.html`: all or none."""
        with storage.staged(folder) as scratch:
            storage.write_csv(scratch / CURVES, self.to_frame())
            storage.write_json(scratch / storage.SUMMARY, self.summary())
            if report is not None:
                (scratch / "report.html").write_text(report, encoding="utf-8")

    def _up_to_end(self) -> NDArray[np.bool_]:
        return self.dates <= np.datetime64(self.window.end)


def load(folder: str | Path) -> Bounds:
    """The result that `Bounds.save` or `mdl-jax bounds` wrote to `folder`."""
    summary = storage.read_summary(folder)
    if summary.get("method") != "bounds":
        raise InputError(
            f"{folder} holds a run of another method. Give a folder that mdl-jax bounds wrote."
        )
    try:
        table = pd.read_csv(Path(folder) / CURVES)
        days = {name: day and date.fromisoformat(day) for name, day in summary["window"].items()}
        result = Bounds(
            region=summary["region"],
            population=summary["population"],
            start=date.fromisoformat(summary["start"]),
            window=Window(**days),
            fixed_rate=_learner(summary["learners"]["fixed-rate"]),
            incremental=_learner(summary["learners"]["incremental"]),
            curve_fit=_learner(summary["learners"]["curve-fit"]),
            curves=Curves(*(table[field.name].to_numpy(float) for field in fields(Curves))),
            sensitivity_factor=summary["sensitivity_factor"],
            settings=Settings(**summary["settings"]),
            warnings=tuple(summary["warnings"]),
            library_versions=tuple(summary["versions"].items()),
        )
        if len(table) <= (result.window.end - result.start).days:
            raise ValueError("the table ends before the window does")
    except (OSError, KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(
            f"{CURVES} or {storage.SUMMARY} in {folder} is missing or damaged. "
            "Run mdl-jax bounds again."
        ) from error
    return result


def _learner(saved: dict[str, Any]) -> Learner:
    values = {field.name: saved[field.name] for field in fields(Learner)}
    values["rates"] = values["rates"] and tuple(values["rates"])
    return Learner(**values)
