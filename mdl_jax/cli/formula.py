"""`mdl-jax formula`: train a real-time formula, or apply a saved one."""

import time
from pathlib import Path
from typing import Annotated, Any

import typer

from mdl_jax import storage
from mdl_jax.cli.console import Json, Out, Seed, progress_bars, say, warn
from mdl_jax.cli.inputs import Input
from mdl_jax.errors import FitError, InputError


def _training(help: str, metavar: str) -> Any:
    return typer.Option(help=help, metavar=metavar, rich_help_panel="Training", show_default=False)


def command(
    inputs: Input,
    out: Out,
    train_end: Annotated[
        str | None, _training("Last training day. Default: the last with a reliable truth.", "DATE")
    ] = None,
    train_start: Annotated[
        str | None, _training("First training day, and first day of the result.", "DATE")
    ] = None,
    truth: Annotated[
        Path | None, _training("Train on a saved run's infections, not on deaths.", "DIR")
    ] = None,
    ifr: Annotated[
        list[str] | None,
        _training(
            "Infection fatality ratio; repeat as REGION=X for regions. Default: 0.0068.", "X"
        ),
    ] = None,
    delay: Annotated[
        str | None,
        _training("Infection to death: paper (18.1 days), short (16.1) or long (20.1).", "NAME"),
    ] = None,
    smoothing: Annotated[
        int | None, _training("Days in the trailing mean. Default: 7.", "DAYS")
    ] = None,
    steps: Annotated[int | None, _training("Steps in a run. Default: 8000.", "N")] = None,
    runs: Annotated[int | None, _training("Independent runs to pool. Default: 3.", "N")] = None,
    time_budget: Annotated[
        float | None, _training("Stop sampling early after this long.", "SECONDS")
    ] = None,
    all_regions: Annotated[
        bool,
        typer.Option(
            "--all-regions",
            help="One formula for all regions (or each --region), with their own parameters.",
        ),
    ] = False,
    separate: Annotated[
        bool, typer.Option("--separate", help="With --all-regions, a formula for each region.")
    ] = False,
    apply: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Apply a saved formula, without training.")
    ] = None,
    seed: Seed = 0,
    json: Json = False,
) -> None:
    """Learn a formula that turns today's cases and tests into today's infections."""
    from mdl_jax import formula
    from mdl_jax.report.formula import formula_page

    options: dict[str, Any] = {
        "train_end": train_end,
        "train_start": train_start,
        "truth": truth,
        "ifr": ifr or None,
        "delay": delay,
        "smoothing": smoothing,
        "steps": steps,
        "runs": runs,
        "time_budget": time_budget,
    }
    given = {name: value for name, value in options.items() if value is not None}
    if apply and given:
        flag = next(iter(given)).replace("_", "-")
        raise InputError(f"--apply does not train, so --{flag} has no effect. Drop one of them.")
    if separate and not all_regions:
        raise InputError("--separate needs several regions. Add --all-regions.")
    storage.check_writable(out)
    data = inputs.read_all() if all_regions else {(one := inputs.read()).region: one}
    if ifr:
        given["ifr"] = _fatality_ratios(ifr, list(data))

    started = time.monotonic()
    if apply:
        fit = formula.load(apply).apply(data)
    else:
        with progress_bars() as progress:
            fit = formula.fit_formula(
                data, shared=not separate, seed=seed, progress=progress, **given
            )
    seconds = time.monotonic() - started

    summary = fit.summary()
    with storage.staged(out) as scratch:
        fit.write(scratch)
        (scratch / "report.html").write_text(formula_page(fit), encoding="utf-8")
        if all_regions:
            _write_regions(scratch / "regions.csv", summary, seconds)
    warn(fit.warnings)
    if json:
        print(storage.to_json(summary), end="")
    else:
        say(_text(summary, out))
    if skipped := summary["skipped"]:
        raise FitError(
            f"{len(skipped)} of {len(data)} regions were left out. See {out / 'regions.csv'}."
        )


def _fatality_ratios(flags: list[str], regions: list[str]) -> float | dict[str, float]:
    """A bare ratio holds for every region that no REGION=X names."""
    try:
        ratios = {flag.rpartition("=")[0]: float(flag.rpartition("=")[2]) for flag in flags}
    except ValueError as error:
        raise InputError("--ifr takes a number. Give 0.0068, or REGION=0.0068.") from error
    if (common := ratios.pop("", None)) is None:
        return ratios
    return dict.fromkeys(regions, common) | ratios if ratios else common


def _write_regions(path: Path, summary: dict[str, Any], seconds: float) -> None:
    import pandas as pd

    share = round(seconds / len(summary["regions"]), 2)
    rows = [(about["region"], "ok", share, "") for about in summary["regions"]]
    rows += [(region, "failed", 0.0, message) for region, message in summary["skipped"].items()]
    storage.write_csv(path, pd.DataFrame(rows, columns=["region", "status", "seconds", "message"]))


def _text(summary: dict[str, Any], out: Path) -> str:
    lines = [
        "Infections = C * T**n, for C cases a day and a share T of the population tested a day."
    ]
    for about in summary["regions"]:
        total, best = about["total_infections"], about["formula"]
        values = ", ".join(f"{name} = {value:.8g}" for name, value in best["parameters"].items())
        lines += [
            "",
            f"{about['region']} (trained {about['train_start']} to {about['train_end']})",
            f"  n = {best['text']}" + (f"  with {values}" if values else ""),
            f"  LaTeX: n = {best['latex']}",
            f"  Infections from {about['start']} to {about['end']}: {total['estimate']:,.0f} "
            f"(90% of formulas: {total['lower']:,.0f} to {total['upper']:,.0f})",
        ]
        if errors := about["test_error"]:
            lines.append(
                f"  Mean error in daily infections, {errors['days']} days after training: "
                + ", ".join(
                    f"{model} {errors[model]['infections']:,.0f}"
                    for model in ("ensemble", "formula", "constant")
                )
            )
    assumptions = dict.fromkeys(about["rests_on"] for about in summary["regions"])
    return "\n".join([*lines, "", *assumptions, f"Saved in {out}. Open {out / 'report.html'}."])
