"""Speed and memory against stock diffrax, SciPy, NumPyro and pypomp, and as the work grows."""

import functools
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpyro.diagnostics import effective_sample_size

import mdl_jax as mj
from benchmarks.common import data_folder, options, publish
from benchmarks.speed import ours, stock
from benchmarks.speed.harness import Measured, measure, measure_command, row

_GRADIENT_ROUNDS = 5


def _median(runs: Sequence[Measured]) -> Measured:
    return sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]


def _ours(what: str, mine: Measured) -> dict[str, str]:
    return row(what, "mdl-jax", mine) | {"We are faster by": "", "Answers": ""}


def _rival(how: str, theirs: Measured, seconds: float, agreement: str) -> dict[str, str]:
    """`seconds` is our time for the same amount of work."""
    gain = f"**{theirs.seconds / seconds:.0f}×**"
    return row("", how, theirs) | {"We are faster by": gain, "Answers": agreement}


def _gap(mine: Any, theirs: Any, allowed: float) -> float:
    gap = float(np.abs(np.asarray(mine) / theirs - 1).max())
    if not gap <= allowed:
        sys.exit(f"The answers differ by {gap:.1%}, so the times cannot be compared.")
    return gap


def comparisons(device: str | None) -> pd.DataFrame:
    timed = functools.partial(measure, device=device)
    variants = {False: "", True: ", with our XLA option"}
    rounds = [
        [timed(ours.gradient), *(timed(stock.gradient, fused=fused) for fused in variants)]
        for _ in range(_GRADIENT_ROUNDS)
    ]
    mine, *rivals = map(_median, zip(*rounds, strict=True))
    rows = [_ours("Gradient of 99 candidates", mine)]
    for theirs, note in zip(rivals, variants.values(), strict=True):
        agreement = f"within {_gap(mine.answer, theirs.answer, 0.01):.3%}"
        rows.append(_rival(f"`diffeqsolve`, Tsit5{note}", theirs, mine.seconds, agreement))

    mine, theirs = timed(ours.search, "none"), measure(stock.search, False, compiles=False)
    gaps = [_gap(a, b, 0.02) for a, b in zip(mine.answer, theirs.answer, strict=True)]
    agreement = f"Θ' within {gaps[0]:.3%}, bits within {gaps[1]:.2%}"
    how = "SciPy `solve_ivp`, `least_squares`"
    rows += [_ours("Step 1", mine), _rival(how, theirs, mine.seconds, agreement)]

    mine, theirs = timed(ours.search, "both"), measure(stock.search, True, compiles=False)
    agreement = f"mean {theirs.answer[1].mean():.0f} bits; ours {mine.answer[1].mean():.0f}"
    how = "SciPy, with its Nelder-Mead"
    rows += [_ours("Steps 1 and 2", mine), _rival(how, theirs, mine.seconds, agreement)]

    mine = timed(ours.sampling)
    our_rate = effective_sample_size(mine.answer).min() / mine.seconds
    rows.append(_ours(f"NUTS, {our_rate:,.0f} effective samples a second", mine))
    for fused, note in variants.items():
        theirs = timed(stock.sampling, fused=fused)
        size = effective_sample_size(theirs.answer).min()
        gap = _gap(mine.answer.mean(axis=(0, 1)), theirs.answer.mean(axis=(0, 1)), 0.01)
        agreement = f"{size / theirs.seconds:,.0f} a second; means within {gap:.2%}"
        rows.append(_rival(f"Default NUTS, Tsit5{note}", theirs, size / our_rate, agreement))
    return pd.DataFrame(rows)


def growth(device: str | None) -> pd.DataFrame:
    timed = functools.partial(measure, device=device)
    sizes = ((99, ours.DAYS), (990, ours.DAYS), (99, 10 * ours.DAYS))
    rows = [
        row("MDLInfer, steps 1 and 2", f"{points} rates, {days} days", measured)
        for points, days in sizes
        for measured in [timed(ours.search, "both", np.linspace(0.01, 0.99, points), days)]
    ]
    rows += [
        row("Evidence, `mode`", f"{days} days, {regions} region(s)", measured)
        for days, regions in ((200, 1), (200, 10), (2000, 1))
        for measured in [timed(ours.evidence, days, regions)]
    ]
    return pd.DataFrame(rows).rename(columns={"How": "Size"})


def commands(device: str | None) -> pd.DataFrame:
    """Whole processes: first with an empty compilation cache, then again."""
    minnesota = f"estimate {data_folder() / 'nyt-us-states.csv'} --region Minnesota"
    minnesota += " --population 5639632 --end 2020-07-14 --out run"
    minnesota += f" --device {device}" if device else ""
    lines = {
        "`--help`": "--help",
        "`inspect`, 200 rows": "inspect cases.csv",
        "Minnesota, `--method mdl`": f"{minnesota} --method mdl",
        "Minnesota, `--method mdl --model seir-hd`": f"{minnesota} --method mdl --model seir-hd",
        "Minnesota, default method (evidence, NUTS)": minnesota,
        "Minnesota, `--calibrator mode`": f"{minnesota} --calibrator mode",
    }
    rows = []
    for label, line in lines.items():
        with tempfile.TemporaryDirectory() as folder:
            mj.simulate().to_csv(Path(folder) / "cases.csv", index=False)
            runs = [measure_command(line.split(), folder) for _ in range(2)]
        seconds = [f"{run_seconds:.1f} s" for run_seconds, _ in runs]
        rows.append([label, *seconds, f"{max(memory for _, memory in runs):.0f} MB"])
    return pd.DataFrame(rows, columns=["Command", "First run", "Later runs", "Peak memory"])


def main() -> None:
    parts = {"comparisons": comparisons, "growth": growth, "commands": commands}
    parser = options(__doc__)
    parser.add_argument("--device", help="where JAX runs, such as gpu")
    parser.add_argument("--only", choices=[*parts, "filter"], action="append")
    arguments = parser.parse_args()
    chosen = arguments.only or [*parts, "filter"]
    for name, part in parts.items():
        if name in chosen:
            publish("performance.md", name, part(arguments.device), write=arguments.write)
    if "filter" in chosen and not find_spec("pypomp"):
        print("\nThe particle filter is left out. To compare it: pip install pypomp")
    elif "filter" in chosen:
        flags = ["--write"] * arguments.write
        subprocess.run([sys.executable, "-m", "benchmarks.filter", *flags], check=True)


if __name__ == "__main__":
    main()
