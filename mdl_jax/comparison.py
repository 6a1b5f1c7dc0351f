"""Every method that the data allow, side by side."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mdl_jax import bounds, estimation, formula, storage
from mdl_jax.bounds import Bounds
from mdl_jax.bounds.settings import check_isolated_share
from mdl_jax.data import Surveillance, as_date
from mdl_jax.errors import FitError, InputError
from mdl_jax.formula import FormulaFit
from mdl_jax.formula.fit import DEFAULT_STEPS
from mdl_jax.progress import Progress, silent
from mdl_jax.results import estimate
from mdl_jax.results.estimate import Estimate
from mdl_jax.results.paths import Interval
from mdl_jax.results.tables import rounded
from mdl_jax.settings import Settings
from mdl_jax.version import FORMAT_VERSION

if TYPE_CHECKING:
    from matplotlib.figure import Figure

METHODS = ("evidence", "mdl", "base", "formula", "bounds")
Run = Estimate | FormulaFit | Bounds

_OBSERVED = "observed.csv"
_TABLE = ("method", "status", "until", "infections", "lower", "upper", "per_case", "reason")
_DAILY = ("method", "date", "total", "ever_infected", "ever_lower", "ever_upper")


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Each method's own result in `runs`, and why the others have none.

    `left_out` holds the methods that the data do not allow, and `failed` those that found no fit.
    `observed` has the daily `cases`, and `infections` if the truth is known.
    """

    region: str
    observed: pd.DataFrame
    runs: Mapping[str, Run]
    left_out: Mapping[str, str]
    failed: Mapping[str, str]
    settings: Mapping[str, Any]
    options: Mapping[str, Any]
    versions: Mapping[str, str]
    command: str = ""

    @property
    def reported_cases(self) -> float:
        return float(self.observed["cases"].sum())

    @property
    def truth(self) -> float | None:
        return float(self.observed["infections"].sum()) if "infections" in self.observed else None

    @property
    def reliable_bounds(self) -> Bounds | None:
        """The bounds, if they set a ceiling."""
        run = self.runs.get("bounds")
        return run if isinstance(run, Bounds) and run.ceiling is not None else None

    def reasons(self) -> dict[str, str]:
        """Why each method without a number has none."""
        found = {**self.left_out, **self.failed}
        if isinstance(run := self.runs.get("bounds"), Bounds) and run.ceiling is None:
            found["bounds"] = run.reason or ""
        return {method: found[method] for method in METHODS if method in found}

    def to_frame(self) -> pd.DataFrame:
        """The content of comparison.csv. For `bounds`, `upper` and `per_case` are ceilings."""
        return pd.DataFrame(self._rows(), columns=_TABLE)

    def _rows(self) -> list[dict[str, Any]]:
        statuses = {"bounds": "no ceiling"} | dict.fromkeys(self.left_out, "left out")
        statuses |= dict.fromkeys(self.failed, "failed")
        rows: dict[str, dict[str, Any]] = {
            method: {"status": statuses[method], "reason": reason}
            for method, reason in self.reasons().items()
        }
        for method, run in self.runs.items():
            if method in rows:
                continue
            if isinstance(run, Bounds):
                numbers = str(run.valid_until), None, None, run.max_infections, run.ceiling
            else:
                about = run.summary()
                total = (about["total_infections"][end] for end in Interval._fields)
                numbers = about["end"], *total, 1 / about["reported_rate"]["estimate"]
            rows[method] = dict(zip(_TABLE[1:], ("ok", *numbers, ""), strict=True))
        return [dict.fromkeys(_TABLE) | rows[m] | {"method": m} for m in METHODS if m in rows]

    def daily(self) -> pd.DataFrame:
        """The content of comparison_daily.csv.

        `ever_infected` includes the infections before the first day, as the ceiling does.
        """
        frames = []
        for method, run in self.runs.items():
            if isinstance(run, Estimate):
                ever = Interval.of(run.paths.total.cumsum(axis=1) + run.infected_before[:, None])
                columns = [run.data.dates, run.paths.total[0], *ever]
            elif isinstance(run, FormulaFit):
                days, ends = run.to_frame(), ("total", "lower", "upper")
                names = ["date", "total", *(f"cumulative_{end}" for end in ends)]
                columns = [days[name].to_numpy() for name in names]
            else:
                continue
            frames.append(pd.DataFrame(dict(zip(_DAILY, [method, *columns], strict=True))))
        return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=_DAILY)

    def above_ceiling(self) -> dict[str, float]:
        """The methods that exceed a reliable ceiling on its last day, with their infections."""
        if (found := self.reliable_bounds) is None:
            return {}
        days = self.daily()
        last = days[days["date"] == pd.Timestamp(found.valid_until)]
        above = last[last["ever_infected"] > found.max_infections]
        return dict(zip(above["method"], above["ever_infected"], strict=True))

    @property
    def warnings(self) -> tuple[str, ...]:
        """Any breach of the ceiling, then each warning once: unnamed if every method gave it."""
        breaches = []
        if found := self.reliable_bounds:
            breaches = [
                f"{method} puts {rounded(infections)} infections up to {found.valid_until}, above "
                f"the ceiling of {rounded(found.max_infections or 0)}. Either that estimate is too "
                "high, or the ceiling's assumptions fail: see the report of bounds."
                for method, infections in self.above_ceiling().items()
            ]
        raised: dict[str, list[str]] = {}
        for method, run in self.runs.items():
            for warning in dict.fromkeys(run.warnings):
                raised.setdefault(warning, []).append(method)
        failures = [f"{method} failed: {reason}" for method, reason in self.failed.items()]
        named = [
            warning if len(methods) == len(self.runs) > 1 else f"{', '.join(methods)}: {warning}"
            for warning, methods in raised.items()
        ]
        return (*breaches, *failures, *named)

    def headline(self) -> str:
        totals = {row["method"]: row["infections"] for row in self._rows() if row["infections"]}
        first, last = self.observed["date"].iloc[[0, -1]]
        opening = (
            f"{self.region} reported {self.reported_cases:,.0f} cases from {first:%Y-%m-%d} to "
            f"{last:%Y-%m-%d}."
        )
        if not totals:
            return f"{opening} No method gave an estimate of the infections."
        ends = sorted(totals, key=totals.__getitem__)
        low, high = (f"{rounded(totals[method])} ({method})" for method in (ends[0], ends[-1]))
        if len(totals) == 1:
            return f"{opening} The one estimate of the infections is {low}."
        fold = totals[ends[-1]] / totals[ends[0]]
        apart = f", {fold:.1f}-fold apart" if fold >= 1.1 else ""
        return f"{opening} Estimates of infections run from {low} to {high}{apart}."

    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        return {
            "format_version": FORMAT_VERSION,
            "method": "compare",
            "region": self.region,
            "reported_cases": self.reported_cases,
            "true_infections": self.truth,
            "methods": {row.pop("method"): row for row in self._rows()},
            "above_ceiling": self.above_ceiling(),
            "warnings": list(self.warnings),
            "settings": dict(self.settings),
            "options": dict(self.options),
            "command": self.command,
            "versions": dict(self.versions),
        }

    def with_command(self, command: str) -> Comparison:
        """A copy whose reports, and those of its estimates, show the command that made it."""
        runs = {
            method: dataclasses.replace(run, command=command) if isinstance(run, Estimate) else run
            for method, run in self.runs.items()
        }
        return dataclasses.replace(self, runs=runs, command=command)

    def plot(self) -> Figure:
        """Every method's infections, under the ceiling if there is one."""
        from mdl_jax.report import figures

        return figures.comparison(self)

    def save(self, path: str | Path, *, report: bool = True) -> None:
        """Write each method's run in a folder of its name, and then the comparison's own files."""
        from mdl_jax.report.comparison import comparison_page, run_page

        path = Path(path)
        for method, run in self.runs.items():
            if isinstance(run, Estimate):
                run.save(path / method, report=report)
                continue
            run.save(path / method)
            if report:
                with storage.staged(path / method) as scratch:
                    (scratch / "report.html").write_text(run_page(run), encoding="utf-8")
        with storage.staged(path, outdated=["report.html"]) as scratch:
            storage.write_csv(scratch / "comparison.csv", self.to_frame())
            storage.write_csv(scratch / "comparison_daily.csv", self.daily())
            storage.write_csv(scratch / _OBSERVED, self.observed)
            storage.write_json(scratch / storage.SUMMARY, self.summary())
            if report:
                (scratch / "report.html").write_text(comparison_page(self), encoding="utf-8")

    def __repr__(self) -> str:
        return f"<Comparison. {self.headline()}>"

    def _repr_html_(self) -> str:
        from mdl_jax.report.comparison import comparison_card

        return comparison_card(self)


