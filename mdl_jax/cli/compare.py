"""`mdl-jax compare`."""

from typing import Annotated, Any

import typer

from mdl_jax import storage
from mdl_jax.cli.console import Json, Out, invocation, progress_bars, say, warn
from mdl_jax.cli.fitting import Fitting
from mdl_jax.cli.inputs import Input
from mdl_jax.errors import FitError


def _flag(metavar: str, help: str) -> Any:
    return typer.Option(help=help, metavar=metavar, rich_help_panel="Comparison")


def command(
    inputs: Input,
    out: Out,
    fitting: Fitting,
    methods: Annotated[str, _flag("LIST", "The methods to try.")] = (
        "evidence,mdl,base,formula,bounds"
    ),
    isolated_share: Annotated[float, _flag("X", "For the ceiling: the share out of reach.")] = 0.0,
    train_end: Annotated[str | None, _flag("DATE", "The formula's last training day.")] = None,
    formula_steps: Annotated[int, _flag("N", "Steps in the formula's search.")] = 10_000,
    json: Json = False,
) -> None:
    """Run every method that the input allows, and set them side by side."""
    storage.check_writable(out)
    with progress_bars() as progress:
        data = inputs.read(progress)
        data.check_fittable(min_days=1)

        from mdl_jax.comparison import compare
        from mdl_jax.report.comparison import HEADER, rows

        result = compare(
            data,
            fitting.settings(),
            methods=[method.strip() for method in methods.split(",")],
            isolated_share=isolated_share,
            train_end=train_end,
            formula_steps=formula_steps,
            progress=progress,
        )
    result = result.with_command(invocation())
    result.save(out)
    warn(result.warnings)
    if json:
        print(storage.to_json(result.summary()), end="")
    else:
        table = [
            "{:<12}{:>14}{:>28}{:>10}".format(*row).rstrip() for row in (HEADER, *rows(result))
        ]
        reasons = [f"{method}: {reason}" for method, reason in result.reasons().items()]
        saved = f"Saved in {out}. Open {out / 'report.html'}."
        say("\n".join([result.headline(), "", *table, "", *reasons, saved]))
    if result.failed:
        raise FitError(f"No fit by {', '.join(result.failed)}. The other methods are in {out}.")
