"""Constant, national and global models on 8 countries: python -m benchmarks.formula_countries"""

import time
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.common import in_parallel, markdown, publish
from benchmarks.formula_common import (
    PAGE,
    TEST_END,
    TRAIN_END,
    TRAIN_START,
    countries,
    machine,
    parser,
)
from mdl_jax.data import Surveillance
from mdl_jax.formula import DELAYS, FormulaFit, deconvolve, fit_formula, trailing_mean
from mdl_jax.formula.fit import DEFAULT_RUNS, DEFAULT_STEPS
from mdl_jax.formula.table import held_out_errors

CONSTANT, NATIONAL, GLOBAL = "Constant", "National ensemble", "Global ensemble"


def train(regions: list[Surveillance], steps: int, seed: int) -> tuple[FormulaFit, float]:
    started = time.perf_counter()
    fit = fit_formula(regions, train_start=TRAIN_START, train_end=TRAIN_END, steps=steps, seed=seed)
    return fit, time.perf_counter() - started


def errors(national: list[FormulaFit], shared: FormulaFit, quantity: str) -> pd.DataFrame:
    """Mean absolute error over December and January, by country and model."""
    rows = {}
    for own, ensemble in zip(national, shared.ensembles, strict=True):
        scores = []
        for fit, trained in ((own, own.ensembles[0]), (shared, ensemble)):
            days = fit.to_frame()
            days = days[(days["region"] == ensemble.region) & (days["date"] <= TEST_END)]
            scores.append(held_out_errors(days, trained))
        rows[ensemble.region] = {
            CONSTANT: scores[0]["constant"][quantity],
            NATIONAL: scores[0]["ensemble"][quantity],
            "National formula": scores[0]["formula"][quantity],
            GLOBAL: scores[1]["ensemble"][quantity],
            "Global formula": scores[1]["formula"][quantity],
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def relative(table: pd.DataFrame, model: str, baseline: str) -> float:
    return float(np.exp(np.log(table[model] / table[baseline]).mean()))


def formatted(table: pd.DataFrame, spec: str) -> pd.DataFrame:
    cells = table.map(lambda value: format(value, spec))
    cells = cells.mask(table.eq(table.min(axis=1), axis=0), "**" + cells + "**")
    cells.loc["Against the constant (geometric mean)"] = [
        f"{relative(table, model, CONSTANT):.2f}" for model in table
    ]
    return cells.reset_index(names="Country")


def claim(tables: dict[str, pd.DataFrame], model: str, baseline: str) -> list[str]:
    """A claim holds if the error is lower in most countries and on average, for both measures."""
    cells, checks = [], []
    for table in tables.values():
        wins, ratio = (table[model] < table[baseline]).sum(), relative(table, model, baseline)
        cells.append(f"{wins} of {len(table)} countries; error × {ratio:.2f}")
        checks += [wins > len(table) / 2, ratio < 1]
    verdict = "holds" if all(checks) else "mixed" if any(checks) else "does not hold"
    return [f"{model} beats {baseline.lower()}", *cells, f"**{verdict}**"]


def hindsight(regions: list[Surveillance]) -> pd.DataFrame:
    """How the training truth changes without later deaths, and with the other two delays."""
    rows = []
    for data in regions:
        deaths = trailing_mean(data.deaths.daily())
        last = int((np.datetime64(TRAIN_END) - data.dates[0]).astype(int)) + 1
        first = int((np.datetime64(TRAIN_START) - data.dates[0]).astype(int))
        full, cut = deconvolve(deaths), deconvolve(deaths[:last])
        window = full.infections[first:last]
        later = 1 - window @ cut.observed_share[first:] / window.sum()
        row = {
            "Country": data.region,
            "Iterations": full.iterations,
            "Training infections whose deaths come after November": f"{later:.0%}",
            "Change in the last 14 days without those deaths": (
                f"{cut.infections[-14:].sum() / window[-14:].sum() - 1:+.0%}"
            ),
        }
        for name in ("short", "long"):
            other = deconvolve(deaths, delay=DELAYS[name]).infections[first:last]
            row[f"Mean daily change, {name} delay"] = f"{np.abs(other / window - 1).mean():.0%}"
        rows.append(row)
    return pd.DataFrame(rows)


def main() -> None:
    flags = parser(__doc__)
    flags.add_argument("--steps", type=int, default=DEFAULT_STEPS)
    args = flags.parse_args()
    regions = countries()
    work = partial(train, steps=args.steps, seed=args.seed)
    (shared, shared_seconds), *rest = in_parallel(work, [regions, *([data] for data in regions)])
    national, seconds = [fit for fit, _ in rest], [spent for _, spent in rest]

    tables = {name: errors(national, shared, name) for name in ("exponent", "infections")}
    pairs = ((NATIONAL, CONSTANT), (GLOBAL, CONSTANT), (GLOBAL, NATIONAL))
    claims = pd.DataFrame(
        [claim(tables, *pair) for pair in pairs],
        columns=["Claim", "Exponent", "Infections", "Verdict"],
    )
    national_nats = sum(fit.ensembles[0].shortest.nats for fit in national)
    one = shared.ensembles[0]
    unsettled = sum(any("not settled" in w for w in fit.warnings) for fit in [shared, *national])
    verdict = (
        f"{markdown(claims)}\n\n"
        f"The shortest descriptions of the training days take {one.constant.nats:,.0f} nats with "
        f"constants, {national_nats:,.0f} with national formulas and {one.shortest.nats:,.0f} with "
        f"a global one (lower is better). The global formula is `n = {one.representative.text}`. "
        f"{unsettled} of the {len(national) + 1} searches warned that they had not settled.\n\n"
        f"With {DEFAULT_RUNS} runs of {args.steps:,} steps and seed {args.seed}, one country took "
        f"{np.median(seconds):.0f} s (from {min(seconds):.0f} to {max(seconds):.0f} s) and all "
        f"eight together {shared_seconds:.0f} s, each on one of {machine()}."
    )
    show = partial(publish, PAGE, write=args.write)
    show("formula-exponent", formatted(tables["exponent"], ".3f"))
    show("formula-infections", formatted(tables["infections"], ",.0f"))
    show("formula-claims", verdict)
    show("formula-hindsight", hindsight(regions))


if __name__ == "__main__":
    main()
