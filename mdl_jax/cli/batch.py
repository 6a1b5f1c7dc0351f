"""`mdl-jax estimate --all-regions`."""

from __future__ import annotations

import sys
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Annotated, Any

import typer

from mdl_jax import storage
from mdl_jax.cli.console import progress_bars, say, warn
from mdl_jax.cli.fitting import Fitting
from mdl_jax.cli.inputs import Input
from mdl_jax.errors import FitError, InputError

_FAILURES_SHOWN = 5


def _flag(metavar: str | None, help: str, *names: str) -> Any:
    return typer.Option(*names, help=help, metavar=metavar, rich_help_panel="Many regions")


@dataclass(frozen=True)
class Batching:
    """The options of `mdl_jax.batch.estimate_regions`, as flags."""

    all_regions: Annotated[
        bool, _flag(None, "Estimate every region, or each --region, apart.", "--all-regions")
    ] = False
    scheduler: Annotated[str | None, _flag("ADDRESS", "Run on this Dask cluster.")] = None
    workers: Annotated[int | None, _flag("N", "Local processes; one a core by default.")] = None
    timeout: Annotated[float | None, _flag("SECONDS", "For one region's fit; 1800 by default.")] = (
        None
    )
    save_runs: Annotated[
        bool, _flag(None, "Keep each region's full run and report.", "--save-runs")
    ] = False

    def check_single_run(self, out: Path) -> None:
        """Refuse a batch's flags, and a batch's folder, in the run of one region."""
        for field in fields(self):
            if getattr(self, field.name) is not field.default:
                flag = field.name.replace("_", "-")
                raise InputError(f"--{flag} is for many regions. Add --all-regions, or drop it.")
        storage.refuse_batch(out)

    def run(self, inputs: Input, out: Path, fitting: Fitting, method: str, json: bool) -> None:
        from mdl_jax.batch.estimate import TIMEOUT, check_options, estimate_regions

        check_options(self.scheduler, self.workers, self.timeout)
        try:
            with progress_bars() as progress:
                batch = estimate_regions(
                    inputs.read_all(progress),
                    out,
                    fitting.settings(method),
                    scheduler=self.scheduler,
                    workers=self.workers,
                    timeout=self.timeout or TIMEOUT,
                    save_runs=self.save_runs,
                    progress=progress,
                )
        except KeyboardInterrupt:
            print("Interrupted. Run the same command again to resume.", file=sys.stderr)
            raise
        failures, table = batch.failures, out / "regions.csv"
        shown = failures.head(_FAILURES_SHOWN)
        warn(batch.warnings)
        warn(shown["region"] + ": " + shown["message"] if len(shown) else ())
        if json:
            print(storage.to_json(batch.summary), end="")
        else:
            say(f"{batch.headline} Read each region's warnings in {out / 'summaries.jsonl'}.")
            say(f"Saved in {out}. Open {out / 'report.html'}.")
        if len(failures):
            raise FitError(
                f"{len(failures):,} of the fits failed or timed out. "
                f"See {table}; the same command tries only those again."
            )
        if not batch.summary["statuses"]["ok"]:
            raise InputError(f"Every region was skipped. {batch.regions['message'].iloc[0]}")
