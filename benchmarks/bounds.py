"""The bounds on simulations, beside the paper's tables, and against serosurveys.

Run `python -m benchmarks.bounds`; add `--write` to update docs/bounds.md.
"""

import math
import os
import platform
import subprocess
import sys
import tempfile
import time
from collections import Counter
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import data_folder, options, publish
from mdl_jax import runtime
from mdl_jax.bounds import Bounds, Learner, SIkJAlpha, estimate_bounds
from mdl_jax.bounds.learners import fixed_rate
from mdl_jax.bounds.reliability import guarantee
from mdl_jax.bounds.series import Series, Span
from mdl_jax.data import Counts, Surveillance, read, read_all

ORIGIN = date(2020, 1, 1)
SPRING_END = "2020-05-31"
WINDOWS = {"found": (None, None), "given": ("2020-03-22", SPRING_END)}
BOROUGHS = ("36005", "36047", "36061", "36081", "36085")

# Tables 2 and 3 of the paper, rounded: fixed-rate, incremental, curve-fit.
PUBLISHED = {
    "New York": ("23.5 (22.8-35.2)", "24.8 (22.3-28.0)", "23.1 (21.2-25.4)"),
    "Illinois": ("36.8 (36.2-40.9)", "33.4 (30.4-37.2)", "33.5 (32.0-35.2)"),
    "Massachusetts": ("31.5 (30.3-38.3)", "27.4 (24.2-31.6)", "27.5 (25.4-30.0)"),
    "New Jersey": ("19.1 (18.7-29.2)", "20.4 (18.6-22.6)", "20.3 (19.1-21.8)"),
    "New York City": ("39.8 (38.9-63.0)", "44.2 (41.3-47.7)", "42.8 (40.3-45.7)"),
    "Los Angeles": ("test-1", "out-of-range", "out-of-range"),
}


def simulated(cases: np.ndarray) -> Surveillance:
    return Surveillance("simulation", ORIGIN, Counts.from_daily(cases), population=1e6)


def papers_simulation(draws: int = 20) -> pd.DataFrame:
    """Section 5.2 of the paper. Day 0 is the seeding day, and six empty days precede it."""
    model = SIkJAlpha([0.4, 0.2], 1e6, stage_days=3, reported_share=0.1)
    rows = []
    for days in ((10, 20, 30), (1, 30, 60), (30, 37, 60), (70, 80, 90)):
        start, split, end = (ORIGIN + timedelta(days=day + 6) for day in days)
        clean, *noisy = (
            estimate_bounds(
                simulated(model.simulate([0] * 6 + [10], 120, seed=seed).cases),
                window_start=start,
                early_end=split,
                window_end=end,
                stages=2,
                stage_days=3,
                smoothing=1,
            )
            for seed in (None, *range(draws))
        )
        for name, learner in clean.learners.items():
            shares = [1 / factor for run in noisy if (factor := run.learners[name].factor)]
            exact = f"{1 / learner.factor:.4f}" if learner.factor else learner.status
            rows.append(
                {
                    "Start, t_f, end": ", ".join(map(str, days)),
                    "Learner": name,
                    "γ̄ without noise": exact,
                    f"Reliable, of {draws} noisy runs": len(shares),
                    "Of those, within 15%": sum(abs(share / 0.1 - 1) <= 0.15 for share in shares),
                }
            )
    return pd.DataFrame(rows)


