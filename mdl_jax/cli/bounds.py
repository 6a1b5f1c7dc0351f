"""`mdl-jax bounds`."""

from enum import StrEnum
from typing import Annotated, Any

import typer

from mdl_jax import storage
from mdl_jax.cli.console import Json, Out, progress_bars, say, warn
from mdl_jax.cli.inputs import Input


class Form(StrEnum):
    ONE_STEP = "one-step"
    CURVE = "curve"


def _window_day(help: str) -> Any:
    return typer.Option(
        help=f"{help} Found if not given.", metavar="DATE", rich_help_panel="Window"
    )


def _model(help: str) -> Any:
    return typer.Option(help=help, rich_help_panel="Model")


def command(
    inputs: Input,
    out: Out,
    isolated_share: Annotated[
        float, typer.Option(help="Share of people who cannot be infected (rho), from 0 to 1.")
    ] = 0.0,
    window_start: Annotated[str | None, _window_day("First day of the stable window.")] = None,
    early_end: Annotated[str | None, _window_day("Last day of its early part (t_f).")] = None,
    window_end: Annotated[str | None, _window_day("Last day of the window.")] = None,
    window_days: Annotated[
        int, typer.Option(help="Its length, unless both ends are given.", rich_help_panel="Window")
    ] = 42,
    stages: Annotated[int, _model("Stages of an infection (k).")] = 1,
    stage_days: Annotated[int, _model("Days in each stage (J).")] = 7,
    smoothing: Annotated[int, _model("Days in the trailing mean; 14 suits counties.")] = 7,
    peak_tolerance: Annotated[float, _model("The disagreement that Test 2 allows.")] = 0.2,
    fixed_rate_form: Annotated[
        Form, _model("Fit the fixed-rate learner one day ahead, or as a curve.")
    ] = Form.ONE_STEP,
    json: Json = False,
) -> None:
    """A ceiling on infections per reported case, or the reason there is none yet."""
    storage.check_writable(out)
    data = inputs.read()

    from mdl_jax.bounds import estimate_bounds, wording
    from mdl_jax.report.bounds import bounds_page

    with progress_bars() as progress:
        result = estimate_bounds(
            data,
            isolated_share=isolated_share,
            window_start=window_start,
            early_end=early_end,
            window_end=window_end,
            window_days=window_days,
            stages=stages,
            stage_days=stage_days,
            smoothing=smoothing,
            peak_tolerance=peak_tolerance,
            fixed_rate_form=fixed_rate_form.value,
            progress=progress,
        )
    result.save(out, report=bounds_page(result))
    warn(result.warnings)
    if json:
        print(storage.to_json(result.summary()), end="")
        return
    say(f"{result.region}\n{wording.headline(result)}\n{wording.describe_window(result)}\n")
    for row in (wording.LEARNER_HEADER, *wording.learner_rows(result)):
        say("{:<12}{:>9}{:>9}{:>9}  {}".format(*row))
    say(f"\nReport: {out / 'report.html'}")
