"""A rolling backtest of 14-day case forecasts for US states in 2020."""

from typing import Any

import numpy as np
import pandas as pd

import mdl_jax as mj
from benchmarks.common import data_folder, in_parallel, options, publish
from mdl_jax.results.scores import HUB_LEVELS, coverage, weighted_interval_score

SCORED_DATES = ("2020-05-16", "2020-06-27", "2020-08-08", "2020-09-19", "2020-10-31", "2020-12-12")
DESIGN_DATES = tuple(
    str(np.datetime64(scored) - days) for scored in SCORED_DATES for days in (28, 21, 14)
)
"""The forecast's constants were chosen on these dates, whose horizons overlap no scored one."""

STATES = 20
DAMPINGS = (0.2, 0.35, 0.5, 0.65, 0.8)
PAST_ERRORS = 56
"""The baselines take their spread from their own errors over this many earlier days."""

PERSISTENCE = "The last week continues"
_LOWER, _UPPER = (HUB_LEVELS.tolist().index(level) for level in (0.05, 0.95))


def states(count: int) -> dict[str, int]:
    """The most populous."""
    census = pd.read_csv(data_folder() / "census-state-population.csv").query("SUMLEV == 40")
    return census.set_index("NAME")["POPESTIMATE2019"].nlargest(count).to_dict()


def extrapolation(daily: Any, damping: float) -> Any:
    """Quantiles of the next two weeks, with the last two weeks' growth damped each week."""
    weeks = np.log(np.convolve(np.nan_to_num(daily), np.ones(7), "valid") + 1)
    growth = np.r_[np.zeros(7), weeks[7:] - weeks[:-7]]
    quantiles = []
    for ahead, reach in ((7, damping), (14, damping + damping**2)):
        predicted = weeks + reach * growth
        errors = (weeks[ahead:] - predicted[:-ahead])[-PAST_ERRORS:]
        # The first wave's explosive weeks would widen the spread for months, to no purpose.
        errors = errors[np.abs(errors) < 1] if (np.abs(errors) < 1).any() else errors
        spread = np.quantile(np.r_[errors, -errors], HUB_LEVELS)
        quantiles.append(np.exp(predicted[-1] + spread) - 1)
    return np.array(quantiles)


def backtest(job: tuple[str, int, str, tuple[str, ...]]) -> list[dict[str, Any]]:
    state, population, end, methods = job
    path = data_folder() / "nyt-us-states.csv"
    data = mj.read(path, region=state, population=population, end=end)
    table = pd.read_csv(path, parse_dates=["date"]).query("state == @state").set_index("date")
    observed = np.diff(table["cases"][pd.date_range(end, periods=3, freq="7D")].to_numpy())
    forecasts = {PERSISTENCE: extrapolation(data.cases.daily(), 0.0)}
    forecasts |= {damping: extrapolation(data.cases.daily(), damping) for damping in DAMPINGS}
    for method in methods:
        draws = 24 if method == "mdl" else 48  # MDLInfer takes most of this benchmark's time.
        fit = mj.estimate(data, method=method, calibrator="mode", mapped_draws=draws)
        cases = fit.forecast(14).cases[1:]
        forecasts[method] = np.quantile(cases.reshape(-1, 2, 7).sum(axis=2), HUB_LEVELS, axis=0).T
    return [
        {
            "forecast": name,
            "date": end,
            "wis": (score := weighted_interval_score(quantiles, observed)),
            "per_head": score / population,
            "coverage": coverage(quantiles[:, _LOWER], quantiles[:, _UPPER], observed),
        }
        for name, quantiles in forecasts.items()
    ]


def summarise(scores: pd.DataFrame) -> pd.DataFrame:
    means = scores.groupby("forecast", sort=False)[["wis", "per_head", "coverage"]].mean()
    by_date = scores.pivot_table("wis", "date", "forecast", sort=False)
    damping = means["wis"][list(DAMPINGS)].idxmin()
    labels = {
        "auto": "**Evidence, cases and deaths (the default)**",
        damping: f"Damped growth (damping {damping}, the best in hindsight)",
        PERSISTENCE: PERSISTENCE,
        "base": "BaseInfer",
        "mdl": "MDLInfer",
    }
    relative = means / means.loc[PERSISTENCE]
    return pd.DataFrame(
        {
            "Forecast": label,
            "Relative WIS": f"{relative['wis'][name]:.2f}",
            "Per head": f"{relative['per_head'][name]:.2f}",
            "By date": " ".join(f"{r:.2f}" for r in by_date[name] / by_date[PERSISTENCE]),
            "90% coverage": f"{means['coverage'][name]:.0%}",
        }
        for name, label in labels.items()
        if name in means.index
    )


def main() -> None:
    parser = options(__doc__)
    parser.add_argument("--design", action="store_true", help="the default, on the design dates")
    arguments = parser.parse_args()
    if arguments.design and arguments.write:
        parser.error("--write needs the scored dates")
    dates, methods = SCORED_DATES, ("auto", "base", "mdl")
    if arguments.design:
        dates, methods = DESIGN_DATES, ("auto",)
    jobs = [(*state, end, methods) for end in dates for state in states(STATES).items()]
    scores = pd.DataFrame([row for rows in in_parallel(backtest, jobs) for row in rows])
    publish("forecasts.md", "backtest", summarise(scores), write=arguments.write)


if __name__ == "__main__":
    main()
