"""Speed and memory against stock diffrax, SciPy, NumPyro and pypomp, and as the work grows."""

import functools
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpyro.diagnostics import effective_sample_size

import mdl_jax as mj
from benchmarks.common import data_folder, options, publish
from benchmarks.speed import ours, stock
from benchmarks.speed.harness import Measured, measure, megabytes, row


def _pair(
    what: str, mine: Measured, how: str, theirs: Measured, agreement: str, gain: float = 1.0
) -> list[dict[str, str]]:
    ratio = f"**{gain * theirs.seconds / mine.seconds:.0f}×**"
    return [
        row(what, "mdl-jax", mine) | {"Faster by": ratio, "Answers": agreement},
        row("", how, theirs) | {"Faster by": "", "Answers": ""},
    ]


def _gap(mine: Any, theirs: Any, allowed: float) -> float:
    gap = float(np.abs(np.asarray(mine) / theirs - 1).max())
    if not gap <= allowed:
        sys.exit(f"The answers differ by {gap:.1%}, so the times cannot be compared.")
    return gap


def comparisons(device: str | None) -> pd.DataFrame:
    timed = functools.partial(measure, device=device)
    mine, theirs = timed(ours.gradient), timed(stock.gradient)
    agreement = f"within {_gap(mine.answer, theirs.answer, 0.01):.2%}"
    rows = _pair("Gradient of 99 candidates", mine, "`diffeqsolve`, Tsit5", theirs, agreement)

    mine, theirs = timed(ours.search, "none"), measure(stock.search, False, compiles=False)
    gaps = [_gap(a, b, 0.02) for a, b in zip(mine.answer, theirs.answer, strict=True)]
    agreement = f"Θ' within {gaps[0]:.2%}, bits within {gaps[1]:.2%}"
    rows += _pair("Step 1", mine, "SciPy `solve_ivp`, `least_squares`", theirs, agreement)

    theirs = measure(stock.search, True, compiles=False)
    for stages, what in (("nelder-mead", "Steps 1 and 2, Nelder-Mead"), ("both", "Steps 1 and 2")):
        mine = timed(ours.search, stages)
        agreement = f"mean {mine.answer[1].mean():.0f} bits against {theirs.answer[1].mean():.0f}"
        rows += _pair(what, mine, "SciPy, with its Nelder-Mead", theirs, agreement)[:1]
    rows.append(row("", "SciPy, with its Nelder-Mead", theirs) | {"Faster by": "", "Answers": ""})

    mine, theirs = timed(ours.sampling), timed(stock.sampling)
    sizes = [effective_sample_size(measured.answer).min() for measured in (mine, theirs)]
    gap = _gap(mine.answer.mean(axis=(0, 1)), theirs.answer.mean(axis=(0, 1)), 0.01)
    agreement = (
        f"means within {gap:.2%}; {sizes[0] / mine.seconds:,.0f} effective samples a second "
        f"against {sizes[1] / theirs.seconds:,.0f}"
    )
    how = "NumPyro's default NUTS, Tsit5"
    rows += _pair("NUTS, per effective sample", mine, how, theirs, agreement, sizes[0] / sizes[1])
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
            seconds, memory = [], 0.0
            for _ in range(2):
                start = time.perf_counter()
                process = subprocess.Popen(
                    [sys.executable, "-m", "mdl_jax", *line.split()],
                    cwd=folder,
                    env=os.environ | {"JAX_COMPILATION_CACHE_DIR": f"{folder}/cache"},
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                )
                _, status, usage = os.wait4(process.pid, 0)
                if status:
                    sys.exit(f"mdl-jax {line} failed.")
                seconds.append(f"{time.perf_counter() - start:.1f} s")
                memory = max(memory, megabytes(usage))
        rows.append([label, *seconds, f"{memory:.0f} MB"])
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
    if "filter" in chosen:
        flags = ["--write"] * arguments.write
        subprocess.run([sys.executable, "-m", "benchmarks.filter", *flags], check=True)


if __name__ == "__main__":
    main()