def coverage(draws: int = 100) -> pd.DataFrame:
    """Random one-stage epidemics, with every setting at its default."""
    rows = []
    for noise, spread in (("Poisson", 0.0), ("Poisson and 20% a day", 0.2)):
        random, runs = np.random.default_rng(1), []
        for _ in range(draws):
            rate, factor = random.uniform(1.3, 2.5) / 7, 10 ** random.uniform(0.5, 1.5)
            mean = SIkJAlpha([rate], 1e6, reported_share=1 / factor).simulate([10] * 7, 260).cases
            if spread:
                mean = mean * random.gamma(spread**-2, spread**2, len(mean))
            runs.append((factor, estimate_bounds(simulated(random.poisson(mean))).learners))
        for name in runs[0][1]:
            limits = [(it.lower, it.upper, f) for f, by in runs if (it := by[name]).reliable]
            lower, upper = np.array(limits).T[:2] / np.array(limits).T[2]
            rows.append(
                {
                    "Noise": noise,
                    "Learner": name,
                    f"Reliable, of {draws}": len(upper),
                    "Limits cover the truth": f"{np.mean((lower <= 1) & (upper >= 1)):.0%}",
                    "Upper limit holds": f"{np.mean(upper >= 1):.0%}",
                    "Upper / truth: least, median": f"{upper.min():.3f}, {np.median(upper):.3f}",
                }
            )
    return pd.DataFrame(rows)


def counter_example() -> pd.DataFrame:
    cases = SIkJAlpha([1.1 / 7], 1e6, reported_share=0.025).simulate([100] * 7, 365).cases
    series, span = Series.from_cases(cases, 1e6), Span(60, 66, 364)
    fit = fixed_rate(series, span)
    if (bound := guarantee(fit, series, span)) is None:
        sys.exit("The counter-example no longer passes Test 1.")
    delta, worst = bound
    values = {
        "True factor": 40,
        "Learned": fit.factor,
        "δ": delta,
        "The paper's worst case": 1 / ((1 - delta) * (fit.share - fit.margin)),
        "Our worst case": worst,
    }
    return pd.DataFrame([{name: f"{value:.4g}" for name, value in values.items()}])


def cell(learner: Learner) -> str:
    if not learner.reliable:
        return learner.status
    return f"{learner.factor:.1f} ({learner.lower:.1f}-{learner.upper:.1f})"


def printed_worst_case(result: Bounds) -> str:
    """The worst case with δ from equation 13 as printed, which does not solve 11 and 12."""
    factor, upper = result.fixed_rate.factor, result.fixed_rate.interval_upper
    if factor is None or upper is None:
        return "-"
    curves, window = result.curves, result.window
    totals = curves.cumulative_cases[0] - curves.cases[0] + curves.smoothed.cumsum()
    early, whole = (totals[(day - result.start).days] for day in (window.early_end, window.end))
    left, share = 1 - early / result.population, 1 / factor
    discriminant = (left - share) ** 2 - 4 * left * (early / whole - share)
    delta = (left - share - math.sqrt(discriminant)) / (2 * left) if discriminant >= 0 else math.nan
    return f"{upper / (1 - delta):.1f}" if 0 < delta < 1 else "test-1"


def beside_the_paper(regions: dict[str, Surveillance]) -> pd.DataFrame:
    rows: list[tuple[str, ...]] = []
    for name, published in PUBLISHED.items():
        rows.append((f"**{name}**", "paper", *published, ""))
        smoothing = 14 if name in ("New York City", "Los Angeles") else 7
        for how, (start, end) in WINDOWS.items():
            result = estimate_bounds(
                regions[name], smoothing=smoothing, window_start=start, window_end=end
            )
            days = (result.window.start, result.window.early_end, result.window.end)
            window = f"{how}: " + ", ".join(f"{day:%m-%d}" for day in days)
            cells = map(cell, result.learners.values())
            rows.append(("", window, *cells, printed_worst_case(result)))
    header = ["Region", "Start, t_f, end", "fixed-rate", "incremental", "curve-fit"]
    return pd.DataFrame(rows, columns=[*header, "Worst case by the printed equation 13"])


