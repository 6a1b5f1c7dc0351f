"""The flags that choose how to fit."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mdl_jax.cli.console import Seed
from mdl_jax.errors import InputError

if TYPE_CHECKING:
    from mdl_jax.settings import Settings


def _flag(metavar: str, help: str, panel: str = "Fit") -> Any:
    return typer.Option(help=help, metavar=metavar, rich_help_panel=panel)


def _mdl(metavar: str, help: str) -> Any:
    return _flag(metavar, help, "Fit: MDLInfer and BaseInfer")


@dataclass(frozen=True)
class Fitting:
    """The options of `mdl_jax.estimate`, as flags."""

    model: Annotated[str, _flag("NAME", "saphire, seir-hd or FILE.py:NAME.")] = "saphire"
    calibrator: Annotated[str, _flag("NAME", "nuts, mode, nuts-grid or filter.")] = "nuts"
    forecast: Annotated[int, _flag("DAYS", "Days to forecast.")] = 0
    ifr: Annotated[str | None, _flag("X", "Fatality ratio: 0.7% or 0.5%-1%.")] = None
    preset: Annotated[str, _flag("NAME|FILE", "The disease's constants.")] = "covid-2020"
    infected_before: Annotated[float | None, _flag("N", "Infections before the first day.")] = None
    work_from_home: Annotated[str | None, _flag("DATE", "seir-hd's first intervention.")] = None
    shelter: Annotated[str | None, _flag("DATE", "seir-hd's second intervention.")] = None
    draws: Annotated[int | None, _flag("N", "Draws in each of the 4 chains.")] = None
    solver: Annotated[str | None, _flag("NAME", "rk4, rk4:STEPS, or diffrax's: tsit5.")] = None
    device: Annotated[str | None, _flag("NAME", "cpu, gpu, or one such as gpu:1.")] = None
    seed: Seed = 0
    selection: Annotated[str, _mdl("RULE", "auto, refined, paper or authors.")] = "auto"
    periods: Annotated[str, _mdl("DATES", "auto, one, or first days: DATE,DATE,...")] = "auto"
    refinement: Annotated[str, _mdl("HOW", "both, gradient, nelder-mead or none.")] = "both"
    starting_rate: Annotated[float, _mdl("X", "The baseline's assumed first rate.")] = 0.23
    mapped_draws: Annotated[int, _mdl("N", "Draws of the baseline behind the interval.")] = 48
    conventions: Annotated[str, _mdl("NAME", "standard, or authors for their scripts'.")] = (
        "standard"
    )
    smoothing: Annotated[int | None, _mdl("DAYS", "The moving average; 14 by default.")] = None

    def settings(self, method: str = "auto") -> Settings:
        from mdl_jax.data import as_date
        from mdl_jax.models import SeirHd
        from mdl_jax.settings import Settings

        options = dataclasses.asdict(self)
        draws, smoothing = options.pop("draws"), options.pop("smoothing")
        dates = {
            name: as_date(value, f"--{name.replace('_', '-')}")
            for name in ("work_from_home", "shelter")
            if (value := options.pop(name))
        }
        settings = Settings.of(method=method, **options)
        changes: dict[str, Any] = {}
        if dates:
            if not isinstance(settings.model, SeirHd):
                raise InputError("--work-from-home and --shelter need --model seir-hd.")
            changes["model"] = dataclasses.replace(settings.model, **dates)  # type: ignore[arg-type]
        if draws is not None:
            changes["calibrator"] = dataclasses.replace(settings.calibrator, draws=draws)
        if smoothing is not None:
            changes["conventions"] = dataclasses.replace(
                settings.conventions, smoothing_days=smoothing
            )
        return dataclasses.replace(settings, **changes)