def compare(
    data: Surveillance,
    settings: Settings | None = None,
    *,
    methods: Sequence[str] = METHODS,
    isolated_share: float = 0.0,
    train_end: date | str | None = None,
    formula_steps: int = DEFAULT_STEPS,
    progress: Progress = silent,
) -> Comparison:
    """Run each of `methods`. One that cannot run, or finds no fit, does not stop the others.

    Args:
        data: What `mdl_jax.read` returns. No method is shown a known truth.
        settings: `Settings.of(...)`, for `evidence`, `mdl` and `base`; its method is ignored.
            `formula` takes its seed and its fatality ratio.
        methods: Any of `evidence`, `mdl`, `base`, `formula` and `bounds`.
        isolated_share: ρ, the share who cannot be infected, which lowers the ceiling.
        train_end: The formula's last training day.
        formula_steps: The length of each run of the formula's search.
        progress: Called with a task's name, its steps done and its steps in all.

    Raises:
        InputError: An option cannot be used, or the data allow no method.
        FitError: No method gave a result, and at least one found no fit.
    """
    if not isinstance(data, Surveillance):
        raise InputError(f"Cannot fit a {type(data).__name__}. Pass it through mdl_jax.read first.")
    if not methods or set(methods) - set(METHODS):
        raise InputError(f"--methods is {','.join(methods)!r}. Give some of: {','.join(METHODS)}.")
    if formula_steps < 1:
        raise InputError(f"--formula-steps is {formula_steps}. Give 1 or more.")
    check_isolated_share(isolated_share)
    data.check_fittable(min_days=1)
    settings = dataclasses.replace(settings or Settings.of(), method="auto")
    options: dict[str, Any] = {
        "methods": [method for method in METHODS if method in methods],
        "isolated_share": isolated_share,
        "train_end": None if train_end is None else str(as_date(train_end, "--train-end")),
        "formula_steps": formula_steps,
    }
    runs, left_out, failed = {}, {}, {}
    for method in options["methods"]:
        try:
            runs[method] = _run(method, data, settings, options, _named(method, progress))
        except InputError as error:
            left_out[method] = str(error)
        except FitError as error:
            failed[method] = str(error)
    if not runs:
        method, reason = next(iter((failed or left_out).items()))
        raise (FitError if failed else InputError)(f"No method gave a result. {method}: {reason}")
    observed = pd.DataFrame({"date": data.dates, "cases": data.cases.daily()})
    if data.infections:
        observed["infections"] = data.infections.daily()
    described, versions = settings.describe(), storage.versions()
    return Comparison(data.region, observed, runs, left_out, failed, described, options, versions)


