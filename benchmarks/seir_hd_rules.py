"""The selection rules under SEIR+HD, against serosurveys and known truths."""

import pandas as pd

from benchmarks.common import in_parallel, options, publish
from benchmarks.known_truth import EPIDEMICS_FOR_RULES, NAMES, outbreak
from benchmarks.rules import infections_by_rule
from benchmarks.serosurveys import Region, fold_error, regions

SOURCES = {"cases,deaths": "with deaths", "cases": "cases alone"}


def against_surveys(job: tuple[Region, str]) -> dict[str, float]:
    region, use = job
    data = region.data(use)
    curves = infections_by_rule(data, model="seir-hd")
    return {rule: region.ratio(data, daily.cumsum()) for rule, daily in curves.items()}


def against_truth(job: tuple[int, str]) -> dict[str, float]:
    data = outbreak(*job)
    curves = infections_by_rule(data, model="seir-hd")
    return {rule: daily.sum() / data.infections.total for rule, daily in curves.items()}


def main() -> None:
    write = options(__doc__).parse_args().write
    table = pd.DataFrame({"Estimator": NAMES})
    for use, label in SOURCES.items():
        for name, score, subjects in (
            ("Serosurveys", against_surveys, regions()),
            ("Waves", against_truth, range(EPIDEMICS_FOR_RULES)),
        ):
            ratios = pd.DataFrame(in_parallel(score, [(subject, use) for subject in subjects]))
            table[f"{name}, {label}"] = ratios.apply(fold_error).map("{:.2f}".format)
    publish("accuracy.md", "seir-hd-rules", table, write=write)


if __name__ == "__main__":
    main()
