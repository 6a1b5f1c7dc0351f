"""Our numbers beside the published ones."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from benchmarks.paper import published
from benchmarks.paper.beds import Outcome
from benchmarks.paper.fitting import METHODS, RULES, VARIANTS
from benchmarks.paper.scenarios import SCENARIOS, Isolation
from benchmarks.paper.synthetic import Study

_TITLES = {"base": "BaseInfer", "mdl": "MDLInfer"}


def _label(outcome: Outcome) -> dict[str, str]:
    return {"Test bed": outcome.bed.name, "Model": outcome.model}


def _joined(values: Iterable[float]) -> str:
    return " ".join(f"{value:.2f}" for value in values)


def rates(outcomes: Sequence[Outcome]) -> pd.DataFrame:
    return pd.DataFrame(
        _label(outcome)
        | {"Authors' scripts": _joined(outcome.published_alphas)}
        | {f"`{rule}`": _joined(outcome.arrays["mdl_rates"][i]) for i, rule in enumerate(RULES)}
        | {"BaseInfer": _joined(outcome.arrays["base_rates"][0])}
        for outcome in outcomes
    )


def rho_total(spring: Sequence[Outcome]) -> pd.DataFrame:
    return pd.DataFrame(
        _label(outcome)
        | {"Published": f"{outcome.bed.rho_total[published.MODELS.index(outcome.model)]:.2f}"}
        | {v.name: f"{rho:.2f}" for v, rho in zip(VARIANTS, outcome.rho_total(), strict=True)}
        for outcome in spring
    )


def fold_errors(spring: Sequence[Outcome]) -> pd.DataFrame:
    """exp(mean |ln ratio|) over the beds, of the estimate to the surveys, summed over dates."""
    rows = []
    for model in published.MODELS:
        for method in METHODS:
            ratios = [
                outcome.at_surveys(method).sum(axis=1) / outcome.surveys["estimate"].sum()
                for outcome in spring
                if outcome.model == model
            ]
            folds = zip(VARIANTS, np.exp(np.abs(np.log(ratios)).mean(axis=0)), strict=True)
            cells = {variant.name: f"{fold:.2f}" for variant, fold in folds}
            rows.append({"Model": model, "Method": _TITLES[method]} | cells)
    return pd.DataFrame(rows)


def rho_reported(outcomes: Sequence[Outcome]) -> pd.DataFrame:
    return pd.DataFrame(
        _label(outcome)
        | {
            f"`{rule}`, {phase}": f"{outcome.rho_reported(forecast=phase == 'forecast')[i]:.2f}"
            for i, rule in enumerate(RULES)
            for phase in ("observed", "forecast")
        }
        for outcome in outcomes
    )


def noise(studies: Sequence[Study]) -> pd.DataFrame:
    rows = []
    for study in studies:
        errors = np.array([np.c_[study.published_error(m), study.error(m)] for m in METHODS])
        for index, level in enumerate(published.NOISE_LEVELS):
            pairs = zip(["Published", *(v.name for v in VARIANTS)], errors[:, index].T, strict=True)
            cells = {name: f"{base:.3f} → {mdl:.3f}" for name, (base, mdl) in pairs}
            rows.append({"Model": study.model, "Noise": f"{level:.0%}"} | cells)
    return pd.DataFrame(rows)


def uncertainty(studies: Sequence[Study]) -> pd.DataFrame:
    rows = []
    for study in studies:
        stated = published.SPREADS[study.model]
        ours = {"BaseInfer": study.draws["base"][0]} | {
            f"`{rule}`": draws for rule, draws in zip(RULES, study.draws["mdl"], strict=True)
        }
        for index, symbol in enumerate(published.SYMBOLS[study.model]):
            spreads = {"Published Θ̂": stated[0][index], "Published Θ\\*": stated[1][index]} | {
                name: (draws[:, index].mean(), draws[:, index].std())
                for name, draws in ours.items()
            }
            rows.append(
                {"Model": study.model, "Parameter": symbol, "Truth": study.truth[index]}
                | {name: f"{mean:.3f} ± {sd:.3f}" for name, (mean, sd) in spreads.items()}
            )
    return pd.DataFrame(rows)


def scenarios(outcome: Outcome) -> pd.DataFrame:
    columns = {"BaseInfer": ("base", 0)} | {f"`{r}`": ("mdl", i) for i, r in enumerate(RULES)}
    table = pd.DataFrame({"Isolated": SCENARIOS})
    for title, (method, variant) in columns.items():
        found = Isolation.of(outcome, method)
        pairs = zip(found.averted()[:, variant], found.falling()[:, variant], strict=True)
        table[title] = [f"{share:.0%}, {'falling' if down else 'rising'}" for share, down in pairs]
    return table
