"""`mdl-jax estimate`."""

from __future__ import annotations

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mdl_jax import storage
from mdl_jax.cli.batch import Batching
from mdl_jax.cli.console import Json, Out, invocation, progress_bars, say, warn
from mdl_jax.cli.fitting import Fitting
from mdl_jax.cli.inputs import Input
from mdl_jax.errors import InputError

if TYPE_CHECKING:
    from mdl_jax.results.estimate import Estimate

Method = Annotated[
    str, typer.Option(metavar="NAME", help="auto, evidence, mdl or base.", rich_help_panel="Fit")
]


def command(
    inputs: Input,
    out: Out,
    fitting: Fitting,
    batching: Batching,
    method: Method = "auto",
    symptoms: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A COVIDcast symptom survey to overlay.")
    ] = None,
    json: Json = False,
) -> None:
    """Estimate total infections, with an interval and a report."""
    from mdl_jax.data import read_symptom_survey

    storage.check_writable(out)
    if batching.all_regions:
        if symptoms:
            raise InputError("--symptoms is for one region. Drop it, or --all-regions.")
        batching.run(inputs, out, fitting, method, json)
        return
    batching.check_single_run(out)
    survey = read_symptom_survey(symptoms) if symptoms else None
    with progress_bars() as progress:
        data = inputs.read(progress)
        data.check_fittable(min_days=1)  # The usual slips are refused before JAX is imported.
        settings = fitting.settings(method)
        if survey and not settings.model.symptomatic:
            raise InputError("--symptoms needs a model with symptoms. Give --model seir-hd.")
        from mdl_jax.estimation import run

        fit = run(data, settings, progress)
    finish(fit.with_symptoms(survey) if survey else fit, out, json)


def finish(fit: Estimate, out: Path, json: bool, remark: str | None = None) -> None:
    """Save a run, and print its result."""
    from mdl_jax.results.tables import headline

    fit = dataclasses.replace(fit, command=invocation())
    fit.save(out)
    warn(fit.warnings)
    if json:
        print(storage.to_json(fit.summary()), end="")
        return
    rate, diagnostics = fit.reported_rate, fit.diagnostics
    lines = [
        headline(fit),
        remark,
        f"Reported rate: {rate.estimate:.1%} ({rate.lower:.1%} to {rate.upper:.1%}). "
        f"Method: {fit.method}. Model: {fit.settings['model']['name']}.",
        *fit.basis["statements"],
    ]
    if diagnostics.get("r_hat"):
        lines.append(
            f"NUTS: R-hat at most {diagnostics['r_hat']:.2f}, effective sample size at least "
            f"{diagnostics['ess']:.0f}, {diagnostics['divergences']} divergences."
        )
    if fit.projection:
        from mdl_jax.results.paths import Interval
        from mdl_jax.results.tables import rounded

        cases = [rounded(end) for end in Interval.of(fit.projection.cases.sum(axis=1))]
        lines.append(
            f"Next {fit.projection.days} days: {cases[0]} cases ({cases[1]} to {cases[2]})."
        )
    if fit.symptom_correlation is not None:
        lines.append(f"Correlation with the symptom survey: {fit.symptom_correlation:.2f}.")
    say("\n".join(filter(None, [*lines, f"Saved in {out}. Open {out / 'report.html'}."])))
