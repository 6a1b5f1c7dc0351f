"""A forecast: expected curves, the counts that may be reported, hubverse export and scores."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mdl_jax.data import Counts, Surveillance
from mdl_jax.errors import InputError
from mdl_jax.results import scores
from mdl_jax.results.paths import Interval, Outlook, Paths
from mdl_jax.results.weekdays import weekday_factors

_SATURDAY = 5
_PATTERN_WEEKS = 6
_HUB_COLUMNS = (
    "reference_date target horizon target_end_date location output_type output_type_id value"
)


@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    """The days after `data` ends. Arrays have axes (row, day), with the estimate in row 0.

    `paths` holds expected values. `cases` and `deaths` add the noise of reporting and the
    weekday pattern, so they are what later reports should be compared with.
    """

    data: Surveillance
    paths: Paths
    cases: NDArray[np.float64]
    deaths: NDArray[np.float64] | None
    past_total: NDArray[np.float64]
    """Infections on the last six observed days, which complete the first week."""

    @classmethod
    def observed_through(
        cls, data: Surveillance, past: Paths, future: Paths, outlook: Outlook, seed: int
    ) -> Forecast:
        """Add the noise of reporting to the expected `future`."""

        def counts(expected: Any, stream: Counts | None, dispersion: Any, key: int) -> Any:
            rows, days = expected.shape
            if stream is not None:
                factors = weekday_factors(stream, _PATTERN_WEEKS)
                expected = expected * factors[(data.days + np.arange(days)) % 7]
            weekly, daily = (np.random.default_rng([seed, key, part]) for part in range(2))
            luck = weekly.gamma(1 / dispersion, dispersion, (-(-days // 7), rows))
            drawn = daily.poisson(expected.T * np.repeat(luck, 7, axis=0)[:days]).T
            return np.vstack([expected[:1], drawn[1:]])

        cases = counts(future.reported, data.cases, outlook.case_dispersion, 2)
        deaths = None
        if future.deaths is not None:
            deaths = counts(future.deaths, data.deaths, outlook.death_dispersion, 3)
        return cls(data, future, cases, deaths, past.total[:, -6:])

    @property
    def days(self) -> int:
        return int(self.cases.shape[1])

    @property
    def dates(self) -> NDArray[np.datetime64]:
        return self.data.dates_after(self.days)

    def _targets(self) -> dict[str, NDArray[np.float64]]:
        targets = {"cases": self.cases, "total": self.paths.total, "deaths": self.deaths}
        return {name: values for name, values in targets.items() if values is not None}

    def to_frame(self) -> pd.DataFrame:
        """Daily `cases`, `total` infections and, where modelled, `deaths`, with 90% limits."""
        columns: dict[str, Any] = {"region": self.data.region, "date": self.dates}
        for name, values in self._targets().items():
            names = name, f"{name}_lower", f"{name}_upper"
            columns |= dict(zip(names, Interval.of(values), strict=True))
        return pd.DataFrame(columns)

    def to_hubverse(self) -> pd.DataFrame:
        """Quantiles of the complete weeks that end on Saturday.

        The reference date, horizon 0, ends the week of the first forecast day. That week's
        earlier days are the data's, or the fit's for infections.
        """
        first = self.data.end + timedelta(days=1)
        reference = first + timedelta(days=(_SATURDAY - first.weekday()) % 7)
        seen = 6 - (reference - first).days
        past = {"cases": self.data.cases, "deaths": self.data.deaths}
        words = {"cases": "case", "total": "infection", "deaths": "death"}
        rows = []
        for name, values in self._targets().items():
            stream = past.get(name)
            before = np.full(6, np.nan) if stream is None else stream.daily()[-6:]
            before = np.broadcast_to(
                self.past_total if name == "total" else before, (len(values), 6)
            )
            weeks = _weekly(np.hstack([before[:, 6 - seen :], values])[1:])
            for horizon in np.flatnonzero(np.isfinite(weeks[0])):
                key = reference, f"wk inc {words[name]}", horizon
                end = reference + timedelta(weeks=int(horizon))
                quantiles = np.quantile(weeks[:, horizon], scores.HUB_LEVELS).tolist()
                rows += [
                    (*key, end, self.data.region, "quantile", level, value)
                    for level, value in zip(scores.HUB_LEVELS.tolist(), quantiles, strict=True)
                ]
        return pd.DataFrame(rows, columns=_HUB_COLUMNS.split())

    def score(self, later: Surveillance) -> dict[str, dict[str, float]]:
        """Scores against data that reach into the forecast, for each stream that both have.

        `rmse` is over days. `wis` and `coverage` (of 90% limits) are over each 7 days ahead.
        """
        streams = {"cases": later.cases, "total": later.infections, "deaths": later.deaths}
        result = {}
        for name, values in self._targets().items():
            if (stream := streams[name]) is None:
                continue
            observed = pd.Series(stream.daily(), later.dates).reindex(self.dates).to_numpy()
            weeks = _weekly(observed)
            if (known := np.isfinite(weeks)).any():
                drawn = _weekly(values)[:, known]
                quantiles = np.quantile(drawn[1:], scores.HUB_LEVELS, axis=0).T
                _, lower, upper = Interval.of(drawn)
                result[name] = {
                    "rmse": scores.rmse(values[0], observed),
                    "wis": scores.weighted_interval_score(quantiles, weeks[known]),
                    "coverage": scores.coverage(lower, upper, weeks[known]),
                }
        if not result:
            raise InputError(
                f"The later data cover no whole week of the forecast from {self.dates[0]}. "
                "Give data that do, and forecast at least 7 days."
            )
        return result


def _weekly(daily: NDArray[np.float64]) -> NDArray[np.float64]:
    weeks = daily.shape[-1] // 7
    return daily[..., : 7 * weeks].reshape(*daily.shape[:-1], weeks, 7).sum(axis=-1)