def _named(method: str, progress: Progress) -> Progress:
    return lambda task, done, total: progress(f"{method}: {task}", done, total)


def _run(
    method: str, data: Surveillance, settings: Settings, options: dict[str, Any], progress: Progress
) -> Run:
    if method == "bounds":
        found = bounds.estimate_bounds(
            data, isolated_share=options["isolated_share"], progress=progress
        )
        found.infection_ceiling()  # Refuses an isolated share that the cases rule out.
        return found
    if method == "formula":
        if lacking := [name for name in ("tests", "deaths") if getattr(data, name) is None]:
            raise InputError(f"It needs tests and deaths; the input has no {' or '.join(lacking)}.")
        return formula.fit_formula(
            dataclasses.replace(data, infections=None),  # It would train on the truth.
            train_end=options["train_end"],
            ifr=settings.disease.fatality_ratio,
            steps=options["formula_steps"],
            seed=settings.seed,
            progress=progress,
        )
    if method == "evidence" and settings.method_for(data) != "evidence":
        raise InputError("It needs deaths, tests or a serosurvey; the input has only cases.")
    return estimation.run(data, dataclasses.replace(settings, method=method), progress)


def load(path: str | Path) -> Comparison:
    """The comparison that `Comparison.save` or `mdl-jax compare` wrote."""
    path, summary = Path(path), storage.read_summary(path)
    if summary.get("method") != "compare":
        raise InputError(f"{path} holds no comparison. Give a folder that mdl-jax compare wrote.")
    loaders: dict[str, Any] = {"bounds": bounds.load, "formula": formula.load}
    try:
        rows = {name: summary["methods"][name] for name in METHODS if name in summary["methods"]}
        left_out, failed = (
            {name: row["reason"] for name, row in rows.items() if row["status"] == status}
            for status in ("left out", "failed")
        )
        observed = pd.read_csv(path / _OBSERVED, dtype={"cases": np.float64})
        observed["date"] = pd.to_datetime(observed["date"], format="%Y-%m-%d")
        kept = {key: summary[key] for key in ("region", "settings", "options", "versions")}
        kept["command"] = summary["command"]
    except (OSError, KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"The comparison in {path} is incomplete or damaged. Run mdl-jax compare again."
        ) from error
    runs = {
        name: loaders.get(name, estimate.load)(path / name)
        for name in rows
        if name not in left_out | failed
    }
    return Comparison(observed=observed, runs=runs, left_out=left_out, failed=failed, **kept)