def against_surveys(results: dict[str, Bounds], folder: Path) -> tuple[str, pd.DataFrame]:
    """Each ceiling beside its state's first survey. The surveys come after the windows."""
    surveys = pd.read_csv(folder / "serosurveys" / "surveys.csv").sort_values("date")
    cases = pd.read_csv(folder / "serosurveys" / "series.csv")
    passed = {name: result for name, result in results.items() if result.ceiling}
    shares = {name: np.nanmax(r.infection_ceiling()) / r.population for name, r in passed.items()}
    rows, ratios, above = [], [], 0
    for survey in surveys.drop_duplicates("region").sort_values("region").itertuples():
        if result := passed.get(survey.region):
            reported = cases.cases[(cases.region == survey.region) & (cases.date <= survey.date)]
            per_case = survey.prevalence * result.population / reported.sum()
            infected = shares[survey.region]
            ratios.append(result.ceiling / per_case)
            above += infected > survey.upper
            rows.append(
                {
                    "State": survey.region,
                    "Ceiling until": result.valid_until,
                    "Per case": f"{result.ceiling:,.0f}",
                    "Infected": f"{infected:.0%}",
                    "Survey date": survey.date,
                    "Per case by survey": f"{per_case:.1f}",
                    "Infected by survey": f"{survey.prevalence:.1%}",
                }
            )
    failed = Counter(r.fixed_rate.status for r in results.values() if r.ceiling is None)
    text = (
        f"Of {len(results)} regions, {len(passed)} get a ceiling. The rest: "
        f"{', '.join(f'{count} `{status}`' for status, count in failed.most_common())}.\n"
        f"With ρ = 0 the median ceiling is {np.median(list(shares.values())):.0%} of the "
        f"population, and {sum(share >= 1 for share in shares.values())} allow everyone to have "
        "been infected.\n"
        f"Of the {len(ratios)} with a survey, {sum(ratio > 1 for ratio in ratios)} lie above its "
        f"infections per case (by {min(ratios):.1f} times at the least, and "
        f"{np.median(ratios):.0f} at the median),\nand {above} lie above the upper 95% limit of "
        "its share infected."
    )
    return text, pd.DataFrame(rows)


def speed(folder: Path, fit_seconds: list[float]) -> str:
    seconds = []
    with tempfile.TemporaryDirectory() as scratch:
        command = [sys.executable, "-m", "mdl_jax", "bounds", str(folder / "nyt-us-states.csv")]
        command += ["--region", "Massachusetts", "--population", "6892503", "--out", scratch]
        cache = {"JAX_COMPILATION_CACHE_DIR": str(Path(scratch) / "cache")}
        for _ in range(2):
            began = time.perf_counter()
            subprocess.run(command, check=True, capture_output=True, env=os.environ | cache)
            seconds.append(time.perf_counter() - began)
    return (
        f"The whole command, with its report, takes {seconds[0]:.1f} s on first use and "
        f"{seconds[1]:.1f} s with compilations cached.\nIn a running process, the median state "
        f"takes {np.median(fit_seconds):.2f} s ({os.cpu_count()} cores, {platform.machine()})."
    )


def main() -> None:
    write = options(__doc__).parse_args().write
    runtime.speed_up()
    folder = data_folder()

    def show(name: str, content: pd.DataFrame | str) -> None:
        publish("bounds.md", f"bounds-{name}", content, write=write)

    show("simulation", papers_simulation())
    show("coverage", coverage())
    show("counter-example", counter_example())

    jhu = folder / "jhu" / "time_series_covid19_confirmed_US.csv"
    census = pd.read_csv(folder / "census-state-population.csv").query("0 < STATE <= 56")
    found = read_all(jhu, region=[f"{name} state" for name in census.NAME], end=SPRING_END)
    states = {
        name: replace(data, population=size)
        for name, size, data in zip(
            census.NAME, census.POPESTIMATE2019, found.values(), strict=True
        )
    }
    counties = {
        "New York City": read(jhu, region=list(BOROUGHS), population=8_336_817, end=SPRING_END),
        "Los Angeles": read(jhu, region="06037", population=10_039_107, end=SPRING_END),
    }
    show("paper", beside_the_paper(states | counties))

    results, seconds = {}, []
    for name, data in states.items():
        began = time.perf_counter()
        results[name] = estimate_bounds(data)
        seconds.append(time.perf_counter() - began)
    text, table = against_surveys(results, folder)
    show("states", text)
    show("surveys", table)
    show("speed", speed(folder, seconds))


if __name__ == "__main__":
    main()
