"""Every estimator against serosurveys, which are no input to the fits that they score."""

import dataclasses
import functools
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import mdl_jax as mj
from benchmarks.common import data_folder, in_parallel, options, publish
from benchmarks.rules import infections_by_rule
from mdl_jax.results.comparisons import survey_day

DEATH_LAG = 18
PUBLISHED_IFR = 0.0068
SOURCES = ("cases", "cases,deaths", "cases,tests", "cases,deaths,tests")
OTHER_PRESETS = {
    "a constant fatality ratio of 0.68%": {
        "fatality_ratio": PUBLISHED_IFR,
        "early_fatality_factor": 1.0,
    },
    "a ratio of 0.68%, and twice that early": {
        "fatality_ratio": PUBLISHED_IFR,
        "early_fatality_factor": 2.0,
    },
}
CASES_ALONE = {
    "base": "BaseInfer",
    "mdl": "MDLInfer, `refined` (the default rule)",
    "paper": "MDLInfer, `paper`",
    "authors": "MDLInfer, `authors`",
}


class Region(NamedTuple):
    name: str
    surveys: tuple[mj.Survey, ...]

    def data(self, use: str | None = None) -> mj.Surveillance:
        data = mj.read(data_folder() / "serosurveys" / "series.csv", region=self.name)
        dropped = [name for name in ("deaths", "tests") if use and name not in use]
        return dataclasses.replace(data, **dict.fromkeys(dropped))

    def truth(self, data: mj.Surveillance, skip: int = 0) -> float:
        return sum(survey.prevalence for survey in self.surveys[skip:]) * data.population

    def ratio(self, data: mj.Surveillance, cumulative: Any, skip: int = 0) -> float:
        """Estimated over surveyed infections, each summed over the survey dates."""
        days = [survey_day(survey, data) for survey in self.surveys[skip:]]
        return float(np.asarray(cumulative)[days].sum() / self.truth(data, skip))


@functools.cache
def regions() -> list[Region]:
    path = data_folder() / "serosurveys" / "surveys.csv"
    names = pd.read_csv(path)["region"].unique()
    return [Region(name, mj.read_surveys(path, region=name)) for name in names]


def rival_ratios() -> pd.DataFrame:
    """Each simple rival's ratio before its constant: cases, later deaths, and the power law."""
    rows = {}
    for region in regions():
        data = region.data()
        cases, deaths = (np.nan_to_num(s.daily()) for s in (data.cases, data.deaths))
        row = {"cases": cases.cumsum(), "deaths": deaths.cumsum()[DEATH_LAG:]}
        reported_on = data.start.toordinal() + np.arange(data.days) - DEATH_LAG
        row["shaped"] = (deaths / mj.Disease().fatality_shape(reported_on)).cumsum()[DEATH_LAG:]
        if data.tests:
            weekly = pd.DataFrame({"cases": cases, "tests": data.tests.daily()})
            weekly = weekly.rolling(7, center=True, min_periods=1).mean().bfill().ffill()
            tests = np.maximum(weekly["tests"], weekly["cases"]).clip(lower=1)
            by_law = weekly["cases"] / np.sqrt(tests / data.population)
            row["law"] = by_law.cumsum()
            row["shaped law"] = (
                by_law / mj.Disease().reporting_shape(reported_on + DEATH_LAG)
            ).cumsum()
        rows[region.name] = {name: region.ratio(data, curve) for name, curve in row.items()}
    return pd.DataFrame(rows).T


def constant_without_each(ratios: pd.Series) -> pd.Series:
    """For each region, the geometric mean of the other regions' ratios."""
    logs = np.log(ratios)
    return np.exp((logs.sum() - logs.fillna(0)) / (logs.count() - logs.notna()))


def learnt_constants(rivals: pd.DataFrame) -> dict[str, float]:
    """The preset's three learnt constants, from the rivals' ratios in these regions.

    Each spread is that of its rival's log ratios. The model takes the two errors as independent,
    so their variances are raised by their correlation.
    """
    logs = np.log(rivals)
    widening = np.sqrt(1 + max(logs["shaped"].corr(logs["shaped law"]), 0))
    return {
        "test_constant": float(np.exp(logs["shaped law"].mean())),
        "test_spread": float(widening * logs["shaped law"].std()),
        "fatality_spread": float(widening * logs["shaped"].std()),
    }


def _score(region: Region, fit: mj.Estimate, skip: int = 0) -> dict[str, float]:
    ends = fit.daily("cumulative_total")._asdict()
    return {end: region.ratio(fit.data, curve, skip) for end, curve in ends.items()}


def _timed(work: Callable[[], mj.Estimate]) -> tuple[mj.Estimate, float]:
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def score_evidence(job: tuple[Region, dict[str, Any]]) -> list[dict[str, Any]]:
    region, constants = job
    disease = mj.Disease(**constants)
    rows: dict[str, dict[str, Any]] = {}

    def fit(data: mj.Surveillance, calibrator: str = "mode", **changes: float) -> mj.Estimate:
        preset = dataclasses.replace(disease, **changes)
        return mj.estimate(data, method="evidence", calibrator=calibrator, preset=preset)

    for use in SOURCES[:-1]:
        rows[use] = _score(region, fit(region.data(use)))
    data = region.data()
    mode, seconds = _timed(lambda: fit(data))
    rows["mode"] = _score(region, mode) | {"seconds": seconds}
    nuts, seconds = _timed(lambda: fit(data, "nuts"))
    rows["nuts"] = _score(region, nuts) | {"seconds": seconds} | dict(nuts.diagnostics)
    for name, changes in OTHER_PRESETS.items():
        rows[name] = _score(region, fit(data, **changes))
    told = fit(dataclasses.replace(data, surveys=region.surveys[:1]))
    rows["later, no survey"], rows["later, first survey"] = (
        _score(region, f, 1) for f in (mode, told)
    )
    return [{"region": region.name, "estimator": name, **row} for name, row in rows.items()]


