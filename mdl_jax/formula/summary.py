"""What summary.json says about each region, and the warnings that go with it."""

from typing import Any

import pandas as pd

from mdl_jax.formula.ensemble import Ensemble, Formula
from mdl_jax.formula.table import FLAGS, held_out_errors

# Runs whose best formulas differ by this much disagree on posterior odds by about 20,000 to 1.
_UNSETTLED_NATS = 10.0


def describe(ensemble: Ensemble, days: pd.DataFrame, population: float) -> dict[str, Any]:
    last = days.iloc[-1]
    total = {
        "estimate": last["cumulative_total"],
        "lower": last["cumulative_lower"],
        "upper": last["cumulative_upper"],
    }
    cases = days["cases"].sum()
    opposite = {"estimate": "estimate", "lower": "upper", "upper": "lower"}
    return {
        "region": days["region"].iloc[0],
        "population": population,
        "start": days["date"].iloc[0].date(),
        "end": last["date"].date(),
        "total_infections": total,
        "reported_rate": {
            name: cases / total[other] if total[other] else None for name, other in opposite.items()
        },
        "train_start": ensemble.train_start,
        "train_end": ensemble.train_end,
        "formula": _about(ensemble.representative),
        "shortest": _about(ensemble.shortest),
        "constant": _about(ensemble.constant),
        "test_error": held_out_errors(days, ensemble),
        "flagged_days": {flag: days[flag].sum() for flag in FLAGS},
    }


def _about(formula: Formula) -> dict[str, Any]:
    return {
        "text": formula.text,
        "latex": formula.latex,
        "parameters": formula.values,
        "nats": formula.nats,
    }


def estimate_warnings(about: dict[str, Any]) -> list[str]:
    warnings = [
        f"On {count} day{'' if count == 1 else 's'}, {FLAGS[flag]} (column {flag})."
        for flag, count in about["flagged_days"].items()
        if count
    ]
    if about["total_infections"]["estimate"] >= about["population"]:
        warnings.append("The running total reaches the population, and is held there. Distrust it.")
    errors = about["test_error"]
    if errors and errors["constant"]["infections"] < errors["ensemble"]["infections"]:
        warnings.append(
            f"On the {errors['days']} days after training that can be checked, the constant "
            "exponent was closer to the truth than the formulas (column total_constant)."
        )
    return warnings


def search_warnings(diagnostics: dict[str, Any], steps: int) -> list[str]:
    warnings = []
    if (done := min(diagnostics["steps"])) < steps:
        warnings.append(
            f"The time budget ended a run after {done} of {steps} steps, "
            "so the same seed may give another result."
        )
    bests = diagnostics["shortest_nats_by_run"]
    if (gap := max(bests) - min(bests)) > _UNSETTLED_NATS:
        warnings.append(
            f"The runs' best formulas are {gap:.0f} nats apart, so the search has not settled "
            "and another seed will give another formula. Raise --steps or --runs "
            "(in compare, --formula-steps)."
        )
    return warnings


def rests_on(truth: dict[str, Any]) -> str:
    """The assumption behind the level of every estimate."""
    if truth["source"] == "deaths":
        source = (
            f"deaths up to {truth['deaths_until']} at a fatality ratio of "
            f"{100 * truth['ifr']:.3g}%; halving that ratio doubles the infections"
        )
    elif truth["source"] == "run":
        source = f"the infections that the saved run {truth['folder']} estimated"
    else:
        source = "the input's column of infections"
    return f"Trained on {source}. The limits cover the choice of formula, not error in that truth."