def score_cases_alone(region: Region) -> list[dict[str, Any]]:
    data = region.data("cases")
    rows = {
        m: _score(region, mj.estimate(data, method=m, calibrator="mode")) for m in ("base", "mdl")
    }
    for rule, daily in infections_by_rule(data, ("paper", "authors")).items():
        rows.setdefault(rule, {"estimate": region.ratio(data, daily.cumsum())})
    return [{"region": region.name, "estimator": name, **row} for name, row in rows.items()]


def fold_error(ratios: pd.Series) -> float:
    return float(np.exp(np.log(ratios).abs().mean()))


def _line(label: str, scores: pd.DataFrame, with_tests: pd.Index) -> dict[str, str]:
    ratios, complete = scores["estimate"], scores["estimate"].notna().all()
    line = {
        "Estimator": label,
        "Fold error": f"{fold_error(ratios):.2f}" if complete else "",
        "On the states": f"{fold_error(ratios[with_tests]):.2f}",
        "Bias": f"{np.exp(np.log(ratios).mean()) - 1:+.0%}",
        "Coverage": "",
        "Upper/lower": "",
    }
    if "lower" in scores and scores["lower"].notna().all():
        line["Coverage"] = f"{((scores['lower'] <= 1) & (scores['upper'] >= 1)).mean():.0%}"
        line["Upper/lower"] = f"{(scores['upper'] / scores['lower']).median():.1f}"
    return line


def _sampler_note(nuts: pd.DataFrame, mode: pd.DataFrame) -> str:
    good = (nuts["r_hat"] < 1.05) & (nuts["divergences"] < 0.01 * nuts["transitions"])
    gaps = {end: np.log(mode[end] / nuts[end]).abs() for end in ("estimate", "lower", "upper")}
    return (
        f"NUTS has R-hat under 1.05 and under 1% divergences in {good.sum()} of {len(nuts)} "
        f"regions. The highest R-hat is {nuts['r_hat'].max():.3f}, and the median effective sample "
        f"size of the worst parameter is {nuts['ess'].median():.0f}. Once compiled, on one core, a "
        f"region takes a median of {nuts['seconds'].median():.1f} s with NUTS and "
        f"{mode['seconds'].median():.2f} s with `mode`. The estimate of `mode` lies a median of "
        f"{gaps['estimate'].median():.1%} from that of NUTS ({gaps['estimate'].max():.0%} at "
        f"most), its lower limit {gaps['lower'].median():.1%}, and its upper "
        f"{gaps['upper'].median():.1%}."
    )


def _by_estimator(parts: list[list[dict[str, Any]]]) -> dict[str, pd.DataFrame]:
    table = pd.DataFrame([row for part in parts for row in part])
    return {str(name): part.set_index("region") for name, part in table.groupby("estimator")}


def _simple_rivals(rivals: pd.DataFrame) -> dict[str, pd.Series]:
    left_out, deaths = (
        rivals / rivals.apply(constant_without_each),
        f"Deaths {DEATH_LAG} days later",
    )
    return {
        "Cases × a constant (left out)": left_out["cases"],
        f"{deaths} / 0.68%": rivals["deaths"] / PUBLISHED_IFR,
        f"{deaths} / a constant (left out)": left_out["deaths"],
        f"{deaths} / the preset's falling ratio": rivals["shaped"] / mj.Disease().fatality_ratio,
        "Test-rate power law (left out)": left_out["law"],
        "The same, with cases × a constant where no tests": left_out["law"].fillna(
            left_out["cases"]
        ),
        "Power law with the preset's early factor (left out)": left_out["shaped law"],
    }


def main() -> None:
    parser = options(__doc__)
    parser.add_argument("--only", choices=["evidence", "mdl"])
    arguments = parser.parse_args()
    show = functools.partial(publish, "accuracy.md", write=arguments.write)
    rivals = rival_ratios()

    def table(labels: dict[str, str], scores: dict[str, pd.DataFrame]) -> pd.DataFrame:
        with_tests = rivals.index[rivals["law"].notna()]
        return pd.DataFrame(
            [_line(label, scores[key], with_tests) for key, label in labels.items()]
        )

    if arguments.only != "mdl":
        jobs = [(region, learnt_constants(rivals.drop(region.name))) for region in regions()]
        scores, simple = _by_estimator(in_parallel(score_evidence, jobs)), _simple_rivals(rivals)
        scores |= {label: ratios.to_frame("estimate") for label, ratios in simple.items()}
        labels = {
            "nuts": "**Evidence, all sources, NUTS (the default)**",
            "mode": "Evidence, all sources",
            **{use: f"Evidence, {use.replace(',', ' and ')}" for use in SOURCES[-2::-1]},
            **{label: label for label in simple},
            **{name: f"Evidence, all sources, {name}" for name in OTHER_PRESETS},
        }
        show("serosurveys", table(labels, scores))
        later = {"later, no survey": "No survey", "later, first survey": "The first survey"}
        show("first-survey", table(later, scores).rename(columns={"Estimator": "Given"}))
        show("sampler", _sampler_note(scores["nuts"], scores["mode"]))
        print(f"\nThe default's fold error: {fold_error(scores['nuts']['estimate']):.3f}")
        print(f"Learnt from all regions, for the preset: {learnt_constants(rivals)}")
    if arguments.only != "evidence":
        show(
            "cases-alone",
            table(CASES_ALONE, _by_estimator(in_parallel(score_cases_alone, regions()))),
        )


if __name__ == "__main__":
    main()
